"""One negotiation: who gets what, the menu and the rounds, beside the baselines."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from cipsim.findings import Findings
from cipsim.plural import counted, listed
from cipsim.scenario.axes import AXES
from cipsim.views.assets import Assets
from cipsim.views.blocks import (
    MOST_ROWS,
    Aside,
    Block,
    Columns,
    Document,
    Lookup,
    Picture,
    Row,
    Section,
    Table,
    table,
)
from cipsim.views.draws import caveat
from cipsim.views.lookup import entries
from cipsim.views.measures import ATTACK_EXPLAINED, Measures
from cipsim.views.prices import price_notes
from cipsim.views.reasons import Reasons, round_stories
from cipsim.views.reasons.ties import tie_summary
from cipsim.views.sources import is_priced_by_bids
from cipsim.views.wording import (
    MEASURES_EXPLAINED,
    TYPES_EXPLAINED,
    against,
    number,
    percent,
)

INCENTIVES = Picture(
    "incentives",
    "What each type of owner would get from each contract. Where no point of a line is above its "
    "large dot, that type gains nothing by taking another contract from this menu.",
)
_MOST_FACTS = 7  # columns of what is on record; the look-up has all
_MOST_NAMED = 10
_BRIEF = 12  # rows


def document(result: Findings) -> Document:
    why, assets = Reasons(result), Assets(result)
    facts, owners = why.facts, why.owners
    likely = " A forecast says how often each is funded." if assets.is_real else ""
    chance = caveat(result)
    return Document(
        f"{counted(len(owners), 'asset')}, budget {number(facts['budget'])}, "
        f"mechanism {facts['mechanism']}, seed {facts['seed']}",
        _attack_finding(facts) + _finding(facts, owners),
        [
            _target(facts, owners),
            _required(owners),
            tie_summary(facts),
            chance and chance + likely,
            _measure_table(facts),
            price_notes(facts),
            Aside(ATTACK_EXPLAINED) if facts.get("attacker") else "",
            Aside(MEASURES_EXPLAINED),
        ],
        [
            Section("Who gets what", list(_allocation(result, why, assets))),
            Section("The negotiation", list(_negotiation(why))),
            Section("The menu", list(_menu(why, is_priced_by_bids(result)))),
            Section("What the bids taught", list(_beta_estimates(result, facts))),
            Section("Inspections", list(_inspections(result, facts))),
            Section("Lotteries", list(_lotteries(result, why))),
        ],
        Lookup(len(owners), partial(entries, result)),
    )


def _baselines(facts: Row) -> dict[str, Row]:
    """Those that are not the run itself."""
    names = [name for name in ("equal", "ranked") if name != facts["mechanism"]]
    return {name: facts[name] for name in names if facts.get(name)}


def _attack_finding(facts: Row) -> str:
    if not facts.get("attacker"):
        return ""
    baselines = _baselines(facts).items()
    others = listed(f"{number(one['attack_loss'])} under {name}" for name, one in baselines)
    return (
        f"The loss to the attacker is {number(facts['attack_loss'])} under {facts['mechanism']}, "
        f"against {others}. "
    )


def _target(facts: Row, owners: pd.DataFrame) -> str:
    if not facts.get("attacker") or facts["target"] is None:
        return ""
    open_risks = owners["risk"] * (1 - owners["protection"])
    own, greatest = open_risks.iloc[facts["target_row"]], open_risks.max()
    if not greatest:
        return f"The attacker strikes {facts['target']}, but no asset has any open risk."
    if own < greatest * (1 - 1e-9):
        return (
            f"The attacker strikes {facts['target']} at random, and meets an open risk of "
            f"{number(own)}. The greatest is {number(greatest)}."
        )
    alike = int((open_risks >= greatest * (1 - 1e-9)).sum())
    which = "which has" if alike == 1 else f"one of the {alike:,} with"
    return f"The attacker strikes {facts['target']}, {which} the greatest open risk: {number(own)}."


def _finding(facts: Row, owners: pd.DataFrame) -> str:
    name, ratio = facts["mechanism"], facts["ratio_to_equal"]
    others = listed(f"{percent(one['coverage'])} by {n}" for n, one in _baselines(facts).items())
    gain = f"a utility of {number(facts['cc_utility'])}"
    if name != "equal" and ratio and facts["spent"]:
        gain = against(ratio, "equal allocation")
    is_open = owners["status"].isin(["waiting", "offered"]).any()
    everyone = counted(len(owners), "asset")
    reach = f"protects {owners['protected'].sum():,} of {everyone}"
    if not _is_step(facts):
        reach = f"funds {(owners['resources'] > 0).sum():,} of {everyone}"
    return (
        f"{'Nothing is signed yet. As things stand: ' if is_open else ''}"
        f"{'Equal allocation' if name == 'equal' else f'The {name} mechanism'} {reach}, with "
        f"coverage of {percent(facts['coverage'])}{f' against {others}' if others else ''}. "
        f"It gives the control center {gain}."
    )


def _is_step(facts: Row) -> bool:
    return bool(facts["truth"]["protection"]["curve"] == "step")


def _required(owners: pd.DataFrame) -> str:
    """To be served is not to be protected, and only the unserved get a warning."""
    if "required" not in owners or (required := owners[owners["required"]]).empty:
        return ""
    text = f"Of the {len(required):,} required, {required['protected'].sum():,} are protected."
    if len(required) == 1:
        text = f"The one required is {'' if required['protected'].all() else 'not '}protected."
    short = required[required["status"].eq("signed") & ~required["protected"]]
    if short.empty:
        return text
    return f"{text} Served, but with less than they need: {listed(short['name'], _MOST_NAMED)}."


def _measure_table(facts: Row) -> Table:
    """A measure of ours is left out where it is 0 for all."""
    measures, runs = Measures(facts), {facts["mechanism"]: facts} | _baselines(facts)
    names = [
        name
        for name in measures.names
        if name in measures.leading or any(one.get(name) for one in runs.values())
    ]
    rows = [
        [measures.label(name), *(measures.word(name)(one.get(name)) for one in runs.values())]
        for name in names
    ]
    return Table(["measure", *runs], rows, len(rows), measures.explained(names), brief=len(rows))


def _allocation(result: Findings, why: Reasons, assets: Assets) -> Iterator[Block]:
    owners = why.owners.assign(row=why.owners.index)
    equal = result.table("equal_allocation")
    owners["if equal"], owners["share if equal"] = equal["protected"], equal["protection"]
    yield from places(owners)
    yield Picture(
        "allocation",
        "An asset is protected if its resources reach the minimum of its true level.",
    )
    protection = {"protected": "protected", "protected if equal": "if equal"}
    if len(owners) > MOST_ROWS:
        counts = owners["status"].value_counts().items()
        yield f"Of {len(owners):,}: {listed(f'{n:,} {status}' for status, n in counts)}."
        counts_reached = {"got the minimum": "protected", "would if equal": "if equal"}
        yield by_rating(owners, assets, protection if _is_step(why.facts) else counts_reached)
    else:
        effect: Columns = protection
        if not _is_step(why.facts):
            effect = {
                "risk removed": lambda row: percent(row["protection"]),
                "removed if equal": lambda row: percent(row["share if equal"]),
            }
        yield table(
            owners,
            {"name": _name, **assets.columns(), "status": "status"}
            | {"resources": "resources", "pays": "reward", "utility": "utility", **effect},
        )
        yield Aside(TYPES_EXPLAINED)
        yield on_record(owners, assets)
    yield why.cut()


def places(owners: pd.DataFrame) -> Iterator[Picture]:
    if "longitude" in owners:
        yield Picture("map", "Who is funded, by the inventory's coordinates.", "funding_map")


def by_rating(owners: pd.DataFrame, assets: Assets, counts: dict[str, str]) -> Table:
    """Totals by both ratings, the gravest first. `counts` names columns of truth values."""
    sums = pd.DataFrame(
        assets.groups
        | {"count": 1, "funded": owners["resources"] > 0, "resources": owners["resources"]}
        | {header: owners[column] for header, column in counts.items()}
    )
    groups = [sums[axis] for axis in AXES[::-1]]
    totals = sums.drop(columns=list(AXES)).groupby(groups).sum()[::-1]
    if "protection" in owners:
        removed = (owners["risk"] * owners["protection"]).groupby(groups).sum()
        totals["coverage"] = (removed / owners["risk"].groupby(groups).sum()).map(percent)
    return table(
        totals.reset_index(),
        {f"rated {axis}": partial(_group, assets, axis) for axis in AXES[::-1]}
        | {header: header for header in totals.columns},
        "What an asset needs depends on its true level." if counts else "",
    )


def _group(assets: Assets, axis: str, row: Row) -> str:
    return assets.group_name(axis, row[axis])


def on_record(owners: pd.DataFrame, assets: Assets) -> Block:
    names = [name for name in assets.facts if name not in ("longitude", "latitude")][:_MOST_FACTS]
    return table(owners, {name: name for name in ("name", *names)}) if names else ""


def _name(row: Row) -> str:
    return f"{row['name']} ({row['behaviour']})".removesuffix(" (truthful)")


def _negotiation(why: Reasons) -> Iterator[Block]:
    facts, story = why.facts, round_stories(why.facts, why.levels)
    if len(story) > _BRIEF:
        skipped = f"history.csv has the {len(story) - _BRIEF:,} rounds between."
        story[_BRIEF // 2 : -_BRIEF // 2] = [skipped]
    if absent := int((why.owners["status"] == "absent").sum()):
        story.insert(0, f"{counted(absent, 'owner')} did not ask for protection.")
    yield facts["rule"] or ""
    yield story
    if facts["plan"] in ("menu", "visits"):
        caption = "The menus, how the owners answered, and what each phase was worth."
        if len(facts["history"]) > 1:
            caption += " Picks before the last round are only requests, and may exceed the budget."
        yield Picture("negotiation", caption)


def _menu(why: Reasons, has_bids: bool) -> Iterator[Block]:
    if not (menus := why.facts["menus"]):
        if why.facts["plan"] == "visits" and _is_plain_choice(why) and not has_bids:
            yield Aside("Each owner saw a menu of its own, which the look-up shows.")
            yield INCENTIVES
        return
    last = menus[-1]["round"]
    reasons: Columns = {"why that amount": lambda row: why.amount(row["level"])}
    each = ", for each unit of scale" if "scale" in why.owners else ""
    yield table(
        [contract for contract in menus if contract["round"] == last],
        {
            "meant for vulnerability": lambda row: why.levels.name(row["level"]),
            "resources": "resources",
            "owner pays": "reward",
            "picked by": "picked_by",
            **(reasons if why.is_designed else {}),
        },
        f"The contracts of round {last}{each}.",
    )
    yield INCENTIVES


def _is_plain_choice(why: Reasons) -> bool:
    """Where lots are drawn or bids are read, one owner's menu says nothing of its incentives."""
    if why.owners["bid"].notna().any():
        return False
    return bool(why.owners["level"].notna().any()) and not why.facts["used_chance"]


def _beta_estimates(result: Findings, facts: Row) -> Iterator[Block]:
    if len(estimates := result.table("beta_estimates")) < 2:
        return
    first, last = estimates.iloc[0], estimates.iloc[-1]
    if first["beta_low"] == first["beta_high"]:
        yield "With a doubt of 0, the center kept the scenario's β whatever the owners bid."
        return
    truth = facts["truth"]
    yield (
        f"β is what paying one unit costs an owner. The center began with {first['beta']:.3g}. "
        f"After {counted(int(last['bids']), 'bid')} it put β at {last['beta']:.3g}, with a spread "
        f"of {last['beta_spread']:.2f} between owners. The truth is {truth['beta']:.3g}, with a "
        f"spread of {truth['beta_spread']:.2f}."
    )
    if strays := int(last["strays"]):
        yield f"Those estimates leave out {counted(strays, 'bid')} that lay far from the rest."
    yield Picture("beta_estimates", "The center's belief about β, as it read the owners' bids.")


def _inspections(result: Findings, facts: Row) -> Iterator[Block]:
    if not facts["inspection"]:
        return
    log = result.table("inspection_log")
    if log.empty:
        yield "The scenario allows inspections, but the mechanism made none."
        return
    caught = log[log["caught"]]
    fines = f", who lost {number(caught['fine'].sum())} in fines" if caught["fine"].any() else ""
    yield (
        f"The center made {counted(len(log), 'inspection')}, which cost it "
        f"{number(log['cost'].sum())} of the budget, and caught "
        f"{counted(len(caught), 'owner') if len(caught) else 'nobody'}{fines}."
    )
    yield table(caught, {"caught": "name", "fine": "fine"}, "", "inspection_log.csv", _BRIEF)


def _lotteries(result: Findings, why: Reasons) -> Iterator[Block]:
    if (lotteries := result.table("lotteries")).empty:
        return
    yield (
        f"The center used {counted(lotteries['table'].nunique(), 'table')} of lotteries. An "
        "owner's table is fixed before its claim is read, and its claim selects the lottery."
    )
    levels = why.levels
    columns: Columns = {
        "table": "table",
        "owners": "owners",
        "claim": lambda row: levels.type(*(row[f"claimed_{axis}"] for axis in AXES)),
        "chance": lambda row: percent(row["chance"]),
        "at the rate of": lambda row: levels.level(row["level"]) if row["level"] else "no contract",
        "amount": "amount",
    }
    inspected: Columns = {"inspected": "inspected"} if why.facts["inspection"] else {}
    # The tables that most owners faced come first.
    lotteries = lotteries.sort_values("owners", ascending=False, kind="stable")
    note = "Amounts are for each unit of scale." if "scale" in why.owners else ""
    yield table(lotteries, {**columns, **inspected}, note, "lotteries.csv", _BRIEF)
