"""A result's tables for a reader: each asset with its reason, groups, and the rest."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from cipsim import limits
from cipsim.errors import InputError
from cipsim.negotiation.tables import asset_columns, kept_columns
from cipsim.scenario.axes import AXES
from cipsim.studies.store.loading import StoredResults
from cipsim.views.assets import Assets
from cipsim.views.ceilings import reference
from cipsim.views.documents import forecast
from cipsim.views.documents.grants import forecast as grant_forecast
from cipsim.views.measures import Measures
from cipsim.views.reasons import reasons
from cipsim.views.sources import is_grant
from cipsim.views.sweeps import key_name
from cipsim.views.wording import capitalised

_MOST_GROUPS = 1_000  # a column with more values is no grouping
_BY_ASSET = {"audit": "owners", "play": "owners"}  # elsewhere, `infrastructures`
_REASONS = {"run": reasons, "solve": reasons, "forecast": forecast.reasons}
_GRANT_REASONS = {"forecast": grant_forecast.reasons}  # a run has its own
_STAY_IN_THE_FOLDER = """beliefs picks transcript utilities steps covered constraints
    equal_allocation behaviour_runs"""
_TITLES = {
    "summary": "Means",
    "history": "Rounds",  # Excel keeps the name History for itself
    "curve": "Iterations",
    "ceilings": "Most coverage",
    "binding": "Binding constraints",
}
_NOTES = {
    "awards": "what each application came to, with a reason that a letter can quote.",
    "applications": "the applications, as they were read.",
}
_WORDS = {
    "reward": "pays",
    "protection": "share of its risk removed",
    "true_beta": "owner's own β",
    "infrastructures": "assets",
    "row": "row, from 0",
    "cost_with_next": "least cost of admitting one more",
    "by": "grouped by",
    "add_enters": "enters with more budget",
    "add_leaves": "leaves with more budget",
    "against_enters": "funded, but not by the other mechanism",
    "against_leaves": "funded only by the other mechanism",
    "excluded_share": "left out",
    "refused_share": "refused",
    "caught_share": "caught",
    "absent_share": "did not ask",
    "target_share": "attacked",
    "attack_loss_difference": "difference in loss to the attacker",
    "tied_at_cut": "tied at the cut",
    "tied_share": "decided by a tie",
    "tied_with": "others in its tie",
    "ratio": "ratio of center's utility",
    "cc_utility_difference": "difference in center's utility",
    "coverage_difference": "difference in coverage",
    "cc_utility_change": "change in center's utility",
    "coverage_change": "change in coverage",
    "others_utility_change": "change in others' utility",
}
_GRANT_WORDS = {
    "resources": "cost of funded work",
    "reward": "owner pays",
    "share": "owner's share",
    "true_bid": "owner would pay (drawn)",
    "utility": "owner's gain",
    "excluded_share": "no offer",
    "refused_share": "declined",
    "absent_share": "did not apply",
}
_ENDS = {"mean": "mean", "low": "95% low", "high": "95% high"}
_SHARES = re.compile(
    r"share.*|funded_in_year.*|level\d+|protection|.*(_share|probability|coverage|_enters|_leaves)|coverage_.*"
)


class Listing(NamedTuple):
    title: str
    table: pd.DataFrame  # its columns are named in words
    shares: set[str]  # the columns to show as percentages
    note: str


def infrastructures(results: StoredResults) -> pd.DataFrame | None:
    """What is on record, then the outcome and its reason. None if no table has a row for each."""
    if results.kind == "awards":
        return results.table("awards")
    name = _BY_ASSET.get(results.kind, "infrastructures")
    if name not in results.table_names or not results.inputs:
        return None
    table, inventory = results.table(name), results.inputs.inventory
    of_grants = is_grant(results)
    kept, facts = kept_columns(inventory, of_grants), asset_columns(inventory, of_grants)
    for header in kept.keys() & table.columns if name == "owners" else ():
        facts[f"{header} (roster)"] = facts.pop(header)
    on_record = pd.DataFrame({"name": table["name"][: inventory.size]} | facts)
    if results.kind == "years":  # which has each asset once for each mechanism
        on_record = on_record.loc[table["row"]].reset_index(drop=True)
    ratings = on_record.filter(items=[f"recorded_{axis}" for axis in AXES]).columns
    first = list(dict.fromkeys(["name", *ratings, *on_record]))
    table = on_record[first].join(table.drop(columns=first, errors="ignore"))
    if tell := (_GRANT_REASONS if of_grants else _REASONS).get(results.kind):
        why = tell(results)
        table = table.drop(columns="first_reason", errors="ignore")  # which the reason quotes
        table = table.rename(columns={"reason": "reason (roster)"}).assign(reason=why)
    return table


def listings(results: StoredResults) -> tuple[list[Listing], list[str]]:
    """Also returns a sentence for each table that is too large for a workbook."""
    main, found, left_out = _BY_ASSET.get(results.kind, "infrastructures"), [], []
    names = [name for name in results.table_names if name not in _STAY_IN_THE_FOLDER.split()]
    for name in names:
        if f"{name}.parquet" in results.files and (excess := _excess(results, name)):
            if name == names[0]:
                raise InputError(f"{results.folder}: {excess} Read that file with a program.")
            left_out.append(f"A table is left out: {excess}")
        elif name == main and (table := infrastructures(results)) is not None:
            if "bid" in table and table["bid"].isna().all():
                table = table.drop(columns="bid")
            found.append(
                _in_words(results, "Assets", table, "a row for each, in the input's order.")
            )
            if results.kind in ("run", "solve"):
                note = f"totals by rating, and by each column of at most {_MOST_GROUPS:,} values."
                found.append(_in_words(results, "Groups", _groups(results, table), note))
        elif len(table := results.table(name)):
            title = _TITLES.get(name, name.replace("_", " ").capitalize())
            note = _NOTES.get(name, f"the folder's table “{name}”.")
            found.append(_in_words(results, title, table, note))
    if results.inputs and (ineligible := results.inputs.inventory.ineligible).names:
        columns = {
            "Name": ineligible.names,
            "Condition that it fails": ineligible.conditions,
            "What it has": ineligible.cells,
        }
        note = "the roster's rows that fail [roster.where], and so are no part of the results."
        found.append(Listing("Ineligible", pd.DataFrame(columns), set(), note))
    return found, left_out


def _excess(results: StoredResults, name: str) -> str:
    rows, columns = results.files.shape(name)
    if rows * columns <= limits.EXPORTED_CELLS:
        return ""
    return (
        f"{name}.parquet has {rows:,} rows of {columns:,} columns, and a workbook takes at most "
        f"{limits.EXPORTED_CELLS:,} cells of one table."
    )


def _groups(results: StoredResults, table: pd.DataFrame) -> pd.DataFrame:
    sums = pd.DataFrame(
        {"infrastructures": 1, "funded": table["resources"] > 0, "resources": table["resources"]}
    )
    if is_grant(results):
        sums["grant"] = table["grant"]
    if results.kind == "run":
        sums[["reward", "protected", "risk"]] = table[["reward", "protected", "risk"]]
        sums["protected_risk"] = table["risk"] * table["protection"]
    by_grouping = [
        sums.groupby(groups, observed=True).sum().rename_axis("group").assign(grouped_by=by)
        for by, groups in _groupings(results, table)
    ]
    totals = pd.concat(by_grouping).reset_index()[["grouped_by", "group", *sums]]
    if results.kind == "run":
        totals["coverage"] = totals["protected_risk"] / totals["risk"]
    return totals.astype({"group": "str"})


def _groupings(
    results: StoredResults, table: pd.DataFrame
) -> Iterator[tuple[str, "pd.Series[Any]"]]:
    """Ratings come the gravest first."""
    assets = Assets(results)
    yield "everything", pd.Series("all", table.index)
    for by, axes in (*((f"rated {axis}", (axis,)) for axis in AXES), ("both ratings", AXES)):
        levels = list(zip(*(assets.groups[axis] for axis in axes), strict=True))
        order = sorted(set(levels), key=lambda one: one[::-1], reverse=True)
        names = {one: ", ".join(map(assets.group_name, axes, one)) for one in order}
        kinds = pd.CategoricalDtype(list(dict.fromkeys(names.values())))
        yield by, pd.Series([names[one] for one in levels], dtype=kinds)
    for name in ("operator", *results.facts()["kept"]):
        cells = assets.facts.get(name, ())
        if 0 < len(set(cells)) <= _MOST_GROUPS:
            yield name, pd.Series(cells).replace("", "(empty)")


def _in_words(results: StoredResults, title: str, table: pd.DataFrame, note: str) -> Listing:
    facts, measures, inputs = results.facts(), Measures(results), results.inputs
    has_kept = title in ("Assets", "Awards")
    kept = kept_columns(inputs.inventory, is_grant(results)) if inputs and has_kept else {}
    own = [f"{name} (roster)" if f"{name} (roster)" in table else name for name in kept]
    # A batch's points may differ in their levels' names.
    assets, shares = Assets(results) if inputs and results.kind != "batch" else None, set()
    known = _WORDS | (_frontier_words(facts) if results.kind == "frontier" else {})
    known |= _GRANT_WORDS if is_grant(results) else {}
    columns: dict[str, Any] = {}
    for name, column in ((str(name), column) for name, column in table.items()):
        stem, _, end = name.rpartition("_")
        stem, end = (stem, _ENDS[end]) if stem and end in _ENDS else (name, "")
        if name in own:
            heading = name
        elif (results.kind, title, name) == ("forecast", "Assets", "risk"):
            heading = "Expected risk"
        elif name in facts.get("keys", ()):
            heading = key_name(name) if key_name(name) not in columns else name
        else:
            words = known.get(stem) or measures.label(stem).replace(
                "cc utility", "center's utility"
            )
            axis = "vulnerability" if name == "level" else name.rpartition("_")[2]
            if assets and axis in AXES and pd.api.types.is_integer_dtype(column):
                column = _named_levels(column, assets, axis)
                if name.startswith("true_") and assets.is_drawn[axis].any():
                    words += " (drawn)"
            if name == "true_beta" and inputs and inputs.truth.beta_spread:
                words += " (drawn)"
            heading = capitalised(f"{words}, {end}" if end else words)
            if heading.casefold() in map(str.casefold, [*own, *columns]):
                heading += " (result)"
            is_share = stem in ("funded", "protected") and title != "Groups"  # which counts them
            is_share |= title == _TITLES["ceilings"] and name != "budget"
            is_share |= is_grant(results) and name in ("bid", "true_bid")
            if column.dtype == float and (
                is_share or measures.is_share(stem) or _SHARES.fullmatch(stem)
            ):
                shares.add(heading)
        columns[heading] = column
    return Listing(title, pd.DataFrame(columns), shares, note)


def _frontier_words(facts: Mapping[str, Any]) -> dict[str, str]:
    return {
        "share": f"share of {reference(facts)}",
        "bound": "bound at the scenario's rates",
        "why": "why it may pass",
    }


def _named_levels(levels: "pd.Series[int]", assets: Assets, axis: str) -> "pd.Series[Any]":
    names = {level: assets.levels.name(level, axis) for level in levels.dropna().unique()}
    is_numbered = all(name == str(level) for level, name in names.items())
    return levels if is_numbered else levels.map(names)
