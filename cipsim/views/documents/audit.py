"""Who gains by which lie: alone with hindsight, on average, in pairs and as an operator."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

import pandas as pd

from cipsim.findings import Findings, records
from cipsim.negotiation.grants.wording import money
from cipsim.plural import counted, listed
from cipsim.views.assets import Assets
from cipsim.views.blocks import (
    Aside,
    Block,
    Columns,
    Document,
    Entry,
    Lookup,
    Picture,
    Row,
    Section,
    table,
)
from cipsim.views.draws import caveat
from cipsim.views.reasons.owner import contract
from cipsim.views.sources import Levels
from cipsim.views.wording import TYPES_EXPLAINED, in_points, number, percent, signed, span

REGRET_EXPLAINED = (
    "An owner's regret is the most that it could have added to its utility by acting otherwise, "
    f"while the others acted as they did. {TYPES_EXPLAINED}"
)
_HINDSIGHT = "With hindsight, knowing how every inspection and lottery would fall"
_MOST_LISTED = 10


def document(result: Findings) -> Document:
    found, assets = result.facts(), Assets(result)
    owners, by_chance = result.table("owners"), bool(found["used_chance"])
    regrets = Picture("regrets", "Each regret assumes that only this owner changes what it does.")
    label = ", with hindsight" if by_chance else ""
    alone = [
        Section(f"Who gains{label}", [regrets, _liars(owners, assets)]),
        Section(f"The best lie{label}", list(_story(result, found, assets))),
    ]
    in_advance = Section("Without hindsight", list(_interim(result, found, assets)))
    together = [
        Section(f"Operators{label}", [_operators(result, assets.levels)]),
        Section(f"In pairs{label}", list(_pairs(result, found["pairs"], assets.levels))),
    ]
    findings = [_regret_finding(found), *_operator_finding(found["operators"])]
    summary: list[Block] = [_as_it_stands(found), caveat(result)]
    if by_chance:
        hindsight = " ".join(findings)
        summary.insert(0, f"{_HINDSIGHT}: {hindsight[0].lower()}{hindsight[1:]}")
    explained = [REGRET_EXPLAINED, "An audit measures regret from the owner's honesty."]
    if found.get("grant"):
        explained.append("An owner's utility is what it would pay for the work, less what it pays.")
    return Document(
        f"An audit of {counted(found['size'], 'asset')}, mechanism {found['mechanism']}, "
        f"seed {found['seed']}, deviations {found['deviations']}",
        _expected_finding(found) if by_chance else " ".join(findings),
        [*summary, Aside(" ".join(explained))],
        [in_advance, *alone, *together] if by_chance else [*alone, in_advance, *together],
        lookup=Lookup(len(owners), lambda: map(partial(_entry, assets, label), records(owners))),
        drawn=list(_drawn(found)),
    )


def about_owner(assets: Assets, owner: Row) -> dict[str, list[str]]:
    """How a look-up entry begins: what is on record, and then what was drawn."""
    truth = assets.truth(owner["row"], owner["true_vulnerability"], owner["true_criticality"])
    return {"On record": assets.on_record(owner["row"]), "In this simulation": truth}


def _as_it_stands(found: Row) -> str:
    start, coverage = "With the scenario's own behaviours,", percent(found["coverage"])
    if found.get("grant"):
        return f"{start} coverage is {coverage}."
    center = number(found["cc_utility"])
    return f"{start} the control center gets {center}, with coverage of {coverage}."


def _changes(lies: pd.DataFrame) -> Columns:
    """What each lie changes, beside its teller's utility. Not every table has all three."""
    columns: Columns = {
        "center": lambda row: signed(row["cc_utility_change"]),
        "coverage": lambda row: in_points(row["coverage_change"]),
        "others": lambda row: signed(row["others_utility_change"]),
    }
    needs = {"center": "cc_utility", "coverage": "coverage", "others": "others_utility"}
    return {header: cell for header, cell in columns.items() if f"{needs[header]}_change" in lies}


def simple_lies(found: Row) -> str:
    """What was tried, unless it was everything."""
    if not found["tried_bids"]:
        return "acting as another type"
    return "a false bid" if found.get("grant") else "acting as another type or by a false bid"


def _regret_finding(found: Row) -> str:
    is_exact, how = found["deviations"] == "all", simple_lies(found)
    if is_exact:
        how = "accepting or declining" if found.get("grant") else "any claim or sequence of picks"
        how += ", with any of the bids tried" if found["tried_bids"] else ""
    among = counted(found["audited"], "sampled owner" if found["sampled"] else "owner")
    total = f"Total regret: {number(found['total_regret'])}"
    if not found["gainers"]:
        rest = " Owners outside the sample may." if found["sampled"] else f" {total}."
        return f"Of {among}, none gains by {how}.{rest}"
    if found["sampled"]:
        ends = span(found["total_regret_low"], found["total_regret_high"])
        total = f"Estimated total regret of all {found['size']:,}: "
        total += f"{number(found['total_regret'])} (95% interval {ends})"
    verb = "gains" if found["gainers"] == 1 else "gain"
    how = "lying" if is_exact else how
    bound = "" if is_exact and not found["tried_bids"] else " Other lies may gain more."
    return f"Of {among}, {found['gainers']:,} {verb} by {how}. {total}.{bound}"


def _operator_finding(operators: list[Row]) -> Iterator[str]:
    if not operators:
        return
    gainers = [one for one in operators if one["gain"] > 0]
    among = f"Of {counted(len(operators), 'coalition')} searched"
    if gainers:
        best = max(gainers, key=lambda one: one["gain"])
        at_least = "" if best["exact"] else "at least "
        yield (
            f"{among}, {len(gainers):,} can gain by lying together. The one that gains most, "
            f"{best['name']}, adds {at_least}{number(best['gain'])} to its "
            f"{number(best['utility'])}."
        )
    elif all(one["exact"] for one in operators):
        yield f"{among}, none gains by a joint mimicry."
    else:
        yield f"{among}, none was found to gain, but not every combination was tried."


def _expected_finding(found: Row) -> str:
    if not (interim := found["interim"]):
        return (
            "This mechanism uses chance, and what a lie earns on average was not estimated. "
            "Add --interim, on fewer assets if need be."
        )
    gain, whose = interim["total_gain"], _examined(found)
    if not any(one["lie"] for one in interim["owners"]):
        return f"No lie was found that pays on average. The expected gain of {whose} is 0."
    verdict = "Lying pays" if gain["low"] > 0 else "The draws do not show that lying pays"
    return (
        f"{verdict} on average. The expected gain of {whose} is {number(gain['mean'])} "
        f"(95% interval {span(gain['low'], gain['high'])})."
    )


def _examined(found: Row) -> str:
    count, size = found["interim"]["examined"], found["size"]
    among = f" examined out of {size:,}" if count < size else ""
    alone = ", each lying alone," if count > 1 else ""
    return f"the {counted(count, 'owner')}{among}{alone}"


def _liars(owners: pd.DataFrame, assets: Assets) -> Block:
    return table(
        owners[owners["regret"] > 0].sort_values("regret", ascending=False, kind="stable"),
        {
            "name": "name",
            **assets.columns(),
            "best lie": lambda row: assets.levels.named_in(row["best_lie"]),
            "if truthful": "utility",
            "regret": "regret",
            **_changes(owners),
        },
        "The columns after the regret are what each lie alone changes.",
        "owners.csv",
        _MOST_LISTED,
    )


def _story(result: Findings, found: Row, assets: Assets) -> Iterator[Block]:
    if not (story := found["story"]):
        return
    owner = dict(zip(("true_vulnerability", "true_criticality"), story["true_type"], strict=True))
    rated, truth = assets.rating_then_type(owner | {"row": story["row"]})
    who = f"{rated}, {truth}"
    if assets.type_header == "true type" and not rated.startswith("rated"):
        who = f"of type {assets.levels.true_type(owner)}"
    yield f"{story['name']}, {who}, {assets.levels.named_in(story['best_lie'])}."
    offers, runs = result.table("story"), {"truthful": "truthful", "lying": "lie"}
    for label, run in runs.items():
        yield f"When {label}:"
        own_offers = offers[offers["run"] == run]
        if found.get("grant"):
            yield list(_grant_offers(story[run], own_offers))
        elif found["tried_bids"]:
            yield list(_priced_offers(story[run], own_offers))
        else:
            yield list(_rounds(story[run], own_offers, assets.levels))
    center = {} if found.get("grant") else {"center's utility": "cc_utility"}
    yield table(
        [{"when": label, **story[run]} for label, run in runs.items()],
        {
            "when": "when",
            "its utility": "utility",
            "other owners' utility": lambda run: run["owner_utility"] - run["utility"],
            **center,
            "coverage": lambda run: percent(run["coverage"]),
        },
    )
    losers = listed(story["lose_protection"], _MOST_LISTED)
    yield f"Protection is lost by {losers}." if losers else "Nobody loses protection."
    yield Picture("best-lie", "What the lie changes.", "best_lie")


def _grant_offers(run: Row, offers: pd.DataFrame) -> Iterator[str]:
    def terms(one: Row) -> str:
        cost, paid = one["resources"], one["payment"]
        return (
            f"{money(cost - paid)} towards a cost of {money(cost)}, which leaves it a share of "
            f"{percent(paid / cost)}"
        )

    for one in records(offers):
        yield f"Offered {terms(one)}, it {'accepts' if one['picked'] else 'declines'}."
    yield f"It is granted {terms(run)}." if run["resources"] else "It gets no grant."


def _priced_offers(run: Row, offers: pd.DataFrame) -> Iterator[str]:
    """Where a bid can move the payment, that says more than the level."""
    for one in records(offers):
        answer = "takes" if one["picked"] else "leaves"
        yield f"It {answer} an offer of {contract(one['resources'], one['payment'])}."
    if run["level"]:
        yield f"It signs for {contract(run['resources'], run['payment'])}."
    else:
        yield "It gets no contract."


def _rounds(run: Row, offers: pd.DataFrame, levels: Levels) -> Iterator[str]:
    """Every round in which the owner was still in, and how it ended."""
    if run.get("was_inspected"):
        yield "It is inspected."
    menus = dict(iter(offers.groupby("round")))
    is_assigned = run["level"] and not menus
    last = offers["round"].max() if run.get("has_refused") else 0 if is_assigned else run["rounds"]
    for was_asked, group in groupby(range(1, int(last) + 1), menus.__contains__):
        first, *later = group
        if was_asked:
            yield from (f"Round {i}: {_turn(menus[i], levels)}" for i in (first, *later))
        else:
            when = f"Rounds {first} to {later[-1]}" if later else f"Round {first}"
            yield f"{when}: it is left out."
    if run["level"]:
        yield f"It signs for {number(run['resources'])} at {levels.level(run['level'])}."
    else:
        yield "It gets no contract."


def _turn(menu: pd.DataFrame, levels: Levels) -> str:
    amounts = ", ".join(map(number, menu["resources"]))
    names = ", ".join(map(levels.name, menu["level"]))
    meant, picked = (
        [levels.name(level) for level in menu["level"][menu[column]]]
        for column in ("meant", "picked")
    )
    answer = f"picks level {picked[0]}" if picked else "refuses"
    if meant and picked:
        answer = f"accepts level {meant[0]}" if meant == picked else f"{answer}, not {meant[0]}"
    return f"offered {amounts} at {'levels' if len(menu) > 1 else 'level'} {names}, it {answer}."


def _interim(result: Findings, found: Row, assets: Assets) -> Iterator[Block]:
    if not (summary := found["interim"]):
        return
    gain, hindsight = summary["total_gain"], summary["total_hindsight"]
    if not found["used_chance"]:  # else the finding has said it
        yield (
            f"The expected gain of {_examined(found)} is {number(gain['mean'])} "
            f"(95% interval {span(gain['low'], gain['high'])})."
        )
    yield (
        f"Each owner chooses its lie without knowing {_unknown(found)}. Of "
        f"{summary['draws']:,} draws, {summary.get('choosing_draws', 'half')} choose its lie and "
        f"the others score it. With hindsight, the mean gain would be {number(hindsight['mean'])} "
        f"({span(hindsight['low'], hindsight['high'])})."
    )
    if "interim" not in result.options():
        yield "--interim examines more owners, and hides the others' types from them too."
    yield Picture("interim-gains", "A real owner must lie without hindsight.", "interim_gains")
    owners = result.table("interim")
    tempted = owners[owners["lie"].notna() | (owners["hindsight"] > 0)]
    yield table(
        tempted.sort_values("gain", ascending=False, kind="stable"),
        {
            "name": "name",
            **assets.columns(),
            "choice": lambda row: assets.levels.named_in(row["lie"]) or "truthful",
            "expected gain": "gain",
            "95% interval": lambda row: row["lie"] and span(row["gain_low"], row["gain_high"]),
            "with hindsight": "hindsight",
        },
        file="interim.csv",
        brief=_MOST_LISTED,
    )


def _unknown(found: Row) -> str:
    """What the draws vary. Older folders always redrew the others' types."""
    if not found["interim"].get("redraws_others", True):
        return "the mechanism's luck"
    return "the others' types or any luck" if found["used_chance"] else "the others' types"


def _operators(result: Findings, levels: Levels) -> Block:
    operators = result.table("operators")
    return table(
        operators,
        {
            "name": "name",
            "assets": "size",
            "if truthful": "utility",
            "gain": "gain",
            "search": lambda row: "exact" if row["exact"] else "lower bound",
            "liars": "liars",
            "commonest lie": lambda row: levels.named_in(row["commonest_lie"]),
            **_changes(operators),
        },
        "The columns after the lie are what it changes. In the result's folder, "
        "operator_lies.csv says who tells which lie.",
        "operators.csv",
        _MOST_LISTED,
    )


def _pairs(result: Findings, summary: Row | None, levels: Levels) -> Iterator[Block]:
    if not summary:
        return

    def deed(which: str, row: Row) -> str:
        return f"{row[which]}: {levels.named_in(row[f'{which}_lie'])}"

    pairs, among = result.table("pairs"), counted(summary["tried"], "pair")
    if summary["tried"] < summary["total"]:
        among += f" drawn at random from {summary['total']:,}"
    yield f"Of {among}, {number(len(pairs)) if len(pairs) else 'none'} can gain in total."
    yield table(
        pairs,
        {
            "first": partial(deed, "first"),
            "first gains": lambda row: signed(row["first_gain"]),
            "second": partial(deed, "second"),
            "second gains": lambda row: signed(row["second_gain"]),
            "together": lambda row: signed(row["gain"]),
            **_changes(pairs),
        },
        "The columns after the gains are what the pair changes.",
        "pairs.csv",
        _MOST_LISTED,
    )


def _drawn(found: Row) -> Iterator[str]:
    if found["sampled"]:
        yield f"Which {found['audited']:,} of the {found['size']:,} owners were audited."
    if interim := found["interim"]:
        yield (
            f"For the gains without hindsight, {counted(interim['draws'], 'fresh draw')} of "
            f"what an owner cannot know: {_unknown(found)}."
        )
    if (pairs := found["pairs"]) and pairs["tried"] < pairs["total"]:
        yield f"Which {pairs['tried']:,} of the {pairs['total']:,} pairs were tried."


def _entry(assets: Assets, label: str, owner: Row) -> Entry:
    facts = about_owner(assets, owner)
    facts["In this simulation"] += [
        f"Its owner's behaviour is {owner['behaviour']},",
        f"which earns it {number(owner['scenario_utility'])}.",
    ]
    if owner["regret"] is None:
        return Entry(owner["name"], "Not audited: it is outside the sample", facts)
    facts["If truthful"] = [f"Its utility is {number(owner['utility'])}."]
    if not owner["regret"]:
        return Entry(owner["name"], "No gain: no lie that was tried pays", facts)
    lie = assets.levels.named_in(owner["best_lie"])
    facts["Best lie"] = [f"It {lie},", f"and gets {number(owner['lie_utility'])}."]
    center = owner.get("cc_utility_change")
    facts["What that changes"] = [
        *([] if center is None else [f"Center's utility: {signed(center)}."]),
        f"Coverage: {in_points(owner['coverage_change'])}.",
        f"Other owners' utility: {signed(owner['others_utility_change'])}.",
        f"Assets that lose protection: {owner['lose_protection']:,}.",
    ]
    return Entry(owner["name"], f"Gains: {number(owner['regret'])} by lying{label}", facts)
