"""Who is likely to be funded."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cipsim.findings import Findings, records
from cipsim.plural import counted, listed
from cipsim.scenario.axes import AXES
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
from cipsim.views.measures import ATTACK_EXPLAINED
from cipsim.views.prices import at_own_prices, price_notes
from cipsim.views.sources import inputs_of
from cipsim.views.wording import estimate, in_points, is_missing, number, percent
from cipsim.views.worlds import counts_partly

_EXPLAINED = (
    "Each replicate draws the hidden true levels anew and runs the mechanism. An asset is funded "
    "if it gets any resources, and protected if they reach the minimum of its true level. "
    "Coverage is the share of all risk that is removed. Intervals (± or from-to) are at 95%, "
    "and tell only of the chance in the draws, not of doubt about the assumptions."
)
_SYNTHETIC = (
    "These assets are synthetic, and get new ratings in each replicate. Read the totals by rating; "
    "a single row means nothing."
)
_UNFUNDED = {
    "excluded_share": "The center offered it nothing",
    "refused_share": "Its owner declined the center's offer",
    "caught_share": "An inspection exposed its owner's claim as false",
    "absent_share": "Its owner did not ask for protection",
}
_PRICED_OUT = "The center offered it nothing, or priced it out"
_FIRST_NAMED = 20  # in one list on a page, until the reader asks for more
_MAP = Picture("map", "How often each asset is funded.", "funding_map")


def document(result: Findings) -> Document:
    facts, assets = result.facts(), Assets(result)
    owners = result.table("infrastructures").rename_axis("row").reset_index()
    who: Columns = {"name": "name", "rated": lambda one: assets.rated(one["row"])}
    named = owners if assets.is_real else owners[:0]
    summary = list(_summary(result, owners)) if assets.is_real else [_SYNTHETIC]
    attack = [Aside(ATTACK_EXPLAINED)] if "target_share" in owners else []
    return Document(
        f"{counted(facts['size'], 'asset')}, budget {number(facts['budget'])}, mechanism "
        f"{facts['mechanism']}, {counted(facts['replicates'], 'replicate')}, seed {facts['seed']}",
        _attack_finding(facts, owners, is_real=assets.is_real)
        + _finding(facts, is_real=assets.is_real, is_partial=counts_partly(result)),
        summary=[
            *summary,
            price_notes(facts),
            *attack,
            Aside(_EXPLAINED),
            _MAP if "longitude" in owners else "",
        ],
        sections=[
            *_groups(result),
            *(_lists(result, owners, who, assets) if assets.is_real else ()),
            *(_change(name, facts, named, who) for name in ("add", "against") if facts[name]),
        ],
        lookup=Lookup(len(owners), partial(_entries, result, owners)),
    )


def reasons(result: Findings) -> list[str]:
    """For each asset, how often it was funded, why, and what would change that."""
    facts, tie_rule, is_partial = result.facts(), _tie_rule(result), counts_partly(result)
    owners = records(result.table("infrastructures"))
    return [" ".join(_why(facts, one, tie_rule, is_partial=is_partial)) for one in owners]


def _attack_finding(facts: Row, owners: pd.DataFrame, *, is_real: bool) -> str:
    if "target_share" not in owners:
        return ""
    finding = f"The mean loss to the attacker is {_estimate(facts['totals']['attack_loss'])}. "
    most = owners["target_share"].max()
    if not is_real or most * facts["replicates"] < 1.5:  # nobody was struck twice
        return finding
    targets = owners["name"][owners["target_share"] == most]
    each = "" if len(targets) == 1 else "each "
    return (
        f"{finding}It strikes {listed(targets, 3)} most often, {each}in {percent(most)} of the "
        "replicates. "
    )


def _finding(facts: Row, *, is_real: bool, is_partial: bool) -> str:
    always, never, totals = facts["always_funded"], facts["never_funded"], facts["totals"]
    funded, protected = _estimate(totals["funded"]), _estimate(totals["protected"])
    protected += " given their minimum" if is_partial else " protected"
    means = (
        f"{funded} {'is' if funded == '1' else 'are'} funded and {protected}, "
        f"and coverage is {_estimate(totals['coverage'], percent)}."
    )
    if facts["replicates"] == 1:
        return f"In this one replicate under {facts['mechanism']}, {means}"
    if not is_real:
        return f"Under {facts['mechanism']}, on average {means}"
    return (
        f"Under {facts['mechanism']}, {always:,} of {counted(facts['size'], 'asset')} "
        f"{'is' if always == 1 else 'are'} funded in all {facts['replicates']:,} replicates, "
        f"{never:,} in none, and {facts['size'] - always - never:,} in some. On average {means}"
    )


def _groups(result: Findings) -> Iterator[Section]:
    groups = result.table("groups")
    protected = "got the minimum" if counts_partly(result) else "protected"
    for place, (by, rows) in enumerate(groups.groupby("by", sort=False)):
        is_rating = place < 3
        columns: Columns = {
            "rated" if is_rating else "group": lambda one: one["group"] or "(empty)",
            "how many": "infrastructures",
            "funded": partial(_mean, "funded"),
            protected: partial(_mean, "protected"),
            "resources": partial(_mean, "resources"),
            **({"owners pay": "reward"} if _is_stored(groups, "reward") else {}),
            "coverage": lambda one: percent(one["coverage"]),
        }
        note = ""
        if not is_rating:
            rows, note = rows.sort_values("resources", ascending=False), "Most resources first."
        brief = 0 if place == 2 else 10  # the pairs of ratings are for pages
        yield Section(f"By {by}", [table(rows, columns, note, file="groups.csv", brief=brief)])


def _summary(result: Findings, owners: pd.DataFrame) -> Iterator[Block]:
    facts = result.facts()
    if doubtful := int(_is_mostly_exposed(result, owners).sum()):
        how = f"{'is' if doubtful == 1 else 'are'} protected in under half of the replicates"
        if counts_partly(result):
            how = f"{'has' if doubtful == 1 else 'have'} under half of the risk removed on average"
        yield (
            f"Funded is not protected: {doubtful:,} of the {facts['always_funded']:,} that never "
            f"miss out {how}."
        )
    if "required" in owners and len(shares := owners["protected"][owners["required"]]):
        yield (
            f"Required assets: {len(shares):,}. Given their minimum: {number(shares.sum())} on "
            f"average, and {(shares == 1).sum():,} in every replicate."
        )
    if facts.get("tied"):
        yield (
            f"A tie decided who got what among {counted(facts['tied'], 'asset')}, "
            f"{number(owners['tied_share'].sum())} of them in the average replicate. "
            f"The largest tie was of {owners['tied_with'].max() + 1:,}. {_tie_rule(result)}"
        )


def _safety(result: Findings) -> str:
    """The column that says how well each asset is protected. On the step the two are equal."""
    return "protection" if counts_partly(result) else "protected"


def _is_mostly_exposed(result: Findings, owners: pd.DataFrame) -> "pd.Series[bool]":
    """Among those that are always funded."""
    return (owners["funded"] == 1) & (owners[_safety(result)] < 0.5)


def _tie_rule(result: Findings) -> str:
    inputs = inputs_of(result)
    assert inputs
    match inputs.spec.ties:
        case "lottery":
            return "Ties go by lot, drawn anew in each replicate, so like assets have like chances."
        case "row":
            return "Ties go to the earlier row of the list."
        case by_column:
            return f"Ties go to the higher {by_column.column}, and by lot where that is equal."


def _lists(
    result: Findings, owners: pd.DataFrame, who: Columns, assets: Assets
) -> Iterator[Section]:
    is_partial, safety = counts_partly(result), _safety(result)
    columns: Columns = {
        **who,
        "funded": partial(_with_interval, "funded"),
        "got its minimum" if is_partial else "protected": partial(_with_interval, "protected"),
        **({"risk removed": partial(_share, "protection")} if is_partial else {}),
        "resources": "resources",
    }
    share, is_exposed = owners["funded"], _is_mostly_exposed(result, owners)
    if "required" in owners:
        missed = owners[owners["required"] & (owners["protected"] < 1)]
        missed = missed.sort_values(safety, kind="stable")
        title = "given its minimum" if is_partial else "protected"
        yield Section(f"Required, but not always {title}", [_listing(missed, columns)])
    always = "Always funded" if result.options()["replicates"] > 1 else "Funded"
    half = (
        "On average, {} half of the risk is removed"
        if is_partial
        else "Protected in {} half of the replicates"
    )
    safe = owners[(share == 1) & ~is_exposed]
    safe = safe.sort_values([safety, "resources"], ascending=False, kind="stable")
    note = f"{half.format('at least')}. The best protected come first."
    yield Section(f"{always}, and mostly protected", [_listing(safe, columns, note)])
    short = owners[is_exposed].sort_values(safety, kind="stable")
    note = f"{half.format('under')}. The least protected come first."
    title = "less than half protected" if is_partial else "mostly unprotected"
    yield Section(f"{always}, but {title}", [_listing(short, columns, note)])
    unsure = _by_most(owners[share.between(0, 1, "neither")], "funded")
    yield Section("Funded in some replicates only", [_listing(unsure, columns)])
    never = _never_funded(owners[share == 0], who, assets, _causes(result.facts()))
    yield Section("Never funded", [never])


def _never_funded(
    owners: pd.DataFrame, who: Columns, assets: Assets, causes: dict[str, str]
) -> Block:
    if _is_stored(owners, "risk"):
        commonest = partial(_commonest_cause, causes)
        columns: Columns = {**who, "expected risk": "risk", "mostly because": commonest}
        return _listing(
            _by_most(owners, "risk"),
            columns,
            "The highest risk first, as the center expects it from what is on record.",
        )
    # Before format 3, a forecast did not store each asset's risk.
    order = np.lexsort([np.take(assets.groups[axis], owners["row"]) for axis in AXES])[::-1]
    return _listing(owners.iloc[order], who, "The gravest ratings first.")


def _is_stored(rows: pd.DataFrame, column: str) -> bool:
    """Older folders have null in its place."""
    return bool(rows[column].notna().all())


def _causes(facts: Row) -> dict[str, str]:
    """Why an asset may get nothing, by the column that says how often."""
    if facts["mechanism"] in at_own_prices(facts):
        return _UNFUNDED | {"excluded_share": _PRICED_OUT}
    return _UNFUNDED


def _commonest_cause(causes: dict[str, str], one: Row) -> str:
    return causes[max(causes, key=one.__getitem__)].lower()


def _change(name: str, facts: Row, owners: pd.DataFrame, who: Columns) -> Section:
    change, lead = facts[name], _compared(name, facts)
    entering = _estimate(change["entering"])
    leaving = _estimate(change["leaving"])
    blocks: list[Block] = [
        f"{lead}, {'on average ' if facts['replicates'] > 1 else ''}"
        f"{entering} {'enters' if entering == '1' else 'enter'} the list of the funded and "
        f"{leaving} {'leaves' if leaving == '1' else 'leave'} it. Protected risk changes by "
        f"{_estimate(change['protected_risk'])}, and coverage by "
        f"{_estimate(change['coverage'], in_points)}."
    ]
    if loss := change.get("attack_loss"):
        blocks.append(f"The loss to the attacker changes by {_estimate(loss)}.")
    if paid := change.get("reward"):
        blocks.append(f"What owners pay in all changes by {_estimate(paid)}.")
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
    return table(owners, columns, note, "infrastructures.csv", brief=5, most=_FIRST_NAMED)


def _entries(result: Findings, owners: pd.DataFrame) -> Iterator[Entry]:
    facts, assets, tie_rule = result.facts(), Assets(result), _tie_rule(result)
    is_partial = counts_partly(result)
    for one in records(owners):
        share = one["funded"]
        how_often = "Always" if share == 1 else "Sometimes" if share else "Never"
        yield Entry(
            one["name"],
            f"{how_often} funded: {number(one['resources'])} on average",
            {
                "On record": assets.on_record(one["row"]) if assets.is_real else [],
                "Over the replicates": list(_why(facts, one, tie_rule, is_partial=is_partial)),
            },
        )


def _why(facts: Row, one: Row, tie_rule: str, *, is_partial: bool) -> Iterator[str]:
    replicates = facts["replicates"]

    def times(column: str) -> str:
        return f"{round(one[column] * replicates):,} of {counted(replicates, 'replicate')}"

    protected = "given its minimum" if is_partial else "protected"
    yield f"It was funded in {times('funded')}, and {protected} in {times('protected')}."
    if one["protected"] < one["funded"]:
        effect = "protected only in part" if is_partial else "not protected"
        yield f"Where it was funded but {effect}, it got less than its true level needs."
    if is_partial and one["funded"]:
        yield f"On average its resources removed {percent(one['protection'])} of its risk."
    if one.get("reward"):
        yield f"On average its owner paid {number(one['reward'])}."
    for column, cause in _causes(facts).items():
        if one.get(column):
            yield f"{cause} in {times(column)}."
    if one.get("target_share"):
        yield f"It was the attacker's target in {times('target_share')}."
    if one.get("tied_share"):
        yield f"In {times('tied_share')}, a tie decided what it got,"
        yield f"among up to {one['tied_with'] + 1:,} assets. {tie_rule}"
    for name in (name for name in ("add", "against") if facts[name]):
        for verb in ("enters", "leaves"):
            if one[f"{name}_{verb}"]:
                yield f"{_compared(name, facts)}, it {verb} the list in {times(f'{name}_{verb}')}."
    if rule := facts["mechanism_info"][facts["mechanism"]]["rule"]:
        yield rule
    if one.get("first_reason"):
        yield f"The first replicate is an example. {one['first_reason']}"


def _estimate(interval: Row, style: Callable[[Any], str] = number) -> str:
    return estimate({"x_mean": interval["mean"], "x_high": interval["high"]}, "x", style)


def _mean(name: str, one: Row) -> str:
    return _estimate({"mean": one[name], "high": one[f"{name}_high"]})


def _share(name: str, one: Row) -> str:
    return percent(one[name])


def _with_interval(name: str, one: Row) -> str:
    share, low, high = (percent(one[f"{name}{end}"]) for end in ("", "_low", "_high"))
    return share if is_missing(one[f"{name}_low"]) else f"{share} ({low} to {high})"
