"""Who is likely to get a grant, and what owners are likely to pay."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from cipsim.findings import Findings, records
from cipsim.negotiation.grants.wording import money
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
from cipsim.views.documents.grants import common
from cipsim.views.wording import estimate, in_points, number, percent

_EXPLAINED = Aside(
    "Each replicate draws the assets' true levels and the owners' bids anew. Intervals are at 95%, "
    "and tell only of the chance in the draws, not of doubt about the assumptions."
)
_SYNTHETIC = (
    "These assets are synthetic, and get new ratings in each replicate. Read the totals by rating; "
    "a single row means nothing."
)
_UNFUNDED = {
    "excluded_share": "It was offered no grant",
    "refused_share": "Its owner declined the grant that was offered",
    "caught_share": "An inspection found its owner's claim false",
    "absent_share": "Its owner did not apply",
}
_MAP = Picture("map", "How often each asset gets a grant.", "funding_map")


def document(result: Findings) -> Document:
    facts, assets = result.facts(), Assets(result)
    rows = result.table("infrastructures").rename_axis("row").reset_index()
    who = common.who(facts, assets)
    named = rows if assets.is_real else rows[:0]
    return Document(
        f"{counted(facts['size'], 'asset')}, budget {money(facts['budget'])}, mechanism "
        f"{facts['mechanism']}, {counted(facts['replicates'], 'replicate')}, seed {facts['seed']}",
        _finding(facts, is_real=assets.is_real),
        [
            common.terms_in_words(facts["grant"]),
            *(_summary(facts, rows) if assets.is_real else [_SYNTHETIC]),
            common.EXPLAINED,
            _EXPLAINED,
            _MAP if "longitude" in rows else "",
        ],
        [
            *_groups(result.table("groups")),
            *_lists(named, who),
            *(_change(name, facts, named, who) for name in ("add", "against") if facts[name]),
        ],
        Lookup(len(rows), partial(_entries, result, rows)),
    )


def reasons(result: Findings) -> list[str]:
    facts = result.facts()
    return [" ".join(_why(facts, one)) for one in records(result.table("infrastructures"))]


def _finding(facts: Row, *, is_real: bool) -> str:
    totals, always, never = facts["totals"], facts["always_funded"], facts["never_funded"]
    finding = (
        f"Under {facts['mechanism']}, {'on average ' if facts['replicates'] > 1 else ''}"
        f"the programme makes {_estimate(totals['funded'])} grants for "
        f"{money(totals['grant']['mean'])}, and coverage is "
        f"{_estimate(totals['coverage'], percent)}."
    )
    if cost := totals["resources"]["mean"]:
        finding += f" Owners pay {percent(totals['reward']['mean'] / cost)} of the cost."
    if is_real and facts["replicates"] > 1:
        finding += (
            f" Of {counted(facts['size'], 'asset')}, {always:,} always get a grant, "
            f"{facts['size'] - always - never:,} sometimes and {never:,} never."
        )
    return finding


def _summary(facts: Row, rows: pd.DataFrame) -> Iterator[Block]:
    if loss := facts["totals"].get("attack_loss"):
        yield f"The mean loss to the attacker is {_estimate(loss)}."
    if "required" in rows and len(shares := rows["protected"][rows["required"]]):
        yield f"Required assets: {len(shares):,}. Protected: {number(shares.sum())} on average."
    if facts["tied"]:
        yield (
            f"A tie decided who was offered a grant among {counted(facts['tied'], 'asset')}, "
            f"{number(rows['tied_share'].sum())} of them in the average replicate."
        )


def _groups(groups: pd.DataFrame) -> Iterator[Section]:
    """The first three groupings are by one rating, by the other, and by both."""
    has_one_rating = groups.groupby("by", sort=False).size().iloc[:2].min() == 1
    for place, (by, rows) in enumerate(groups.groupby("by", sort=False)):
        if (place < 2 and len(rows) == 1) or (place == 2 and has_one_rating):
            continue
        columns: Columns = {
            "rated" if place < 3 else "group": lambda one: one["group"] or "(empty)",
            "assets": "infrastructures",
            "grants": "funded",
            "cost": lambda one: money(one["resources"]),
            "granted": lambda one: money(one["grant"]),
            "owners' share": _owners_share,
            "coverage": lambda one: percent(one["coverage"]),
        }
        if place >= 3:
            rows = rows.sort_values("grant", ascending=False)
        listing = table(rows, columns, "Means.", "groups.csv", brief=0 if place == 2 else 10)
        yield Section(f"By {by}", [listing])


def _lists(rows: pd.DataFrame, who: Columns) -> Iterator[Section]:
    cost: Columns = {"cost": lambda one: money(one["cost"])}
    columns: Columns = {
        **who,
        **cost,
        "chance": lambda one: percent(one["funded"]),
        "grant if funded": lambda one: money(one["grant"] / one["funded"]),
        "owner's share": _owners_share,
    }
    if (rows["protected"] < rows["funded"]).any():  # a project can fall short of the need
        columns = {**columns, "protected": lambda one: percent(one["protected"])}
    yield Section("Most likely to get a grant", [_listing(rows, "funded", columns)])
    never = rows[rows["funded"] == 0]
    note = "The greatest benefit first."
    listing = _listing(never, "benefit", {**who, **cost, "benefit": "benefit"}, note)
    yield Section("Never funded", [listing])


def _change(name: str, facts: Row, rows: pd.DataFrame, who: Columns) -> Section:
    change, lead = facts[name], _compared(name, facts)
    blocks: list[Block] = [
        f"{lead}, on average {_estimate(change['entering'])} projects gain a grant and "
        f"{_estimate(change['leaving'])} lose one. Coverage changes by "
        f"{_estimate(change['coverage'], in_points)}, and what owners pay by "
        f"{_estimate(change['reward'])}."
    ]
    for column, header in ((f"{name}_enters", "gains one in"), (f"{name}_leaves", "loses one in")):
        shares = {header: lambda one, column=column: percent(one[column])}
        blocks.append(_listing(rows, column, {**who, **shares}, "Shares of the replicates."))
    return Section(lead, blocks)


def _compared(name: str, facts: Row) -> str:
    if name == "add":
        return f"With {money(facts['add']['amount'])} more budget"
    return f"Going from {facts['against']['mechanism']} to {facts['mechanism']}"


def _listing(rows: pd.DataFrame, by: str, columns: Columns, note: str = "") -> Block:
    """Those that have any of `by`, from the most."""
    rows = rows[rows[by] > 0].sort_values(by, ascending=False, kind="stable")
    return table(rows, columns, note, "infrastructures.csv", brief=5, most=20)


def _entries(result: Findings, rows: pd.DataFrame) -> Iterator[Entry]:
    facts, assets = result.facts(), Assets(result)
    for one in records(rows):
        how_often = "Always" if one["funded"] == 1 else "Sometimes" if one["funded"] else "Never"
        yield Entry(
            one["name"],
            f"{how_often} funded: a chance of {percent(one['funded'])}",
            {
                "On record": assets.on_record(one["row"]) if assets.is_real else [],
                "Over the replicates": list(_why(facts, one)),
            },
        )


def _why(facts: Row, one: Row) -> Iterator[str]:
    def times(column: str) -> str:
        count = round(one[column] * facts["replicates"])
        return f"{count:,} of {counted(facts['replicates'], 'replicate')}"

    yield f"The project costs {money(one['cost'])}, and its benefit is {number(one['benefit'])}."
    yield f"It got a grant in {times('funded')}."
    if one["funded"]:
        yield (
            f"The grant was then {money(one['grant'] / one['funded'])} on average, and its owner "
            f"paid {_owners_share(one)} of the cost."
        )
    if one["protected"] < one["funded"]:
        yield f"It was protected in only {times('protected')}: in the others it needed more work."
    for column, cause in _UNFUNDED.items():
        if one[column]:
            yield f"{cause} in {times(column)}."
    if one["tied_share"]:
        yield f"A tie decided whether it was offered one in {times('tied_share')}."
    for name in (name for name in ("add", "against") if facts[name]):
        for column, verb in ((f"{name}_enters", "gains"), (f"{name}_leaves", "loses")):
            if one[column]:
                yield f"{_compared(name, facts)}, it {verb} a grant in {times(column)}."
    if rule := facts["mechanism_info"][facts["mechanism"]]["rule"]:
        yield rule


def _owners_share(one: Row) -> str:
    return percent(one["reward"] / one["resources"] if one["resources"] else None)


def _estimate(interval: Row, style: Callable[[Any], str] = number) -> str:
    return estimate({f"_{end}": value for end, value in interval.items()}, "", style)
