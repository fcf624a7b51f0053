"""Numbers as people write them: decimal commas, thousands separators, percentages, currency."""

import math
import re
import unicodedata

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.errors import InputError, shown
from cipsim.scenario.roster.table import Cell, Column, RosterTable

_CURRENCY = r"(?:(?:US|R)?\$|[€£¥₹])"
_YEAR = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:[01]\d[0-3]\d)?(?!\d)")  # as in 20240131 too


def _grammar(point: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{group} '’])(?:\d{{2,3}}(?P=gap))*\d{{3}}"
    return re.compile(
        rf"(?P<sign>[-+]?) ?(?:{_CURRENCY} ?)?(?P<inner_sign>-?)(?=[{point}]?\d)"
        rf"(?P<whole>\d*|{grouped})(?:[{point}](?P<fraction>\d*))?"
        rf"(?:[eE](?P<exponent>[-+]?\d{{1,3}}))? ?(?:(?P<percent>%)|{_CURRENCY})?",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def as_number(cell: Cell, decimal: str) -> float:
    """The cell's value with this decimal mark, or NaN."""
    if isinstance(cell, float):
        return cell
    if len(cell) > 100:
        return math.nan
    if not cell.isascii():
        # NFKC alone would turn 10² into 102.
        if any(unicodedata.category(char) == "No" for char in cell):
            return math.nan
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    elif cell.replace(decimal, "", 1).isdigit():
        return float(cell.replace(",", "."))
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    match = _GRAMMARS[decimal].fullmatch(cell)
    if not match or (match["sign"] and match["inner_sign"]):
        return math.nan
    whole = match["whole"].replace(match["gap"] or " ", "")
    exponent = int(match["exponent"] or 0) - (2 if match["percent"] else 0)
    value = float(
        f"{match['sign']}{match['inner_sign']}0{whole}.{match['fraction'] or 0}e{exponent}"
    )
    return value if math.isfinite(value) else math.nan


def is_number(cell: Cell) -> bool:
    return any(not math.isnan(as_number(cell, decimal)) for decimal in _GRAMMARS)


def values_of(column: Column, decimal: str) -> Floats:
    """Each row's value with this decimal mark, or NaN."""
    return np.array([as_number(cell, decimal) for cell in column.cells], dtype=float)[column.codes]


def read_numbers(
    table: RosterTable, column: Column, decimal: str | None, warnings: list[str]
) -> Floats:
    """Each row's value, or NaN. Unless the decimal mark is given, the cells must settle it."""
    if decimal:
        return values_of(column, decimal)
    point, comma = values_of(column, "."), values_of(column, ",")
    only_point, only_comma = np.isnan(comma) & ~np.isnan(point), np.isnan(point) & ~np.isnan(comma)
    differing = np.abs(point - comma) > 0

    def example(rows: Bools) -> str:
        return f"{table.place(row := int(rows.argmax()), column)}: {shown(column.text(row))}"

    if only_point.any() and only_comma.any():
        raise InputError(
            f"{example(only_comma)} needs a decimal comma, but {example(only_point)} needs a "
            "decimal point. Write the numbers in one way; roster.decimal says which."
        )
    if only_point.any() or only_comma.any() or not differing.any():
        return comma if only_comma.any() else point
    doubt = (
        f"{example(differing)} is {shown(float(point[differing][0]))} with a decimal point "
        f"and {shown(float(comma[differing][0]))} with a decimal comma"
    )
    texts = list(map(str, column.cells))
    points_may_group = any("." in text for text in texts) and any(map(str.isdigit, texts))
    if table.origin.separator != "," or points_may_group:
        raise InputError(
            f'{doubt}. Write it without a separator, or set roster.decimal to "." or ",".'
        )
    # Where commas separate the cells, the decimal mark is nearly always a point.
    warnings.append(f'{doubt}. A point is assumed; roster.decimal = "." confirms it.')
    return point


def years_of(column: Column) -> Ints:
    """Of years, and of dates in any order whose year has four digits. Any other cell gets 0."""
    found = (_YEAR.search(str(cell)) for cell in column.cells)
    return np.array([int(year[1]) if year else 0 for year in found], dtype=np.int64)[column.codes]


def small_values(column: Column) -> Floats:
    """Of probabilities or degrees. They have no thousands, so either mark is a decimal mark."""
    marks = ("," if "," in str(cell) else "." for cell in column.cells)
    return np.array(list(map(as_number, column.cells, marks)), dtype=float)[column.codes]
