"""Beliefs given outright, in the columns p1, p2, ... and q1, q2, ..."""

import re
from dataclasses import dataclass

import numpy as np

from cipsim.arrays import Bools, Floats
from cipsim.errors import InputError, shown
from cipsim.plural import counted
from cipsim.scenario.axes import Axis
from cipsim.scenario.inventory import BELIEF_TOLERANCE
from cipsim.scenario.roster.header import BELIEF_PREFIX
from cipsim.scenario.roster.numbers import read_numbers
from cipsim.scenario.roster.ratings import Unrated, not_a_number
from cipsim.scenario.roster.table import Column, RosterTable
from cipsim.scenario.roster.wording import faulty_cells

_MOST_ROWS_NAMED = 10


@dataclass(frozen=True)
class Beliefs:
    values: Floats  # (rows, levels), normalised
    unrated: Bools  # (rows,): no cell was filled, so the belief is the axis' shares


def belief_columns(table: RosterTable, role: str, axis: Axis) -> list[Column]:
    prefix = BELIEF_PREFIX[role]
    wanted = [f"{prefix}{level}" for level in range(1, axis.levels + 1)]
    found = [key for key in table.columns if re.fullmatch(rf"{prefix}\d+", key)]
    for key in [*wanted, *found]:
        if (key in wanted) != (key in found):
            raise InputError(
                f"there is {'a' if key in found else 'no'} column {key!r}, but {role}.weights "
                f"gives {counted(axis.levels, 'level')}. Give one belief column for each level."
            )
    return [table.columns[key] for key in wanted]


def read_beliefs(
    table: RosterTable, role: str, axis: Axis, unrated: Unrated, decimal: str | None
) -> Beliefs:
    columns = [unrated.blanked(column) for column in belief_columns(table, role, axis)]
    filled = np.column_stack([one.filled() for one in columns])
    values = np.column_stack(_probabilities(table, columns, decimal))
    problems = []
    for column, is_filled, numbers in zip(columns, filled.T, values.T, strict=True):
        for text, place in faulty_cells(table, column, is_filled & np.isnan(numbers)):
            problems.append(f"{place} {not_a_number(text, decimal)}")
        for _, place in faulty_cells(table, column, numbers < 0):
            problems.append(f"{place} is negative. Give a probability from 0 to 1.")
    if problems:
        raise InputError(*problems)

    empty = np.asarray(~filled.any(axis=1))
    values = np.where(empty[:, None], axis.base_rates(), np.nan_to_num(values))
    with np.errstate(over="ignore"):
        sums = values.sum(axis=1)
    _check_sums(table, columns, sums)
    return Beliefs(values / sums[:, None], empty)


def _probabilities(table: RosterTable, columns: list[Column], decimal: str | None) -> list[Floats]:
    """No probability has thousands, so a comma anywhere is a decimal comma."""
    marks = {mark for one in columns for cell in one.cells for mark in ".," if mark in str(cell)}
    evident = None if len(marks) == 2 else max(marks, default=".")
    return read_numbers(table, columns, decimal or evident).values


def _check_sums(table: RosterTable, columns: list[Column], sums: Floats) -> None:
    # The slack keeps 0.333333 three times, which is exactly on the bound, inside it.
    wrong = np.flatnonzero(np.abs(sums - 1) > BELIEF_TOLERANCE + 1e-12)
    span = f"{columns[0].header} to {columns[-1].header}"
    problems = []
    for row in wrong[:_MOST_ROWS_NAMED]:
        in_percent = abs(sums[row] - 100) < 1
        problems.append(
            f"line {table.lines[row]}, {shown(table.columns['name'].text(row))}: the beliefs "
            f"{span} sum to {sums[row]:.9g}, not 1. "
            + ("Write 80 as 0.8 or 80%." if in_percent else "Make them sum to 1.")
        )
    if len(wrong) > _MOST_ROWS_NAMED:
        problems[-1] += f" So it is in {counted(len(wrong) - _MOST_ROWS_NAMED, 'further row')}."
    if problems:
        raise InputError(*problems)
