"""From a RosterTable to an Inventory."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cipsim.arrays import frozen
from cipsim.errors import InputError, located, shown
from cipsim.scenario.axes import Axis, folded
from cipsim.scenario.inventory import AxisFacts, Inventory, repeated_names_warning
from cipsim.scenario.roster.assets import Assets, Evidence, find_assets
from cipsim.scenario.roster.beliefs import belief_columns, read_beliefs
from cipsim.scenario.roster.numbers import is_number, number
from cipsim.scenario.roster.owners import read_behaviours, read_true_levels
from cipsim.scenario.roster.ratings import Unrated, named_levels, read_ratings
from cipsim.scenario.roster.spec import RosterSpec
from cipsim.scenario.roster.table import Cell, RosterTable
from cipsim.scenario.roster.wording import counted


@dataclass(frozen=True)
class _AxisReading:
    facts: AxisFacts
    unrated: int
    warnings: tuple[str, ...] = ()


def interpret(
    table: RosterTable, spec: RosterSpec, vulnerability: Axis, criticality: Axis
) -> Inventory:
    """Give the cells their meaning. One error lists the faults of every column."""
    axes = {"vulnerability": vulnerability, "criticality": criticality}
    _check_unrated(spec, axes)
    with located(table.origin):
        assets = find_assets(table, _evidence(table, spec, axes), spec.last_line)
        table = table.select(assets.rows)
        if not len(table):
            skipped = f" Skipped: {', '.join(assets.skipped)}." if assets.skipped else ""
            raise InputError(
                f"there are no infrastructures below the header on line "
                f"{table.origin.header_line}.{skipped} Add a row for each."
            )
        problems: list[str] = []
        readings = {}
        for role, axis in axes.items():
            try:
                readings[role] = _read_axis(table, spec, role, axis)
            except InputError as error:
                problems += error.problems
        try:
            behaviours = read_behaviours(table, (vulnerability, criticality))
        except InputError as error:
            problems += error.problems
        if problems:
            raise InputError(*problems)

    lines = table.lines.tolist()
    texts = table.columns["name"].texts()
    names = tuple(name or f"line {line}" for name, line in zip(texts, lines, strict=True))
    warnings = [
        *table.origin.warnings,
        *_encoding_warning(table, names),
        *assets.warnings,
        *(warning for reading in readings.values() for warning in reading.warnings),
        *repeated_names_warning(names),
    ]
    return Inventory(
        size=len(table),
        names=names,
        vulnerability=readings["vulnerability"].facts,
        criticality=readings["criticality"].facts,
        behaviours=behaviours,
        notes=(_summary(table, assets, readings),),
        warnings=tuple(f"{table.origin}: {warning}" for warning in warnings),
    )


def _check_unrated(spec: RosterSpec, axes: Mapping[str, Axis]) -> None:
    for role, axis in axes.items():
        for word in spec.unrated:
            if getattr(spec, role) and folded(word) in axis.level_by_label:
                raise InputError(
                    f"roster.unrated: {shown(word)} is also in {role}.labels. "
                    "Keep it in one of the two."
                )


def _evidence(table: RosterTable, spec: RosterSpec, axes: Mapping[str, Axis]) -> Evidence:
    rated, measured, filled = np.zeros((3, len(table)), dtype=np.bool_)
    for role, axis in axes.items():
        if getattr(spec, role) is None:
            columns = belief_columns(table, role, axis)
            sums = sum(np.array(list(map(_size, one.cells)))[one.codes] for one in columns)
            rated |= np.abs(sums - 1) < 0.01
            measured |= sums > 0
        else:
            columns = [column := table.columns[role]]
            if axis.cuts is None:
                rated |= named_levels(column, axis, Unrated(())) > 0
            else:
                measured |= column.where(map(is_number, column.cells))
            rated |= Unrated(spec.unrated).rows(column) & column.where(map(_is_word, column.cells))
        for column in columns:
            filled |= column.where(cell != "" for cell in column.cells)
    return Evidence(rated, measured, ~filled)


def _size(cell: Cell) -> float:
    """A belief cell's value, roughly and whatever its decimal mark."""
    value = abs(number(cell, "," if "," in str(cell) else "."))
    return min(value, 1e9) if value > 0 else 0.0


def _is_word(cell: Cell) -> bool:
    """A dash is no sign of an infrastructure: rows of totals have them too."""
    return isinstance(cell, str) and any(map(str.isalpha, cell))


def _read_axis(table: RosterTable, spec: RosterSpec, role: str, axis: Axis) -> _AxisReading:
    unrated = Unrated(spec.unrated)
    true_levels = read_true_levels(table, role, axis, unrated)
    if true_levels is not None:
        frozen(true_levels)
    if getattr(spec, role) is None:
        beliefs = read_beliefs(table, role, axis, unrated, spec.decimal)
        facts = AxisFacts(beliefs=frozen(beliefs.values), true_levels=true_levels)
        count, warnings = int(beliefs.unrated.sum()), tuple[str, ...]()
    else:
        ratings = read_ratings(table, role, axis, unrated, spec.decimal)
        facts = AxisFacts(ratings=frozen(ratings.levels), true_levels=true_levels)
        count, warnings = int((ratings.levels == 0).sum()), ratings.warnings
    if count == len(table):
        warnings += (f"no row has a {role} rating. Check that roster.{role} is the right column.",)
    return _AxisReading(facts, count, warnings)


def _encoding_warning(table: RosterTable, names: tuple[str, ...]) -> Iterator[str]:
    if encoding := table.origin.guessed_encoding:
        for name in names:
            if not name.isascii():
                yield (
                    f"the file is not plain UTF-8 and was read as {encoding}. If {shown(name)} "
                    "looks wrong, set roster.encoding."
                )
                return


def _summary(table: RosterTable, assets: Assets, readings: Mapping[str, _AxisReading]) -> str:
    origin = table.origin
    counts = [
        (origin.title_rows, "title line"),
        (origin.blank_rows, "blank row"),
        (origin.repeated_headers, "repeated header"),
    ]
    skipped = [*(counted(count, noun) for count, noun in counts if count), *assets.skipped]
    unrated = ", ".join(f"{reading.unrated:,} in {role}" for role, reading in readings.items())
    return (
        f"{origin}: read {counted(len(table), 'row')}; skipped {', '.join(skipped) or 'none'}; "
        f"unrated: {unrated}."
    )
