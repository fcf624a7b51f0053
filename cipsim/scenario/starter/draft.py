"""Everything that init works out about an inventory."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from cipsim.arrays import Bools
from cipsim.errors import InputError, quoted, shown
from cipsim.scenario.axes import AXES, folded
from cipsim.scenario.roster.assets import LIKE_A_TOTAL, NOTE, TOTAL
from cipsim.scenario.roster.attributes import read_coordinates
from cipsim.scenario.roster.formats import GEOMETRY, open_roster, reading_from
from cipsim.scenario.roster.numbers import is_number
from cipsim.scenario.roster.reading import collect, every_column, find_tables, fixed_role
from cipsim.scenario.roster.spec import Layout, RosterSpec
from cipsim.scenario.roster.table import Column, RosterTable, RowShape
from cipsim.scenario.starter import known
from cipsim.scenario.starter.columns import (
    Contents,
    belief_levels,
    could_rate,
    likely,
    name_column,
    rating_columns,
)

_LEVELS_BY_CUTS = 3
_MOST_OFFERED = 3
_ADJECTIVES = {"vulnerability": "vulnerable", "criticality": "critical"}


@dataclass(frozen=True)
class AxisGuess:
    counts: tuple[int, ...]  # the rows at each level; all 0 without a rating column
    column: str | None = None
    labels: tuple[str, ...] = ()
    cuts: tuple[float, ...] | None = None
    unrated: dict[str, int] = field(default_factory=dict)  # rows by word; "" is an empty cell
    to_confirm: str = ""


@dataclass(frozen=True)
class Draft:
    axes: dict[str, AxisGuess]
    roster: dict[str, object]  # its keys, but for the file
    offers: dict[str, list[Contents]]  # columns for keys that are left to the user
    ranges: tuple[str, ...]  # of each numeric column
    to_confirm: tuple[str, ...]


def draft_for(path: Path) -> Draft:
    with reading_from(path):
        table, other_sheets = _whole_table(path)
        columns = _contents(table, ~table.has(RowShape.ALONE | RowShape.OVERFLOWING))
    beliefs = {axis: belief_levels(axis, columns) for axis in AXES}
    chosen = rating_columns([axis for axis in AXES if not beliefs[axis]], columns)
    name = name_column(columns, chosen.values()).header

    whole = {column.header: column for column in table.columns.values()}
    names = whole[name]
    body = ~_footers(table, names, [whole[one.header] for one in chosen.values()])
    by_header = {one.header: one for one in _contents(table, body if body.any() else ~body)}
    ratings = {axis: by_header[one.header] for axis, one in chosen.items()}
    free = [one for one in by_header.values() if one.header != name and one.header not in GEOMETRY]
    spare = [one for one in free if could_rate(one) and one not in ratings.values()]
    codes: dict[str, list[str]] = {}  # each one's columns
    for one in ratings.values():
        for code in one.unknown_codes():
            codes.setdefault(code, []).append(one.header)
    axes = {axis: _without_rating(axis, beliefs[axis], spare) for axis in AXES}
    axes |= {axis: _guess(axis, one, list(codes)) for axis, one in ratings.items()}
    unrated = list({word: 0 for guess in axes.values() for word in guess.unrated if word})

    roster: dict[str, object] = {"sheet": table.origin.sheet, "name": name}
    roster |= {axis: one.header for axis, one in ratings.items()}
    to_confirm = [f"Column {shown(name)} names the infrastructures."]
    if other_sheets:
        to_confirm.append(f"The sheet is {shown(table.origin.sheet)}, not {quoted(other_sheets)}.")
    to_confirm += [guess.to_confirm for guess in axes.values() if guess.to_confirm]
    to_confirm += _unrated_to_confirm(unrated, codes)
    to_confirm += [
        f"Column {shown(header)} is read as the name of each owner's behaviour, such as truthful."
        for header in whole
        if fixed_role(header) == "behaviour"
    ]
    if ratings:
        roster |= {"unrated": unrated, "accuracy": 0.8}
    to_confirm += _add_decimal(roster, list(ratings.values()))
    labelled = [whole[one.header] for axis, one in ratings.items() if axes[axis].cuts is None]
    measured = [whole[one.header] for axis, one in ratings.items() if axes[axis].cuts is not None]
    unsure = _any_filled(measured) & ~_any_filled([names, *labelled])
    to_confirm += _add_last_line(roster, table, body, unsure)
    if "geometry.longitude" not in whole:
        to_confirm += _add_coordinates(roster, table.select(body), free, unrated)
    to_confirm.append(
        f"The budget, weights, rates{', minimums and accuracy' if ratings else ' and minimums'} "
        "are placeholders. They do not come from the inventory."
    )

    numeric = [one for one in free if one.is_numeric and not np.isnan(one.values).all()]
    amounts = [one for one in numeric if np.nanmax(one.values) > 0]
    offers = {role: likely(role, amounts) for role in ("scale", "exposure")}
    offers |= {"operator": likely("operator", free)}
    offers |= {axis: likely(axis, spare) for axis in AXES if not beliefs[axis]}
    offers = {role: offered[:_MOST_OFFERED] for role, offered in offers.items()}
    ranges = tuple(f"{shown(one.header)}: {one.span()}" for one in numeric)
    return Draft(axes, roster, offers, ranges, tuple(to_confirm))


def _whole_table(path: Path) -> tuple[RosterTable, list[str]]:
    """Every column of the likeliest table, and the other sheets that have one."""
    opened = open_roster(path, Layout())
    if isinstance(opened, RosterTable):
        return replace(opened, columns={one.header: one for one in opened.columns.values()}), []
    best, *others = find_tables(opened, Layout(), wanted=[])
    table = collect(best, {"name": 0} | every_column(best.header))
    sheets = [one.raw.origin.sheet or "" for one in others if sum(map(bool, one.header)) > 1]
    return replace(table, columns=table.kept()), list(filter(None, sheets))


def _contents(table: RosterTable, rows: Bools) -> list[Contents]:
    """Of each column that has a header of its own."""
    mark, line = "," if table.origin.separator == ";" else ".", table.origin.header_line
    headers = Counter(column.header for column in table.columns.values())
    named = [one for one in table.columns.values() if one.header and headers[one.header] == 1]
    if not (rows.any() and named):
        raise InputError(
            "no table with two columns or more was found. If its cells are not separated by "
            "commas, semicolons, tabs or bars, run cipsim init without --roster, and add a "
            "[roster] table with a separator."
        )
    for one in named:
        is_rating = any(known.in_usual_order([one.header], axis) for axis in AXES)
        if is_rating and one.header in one.cells and folded(one.header) != "critical":
            raise InputError(
                f"line {line} holds the rating {shown(one.header)}, so the table seems to have no "
                "header. Put a line with the columns' names above it."
            )
    return [Contents(one.select(rows), mark) for one in named]


def _footers(table: RosterTable, names: Column, ratings: Sequence[Column]) -> Bools:
    """The rows that look like notes and totals, whose cells must not become labels."""
    notes = names.matching(NOTE)
    footers = ~names.filled() | names.matching(TOTAL) | table.has(RowShape.OVERFLOWING)
    footers |= notes & (notes.sum() < len(table) / 2) & table.has(RowShape.ALONE | RowShape.SHORT)
    for column in ratings:
        footers |= names.matching(LIKE_A_TOTAL, ~column.filled())
    return footers


def _without_rating(axis: str, levels: int, spare: Sequence[Contents]) -> AxisGuess:
    if levels:
        return AxisGuess((0,) * levels)
    headers = [one.header for one in spare]
    return AxisGuess(
        (0,),
        to_confirm=f"{axis} is LEFT OPEN: no column looks like its rating, so every "
        f"infrastructure counts as equally {_ADJECTIVES[axis]}. To change that, name a column in "
        f"roster.{axis} and give [{axis}] its levels."
        + f" These hold numbers or a few labels: {quoted(headers, 8)}."
        * bool(headers),
    )


def _guess(axis: str, contents: Contents, codes: list[str]) -> AxisGuess:
    header, counts = contents.header, contents.spellings
    published = known.RATING_COLUMNS[axis]
    column = next((one for one in published if folded(header) in map(folded, one.headers)), None)
    unrated = [word for word in counts if not word or word in codes or known.means_unrated(word)]
    labels = [label for label in counts if label not in unrated]
    is_graded = set(labels) <= set(map(str, range(11)))
    if not labels:
        return _without_rating(axis, 0, [])
    if contents.is_numeric and (not is_graded or (column and column.cuts)):
        unrated += [label for label in labels if not is_number(label)]
        guess = _by_cuts(axis, contents, codes, column)
    else:
        guess = _by_labels(axis, header, {label: counts[label] for label in labels}, column)
    return replace(guess, column=header, unrated={word: counts[word] for word in unrated})


def _by_labels(
    axis: str, header: str, counts: dict[str, int], column: known.KnownColumn | None
) -> AxisGuess:
    labels = list(counts)
    if column and set(map(folded, labels)) <= set(map(folded, column.labels)):
        labels, basis = list(column.labels), f"The order is that of {column.basis}."
    elif usual := max(known.in_usual_order(labels, either) for either in AXES):
        labels, basis = usual, "The order is a guess from the words' usual meaning."
    elif all(label.isdecimal() for label in labels):
        labels.sort(key=lambda label: (len(label), label))
        basis = "The order is a guess: reverse the labels if 1 is the worst or most important."
    else:
        labels.sort(key=folded)
        basis = "The order is NOT KNOWN: it is only alphabetical. Put the labels in order."
    by_key = {folded(label): count for label, count in counts.items()}
    return AxisGuess(
        tuple(by_key.get(folded(label), 0) for label in labels),
        labels=tuple(labels),
        to_confirm=f"{axis} is column {shown(header)}, with {quoted(labels)} from the least "
        f"{_ADJECTIVES[axis]} to the most. {basis}",
    )


def _by_cuts(
    axis: str, contents: Contents, codes: list[str], column: known.KnownColumn | None
) -> AxisGuess:
    values = contents.values
    values = np.sort(values[~np.isnan(values) & ~np.isin(values, list(map(float, codes)))])
    if not len(values):
        return AxisGuess((0,), cuts=())
    if column and column.cuts:
        cuts, basis = column.cuts, f"It is {column.basis}; the cuts are illustrative."
    else:
        thirds = values[np.arange(1, _LEVELS_BY_CUTS) * len(values) // _LEVELS_BY_CUTS]
        rounded = {float(f"{third:.3g}") for third in np.clip(thirds, -1e300, 1e300)}
        cuts = tuple(sorted(cut for cut in rounded if values[0] < cut <= values[-1]))
        cuts = cuts or tuple(np.unique(values)[1:2].tolist())
        basis = (
            "The direction is a guess: set reverse = true if it is the other way. "
            "The cuts only split the rows about evenly."
        )
    counts = np.bincount(np.searchsorted(cuts, values, side="right"), minlength=len(cuts) + 1)
    return AxisGuess(
        tuple(counts.tolist()),
        cuts=cuts,
        to_confirm=f"{axis} is column {shown(contents.header)}, from {values[0]:.10g} to "
        f"{values[-1]:.10g}, where a higher number is more {_ADJECTIVES[axis]}. {basis}",
    )


def _unrated_to_confirm(unrated: list[str], codes: dict[str, list[str]]) -> Iterator[str]:
    if usual := list(filter(known.means_unrated, unrated)):
        yield f"No rating is meant by {quoted(usual)}."
    for code, headers in codes.items():
        yield (
            f'{code} in {quoted(headers)} looks like a code for "unknown", so it is '
            "listed under unrated, which holds for every column. Remove it there if it is a value."
        )
    if unread := [word for word in unrated if word not in usual and word not in codes]:
        yield (
            f"These cells are NOT NUMBERS, so they are listed under unrated: {quoted(unread)}. "
            "Check that none stands for a value."
        )


def _add_decimal(roster: dict[str, object], ratings: list[Contents]) -> list[str]:
    for one in ratings:
        if one.mark is None and (np.abs(one.readings["."] - one.readings[","]) > 0).any():
            marks = (other.mark for other in ratings if other.mark)
            roster["decimal"] = mark = next(marks, one.usual_mark)
            return [f"The decimal mark is {mark!r}. The numbers alone do not settle it."]
    return []


def _any_filled(columns: list[Column]) -> Bools:
    return np.asarray(np.any([column.filled() for column in columns], axis=0))


def _add_last_line(
    roster: dict[str, object], table: RosterTable, body: Bools, unsure: Bools
) -> list[str]:
    """Numbers without a name or a label are refused within a table, unless its end is given."""
    last = int(table.lines[body].max(initial=0))
    if not (unsure := unsure & (table.lines < last)).any():
        return []
    roster["last_line"] = last
    return [
        f"{table.on_lines(unsure).capitalize()}: no name. With last_line = {last}, every row up "
        "to there counts as an infrastructure, and none as a subtotal."
    ]


def _add_coordinates(
    roster: dict[str, object], table: RosterTable, columns: list[Contents], unrated: list[str]
) -> list[str]:
    found = {role: one.column for role in GEOMETRY.values() for one in likely(role, columns)[:1]}
    if len(found) < 2:
        return []
    keys = {role: column.header for role, column in found.items()}
    spec = RosterSpec.model_validate({"file": "-", "name": "-", "unrated": unrated} | keys)
    both = f"Columns {shown(keys['longitude'])} and {shown(keys['latitude'])}"
    try:
        if read_coordinates(replace(table, columns=found), spec, []) is None:
            return []
    except InputError as error:
        cause = error.problems[0].partition(" Convert them")[0]
        return [f"{both} are not used, so there is no map: {cause}"]
    roster |= keys
    return [f"{both} place the infrastructures on a map."]
