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
    "Coverage is the share of all risk that is protected. Intervals are at 95%, and tell only of "
    "the chance in the draws, not of doubt about the assumptions."
)
_MAP = Picture("map", "How often each infrastructure is funded.", "funding_map")


def document(result: Findings) -> Document:
    facts, assets = result.facts(), Assets(result)
    owners = result.table("infrastructures").rename_axis("row").reset_index()
    who: Columns = {"name": "name"}
    if assets.is_real:
        who = {**who, "rated": lambda one: assets.rated(one["row"])}
    unsure = owners[owners["funded"].between(0, 1, "neither")]
    shares: Columns = {
        **who,
        "funded": partial(_with_interval, "funded", percent),
        "protected": partial(_with_interval, "protected", percent),
        "resources": "resources",
    }
    synthetic = (
        "These infrastructures are synthetic, and get new ratings in each replicate. Read the "
        "totals by rating; a single row means nothing."
    )
    return Document(
        f"{counted(facts['size'], 'infrastructure')}, budget {number(facts['budget'])}, mechanism "
        f"{facts['mechanism']}, {counted(facts['replicates'], 'replicate')}, seed {facts['seed']}",
        _finding(facts),
        [synthetic * (not assets.is_real), Aside(_EXPLAINED), *[_MAP] * ("longitude" in owners)],
        [
            *_groups(result.table("groups")),
            Section(
                "Funded in some replicates only",
                [_listing(unsure.sort_values("funded", ascending=False, kind="stable"), shares)],
            ),
            *(_change(name, facts, owners, who) for name in ("add", "against") if facts[name]),
        ],
        Lookup(len(owners), partial(_entries, result, owners)),
    )


def reasons(result: Findings) -> list[str]:
    """For each infrastructure, how often it was funded, and what would change that."""
    facts = result.facts()
    return [" ".join(_why(facts, one)) for one in records(result.table("infrastructures"))]


def _finding(facts: Row) -> str:
    always, never, totals = facts["always_funded"], facts["never_funded"], facts["totals"]
    means = (
        f"{_estimate(totals['funded'])} are funded and {_estimate(totals['protected'])} protected, "
        f"and coverage is {_estimate(totals['coverage'], percent)}."
    )
    if facts["replicates"] == 1:
        return f"In this one replicate under {facts['mechanism']}, {means}"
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


def _change(name: str, facts: Row, owners: pd.DataFrame, who: Columns) -> Section:
    change, enters, leaves = facts[name], f"{name}_enters", f"{name}_leaves"
    lead = _compared(name, facts)
    blocks: list[Block] = [
        f"{lead}, on average {_estimate(change['entering'])} enter the list of the funded and "
        f"{_estimate(change['leaving'])} leave it. Protected risk changes by "
        f"{_estimate(change['protected_risk'])}, and coverage by "
        f"{_estimate(change['coverage'], in_points)}."
    ]
    for column, verb in ((enters, "enters"), (leaves, "leaves")):
        movers = owners[owners[column] > 0].sort_values(column, ascending=False, kind="stable")
        share: Columns = {
            f"{verb} in": partial(_share, column),
            "funded in": partial(_share, "funded"),
        }
        blocks.append(_listing(movers, {**who, **share}))
    return Section(lead, blocks)


def _compared(name: str, facts: Row) -> str:
    if name == "add":
        return f"With {number(facts['add']['amount'])} more budget"
    return f"Going from {facts['against']['mechanism']} to {facts['mechanism']}"


def _listing(owners: pd.DataFrame, columns: Columns) -> Block:
    return table(owners, columns, file="infrastructures.csv", brief=5)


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
