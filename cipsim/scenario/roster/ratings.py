"""From a column of labels, level numbers or measurements to levels."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from cipsim.arrays import Floats, Ints
from cipsim.errors import InputError, nearest, shown
from cipsim.scenario.axes import Axis, folded
from cipsim.scenario.roster.numbers import read_numbers
from cipsim.scenario.roster.table import Cell, Column, RosterTable
from cipsim.scenario.roster.wording import faulty_cells, quoted
from cipsim.scenario.roster.xlsx import UNCALCULATED

UNKNOWN = -1


def plain(cell: Cell) -> str:
    """A cell as it is compared. Spreadsheets turn 2 into 2.0, and codes come as 02."""
    text = folded(str(cell))
    whole = re.fullmatch(r"(-?)0*(\d{1,18})(?:[.,]0{1,2})?", text)
    return whole[1] + whole[2] if whole else text


class Unrated:
    """The cells that stand for no rating."""

    def __init__(self, words: Iterable[str]) -> None:
        self._keys = {"", *map(plain, words)}
        self._has_numbers = any(char.isdigit() for key in self._keys for char in key)

    def __contains__(self, cell: Cell) -> bool:
        if not self._has_numbers and str(cell)[:1].isdigit():
            return False  # spares folding a column of measurements
        return plain(cell) in self._keys

    def blanked(self, column: Column) -> Column:
        return replace(column, cells=tuple("" if cell in self else cell for cell in column.cells))


@dataclass(frozen=True)
class Ratings:
    levels: Ints  # (rows,), from 1; 0 is unrated
    warnings: tuple[str, ...] = ()


def named_levels(column: Column, axis: Axis, unrated: Unrated) -> Ints:
    """Each row's level by its label or, without labels, its number; else 0 or UNKNOWN."""
    known = axis.level_by_label or {str(level): level for level in range(1, axis.levels + 1)}

    def level(cell: Cell) -> int:
        found = known.get(folded(str(cell))) or known.get(plain(cell))
        return found or (0 if cell in unrated else UNKNOWN)

    return np.array(list(map(level, column.cells)), dtype=np.int64)[column.codes]


def read_ratings(
    table: RosterTable, role: str, axis: Axis, unrated: Unrated, decimal: str | None
) -> Ratings:
    column = table.columns[role]
    if axis.cuts is not None:
        return _by_cuts(table, role, axis, unrated, decimal)
    levels = named_levels(column, axis, unrated)
    if (unknown := levels == UNKNOWN).any():
        raise InputError(
            *(
                f"{place} {_not_a_level(text, role, axis)}{_hint(table, text)}"
                for text, place in faulty_cells(table, column, unknown)
            )
        )
    return Ratings(levels)


def not_a_number(text: str, decimal: str | None) -> str:
    mark = f" with roster.decimal = {decimal!r}" if decimal and re.search(r"\d[.,]", text) else ""
    return f"is not a number{mark}. Correct it, or add it to roster.unrated."


def _not_a_level(text: str, role: str, axis: Axis) -> str:
    if not axis.labels:
        return (
            f"is not a level from 1 to {axis.levels}. Correct it, add it to roster.unrated, or "
            f"give {role}.labels for words or {role}.cuts for measurements."
        )
    labels = [spelling for spellings in axis.labels for spelling in spellings]
    match = nearest(text, labels, cutoff=0.6)
    guess = f"Did you mean {shown(match)}? " if match else ""
    return (
        f"is not a {role} label. {guess}The labels are {quoted(labels, 60)}. "
        f"Correct the cell, or add it to {role}.labels or roster.unrated."
    )


def _hint(table: RosterTable, text: str) -> str:
    if text == UNCALCULATED:
        return " It is a formula with no result: open the workbook in a spreadsheet and save it."
    if table.origin.guessed_encoding and not text.isascii():
        return (
            f" The file was read as {table.origin.guessed_encoding}; roster.encoding changes that."
        )
    return ""


def _by_cuts(
    table: RosterTable, role: str, axis: Axis, unrated: Unrated, decimal: str | None
) -> Ratings:
    column, cuts = unrated.blanked(table.columns[role]), axis.cuts or ()
    rated = column.filled()
    numbers = read_numbers(table, [column], decimal)
    values = numbers.values[0]
    if (faulty := rated & np.isnan(values)).any():
        raise InputError(
            *(
                f"{place} {not_a_number(text, decimal)}{_hint(table, text)}"
                for text, place in faulty_cells(table, column, faulty)
            )
        )
    _check_percentages(table, column, values, role, cuts)
    levels = np.searchsorted(cuts, values, side="right") + 1
    if axis.reverse:
        levels = axis.levels + 1 - levels
    warnings = numbers.warnings
    if cuts and rated.sum() > 1 and np.ptp(levels[rated]) == 0:
        warnings += (
            f"column {column.header!r} runs from {np.nanmin(values):g} to {np.nanmax(values):g}, "
            f"so {role}.cuts put every rated row at level {levels[rated][0]}. Check their unit.",
        )
    return Ratings(np.where(rated, levels, 0), warnings)


def _check_percentages(
    table: RosterTable, column: Column, values: Floats, role: str, cuts: tuple[float, ...]
) -> None:
    percent = column.where(str(cell).endswith(("%", "％")) for cell in column.cells)
    if not percent.any():
        return
    row = int(percent.argmax())
    reading = f"{table.place(row, column)}: {shown(column.text(row))} counts as {values[row]:g}"
    largest = max(1.0, values[percent].max())
    if (bare := ~percent & (values > largest)).any():
        other = int(bare.argmax())
        raise InputError(
            f"{reading}, but {shown(column.text(other))} on line {table.lines[other]} has no "
            "percent sign. Write the column in one way."
        )
    if cuts and cuts[-1] > 2 * largest:
        fractions = ", ".join(f"{cut / 100:g}" for cut in cuts)
        raise InputError(
            f"{reading}, but {role}.cuts go up to {cuts[-1]:g}. "
            f"Give them as fractions: cuts = [{fractions}]."
        )
