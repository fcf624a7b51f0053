"""Which rows are infrastructures, and which are notes and totals. None is dropped in silence."""

import re
from dataclasses import dataclass

import numpy as np

from cipsim.arrays import Bools
from cipsim.errors import InputError, shown
from cipsim.scenario.roster.table import RosterTable, Shape
from cipsim.scenario.roster.wording import counted, on_lines

_TOTAL = re.compile(
    r"((grand|sub|overall)[ -]?)?"
    r"(totals?|totale|totaal|totaux|sum|summe|soma|suma|gesamt|average|mean|count)"
    r"( (général|geral|general|assets|rows|records))?\s*($|[:(=]|\d+ \w+$)",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"[*†©]|#\s|//|[-=_]{3}|\(?\d+ (rows?|records?)\b|[^:]{2,40}:(\s|$)"
    r"|(sources?|notes?|generated|exported|printed|copyright|page \d+|end of|last updated)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Evidence:
    """What a row's ratings and beliefs say about it. Each is (rows,)."""

    rated: Bools  # a cell holds a label or level, or the beliefs are probabilities
    measured: Bools  # a cell holds a number, which could as well be a total
    empty: Bools  # all these cells are empty


@dataclass(frozen=True)
class Assets:
    rows: Bools
    skipped: tuple[str, ...]  # what was left out, as parts of a sentence
    warnings: tuple[str, ...]


def find_assets(table: RosterTable, evidence: Evidence, last_line: int | None) -> Assets:
    names = table.columns["name"]
    named = names.where(cell != "" for cell in names.cells)
    if last_line is not None:
        within = table.lines <= last_line
        below = int((~within).sum())
        skipped = (f"{counted(below, 'row')} below roster.last_line",) if below else ()
        return Assets(within, skipped, _check_kept(table, within, named))

    totals = _totals(table, evidence)
    solid = evidence.rated | (evidence.measured & named & ~totals)
    end = int(np.flatnonzero(solid)[-1]) + 1 if solid.any() else 0
    at_foot = np.arange(len(table)) >= end
    if (unsure := ~named & ~solid & ~totals & ~at_foot & evidence.measured).any():
        raise InputError(
            f"{on_lines(table, unsure)}: numbers without a name could be an infrastructure or a "
            "subtotal. Give the row a name or delete it; roster.last_line keeps every row up to it."
        )
    notes, doubtful = _notes(table, named & ~solid & ~totals, evidence, solid & named, end)
    nameless = ~named & ~solid & ~totals
    rows = ~(totals | notes | nameless)

    skipped = tuple(
        f"{counted(int(marks.sum()), kind)} ({on_lines(table, marks)}: "
        f"{shown(_text(table, int(marks.argmax())))})"
        for kind, marks in [("total", totals), ("note", notes), ("nameless row", nameless)]
        if marks.any()
    )
    warnings = _check_kept(table, rows, named)
    if (doubtful := doubtful | (nameless & ~table.has(Shape.ALONE))).any():
        warnings += (
            f"{on_lines(table, doubtful)}: skipped as a note or a total "
            f"({shown(_text(table, int(doubtful.argmax())))}). If that is an infrastructure, set "
            "roster.last_line to the table's last line.",
        )
    if (bare := rows & table.has(Shape.ALONE) & evidence.empty).any():
        warnings += (
            f"{on_lines(table, bare)}: only a name ({shown(_text(table, int(bare.argmax())))}), "
            "kept as an unrated infrastructure. If it is a note, delete it or end the table "
            "above it with roster.last_line.",
        )
    return Assets(rows, skipped, warnings)


def _text(table: RosterTable, row: int) -> str:
    return table.columns["name"].text(row) or table.remarks.text(row)


def _totals(table: RosterTable, evidence: Evidence) -> Bools:
    names, remarks = table.columns["name"], table.remarks
    by_name = names.where(bool(_TOTAL.match(str(cell))) for cell in names.cells)
    by_remark = remarks.where(bool(_TOTAL.match(str(cell).split(" ")[0])) for cell in remarks.cells)
    return (by_name | by_remark) & ~evidence.rated


def _notes(
    table: RosterTable, candidates: Bools, evidence: Evidence, solid: Bools, end: int
) -> tuple[Bools, Bools]:
    """The named rows that are notes, and those of them that only their position gives away."""
    notes, doubtful = np.zeros((2, len(table)), dtype=np.bool_)
    if not candidates.any():
        return notes, doubtful
    alone, after_blank = table.has(Shape.ALONE), table.has(Shape.AFTER_BLANK)
    names = [str(cell) for cell in table.columns["name"].select(solid).cells]
    most_words = max((len(name.split()) for name in names), default=1000)
    names_read_as_notes = any(_NOTE.match(name) for name in names[:1000])
    gaps_are_rare = after_blank[:end].sum() <= end / 4
    set_apart = np.zeros(len(table), dtype=np.bool_)
    set_apart[end:] = np.logical_or.accumulate(after_blank[end:]) & gaps_are_rare & (end > 0)
    loose = alone | table.has(Shape.SHORT | Shape.OVERFLOWING)
    for row in np.flatnonzero(candidates & (loose | (np.arange(len(table)) >= end))).tolist():
        name = _text(table, row)
        wordy = len(name.split()) > most_words + 1
        if _NOTE.match(name) and (loose[row] or set_apart[row] or not evidence.empty[row]):
            if wordy or set_apart[row] or not names_read_as_notes:
                notes[row], doubtful[row] = True, row < end or not alone[row]
        elif row >= end and ((alone[row] and set_apart[row]) or (wordy and loose[row])):
            notes[row] = doubtful[row] = True
    return notes, doubtful


def _check_kept(table: RosterTable, rows: Bools, named: Bools) -> tuple[str, ...]:
    """Refuse rows whose cells have shifted, and warn of those that may have."""
    if (overflowing := rows & table.has(Shape.OVERFLOWING)).any():
        raise InputError(
            f"{on_lines(table, overflowing)}: more cells than the header on line "
            f"{table.origin.header_line}, so some are in the wrong column. Put quotation marks "
            f"around a cell that holds {table.origin.separator!r}, or give every column a header."
        )
    padded = rows & table.has(Shape.PADDED)
    doubts = [
        (rows & ~named, "ratings but no name. Each is kept, and named after its line."),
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
    return tuple(f"{on_lines(table, marks)}: {doubt}" for marks, doubt in doubts if marks.any())
