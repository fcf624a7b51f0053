"""Which rows are assets, and which are notes and totals. None is dropped in silence."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from cipsim.arrays import Bools, Floats
from cipsim.errors import InputError, shown
from cipsim.plural import counted
from cipsim.scenario.axes import Axis
from cipsim.scenario.roster.numbers import values_of
from cipsim.scenario.roster.ratings import Unrated, belief_columns, named_levels
from cipsim.scenario.roster.spec import RosterSpec
from cipsim.scenario.roster.table import Column, RosterTable, RowShape

_SURE_NOTE = re.compile(
    r"\W+$|©|[-=_]{3}|\(?\d+ (rows?|records?)\b|(data )?(sources?|notes?)( \d+)?\s*:|page \d+"
    r"|(generated|exported|printed|prepared|compiled|updated)( (by|on|at)\b|\s*:)"
    r"|(copyright|last updated)\b",
    re.IGNORECASE,
)
NOTE = re.compile(
    rf"{_SURE_NOTE.pattern}|[*†]|#\s|//|[^:]{{2,40}}:(\s|$)"
    r"|(sources?|notes?|generated|exported|printed|end of)\b",
    re.IGNORECASE,
)
_WORDS = "totals?|totale|totaal|totaux|sum|summe|soma|suma|gesamt|average|mean|count"
TOTAL = re.compile(
    rf"((grand|sub|overall)[ -]?)?({_WORDS})"
    r"( (général|geral|general|assets|rows|records))?\s*($|[:(=]|\d+ \w+$)",
    re.IGNORECASE,
)
# An asset can be named like this too: "Total Energy depot", "All Saints weir".
LIKE_A_TOTAL = re.compile(
    rf"(all|overall|min|max|minimum|maximum|median|avg)\b|.{{0,200}}?\b(sub|zwischen)?({_WORDS})\b",
    re.IGNORECASE,
)
_EXACT, _ROUNDED = 1e-9, 1e-3


def find_assets(
    table: RosterTable, spec: RosterSpec, axes: Mapping[str, Axis], warnings: list[str]
) -> tuple[Bools, list[str]]:
    """The rows to keep, and what was left out, as parts of a sentence."""
    if spec.last_line is None:
        return _detected(table, _evidence(table, spec, axes), warnings)
    within = table.lines <= spec.last_line
    warnings += _check_kept(table, within)
    below = int((~within).sum())
    return within, [f"{counted(below, 'row')} below roster.last_line"] if below else []


@dataclass(frozen=True)
class _Evidence:
    """What each row's rating and belief cells say. Each field but `values` is (rows,)."""

    rated: Bools  # a cell holds a label or a level, or the beliefs are probabilities
    measured: Bools  # a cell holds a number, which could as well be a total
    values: Floats  # (columns, rows): those numbers, or NaN
    empty: Bools  # none of these cells is filled
    complete: Bools  # all of them are


def _evidence(table: RosterTable, spec: RosterSpec, axes: Mapping[str, Axis]) -> _Evidence:
    rated = np.zeros(len(table), dtype=np.bool_)
    columns, measurements, unrated = [], [], Unrated(spec.unrated)
    for role, axis in axes.items():
        if getattr(spec, role) is None:
            beliefs = belief_columns(table, role, axis)
            numbers = [_roughly(column) for column in beliefs]
            rated |= np.abs(np.nansum(numbers, axis=0) - 1) < 0.01
            columns += beliefs
            measurements += numbers
            continue
        columns.append(column := table.columns[role])
        # A dash is no sign of an asset: rows of totals have them too.
        rated |= column.where(lambda cell: cell in unrated and any(map(str.isalpha, str(cell))))
        if axis.cuts is None:
            rated |= named_levels(column, axis, Unrated(())) > 0
        else:
            measurements.append(_roughly(column))
    values = np.reshape(measurements, (len(measurements), len(table)))
    measured = np.asarray(~np.isnan(values).all(axis=0))
    filled = sum((column.filled() for column in columns), np.zeros(len(table)))
    return _Evidence(rated, measured, values, filled == 0, filled == len(columns))


def _roughly(column: Column) -> Floats:
    """By the decimal mark that reads more cells, and small enough to be added up."""
    values = values_of(column, ".")
    if (np.isnan(values) & column.filled()).any():
        values = min(values, values_of(column, ","), key=lambda one: int(np.isnan(one).sum()))
    return np.clip(values, -1e100, 1e100)


def _below_last(rows: Bools) -> Bools:
    return np.asarray(~np.logical_or.accumulate(rows[::-1])[::-1])


def _detected(
    table: RosterTable, evidence: _Evidence, warnings: list[str]
) -> tuple[Bools, list[str]]:
    names, alone = table.columns["name"], table.has(RowShape.ALONE)
    named, worded = names.filled(), names.matching(NOTE, ~evidence.rated)
    totals, sure_totals, like_totals = _totals(table, evidence)
    measured = evidence.measured & named & ~totals
    solid = evidence.rated | (measured & (evidence.complete | ~worded))
    at_foot = _below_last(solid)
    nameless = ~named & ~solid & ~totals
    if (unsure := nameless & ~at_foot & evidence.measured).any():
        raise InputError(
            f"{table.on_lines(unsure)}: numbers without a name could be an asset or a "
            "subtotal. Give the row a name or delete it; roster.last_line keeps every row up to it."
        )
    sure_notes = names.matching(_SURE_NOTE, at_foot)
    notes = sure_notes | _notes(table, evidence, solid=solid, worded=worded, at_foot=at_foot)
    notes &= named & ~solid & ~totals
    if not table.origin.has_old_rules:
        notes &= at_foot
    rows = ~(totals | notes | nameless)

    evident = sure_totals | sure_notes | (nameless & alone)
    only_named = rows & alone & ~evidence.complete & evidence.empty
    odd = (worded & evidence.empty) | _appended(table, evidence, rows)
    is_note = "If it is a note, delete it or end the table above it with roster.last_line."
    doubts = [
        (
            ~rows & ~evident,
            "skipped as a note or a total. If it is an asset, set roster.last_line to "
            "the table's last line.",
        ),
        (only_named, f"only a name, kept as unrated. {is_note}"),
        (
            rows & like_totals & ~only_named,
            "may be a total, but is kept. If it is one, delete the row.",
        ),
        (rows & odd & ~only_named & ~like_totals, f"may be a note, but is kept. {is_note}"),
    ]
    warnings += _check_kept(table, rows) + _warnings(table, doubts)
    return rows, [
        f"{counted(int(marks.sum()), kind)} on {_described(table, marks)}"
        for kind, marks in [("total", totals), ("note", notes), ("nameless row", nameless)]
        if marks.any()
    ]


def _notes(
    table: RosterTable, evidence: _Evidence, *, solid: Bools, worded: Bools, at_foot: Bools
) -> Bools:
    """The rows that are notes by their wording, or by where they stand and how they look."""
    names, after_blank = table.columns["name"], table.has(RowShape.AFTER_BLANK)
    if solid.all() or not solid.any():
        return worded & table.has(RowShape.ALONE)
    words = np.array([len(str(cell).split()) for cell in names.cells])[names.codes]
    wordy = words > words[solid].max() + 1
    set_apart = np.logical_or.accumulate(after_blank & at_foot) & (after_blank[solid].mean() < 0.5)
    loose = table.has(RowShape.ALONE | RowShape.SHORT | RowShape.OVERFLOWING)
    if (worded & ~solid).any() and names.matching(NOTE, solid).any():
        worded = worded & (wordy | set_apart)  # real names read like notes here
    by_wording = worded & (loose | set_apart | (at_foot & ~evidence.empty))
    by_place = at_foot & ((table.has(RowShape.ALONE) & set_apart) | (wordy & loose))
    return np.asarray(by_wording | by_place)


def _appended(table: RosterTable, evidence: _Evidence, rows: Bools) -> Bools:
    """A legend or a summary: rows below a gap that follows the last complete row."""
    after_blank, complete = table.has(RowShape.AFTER_BLANK), rows & evidence.complete
    below = _below_last(complete)
    is_gap_unusual = 2 * after_blank[complete].sum() < complete.sum()
    return np.asarray(np.logical_or.accumulate(after_blank & below) & is_gap_unusual)


def _totals(table: RosterTable, evidence: _Evidence) -> tuple[Bools, Bools, Bools]:
    """The totals, those that need no warning, and kept rows with a total's name or numbers."""
    names, remarks, unlabelled = table.columns["name"], table.remarks, ~evidence.rated
    called = names.matching(TOTAL)
    called |= remarks.where(lambda remark: TOTAL.match(str(remark).split(" ")[0]))
    alike = names.matching(LIKE_A_TOTAL, unlabelled) | remarks.matching(LIKE_A_TOTAL, unlabelled)
    worded = (called | alike) & unlabelled

    proven = _adds_up(evidence.values, worded, _ROUNDED, fewest=1)
    in_table = evidence.rated | (evidence.measured & ~worded)
    below = _below_last(in_table)
    partial = evidence.measured & ~evidence.complete & unlabelled
    if table.origin.has_old_rules:
        rows = proven | (worded & (called | (below & partial)))
    else:  # amid the table, only its numbers make a row a total
        if (worded & called).any():
            proven |= _adds_up(_amounts(table), worded & called, _ROUNDED, fewest=1)
        rows = proven | (worded & below & (called | partial))
    rows |= _last_sum(evidence.values, evidence.measured & ~rows) & unlabelled

    by_numbers = _adds_up(evidence.values, partial | rows, _EXACT, fewest=2)
    doubtful = (called | alike | by_numbers) & names.filled() & ~rows
    return rows, proven | (rows & called & below), doubtful


def _amounts(table: RosterTable) -> Floats:
    """(columns, rows): the scales, exposures and costs."""
    roles = [role for role in ("scale", "exposure", "cost") if role in table.columns]
    return np.reshape([_roughly(table.columns[role]) for role in roles], (len(roles), len(table)))


def _adds_up(values: Floats, candidates: Bools, tolerance: float, fewest: int) -> Bools:
    """The candidates with a number that sums all the other rows above, or those since the last."""
    places = np.flatnonzero(candidates)
    parts = np.where(candidates, 0, np.nan_to_num(values))
    running = np.stack([parts, parts > 0]).cumsum(axis=2)[..., places]
    found = np.zeros_like(candidates)
    for sums, counts in (running, np.diff(running, axis=2, prepend=0)):
        is_sum = np.isclose(values[:, places], sums, rtol=tolerance, atol=0) & (counts >= fewest)
        found[places] |= is_sum.any(axis=0)
    return found


def _last_sum(values: Floats, measured: Bools) -> Bools:
    """The last of the measured rows, if all its numbers are the sums of those above."""
    sums = np.zeros_like(measured)
    if measured.sum() > 3:  # among fewer rows, a sum is too easily chance
        last = np.flatnonzero(measured)[-1]
        given = values[~np.isnan(values[:, last])][:, measured]
        above = given[:, :-1]
        is_sum = np.isclose(np.nansum(above, axis=1), given[:, -1], rtol=_EXACT, atol=0)
        sums[last] = is_sum.all() and (above > 0).sum() > 2
    return sums


def _check_kept(table: RosterTable, rows: Bools) -> tuple[str, ...]:
    """Refuse rows whose cells have shifted or were cut off, and warn of those that may have."""
    cut_off = rows & table.has(RowShape.CUT_OFF)
    if cut_off.any() and (rows.sum() == 1 or not table.has(RowShape.SHORT)[rows].all()):
        raise InputError(
            f"{_described(table, cut_off)}: the file ends in mid-row, so it may have been cut off. "
            "Download or export it again. If it is complete, end that line with a line break."
        )
    if (overflowing := rows & table.has(RowShape.OVERFLOWING)).any():
        raise InputError(
            f"{table.on_lines(overflowing)}: more cells than the header on line "
            f"{table.origin.header_line}, so some are in the wrong column. Put quotation marks "
            f"around a cell that holds {table.origin.separator!r}, or give every column a header."
        )
    padded = rows & table.has(RowShape.PADDED)
    doubts = [
        (rows & ~table.columns["name"].filled(), "no name. Kept, and named after the line."),
        (
            rows & table.has(RowShape.SHORT) & ~table.has(RowShape.ALONE),
            "fewer cells than the header. The last ones count as empty; check that none is "
            "missing further left and that the file is complete.",
        ),
        (
            padded & (padded.sum() < rows.sum()),
            "more cells than the header. Check that no cell holds an unquoted separator.",
        ),
    ]
    return _warnings(table, doubts)


def _warnings(table: RosterTable, doubts: Iterable[tuple[Bools, str]]) -> tuple[str, ...]:
    return tuple(f"{_described(table, rows)}: {doubt}" for rows, doubt in doubts if rows.any())


def _described(table: RosterTable, rows: Bools) -> str:
    first = int(rows.argmax())
    text = table.columns["name"].text(first) or table.remarks.text(first)
    return f"{table.on_lines(rows)} ({'first ' if rows.sum() > 1 else ''}{shown(text)})"
