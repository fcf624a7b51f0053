"""Everything that init works out about an inventory."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from cipsim.arrays import Bools, Ints
from cipsim.errors import InputError, did_you_mean, quoted, shown
from cipsim.plural import counted
from cipsim.scenario.axes import AXES, folded
from cipsim.scenario.roster.attributes import read_coordinates
from cipsim.scenario.roster.eligibility import eligible_rows
from cipsim.scenario.roster.formats import GEOMETRY, reading_from
from cipsim.scenario.roster.interpret import most_names_repeat
from cipsim.scenario.roster.numbers import years_of
from cipsim.scenario.roster.reading import fixed_role
from cipsim.scenario.roster.spec import RosterSpec, where_role
from cipsim.scenario.roster.table import Column, RosterTable, RowShape
from cipsim.scenario.starter import known
from cipsim.scenario.starter.columns import (
    ColumnContents,
    belief_levels,
    could_rate,
    hinted,
    likely,
    name_column,
    rating_columns,
)
from cipsim.scenario.starter.history import History, history_of
from cipsim.scenario.starter.levels import AxisGuess, guess_levels, known_scale, left_open
from cipsim.scenario.starter.survey import contents_of, footers, whole_table

_MOST_OFFERED = 3
_ACCURACY = 0.8
_USUAL_TURNOVER = 0.1  # the share of a year's assets that the next may lack, being gone


@dataclass
class Draft:
    is_grant: bool
    axes: dict[str, AxisGuess] = field(default_factory=dict)
    roster: dict[str, Any] = field(default_factory=dict)  # its keys, but for `file` and `where`
    where: dict[str, Any] = field(default_factory=dict)
    size: int = 0  # the rows that meet `where`
    counts: dict[str, Ints] = field(default_factory=dict)  # of those rows, by level; 0 is unrated
    total_cost: float | None = None  # of those rows, if roster.cost is set
    names_repeat: bool = False
    history: History | None = None
    offers: dict[str, list[ColumnContents]] = field(
        default_factory=dict
    )  # for keys left to the user
    ranges: list[str] = field(default_factory=list)  # of each numeric column
    guesses: list[str] = field(default_factory=list)
    to_confirm: list[str] = field(default_factory=list)  # it is refused until these are checked


def draft_for(path: Path, *, year: str | None, grant: bool) -> Draft:
    """`year` is the header of a column of years or dates."""
    with reading_from(path):
        table, other_sheets = whole_table(path)
        columns = contents_of(table, ~table.has(RowShape.ALONE | RowShape.OVERFLOWING))
        year = None if year is None else _header_like(year, columns)
        columns = [one for one in columns if one.header != year] or columns
        beliefs = {axis: belief_levels(axis, columns) for axis in AXES}
        chosen = rating_columns([axis for axis in AXES if not beliefs[axis]], columns)
        named = _of_one_year(table, columns, year) if year else columns
        taken = {one.header for one in chosen.values()}
        name = name_column(named, [one for one in named if one.header in taken]).header

        whole = {column.header: column for column in table.columns.values()}
        body = ~footers(table, whole[name], [whole[header] for header in taken])
        body = body if body.any() else ~body
        by_header = {one.header: one for one in contents_of(table, body)}
        ratings = {axis: by_header[one.header] for axis, one in chosen.items()}
        free = [one for one in by_header.values() if one.header not in (name, year, *GEOMETRY)]
        spare = [one for one in free if could_rate(one) and one.header not in taken]

        draft = Draft(grant, roster={"sheet": table.origin.sheet, "name": name})
        draft.guesses.append(f"Column {shown(name)} names the assets.")
        if other_sheets:
            sheet = shown(table.origin.sheet)
            draft.guesses.append(f"The sheet is {sheet}, not {quoted(other_sheets)}.")
        _add_axes(draft, ratings, beliefs, spare)
        _add_decimal(draft, list(ratings.values()))
        _add_last_line(draft, table, body)
        draft.guesses += [
            f"Column {shown(header)} is read as each owner's behaviour, such as truthful."
            for header in whole
            if fixed_role(header) == "behaviour"
        ]
        rows = table.select(body)
        if "geometry.longitude" not in whole:
            _add_coordinates(draft, rows, free)
        if year:
            _add_years(draft, rows, by_header[name].column, by_header[year].column)
        if grant:
            _add_federal_conditions(draft, by_header)
        kept = _kept_rows(draft, rows, by_header)
        _add_counts(draft, kept)
        _add_repeats(draft, by_header[name].column.select(kept), free)
        _add_offers(draft, free, spare)
        if grant:
            _add_cost(draft, kept)
    rates = "cost shares, bids" if grant else "weights, rates"
    draft.guesses.append(
        f"The budget, risks, {rates} and the other numbers are placeholders. They do not come "
        "from the inventory."
    )
    return draft


def _header_like(year: str, columns: Sequence[ColumnContents]) -> str:
    headers = [one.header for one in columns]
    for header in headers:
        if folded(header) == folded(year):
            return header
    raise InputError(
        f"there is no column {shown(year)}. {did_you_mean(year, headers, cutoff=0.4)}"
        f"--year takes one of {quoted(headers)}."
    )


def _of_one_year(
    table: RosterTable, columns: list[ColumnContents], year: str
) -> list[ColumnContents]:
    """The columns that could name assets over the years, as they are in the fullest year."""
    whole = {column.header: column for column in table.columns.values()}
    years = years_of(whole[year])
    fullest = years == np.bincount(years).argmax()
    in_year = [replace(one, column=whole[one.header].select(fullest)) for one in columns]
    recurring = {one.header for one in columns if len(one.column.cells) < len(one.column.codes)}
    return [one for one in in_year if one.header in recurring] or in_year


def _add_axes(
    draft: Draft,
    ratings: dict[str, ColumnContents],
    beliefs: dict[str, int],
    spare: list[ColumnContents],
) -> None:
    codes: dict[str, list[str]] = {}  # each one's columns
    for axis, one in ratings.items():
        scale = known_scale(axis, one)
        for code in [] if scale is known.BRIDGE_CODES else one.unknown_codes():
            codes.setdefault(code, []).append(one.header)
    for axis in AXES:
        if axis in ratings:
            guess = guess_levels(axis, ratings[axis], list(codes))
        else:
            guess = AxisGuess(beliefs[axis]) if beliefs[axis] else left_open(axis, spare)
        draft.axes[axis] = guess
        if guess.contents:
            draft.roster[axis] = guess.contents.header
        if guess.explanation:
            (draft.to_confirm if guess.needs_confirming else draft.guesses).append(
                guess.explanation
            )
    if not any(guess.contents for guess in draft.axes.values()):
        return
    unrated = list({word: 0 for guess in draft.axes.values() for word in guess.unrated if word})
    accuracy = {axis: 1 if guess.is_exact else _ACCURACY for axis, guess in draft.axes.items()}
    draft.roster["unrated"] = unrated
    draft.roster["accuracy"] = accuracy if 1 in accuracy.values() else _ACCURACY
    draft.guesses += [
        f'{code} in {quoted(headers)} looks like a code for "unknown", so it is '
        "listed under unrated, which holds for every column. Remove it there if it is a value."
        for code, headers in codes.items()
    ]
    if words := [word for word in unrated if word not in codes]:
        draft.guesses.append(
            f"No rating is meant by {quoted(words)}, as unrated says. Check that none stands for "
            "a value."
        )


def _add_decimal(draft: Draft, ratings: list[ColumnContents]) -> None:
    for one in ratings:
        if one.mark is None and (np.abs(one.readings["."] - one.readings[","]) > 0).any():
            marks = (other.mark for other in ratings if other.mark)
            draft.roster["decimal"] = mark = next(marks, one.usual_mark)
            draft.guesses.append(f"The decimal mark is {mark!r}. The numbers do not settle it.")
            return


def _add_last_line(draft: Draft, table: RosterTable, body: Bools) -> None:
    """Numbers without a name or a label are refused within a table, unless its end is given."""
    filled = {column.header: column.filled() for column in table.columns.values()}
    worded, measured = filled[draft.roster["name"]].copy(), np.zeros_like(body)
    for guess in draft.axes.values():
        if guess.contents and guess.cuts is None:
            worded |= filled[guess.contents.header]
        elif guess.contents:
            measured |= filled[guess.contents.header]
    last = int(table.lines[body].max(initial=0))
    if (unsure := measured & ~worded & (table.lines < last)).any():
        draft.roster["last_line"] = last
        draft.guesses.append(
            f"{table.on_lines(unsure).capitalize()}: no name. With last_line = {last}, every row "
            "up to there counts as an asset, and none as a subtotal."
        )


def _spec(draft: Draft, **keys: Any) -> RosterSpec:
    unrated = draft.roster.get("unrated", ())
    return RosterSpec.model_validate({"file": "-", "name": "-", "unrated": unrated} | keys)


def _add_coordinates(draft: Draft, rows: RosterTable, columns: list[ColumnContents]) -> None:
    found = {role: one.column for role in GEOMETRY.values() for one in likely(role, columns)[:1]}
    if len(found) < 2:
        return
    keys = {role: column.header for role, column in found.items()}
    both = f"Columns {shown(keys['longitude'])} and {shown(keys['latitude'])}"
    try:
        if read_coordinates(replace(rows, columns=found), _spec(draft, **keys), []) is not None:
            draft.roster |= keys
            draft.guesses.append(f"{both} place the assets on a map.")
    except InputError as error:
        cause = error.problems[0].partition(" Convert them")[0]
        draft.guesses.append(f"{both} are not used, so there is no map: {cause}")


def _add_years(draft: Draft, rows: RosterTable, names: Column, dates: Column) -> None:
    years, vulnerability = years_of(dates), draft.axes["vulnerability"]
    undated = dates.where(lambda cell: cell == "" or known.means_unrated(str(cell)))
    remedy = "is neither a year nor a date with a year of four digits, as in 2024-01-31."
    if problems := rows.faults(dates, (years == 0) & ~undated, lambda _: remedy):
        raise InputError(*problems)
    if not vulnerability.contents:
        raise InputError(
            "no column looks like a rating of vulnerability, so nothing shows how fast the assets "
            "worsen. Call that column 'Condition'."
        )
    draft.history = history_of(names.codes, years, vulnerability.ratings(), vulnerability.levels)
    *_, before, latest = np.unique(years).tolist()
    are_years = all(len(str(cell)) == 4 for cell in dates.select(~undated).cells)
    draft.where[dates.header] = [latest] if are_years else {"year": latest}
    if words := [str(cell) for cell in dates.select(undated).cells if cell]:
        draft.roster["unrated"] = list(dict.fromkeys([*draft.roster["unrated"], *words]))

    current, previous = set(names.codes[years == latest]), set(names.codes[years == before])
    explanation = (
        f"The assets are the {len(current):,} with a row in {latest}, the latest year. That leaves "
        f"out {len(names.cells) - len(current):,}"
    )
    if len(previous - current) > _USUAL_TURNOVER * len(previous):
        draft.to_confirm.append(
            f"{explanation}, of which {len(previous - current):,} have a row in {before}. "
            f"If {latest} is incomplete, choose another year in [roster.where]."
        )
    else:
        draft.guesses.append(f"{explanation}.")
    if vulnerability.needs_confirming:
        draft.to_confirm.append(
            "years.worsens holds only for these levels in this order. If you reorder them, work "
            "it out from the counts under [years]."
        )
    if unseen := np.array(vulnerability.level_names()[:-1])[draft.history.is_unseen].tolist():
        draft.guesses.append(
            f"No pair of years shows an asset at {', '.join(unseen)} staying or worsening, so "
            "years.worsens gives it the chance of the other levels together."
        )
    if contradicted := draft.history.contradicted:
        draft.guesses.append(
            f"In {counted(contradicted, 'case')} an asset has different ratings within one year. "
            "years.worsens leaves those out."
        )


def _add_federal_conditions(draft: Draft, by_header: dict[str, ColumnContents]) -> None:
    """Those of the US grants for high-hazard dams. A value that no row has would be refused."""
    columns = {folded(header): one for header, one in by_header.items()}
    hazard = columns.get(folded(known.HAZARD_COLUMN))
    if not (hazard and "high" in map(folded, hazard.labels)):
        return
    draft.where[hazard.header] = ["High"]
    owner = columns.get(folded(known.OWNER_TYPE_COLUMN))
    if owner and "federal" in map(folded, owner.labels):
        draft.where[owner.header] = {"not": ["Federal"]}
    draft.to_confirm.append(
        f"This looks like {known.DAMS}, so [roster.where] has the main conditions of the federal "
        "grants for dams: a high hazard, and no federal owner. Give your programme's own."
    )


def _kept_rows(draft: Draft, rows: RosterTable, by_header: dict[str, ColumnContents]) -> Bools:
    columns = {where_role(header): by_header[header].column for header in draft.where}
    columns["name"] = by_header[draft.roster["name"]].column
    table = replace(rows, columns=columns)
    return eligible_rows(table, _spec(draft, where=draft.where), notes=[], warnings=[])[0]


def _add_counts(draft: Draft, kept: Bools) -> None:
    draft.size = int(kept.sum())
    for axis, guess in draft.axes.items():
        ratings = guess.ratings()[kept] if guess.contents else np.zeros(0, np.int64)
        draft.counts[axis] = np.bincount(ratings, minlength=guess.levels + 1)


def _add_repeats(draft: Draft, names: Column, free: list[ColumnContents]) -> None:
    draft.names_repeat = most_names_repeat(names.texts())
    if draft.names_repeat:
        years = [one.header for one in likely("year", free) if years_of(one.column).any()]
        example = f" (perhaps {quoted(years, _MOST_OFFERED)})" if years else ""
        draft.to_confirm.append(
            f"Most names in column {shown(names.header)} repeat, so one asset could be funded "
            "several times. If there is a row for each asset and year, keep one year with "
            f"[roster.where], or give init its column with --year{example}. If each row is a "
            "different asset, set roster.distinct_rows = true."
        )


def _add_offers(draft: Draft, free: list[ColumnContents], spare: list[ColumnContents]) -> None:
    numeric = [one for one in free if one.is_numeric and not np.isnan(one.values).all()]
    amounts = [one for one in numeric if np.nanmax(one.values) > 0]
    roles = ("cost", "scale", "exposure") if draft.is_grant else ("scale", "exposure")
    offers = {role: likely(role, amounts) for role in roles}
    offers["operator"] = likely("operator", free)
    offers |= {axis: likely(axis, spare) for axis in AXES if draft.axes[axis].explanation}
    draft.offers = {role: offered[:_MOST_OFFERED] for role, offered in offers.items()}
    draft.ranges = [f"{shown(one.header)}: {one.span()}" for one in numeric]


def _add_cost(draft: Draft, kept: Bools) -> None:
    """A column is used only if its header is plain, and it has no rival and no gap."""
    offered = draft.offers["cost"]
    if [weakness for weakness, _ in hinted("cost", offered)] == [0] and (
        offered[0].values[kept] > 0
    ).all():
        [cost] = draft.offers.pop("cost")
        draft.roster["cost"], draft.total_cost = cost.header, float(cost.values[kept].sum())
        draft.offers.pop("scale")  # a cost counts the size already
        draft.guesses.append(
            f"Column {shown(cost.header)} is the cost of each asset's project, in the budget's "
            f"money: {cost.span()}."
        )
        if "decimal" not in draft.roster:
            _add_decimal(draft, [cost])
    else:
        headers = f" Perhaps {quoted([one.header for one in offered])}." if offered else ""
        draft.guesses.append(
            "The costs are MADE UP: vulnerability.minimums gives one for each level. If a column "
            f"has the projects' costs, name it in roster.cost and remove the minimums.{headers}"
        )
