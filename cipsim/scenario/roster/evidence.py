"""What the rating and belief cells of each row say about whether it is an infrastructure."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cipsim.arrays import Bools, Floats
from cipsim.scenario.axes import Axis
from cipsim.scenario.roster.beliefs import belief_columns
from cipsim.scenario.roster.numbers import values_of
from cipsim.scenario.roster.ratings import Unrated, named_levels
from cipsim.scenario.roster.spec import RosterSpec
from cipsim.scenario.roster.table import Column, RosterTable


@dataclass(frozen=True)
class Evidence:
    """Each field but `values` is (rows,)."""

    rated: Bools  # a cell holds a label or a level, or the beliefs are probabilities
    measured: Bools  # a cell holds a number, which could as well be a total
    values: Floats  # (columns, rows): those numbers, or NaN
    empty: Bools  # none of these cells is filled
    complete: Bools  # all of them are


def evidence_of(table: RosterTable, spec: RosterSpec, axes: Mapping[str, Axis]) -> Evidence:
    rated = np.zeros(len(table), dtype=np.bool_)
    columns, measurements = [], []
    for role, axis in axes.items():
        if getattr(spec, role) is None:
            beliefs = belief_columns(table, role, axis)
            numbers = [_roughly(column) for column in beliefs]
            rated |= np.abs(np.nansum(numbers, axis=0) - 1) < 0.01
            columns += beliefs
            measurements += numbers
            continue
        columns.append(column := table.columns[role])
        rated |= _unrated_in_words(column, Unrated(spec.unrated))
        if axis.cuts is None:
            rated |= named_levels(column, axis, Unrated(())) > 0
        else:
            measurements.append(_roughly(column))
    values = np.reshape(measurements, (len(measurements), len(table)))
    measured = np.asarray(~np.isnan(values).all(axis=0))
    filled = np.sum([column.filled() for column in columns], axis=0)
    return Evidence(rated, measured, values, filled == 0, filled == len(columns))


def _roughly(column: Column) -> Floats:
    """By the decimal mark that reads more cells, and small enough to be added up."""
    values = values_of(column, ".")
    if (np.isnan(values) & column.filled()).any():
        values = min(values, values_of(column, ","), key=lambda one: int(np.isnan(one).sum()))
    return np.clip(values, -1e100, 1e100)


def _unrated_in_words(column: Column, unrated: Unrated) -> Bools:
    """A dash is no sign of an infrastructure: rows of totals have them too."""
    return column.where(
        cell in unrated and any(map(str.isalpha, str(cell))) for cell in column.cells
    )
