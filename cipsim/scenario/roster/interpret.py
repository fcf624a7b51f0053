"""From a RosterTable to an Inventory."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from cipsim.arrays import frozen
from cipsim.errors import InputError, located, shown
from cipsim.plural import counted
from cipsim.scenario.axes import Axis, folded
from cipsim.scenario.inventory import AxisFacts, Inventory, repeated_names_warning
from cipsim.scenario.roster import attributes
from cipsim.scenario.roster.assets import find_assets
from cipsim.scenario.roster.eligibility import eligible_rows
from cipsim.scenario.roster.owners import read_behaviours, read_true_levels
from cipsim.scenario.roster.ratings import Unrated, read_beliefs, read_ratings
from cipsim.scenario.roster.spec import BELIEF_PREFIX, RosterSpec
from cipsim.scenario.roster.table import UNCALCULATED, Origin, RosterTable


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
            below = f" below the header on line {origin.header_line}" if origin.header_line else ""
            passed = f" Skipped: {', '.join(skipped)}." if skipped else ""
            raise InputError(f"there are no assets{below}.{passed} Add a row for each.")
        rows_read = len(table)
        eligible, ineligible = eligible_rows(table, spec, notes, warnings)
        table = table.select(eligible)
        if not origin.has_old_rules:
            _check_names(table, spec)
        axis_facts = partial(_axis_facts, table, spec, unrated=unrated, warnings=warnings)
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

    names = table.names()
    held = table.kept()
    kept = {header: held[header].texts() for header in (held if spec.keep == "all" else spec.keep)}
    warnings += _encoding_warning(origin, [names, fields["operators"] or (), *kept.values()])
    if not spec.distinct_rows:
        warnings += repeated_names_warning(names)
    notes = [_summary(origin, rows_read, skipped, unrated), *notes, *_associated_structures(table)]
    return Inventory(
        size=len(table),
        names=names,
        kept=kept,
        ineligible=ineligible,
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


def most_names_repeat(names: Sequence[str]) -> bool:
    counts = Counter(names).values()
    return 2 * sum(count > 1 for count in counts) > len(counts)


def _check_names(table: RosterTable, spec: RosterSpec) -> None:
    column, names = table.columns["name"], table.names()
    uncalculated = column.where(lambda cell: cell == UNCALCULATED)
    if problems := table.faults(column, uncalculated, lambda _: "is not a name."):
        raise InputError(*problems)
    if not spec.distinct_rows and most_names_repeat(names):
        name, count = Counter(names).most_common(1)[0]
        raise InputError(
            f"most names in column {column.header!r} repeat ({shown(name)} is in {count:,} rows), "
            "so one asset could be funded several times. If there is a row for each asset and "
            "year, keep one year with [roster.where]. If each row is a different asset, set "
            "roster.distinct_rows = true."
        )


def _axis_facts(
    table: RosterTable,
    spec: RosterSpec,
    role: str,
    axis: Axis,
    *,
    unrated: dict[str, int],
    warnings: list[str],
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


def _summary(origin: Origin, rows_read: int, skipped: list[str], unrated: Mapping[str, int]) -> str:
    counts = [
        (origin.title_rows, "title line"),
        (origin.blank_rows, "blank row"),
        (origin.repeated_headers, "repeated header"),
    ]
    skipped = [*(counted(count, noun) for count, noun in counts if count), *skipped]
    return (
        f"read {counted(rows_read, 'row')}; skipped {', '.join(skipped) or 'none'}; "
        f"unrated: {', '.join(f'{count:,} in {role}' for role, count in unrated.items())}."
    )


def _associated_structures(table: RosterTable) -> list[str]:
    column = table.columns.get("associated")
    count = int(column.where(lambda cell: folded(str(cell)) == "yes").sum()) if column else 0
    if not count:
        return []
    rows = counted(count, "row is an associated structure", "rows are associated structures")
    return [f"{rows} of another dam, such as a dike. Each counts as an asset of its own."]
