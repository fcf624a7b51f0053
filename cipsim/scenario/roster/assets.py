"""Which rows are infrastructures, and which are notes and totals. None is dropped in silence."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cipsim.arrays import Bools
from cipsim.errors import InputError, shown
from cipsim.plural import counted
from cipsim.scenario.roster.evidence import Evidence
from cipsim.scenario.roster.table import RosterTable, Shape
from cipsim.scenario.roster.totals import find_totals
from cipsim.scenario.roster.wording import on_lines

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


@dataclass(frozen=True)
class Assets:
    rows: Bools
    skipped: tuple[str, ...]  # what was left out, as parts of a sentence
    warnings: tuple[str, ...]


def find_assets(table: RosterTable, evidence: Evidence, last_line: int | None) -> Assets:
    if last_line is None:
        return _detected(table, evidence)
    within = table.lines <= last_line
    below = int((~within).sum())
    skipped = (f"{counted(below, 'row')} below roster.last_line",) if below else ()
    return Assets(within, skipped, _check_kept(table, within))


def _detected(table: RosterTable, evidence: Evidence) -> Assets:
    names, alone = table.columns["name"], table.has(Shape.ALONE)
    named, worded = names.filled(), names.matching(NOTE, ~evidence.rated)
    found = find_totals(table, evidence)
    totals = found.rows
    measured = evidence.measured & named & ~totals
    solid = evidence.rated | (measured & (evidence.complete | ~worded))
    at_foot = ~np.logical_or.accumulate(solid[::-1])[::-1]
    nameless = ~named & ~solid & ~totals
    if (unsure := nameless & ~at_foot & evidence.measured).any():
        raise InputError(
            f"{on_lines(table, unsure)}: numbers without a name could be an infrastructure or a "
            "subtotal. Give the row a name or delete it; roster.last_line keeps every row up to it."
        )
    sure_notes = names.matching(_SURE_NOTE, at_foot)
    notes = (
        (sure_notes | _notes(table, evidence, solid, worded, at_foot)) & named & ~solid & ~totals
    )
    rows = ~(totals | notes | nameless)

    evident = found.evident | sure_notes | (nameless & alone)
    only_named = rows & alone & evidence.empty
    odd = (worded & evidence.empty) | _appended(table, evidence, rows)
    is_note = "If it is a note, delete it or end the table above it with roster.last_line."
    doubts = [
        (
            ~rows & ~evident,
            "skipped as a note or a total. If it is an infrastructure, set roster.last_line to "
            "the table's last line.",
        ),
        (only_named, f"only a name, kept as unrated. {is_note}"),
        (
            rows & found.doubtful & ~only_named,
            "may be a total, but is kept. If it is one, delete the row.",
        ),
        (rows & odd & ~only_named & ~found.doubtful, f"may be a note, but is kept. {is_note}"),
    ]
    skipped = tuple(
        f"{counted(int(marks.sum()), kind)} on {_described(table, marks)}"
        for kind, marks in [("total", totals), ("note", notes), ("nameless row", nameless)]
        if marks.any()
    )
    return Assets(rows, skipped, _check_kept(table, rows) + _warnings(table, doubts))


def _notes(
    table: RosterTable, evidence: Evidence, solid: Bools, worded: Bools, at_foot: Bools
) -> Bools:
    """The rows that are notes by their wording, or by where they stand and how they look."""
    names, after_blank = table.columns["name"], table.has(Shape.AFTER_BLANK)
    if solid.all() or not solid.any():
        return worded & table.has(Shape.ALONE)
    words = np.array([len(str(cell).split()) for cell in names.cells])[names.codes]
    wordy = words > words[solid].max() + 1
    set_apart = np.logical_or.accumulate(after_blank & at_foot) & (after_blank[solid].mean() < 0.5)
    loose = table.has(Shape.ALONE | Shape.SHORT | Shape.OVERFLOWING)
    if (worded & ~solid).any() and names.matching(NOTE, solid).any():
        worded = worded & (wordy | set_apart)  # real names read like notes here
    by_wording = worded & (loose | set_apart | (at_foot & ~evidence.empty))
    by_place = at_foot & ((table.has(Shape.ALONE) & set_apart) | (wordy & loose))
    return np.asarray(by_wording | by_place)


def _appended(table: RosterTable, evidence: Evidence, rows: Bools) -> Bools:
    """A legend or a summary: rows below a gap that follows the last complete row."""
    after_blank, complete = table.has(Shape.AFTER_BLANK), rows & evidence.complete
    below = ~np.logical_or.accumulate(complete[::-1])[::-1]
    is_gap_unusual = 2 * after_blank[complete].sum() < complete.sum()
    return np.asarray(np.logical_or.accumulate(after_blank & below) & is_gap_unusual)


def _check_kept(table: RosterTable, rows: Bools) -> tuple[str, ...]:
    """Refuse rows whose cells have shifted, and warn of those that may have."""
    if (overflowing := rows & table.has(Shape.OVERFLOWING)).any():
        raise InputError(
            f"{on_lines(table, overflowing)}: more cells than the header on line "
            f"{table.origin.header_line}, so some are in the wrong column. Put quotation marks "
            f"around a cell that holds {table.origin.separator!r}, or give every column a header."
        )
    padded = rows & table.has(Shape.PADDED)
    doubts = [
        (rows & ~table.columns["name"].filled(), "no name. Kept, and named after the line."),
        (
            rows & table.has(Shape.SHORT) & ~table.has(Shape.ALONE),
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
    return f"{on_lines(table, rows)} ({'first ' if rows.sum() > 1 else ''}{shown(text)})"
