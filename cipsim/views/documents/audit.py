"""Who gains by which lie, the best lie beside the truthful run, and lies in advance or in pairs."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from cipsim.findings import Findings, records
from cipsim.plural import counted
from cipsim.views.blocks import Aside, Block, Document, Entry, Lookup, Picture, Row, Section, table
from cipsim.views.draws import caveat
from cipsim.views.sources import Levels
from cipsim.views.wording import (
    TYPES_EXPLAINED,
    in_points,
    listed,
    number,
    percent,
    signed,
    span,
)

REGRET_EXPLAINED = (
    "An owner's regret is the most that it could have gained by lying while the others did as "
    f"before, with the whole negotiation replayed on the same draws. {TYPES_EXPLAINED}"
)
_MOST_LISTED = 10
_CHANGES = {
    "center": lambda row: signed(row["cc_utility_change"]),
    "coverage": lambda row: in_points(row["coverage_change"]),
}


def document(result: Findings) -> Document:
    found, owners, levels = result.to_dict(), result.table("owners"), Levels(result)
    standing = (
        f"With the scenario's own behaviours, the control center gets {number(found['cc_utility'])}"
        f", with coverage of {percent(found['coverage'])}."
    )
    regrets = Picture("regrets", "Each regret assumes that only this owner changes what it does.")
    return Document(
        f"An audit of {counted(found['size'], 'infrastructure')}, mechanism {found['mechanism']}, "
        f"seed {found['seed']}, deviations {found['deviations']}",
        _finding(found),
        [standing, caveat(result), Aside(REGRET_EXPLAINED)],
        [
            Section("Who gains", [regrets, _liars(owners, levels)]),
            Section("The best lie", list(_story(result, found["story"], levels))),
            Section("Without hindsight", list(_interim(result, found, levels))),
            Section("In pairs", list(_pairs(result, found["pairs"]))),
        ],
        Lookup(len(owners), lambda: map(partial(_entry, levels), records(owners))),
        list(_drawn(found)),
    )


def _finding(found: Row) -> str:
    is_exact = found["deviations"] == "all"
    how = "any claim or sequence of picks" if is_exact else "acting as another type"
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
    bound = "" if is_exact else " Other lies may gain more."
    return f"Of {among}, {found['gainers']:,} {verb} by {how}. {total}.{bound}"


def _liars(owners: pd.DataFrame, levels: Levels) -> Block:
    return table(
        owners[owners["regret"] > 0].sort_values("regret", ascending=False, kind="stable"),
        {"name": "name", "true type": levels.true_type, "best lie": "best_lie"}
        | {"if truthful": "utility", "regret": "regret"}
        | _CHANGES
        | {"others": lambda row: signed(row["others_utility_change"])},
        "The last three columns are what each lie alone changes.",
        "owners.csv",
        _MOST_LISTED,
    )


def _story(result: Findings, story: Row | None, levels: Levels) -> Iterator[Block]:
    if not story:
        return
    yield f"{story['name']}, of type {levels.type(*story['true_type'])}, {story['best_lie']}."
    offers, runs = result.table("story"), {"truthful": "truthful", "lying": "lie"}
    for label, run in runs.items():
        own = offers[offers["run"] == run]
        turns = [f"Round {i}: {_turn(menu, levels)}" for i, menu in own.groupby("round")]
        yield f"When {label}:"
        yield [*turns, _ending(story[run], own, levels)]
    yield table(
        [{"when": label, **story[run]} for label, run in runs.items()],
        {
            "when": "when",
            "its utility": "utility",
            "other owners' utility": lambda run: run["owner_utility"] - run["utility"],
            "center's utility": "cc_utility",
            "coverage": lambda run: percent(run["coverage"]),
        },
    )
    losers = listed(story["lose_protection"], _MOST_LISTED)
    yield f"Protection is lost by {losers}." if losers else "Nobody loses protection."
    yield Picture("best-lie", "What the lie changes.", "best_lie")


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
    return f"offered {amounts} at level{'s' * (len(menu) > 1)} {names}, it {answer}."


def _ending(run: Row, offers: pd.DataFrame, levels: Levels) -> str:
    if run["level"]:
        return f"It signs for {number(run['resources'])} at {levels.level(run['level'])}."
    last = offers["round"].max()
    if offers["picked"][offers["round"] == last].any() and last < run["rounds"]:
        return f"From round {last + 1} on it is left out, and gets no contract."
    return "It gets no contract."


def _interim(result: Findings, found: Row, levels: Levels) -> Iterator[Block]:
    if not (summary := found["interim"]):
        return
    gain, hindsight = summary["total_gain"], summary["total_hindsight"]
    who = "the owners"
    if summary["examined"] < found["size"]:
        who = f"the {counted(summary['examined'], 'owner')} examined, of {found['size']:,},"
    yield (
        f"Choosing a type to act as in advance, {who} gain {number(gain['mean'])} in total on "
        f"average (95% interval {span(gain['low'], gain['high'])}). With hindsight on the same "
        f"draws they would gain {number(hindsight['mean'])} "
        f"({span(hindsight['low'], hindsight['high'])}). Half of the {summary['draws']:,} draws "
        "choose each lie, and the other half score it."
    )
    yield Picture("interim-gains", "A real owner does not know the others' types.", "interim_gains")
    owners = result.table("interim")
    tempted = owners[owners["lie"].notna() | (owners["hindsight"] > 0)]
    yield table(
        tempted.sort_values("gain", ascending=False, kind="stable"),
        {
            "name": "name",
            "true type": levels.true_type,
            "choice": lambda row: row["lie"] or "truthful",
            "mean gain": "gain",
            "95% interval": lambda row: row["lie"] and span(row["gain_low"], row["gain_high"]),
            "with hindsight": "hindsight",
        },
        file="interim.csv",
        brief=_MOST_LISTED,
    )


def _pairs(result: Findings, summary: Row | None) -> Iterator[Block]:
    if not summary:
        return
    pairs, among = result.table("pairs"), counted(summary["tried"], "pair")
    if summary["tried"] < summary["total"]:
        among += f" drawn at random from {summary['total']:,}"
    yield f"Of {among}, {number(len(pairs)) if len(pairs) else 'none'} can gain in total."
    yield table(
        pairs.sort_values("gain", ascending=False, kind="stable"),
        {
            "first": lambda row: f"{row['first']}: {row['first_lie']}",
            "first gains": lambda row: signed(row["first_gain"]),
            "second": lambda row: f"{row['second']}: {row['second_lie']}",
            "second gains": lambda row: signed(row["second_gain"]),
            "together": lambda row: signed(row["gain"]),
        }
        | _CHANGES,
        "The last two columns are what the pair changes.",
        "pairs.csv",
        _MOST_LISTED,
    )


def _drawn(found: Row) -> Iterator[str]:
    if found["sampled"]:
        yield f"Which {found['audited']:,} of the {found['size']:,} owners were audited."
    if interim := found["interim"]:
        yield (
            f"For the gains without hindsight, {counted(interim['draws'], 'fresh draw')} of the "
            "other owners' true levels from the center's beliefs, and of any chance in the "
            "negotiation."
        )
    if (pairs := found["pairs"]) and pairs["tried"] < pairs["total"]:
        yield f"Which {pairs['tried']:,} of the {pairs['total']:,} pairs were tried."


def _entry(levels: Levels, owner: Row) -> Entry:
    facts = {
        "In this simulation": [
            f"Its true type is {levels.true_type(owner)}.",
            f"Its owner's behaviour is {owner['behaviour']},",
            f"which earns it {number(owner['scenario_utility'])}.",
        ]
    }
    if owner["regret"] is None:
        return Entry(owner["name"], "Not audited: it is outside the sample", facts)
    facts["If truthful"] = [f"Its utility is {number(owner['utility'])}."]
    if not owner["regret"]:
        return Entry(owner["name"], "No gain: no lie that was tried pays", facts)
    facts["Best lie"] = [f"It {owner['best_lie']},", f"and gets {number(owner['lie_utility'])}."]
    facts["What that changes"] = [
        f"Center's utility: {signed(owner['cc_utility_change'])}.",
        f"Coverage: {in_points(owner['coverage_change'])}.",
        f"Other owners' utility: {signed(owner['others_utility_change'])}.",
        f"Infrastructures that lose protection: {owner['lose_protection']:,}.",
    ]
    return Entry(owner["name"], f"Gains: {number(owner['regret'])} by lying", facts)
