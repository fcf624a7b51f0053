"""What a row says about one axis: a label, a level's number, a measurement or a belief."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from cipsim.arrays import Floats, Ints
from cipsim.errors import InputError, did_you_mean, quoted, shown
from cipsim.plural import counted
from cipsim.scenario.axes import Axis, folded
from cipsim.scenario.inventory import BELIEF_TOLERANCE
from cipsim.scenario.roster.numbers import read_numbers, small_values
from cipsim.scenario.roster.spec import BELIEF_PREFIX, RosterSpec
from cipsim.scenario.roster.table import Cell, Column, RosterTable

UNKNOWN = -1
_MOST_ROWS_NAMED = 10


def comparable(cell: Cell) -> str:
    """A cell as it is compared. Spreadsheets turn 2 into 2.0, and codes come as 02."""
    text = folded(str(cell))
    whole = re.fullmatch(r"(-?)0*(\d{1,18})(?:[.,]0{1,2})?", text)
    return whole[1] + whole[2] if whole else text


class Unrated:
    """The cells that stand for no value."""

    def __init__(self, words: Iterable[str]) -> None:
        self._keys = {"", *map(comparable, words)}
        self._has_numbers = any(char.isdigit() for key in self._keys for char in key)

    def __contains__(self, cell: Cell) -> bool:
        if not self._has_numbers and str(cell)[:1].isdigit():
            return False  # spares folding a column of measurements
        return comparable(cell) in self._keys

    def blanked(self, column: Column) -> Column:
        return replace(column, cells=tuple("" if cell in self else cell for cell in column.cells))


def named_levels(column: Column, axis: Axis, unrated: Unrated) -> Ints:
    """Each row's level by its label or, without labels, its number; else 0 or UNKNOWN."""
    known = axis.level_by_label or {str(level): level for level in range(1, axis.levels + 1)}

    def level(cell: Cell) -> int:
        found = known.get(folded(str(cell))) or known.get(comparable(cell))
        return found or (0 if cell in unrated else UNKNOWN)

    return np.array(list(map(level, column.cells)), dtype=np.int64)[column.codes]


def measurements(table: RosterTable, role: str, spec: RosterSpec, warnings: list[str]) -> Floats:
    """A column's numbers, with NaN where it is unrated. Any other cell is refused."""
    column = Unrated(spec.unrated).blanked(table.columns[role])
    values = read_numbers(table, column, spec.decimal, warnings)
    faulty = column.filled() & np.isnan(values)
    if problems := table.faults(column, faulty, partial(_not_a_number, spec.decimal)):
        raise InputError(*problems)
    percent = column.where(lambda cell: str(cell).endswith(("%", "％")))
    if percent.any() and (bare := ~percent & (values > max(1.0, values[percent].max()))).any():
        row, other = int(percent.argmax()), int(bare.argmax())
        raise InputError(
            f"{table.place(row, column)}: {shown(column.text(row))} counts as {values[row]:g}, but "
            f"{shown(column.text(other))} on {table.line(other)} has no percent sign. Write the "
            "column in one way."
        )
    return values


def _not_a_number(decimal: str | None, text: str) -> str:
    mark = f" with roster.decimal = {decimal!r}" if decimal and re.search(r"\d[.,]", text) else ""
    return f"is not a number{mark}. Correct it, or add it to roster.unrated."


def read_ratings(
    table: RosterTable, role: str, axis: Axis, spec: RosterSpec, warnings: list[str]
) -> Ints:
    """Each row's level, from 1; 0 is unrated."""
    column = table.columns[role]
    if axis.cuts is None:
        levels = named_levels(column, axis, Unrated(spec.unrated))
        if problems := table.faults(column, levels == UNKNOWN, partial(_not_a_level, role, axis)):
            raise InputError(*problems)
        return levels
    cuts, values = axis.cuts, measurements(table, role, spec, warnings)
    rated = ~np.isnan(values)
    percent = rated & column.where(lambda cell: str(cell).endswith(("%", "％")))
    if cuts and percent.any() and cuts[-1] > 2 * max(1.0, values[percent].max()):
        row, fractions = int(percent.argmax()), ", ".join(f"{cut / 100:g}" for cut in cuts)
        raise InputError(
            f"{table.place(row, column)}: {shown(column.text(row))} counts as {values[row]:g}, but "
            f"{role}.cuts go up to {cuts[-1]:g}. Give them as fractions: cuts = [{fractions}]."
        )
    levels = np.searchsorted(cuts, values, side="right") + 1
    if axis.reverse:
        levels = axis.levels + 1 - levels
    if cuts and rated.sum() > 1 and np.ptp(levels[rated]) == 0:
        warnings.append(
            f"column {column.header!r} runs from {np.nanmin(values):g} to {np.nanmax(values):g}, "
            f"so {role}.cuts put every rated row at level {levels[rated][0]}. Check their unit."
        )
    return np.where(rated, levels, 0)


def _not_a_level(role: str, axis: Axis, text: str) -> str:
    if not axis.labels:
        return (
            f"is not a level from 1 to {axis.levels}. Correct it, add it to roster.unrated, or "
            f"give {role}.labels for words or {role}.cuts for measurements."
        )
    labels = [spelling for spellings in axis.labels for spelling in spellings]
    guess = did_you_mean(text, labels, 0.6)
    return (
        f"is not a {role} label. {guess}The labels are {quoted(labels, 60)}. "
        f"Correct the cell, or add it to {role}.labels or roster.unrated."
    )


def belief_columns(table: RosterTable, role: str, axis: Axis) -> list[Column]:
    """One for each level, but an axis with one level needs none."""
    if axis.levels == 1:
        return []
    prefix = BELIEF_PREFIX[role]
    wanted = [f"{prefix}{level}" for level in range(1, axis.levels + 1)]
    found = [key for key in table.columns if re.fullmatch(rf"{prefix}\d+", key)]
    if wanted[0] not in found:
        raise InputError(
            f"there is no column '{prefix}1', and roster.{role} names no rating column. Set that "
            f"key, give the beliefs in columns {prefix}1, {prefix}2 and so on, or give the axis "
            "one level."
        )
    for key in [*wanted, *found]:
        if (key in wanted) != (key in found):
            raise InputError(
                f"there is {'a' if key in found else 'no'} column {key!r}, but {role}.weights "
                f"gives {counted(axis.levels, 'level')}. Give one belief column for each level."
            )
    return [table.columns[key] for key in wanted]


def read_beliefs(table: RosterTable, role: str, axis: Axis, spec: RosterSpec) -> tuple[Floats, int]:
    """Each row's belief, and how many rows give none and so have the axis' shares."""
    columns = list(map(Unrated(spec.unrated).blanked, belief_columns(table, role, axis)))
    if not columns:
        return np.ones((len(table), 1)), 0
    filled = np.column_stack([column.filled() for column in columns])
    values = np.column_stack(list(map(small_values, columns)))
    problems = []
    for column, is_filled, numbers in zip(columns, filled.T, values.T, strict=True):
        problems += table.faults(column, is_filled & np.isnan(numbers), partial(_not_a_number, ""))
        problems += table.faults(
            column, numbers < 0, lambda _: "is negative. Give a probability from 0 to 1."
        )
    if problems:
        raise InputError(*problems)

    empty = ~filled.any(axis=1, keepdims=True)
    values = np.where(empty, axis.base_rates(), np.nan_to_num(values))
    with np.errstate(over="ignore"):
        sums = values.sum(axis=1)
    # The slack keeps 0.333333 three times, which is exactly on the bound, inside it.
    wrong = np.flatnonzero(np.abs(sums - 1) > BELIEF_TOLERANCE + 1e-12)
    problems = [
        f"{table.line(row)}, {shown(table.columns['name'].text(row))}: the beliefs "
        f"{columns[0].header} to {columns[-1].header} sum to {sums[row]:.9g}, not 1. "
        + ("Write 80 as 0.8 or 80%." if abs(sums[row] - 100) < 1 else "Make them sum to 1.")
        for row in wrong[:_MOST_ROWS_NAMED]
    ]
    if len(wrong) > _MOST_ROWS_NAMED:
        problems[-1] += f" So it is in {counted(len(wrong) - _MOST_ROWS_NAMED, 'further row')}."
    if problems:
        raise InputError(*problems)
    return values / sums[:, None], int(empty.sum())
