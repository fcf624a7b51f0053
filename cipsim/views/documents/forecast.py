"""Who is likely to be funded."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from cipsim.findings import Findings, records
from cipsim.plural import counted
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
from cipsim.views.wording import estimate, in_points, is_missing, number, percent

_EXPLAINED = (
    "Each replicate draws the hidden true levels anew and runs the mechanism. An infrastructure is "
    "funded if it gets any resources, and protected if they reach the minimum of its drawn level. "
    "Coverage is the share of all risk that is protected. Intervals (± or from-to) are at 95%, "
    "and tell only of the chance in the draws, not of doubt about the assumptions."
)
_SYNTHETIC = (
    "These infrastructures are synthetic, and get new ratings in each replicate. Read the totals "
    "by rating; a single row means nothing."
)
_UNFUNDED = {
    "excluded_share": "The center had nothing for it",
    "refused_share": "Its owner refused what was offered",
    "caught_share": "An inspection exposed its owner's claim as false",
    "absent_share": "Its owner did not ask for protection",
}
_MOST_NAMED = 20  # in one list on a page; the look-up has all
_MAP = Picture("map", "How often each infrastructure is funded.", "funding_map")


def document(result: Findings) -> Document:
    facts, assets = result.facts(), Assets(result)
    owners = result.table("infrastructures").rename_axis("row").reset_index()
    who: Columns = {"name": "name", "rated": lambda one: assets.rated(one["row"])}
    named = owners if assets.is_real else owners[:0]
    return Document(
        f"{counted(facts['size'], 'infrastructure')}, budget {number(facts['budget'])}, mechanism "
        f"{facts['mechanism']}, {counted(facts['replicates'], 'replicate')}, seed {facts['seed']}",
        _finding(facts, assets.is_real),
        [_SYNTHETIC * (not assets.is_real), Aside(_EXPLAINED), *[_MAP] * ("longitude" in owners)],
        [
            *_groups(result.table("groups")),
            *_lists(named, who, facts["replicates"]),
            *(_change(name, facts, named, who) for name in ("add", "against") if facts[name]),
        ],
        Lookup(len(owners), partial(_entries, result, owners)),
    )


def reasons(result: Findings) -> list[str]:
    """For each infrastructure, how often it was funded, and what would change that."""
    facts = result.facts()
    return [" ".join(_why(facts, one)) for one in records(result.table("infrastructures"))]


def _finding(facts: Row, is_real: bool) -> str:
    always, never, totals = facts["always_funded"], facts["never_funded"], facts["totals"]
    funded, protected = _estimate(totals["funded"]), _estimate(totals["protected"])
    means = (
        f"{funded} {'is' if funded == '1' else 'are'} funded and {protected} protected, "
        f"and coverage is {_estimate(totals['coverage'], percent)}."
    )
    if facts["replicates"] == 1:
        return f"In this one replicate under {facts['mechanism']}, {means}"
    if not is_real:
        return f"Under {facts['mechanism']}, on average {means}"
    return (
        f"Under {facts['mechanism']}, {always:,} of {counted(facts['size'], 'infrastructure')} "
        f"{'is' if always == 1 else 'are'} funded in all {facts['replicates']:,} replicates, "
        f"{never:,} in none, and {facts['size'] - always - never:,} in some. On average {means}"
    )


def _groups(groups: pd.DataFrame) -> Iterator[Section]:
    for place, (by, rows) in enumerate(groups.groupby("by", sort=False)):
        is_rating = place < 3
        columns: Columns = {
            "rated" if is_rating else "group": lambda one: one["group"] or "(empty)",
            "how many": "infrastructures",
            **{name: partial(_mean, name) for name in ("funded", "protected", "resources")},
            "coverage": lambda one: percent(one["coverage"]),
        }
        note = ""
        if not is_rating:
            rows, note = rows.sort_values("resources", ascending=False), "Most resources first."
        brief = 0 if place == 2 else 10  # the pairs of ratings are for pages
        yield Section(f"By {by}", [table(rows, columns, note, "groups.csv", brief)])


def _lists(owners: pd.DataFrame, who: Columns, replicates: int) -> Iterator[Section]:
    columns: Columns = {
        **who,
        "funded": partial(_with_interval, "funded", percent),
        "protected": partial(_with_interval, "protected", percent),
        "resources": "resources",
    }
    share = owners["funded"]
    if "required" in owners:
        missed = owners[owners["required"] & (share < 1)].sort_values("funded", kind="stable")
        yield Section("Required, but not always funded", [_listing(missed, columns)])
    sure = _by_most(owners[share == 1], "resources")
    yield Section(
        "Funded in every replicate" if replicates > 1 else "Funded",
        [_listing(sure, columns, "Most resources first.")],
    )
    unsure = _by_most(owners[share.between(0, 1, "neither")], "funded")
    yield Section("Funded in some replicates only", [_listing(unsure, columns)])


def _change(name: str, facts: Row, owners: pd.DataFrame, who: Columns) -> Section:
    change, lead = facts[name], _compared(name, facts)
    entering = _estimate(change["entering"])
    leaving = _estimate(change["leaving"])
    blocks: list[Block] = [
        f"{lead}, {'on average ' * (facts['replicates'] > 1)}"
        f"{entering} enter{'s' * (entering == '1')} the list of the funded and "
        f"{leaving} leave{'s' * (leaving == '1')} it. Protected risk changes by "
        f"{_estimate(change['protected_risk'])}, and coverage by "
        f"{_estimate(change['coverage'], in_points)}."
    ]
    funded = "funded as it is" if name == "add" else f"funded under {facts['mechanism']}"
    for verb in ("enter", "leave"):
        column = f"{name}_{verb}s"
        shares = {f"{verb}s in": partial(_share, column), funded: partial(_share, "funded")}
        note = f"Those that {verb} the list, with shares of the replicates."
        movers = _by_most(owners[owners[column] > 0], column)
        blocks.append(_listing(movers, {**who, **shares}, note))
    return Section(lead, blocks)


def _compared(name: str, facts: Row) -> str:
    if name == "add":
        return f"With {number(facts['add']['amount'])} more budget"
    return f"Going from {facts['against']['mechanism']} to {facts['mechanism']}"


def _by_most(owners: pd.DataFrame, column: str) -> pd.DataFrame:
    return owners.sort_values(column, ascending=False, kind="stable")


def _listing(owners: pd.DataFrame, columns: Columns, note: str = "") -> Block:
    return table(owners, columns, note, "infrastructures.csv", brief=5, most=_MOST_NAMED)


def _entries(result: Findings, owners: pd.DataFrame) -> Iterator[Entry]:
    facts, assets = result.facts(), Assets(result)
    for one in records(owners):
        share = one["funded"]
        how_often = "Always" if share == 1 else "Sometimes" if share else "Never"
        yield Entry(
            one["name"],
            f"{how_often} funded: {number(one['resources'])} on average",
            {
                "On record": assets.on_record(one["row"]) if assets.is_real else [],
                "Over the replicates": list(_why(facts, one)),
            },
        )


def _why(facts: Row, one: Row) -> Iterator[str]:
    replicates = facts["replicates"]

    def times(column: str) -> str:
        return f"{round(one[column] * replicates):,} of {counted(replicates, 'replicate')}"

    yield f"It was funded in {times('funded')}, and protected in {times('protected')}."
    if one["protected"] < one["funded"]:
        yield "Where it was funded but not protected, it got less than its drawn level's minimum."
    for column, cause in _UNFUNDED.items():
        if one.get(column):
            yield f"{cause} in {times(column)}."
    for name in (name for name in ("add", "against") if facts[name]):
        for verb in ("enters", "leaves"):
            if one[f"{name}_{verb}"]:
                yield f"{_compared(name, facts)}, it {verb} the list in {times(f'{name}_{verb}')}."
    if rule := facts["mechanism_info"][facts["mechanism"]]["rule"]:
        yield rule


def _estimate(interval: Row, style: Callable[[Any], str] = number) -> str:
    return estimate({"x_mean": interval["mean"], "x_high": interval["high"]}, "x", style)


def _mean(name: str, one: Row) -> str:
    return _estimate({"mean": one[name], "high": one[f"{name}_high"]})


def _share(name: str, one: Row) -> str:
    return percent(one[name])


def _with_interval(name: str, style: Callable[[Any], str], one: Row) -> str:
    low, high = one[f"{name}_low"], one[f"{name}_high"]
    return style(one[name]) + f" ({style(low)} to {style(high)})" * (not is_missing(low))
