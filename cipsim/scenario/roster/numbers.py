"""Numbers as people write them: decimal commas, thousands separators, percentages, currency."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cipsim.arrays import Bools, Floats
from cipsim.errors import InputError, shown
from cipsim.scenario.roster.table import Cell, Column, RosterTable

_CURRENCY = r"(?:(?:US|R)?\$|[€£¥₹])"


def _grammar(point: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{group} '’])(?:\d{{2,3}}(?P=gap))*\d{{3}}"
    return re.compile(
        rf"(?P<sign>[-+]?) ?(?:{_CURRENCY} ?)?(?P<inner_sign>-?)(?=[{point}]?\d)"
        rf"(?P<whole>\d*|{grouped})(?:[{point}](?P<fraction>\d*))?"
        rf"(?:[eE](?P<exponent>[-+]?\d{{1,3}}))? ?(?:(?P<percent>%)|{_CURRENCY})?",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def number(cell: Cell, decimal: str) -> float:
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
    return any(not math.isnan(number(cell, decimal)) for decimal in _GRAMMARS)


@dataclass(frozen=True)
class Numbers:
    values: list[Floats]  # for each column, (rows,); NaN where a cell is no number
    warnings: tuple[str, ...] = ()


def read_numbers(table: RosterTable, columns: Sequence[Column], decimal: str | None) -> Numbers:
    """Read columns that share one decimal mark. Unless it is given, their cells must settle it."""
    if decimal:
        return Numbers([values_of(column, decimal) for column in columns])
    by_point = [values_of(column, ".") for column in columns]
    by_comma = [values_of(column, ",") for column in columns]
    point, comma = np.column_stack(by_point), np.column_stack(by_comma)

    def example(cells: Bools) -> Iterator[str]:
        for row, index in np.argwhere(cells)[:1]:
            column = columns[index]
            yield f"{table.place(row, column)}: {shown(column.text(row))}"

    only_point = next(example(np.isnan(comma) & ~np.isnan(point)), None)
    only_comma = next(example(np.isnan(point) & ~np.isnan(comma)), None)
    if only_point and only_comma:
        raise InputError(
            f"{only_comma} needs a decimal comma, but {only_point} needs a decimal point. "
            "Write the numbers in one way; roster.decimal says which."
        )
    differing = np.abs(point - comma) > 0
    if only_point or only_comma or not differing.any():
        return Numbers(by_comma if only_comma else by_point)
    row, index = np.argwhere(differing)[0]
    doubt = (
        f"{next(example(differing))} is {shown(float(point[row, index]))} with a decimal point "
        f"and {shown(float(comma[row, index]))} with a decimal comma"
    )
    if table.origin.separator == "," and not _points_may_group(columns):
        # Where commas separate the cells, the decimal mark is nearly always a point.
        return Numbers(
            by_point, (f'{doubt}. A point is assumed; roster.decimal = "." confirms it.',)
        )
    raise InputError(f'{doubt}. Set roster.decimal to "." or ",".')


def values_of(column: Column, decimal: str) -> Floats:
    """Each row's value with this decimal mark, or NaN."""
    return np.array([number(cell, decimal) for cell in column.cells], dtype=float)[column.codes]


def _points_may_group(columns: Sequence[Column]) -> bool:
    """Whether cells such as 25.000 stand beside cells such as 400."""
    texts = [str(cell) for column in columns for cell in column.cells]
    return any("." in text for text in texts) and any(text.isdigit() for text in texts)
