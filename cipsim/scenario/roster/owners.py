"""The optional columns about the owners: their true levels and their behaviours."""

import re

import numpy as np

from cipsim.arrays import Ints, frozen
from cipsim.errors import InputError, located, shown
from cipsim.scenario.axes import Axis
from cipsim.scenario.inventory import Naming
from cipsim.scenario.roster.ratings import UNKNOWN, Unrated, comparable
from cipsim.scenario.roster.table import Cell, RosterTable


def read_true_levels(table: RosterTable, role: str, axis: Axis, unrated: Unrated) -> Ints | None:
    """Each row's true level, with 0 for one that is to be drawn."""
    if (column := table.columns.get(f"true_{role}")) is None:
        return None
    by_cell = [_level(cell, axis) or (0 if cell in unrated else UNKNOWN) for cell in column.cells]
    levels = np.array(by_cell, dtype=np.int64)[column.codes]
    remedy = f"is not {axis.allowed_levels()}. Correct it, or leave the cell empty."
    if problems := table.faults(column, levels == UNKNOWN, lambda _: remedy):
        raise InputError(*problems)
    return frozen(levels)


def read_behaviours(table: RosterTable, axes: tuple[Axis, Axis]) -> dict[int, Naming]:
    """The behaviour of each row that names one."""
    columns = [table.columns.get(role) for role in ("behaviour", "acts_as")]
    if not any(columns):
        return {}
    names, types = (column.texts() if column else [""] * len(table) for column in columns)
    built: dict[tuple[str, str], Naming] = {}
    behaviours = {}
    for row, cells in enumerate(zip(names, types, strict=True)):
        if cells == ("", ""):
            continue
        if cells not in built:
            built[cells] = _behaviour(table, row, *cells, axes)
        behaviours[row] = built[cells]
    return behaviours


def _behaviour(
    table: RosterTable, row: int, name: str, acts_as: str, axes: tuple[Axis, Axis]
) -> Naming:
    options = {}
    if acts_as:
        with located(table.place(row, table.columns["acts_as"])):
            if not name:
                raise InputError(
                    f"{shown(acts_as)} belongs to no behaviour. Write mimic in the column "
                    "'behaviour', or empty this cell."
                )
            options["acts_as"] = _type(acts_as, axes)
    place = f"{table.origin}: {table.place(row, table.columns['behaviour'])}"
    return Naming(name, options, place, any_case=True)


def _type(text: str, axes: tuple[Axis, Axis]) -> tuple[int, ...]:
    # A spreadsheet with decimal commas stores 2,1 as the number 2.1, and so 2,10 as well.
    if re.fullmatch(r"\d+\.\d", text) and int(text[-1]) * 10 <= axes[1].levels:
        raise InputError(f"{shown(text)} may have lost a zero. Write the two levels as 2;1.")
    inner = text.strip("()[] ")
    parts = re.split(r"[,;]" if re.search(r"[,;]", inner) else r"\.|\s+", inner)
    levels = [_level(part, axis) for part, axis in zip(parts, axes, strict=False)]
    if len(parts) != 2 or None in levels:
        raise InputError(
            f"{shown(text)} is not a type. Give a vulnerability level from 1 to {axes[0].levels} "
            f"and a criticality level from 1 to {axes[1].levels}, as in 2,1."
        )
    return tuple(level for level in levels if level)


def _level(cell: Cell, axis: Axis) -> int | None:
    return axis.level_of(str(cell)) or axis.level_of(comparable(cell))
