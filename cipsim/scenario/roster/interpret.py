"""From a RosterTable to an Inventory."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from cipsim.arrays import frozen
from cipsim.errors import InputError, located, shown
from cipsim.plural import counted
from cipsim.scenario.axes import Axis, folded
from cipsim.scenario.inventory import AxisFacts, Inventory, repeated_names_warning
from cipsim.scenario.roster import attributes
from cipsim.scenario.roster.assets import find_assets
from cipsim.scenario.roster.owners import read_behaviours, read_true_levels
from cipsim.scenario.roster.ratings import Unrated, read_beliefs, read_ratings
from cipsim.scenario.roster.spec import BELIEF_PREFIX, RosterSpec
from cipsim.scenario.roster.table import Origin, RosterTable


def interpret(
    table: RosterTable, spec: RosterSpec, vulnerability: Axis, criticality: Axis
) -> Inventory:
    """Give the cells their meaning. One error lists the faults of every column."""
    axes = {"vulnerability": vulnerability, "criticality": criticality}
    _check_unrated(spec, axes)
    origin, unrated = table.origin, dict[str, int]()
    notes, warnings = list[str](), list(origin.warnings)
    with located(origin):
        rows, skipped = find_assets(table, spec, axes, warnings)
        table = table.select(rows)
        if not len(table):
            below = f" below the header on line {origin.header_line}" * bool(origin.header_line)
            passed = f" Skipped: {', '.join(skipped)}." if skipped else ""
            raise InputError(f"there are no infrastructures{below}.{passed} Add a row for each.")
        axis_facts = partial(_axis_facts, table, spec, unrated, warnings)
        fields = _read_all(
            vulnerability=lambda: axis_facts("vulnerability", vulnerability),
            criticality=lambda: axis_facts("criticality", criticality),
            behaviours=lambda: read_behaviours(table, (vulnerability, criticality)),
            scale=lambda: attributes.read_amounts(table, "scale", spec, notes, warnings),
            exposure=lambda: attributes.read_amounts(table, "exposure", spec, notes, warnings),
            cost=lambda: attributes.read_amounts(table, "cost", spec, notes, warnings),
            required=lambda: attributes.read_required(table, spec, warnings),
            operators=lambda: attributes.read_operators(table, spec),
            coordinates=lambda: attributes.read_coordinates(table, spec, warnings),
        )

    texts = table.columns["name"].texts()
    names = tuple(name or table.line(row) for row, name in enumerate(texts))
    held = table.kept()
    kept = {header: held[header].texts() for header in (held if spec.keep == "all" else spec.keep)}
    warnings += _encoding_warning(origin, [names, fields["operators"] or (), *kept.values()])
    warnings += repeated_names_warning(names)
    notes = [_summary(table, skipped, unrated), *notes, *_associated_structures(table)]
    return Inventory(
        size=len(table),
        names=names,
        kept=kept,
        notes=tuple(f"{origin}: {note}" for note in notes),
        warnings=tuple(f"{origin}: {warning}" for warning in dict.fromkeys(warnings)),
        **fields,
    )


def _read_all(**readers: Callable[[], Any]) -> dict[str, Any]:
    fields, problems = {}, list[str]()
    for name, read in readers.items():
        try:
            fields[name] = read()
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))  # one column can have two roles
    return fields


def _check_unrated(spec: RosterSpec, axes: Mapping[str, Axis]) -> None:
    for role, axis in axes.items():
        for word in spec.unrated:
            if getattr(spec, role) and folded(word) in axis.level_by_label:
                raise InputError(
                    f"roster.unrated: {shown(word)} is also in {role}.labels. "
                    "Keep it in one of the two."
                )


def _axis_facts(
    table: RosterTable,
    spec: RosterSpec,
    unrated: dict[str, int],
    warnings: list[str],
    role: str,
    axis: Axis,
) -> AxisFacts:
    true_levels = read_true_levels(table, role, axis, Unrated(spec.unrated))
    if getattr(spec, role) is None:
        beliefs, unrated[role] = read_beliefs(table, role, axis, spec)
        facts = AxisFacts(beliefs=frozen(beliefs), true_levels=true_levels)
        if axis.levels == 1 and (second := table.columns.get(f"{BELIEF_PREFIX[role]}2")):
            warnings.append(
                f"{role}.weights gives 1 level, so column {second.header!r} holds no belief."
            )
    else:
        ratings = frozen(read_ratings(table, role, axis, spec, warnings))
        recorded, unrated[role] = table.columns[role].texts(), int((ratings == 0).sum())
        facts = AxisFacts(ratings=ratings, true_levels=true_levels, recorded=recorded)
    if unrated[role] == len(table):
        warnings.append(
            f"no row has a {role} rating. Check that roster.{role} is the right column."
        )
    return facts


def _encoding_warning(origin: Origin, columns: Iterable[Iterable[str]]) -> list[str]:
    texts = (text for column in columns for text in column if not text.isascii())
    if not (origin.guessed_encoding and (example := next(texts, None))):
        return []
    return [
        f"the file is not plain UTF-8 and was read as {origin.guessed_encoding}. "
        f"If {shown(example)} looks wrong, set roster.encoding."
    ]


def _summary(table: RosterTable, skipped: list[str], unrated: Mapping[str, int]) -> str:
    counts = [
        (table.origin.title_rows, "title line"),
        (table.origin.blank_rows, "blank row"),
        (table.origin.repeated_headers, "repeated header"),
    ]
    skipped = [*(counted(count, noun) for count, noun in counts if count), *skipped]
    return (
        f"read {counted(len(table), 'row')}; skipped {', '.join(skipped) or 'none'}; "
        f"unrated: {', '.join(f'{count:,} in {role}' for role, count in unrated.items())}."
    )


def _associated_structures(table: RosterTable) -> list[str]:
    column = table.columns.get("associated")
    count = int(column.where(lambda cell: folded(str(cell)) == "yes").sum()) if column else 0
    if not count:
        return []
    rows = counted(count, "row is an associated structure", "rows are associated structures")
    return [f"{rows} of another dam, such as a dike. Each counts as an infrastructure of its own."]
