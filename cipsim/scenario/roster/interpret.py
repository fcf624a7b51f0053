"""From a RosterTable to an Inventory."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cipsim.arrays import frozen
from cipsim.errors import InputError, located, shown
from cipsim.plural import counted
from cipsim.scenario.axes import Axis, folded
from cipsim.scenario.inventory import AxisFacts, Inventory, repeated_names_warning
from cipsim.scenario.roster.assets import Assets, find_assets
from cipsim.scenario.roster.beliefs import read_beliefs
from cipsim.scenario.roster.evidence import evidence_of
from cipsim.scenario.roster.owners import read_behaviours, read_true_levels
from cipsim.scenario.roster.ratings import Unrated, read_ratings
from cipsim.scenario.roster.spec import RosterSpec
from cipsim.scenario.roster.table import RosterTable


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
        assets = find_assets(table, evidence_of(table, spec, axes), spec.last_line)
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
