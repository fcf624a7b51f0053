"""What everyone knows about an asset: scale, exposure, cost, required, operator and place."""

import re

import numpy as np

from cipsim import limits
from cipsim.arrays import Bools, Floats, frozen
from cipsim.errors import InputError, did_you_mean, quoted, shown
from cipsim.plural import counted
from cipsim.scenario.axes import folded
from cipsim.scenario.roster.numbers import small_values
from cipsim.scenario.roster.ratings import Unrated, comparable, measurements
from cipsim.scenario.roster.spec import RosterSpec
from cipsim.scenario.roster.table import SPREADSHEET_ERROR, Column, RosterTable

_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")
_DEGREES = {"longitude": 180, "latitude": 90}


def read_amounts(
    table: RosterTable, role: str, spec: RosterSpec, notes: list[str], warnings: list[str]
) -> Floats | None:
    """The scales, the exposures or the costs."""
    if getattr(spec, role) is None:
        return None
    column, values = table.columns[role], measurements(table, role, spec, warnings)
    key, filler = f"roster.{role}_if_missing", getattr(spec, f"{role}_if_missing")
    missing = np.isnan(values) | ((values == 0) & (role != "exposure"))
    largest = limits.LARGEST_NUMBER
    problems = table.faults(
        column,
        values < 0,
        lambda _: (
            f"is negative. Correct it or, if it means unknown, add it to roster.unrated and "
            f"set {key}."
        ),
    )
    problems += table.faults(
        column,
        (values > largest) | ((values > 0) & (values < 1 / largest)),
        lambda _: f"is not between {1 / largest:g} and {largest:g}. Use another unit.",
    )
    if filler is None:
        remedy = f'gives no {role}. Fill it in, or set {key} to a number or "median".'
        problems += table.faults(column, missing, lambda _: remedy)
    elif missing.all() and filler == "median":
        problems.append(
            f"column {column.header!r} gives no {role} in any row, so it has no median. "
            f"Name another column in roster.{role}."
        )
    if problems:
        raise InputError(*problems)
    if missing.any():
        values[missing] = value = np.median(values[~missing]) if filler == "median" else filler
        notes.append(
            f"column {column.header!r} gives no {role} in {counted(int(missing.sum()), 'row')}; "
            f"{key} makes it {value:,.6g}."
        )
    return frozen(values)


def read_required(table: RosterTable, spec: RosterSpec, warnings: list[str]) -> Bools | None:
    if spec.required is None:
        return None
    column, values, unrated = table.columns["required"], spec.required.values, Unrated(spec.unrated)
    _without_errors(table, "required", spec)
    keys = set(map(comparable, values or _YES))
    required = column.where(lambda cell: comparable(cell) in keys)
    if values is None:
        refused = ~required & ~column.where(lambda cell: comparable(cell) in _NO or cell in unrated)
        remedy = (
            "is neither yes nor no. Correct it, or say which cells mean yes: "
            f'required = {{ column = {shown(column.header)}, values = ["..."] }}.'
        )
        if problems := table.faults(column, refused, lambda _: remedy):
            raise InputError(*problems)
    found, texts = set(map(comparable, column.cells)), [str(one) for one in column.cells if one]
    for value in values or ():
        if comparable(value) not in found:
            warnings.append(
                f"roster.required: no row has {shown(value)} in column {column.header!r}, which "
                f"holds {quoted(texts, 8) or 'nothing'}. {did_you_mean(value, texts)}".rstrip()
            )
    return frozen(required)


def read_operators(table: RosterTable, spec: RosterSpec) -> tuple[str, ...] | None:
    """Spellings that differ only in case or spacing are one operator, under the first of them."""
    if spec.operator is None:
        return None
    spellings: dict[str, str] = {}
    column = _without_errors(table, "operator", spec)
    return column.changed(lambda cell: spellings.setdefault(folded(str(cell)), str(cell))).texts()


def _without_errors(table: RosterTable, role: str, spec: RosterSpec) -> Column:
    """A column of free words, less the unrated. A failed formula must not pass for a word."""
    column = Unrated(spec.unrated).blanked(table.columns[role])
    remedy = "is a spreadsheet's error. Correct it, or add it to roster.unrated."
    if problems := table.faults(column, column.matching(SPREADSHEET_ERROR), lambda _: remedy):
        raise InputError(*problems)
    return column


def read_coordinates(table: RosterTable, spec: RosterSpec, warnings: list[str]) -> Floats | None:
    """Each row's longitude and latitude, or NaN."""
    if not _DEGREES.keys() <= table.columns.keys():
        return None
    columns = [Unrated(spec.unrated).blanked(table.columns[role]) for role in _DEGREES]
    places = np.column_stack(list(map(small_values, columns)))
    problems = []
    for (role, most), column, values in zip(_DEGREES.items(), columns, places.T, strict=True):
        if (wrong := column.filled() & ~(np.abs(values) <= most)).any():
            row = int(wrong.argmax())
            problems.append(
                f"{table.place(row, column)}: {shown(column.text(row))} is not a {role} in decimal "
                f"degrees, from -{most} to {most} ({counted(int(wrong.sum()), 'such row')})."
            )
    if problems and spec.longitude is None:  # a geometry, which the scenario did not ask for
        warnings.append(f"{problems[0]} There is no map. For one, export it in WGS 84 (EPSG:4326).")
        return None
    east, north = (folded(column.header) for column in columns)
    fits_swapped = (np.abs(places[:, 1]) > 90).any() and not (np.abs(places) > [90, 180]).any()
    named_swapped = re.match(r"lat|y$", east) and re.match(r"lon|lng|x$", north)
    if named_swapped or (fits_swapped and not re.match("lon|lng", east)):
        raise InputError(
            f"roster.longitude is column {columns[0].header!r} and roster.latitude is column "
            f"{columns[1].header!r}, but they look swapped. Exchange the two keys."
        )
    if problems:
        raise InputError(
            *problems[:-1],
            f"{problems[-1]} Convert them to degrees such as -78.64 and 35.78 (WGS 84), add a code "
            "for unknown to roster.unrated, or remove roster.longitude and roster.latitude.",
        )
    # Inventories write 0, 0 for a place that they do not know. It lies in the open sea.
    unknown = np.isnan(places).any(axis=1) | (places == 0).all(axis=1)
    if unknown.all():
        return None
    if unknown.any():
        warnings.append(f"{table.on_lines(unknown)}: no coordinates, so not on the map.")
    return frozen(np.where(unknown[:, None], np.nan, places))
