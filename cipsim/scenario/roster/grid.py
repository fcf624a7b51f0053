"""Rows of cells from any kind of file, and how they become a RosterTable."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from operator import itemgetter

import numpy as np

from cipsim.scenario.axes import folded
from cipsim.scenario.roster.table import Cell, Column, Origin, RosterTable, Shape

Row = tuple[int, list[Cell]]  # its line, from 1, and its cells

_LONGEST_REMARK = 200


@dataclass(frozen=True)
class Grid:
    """One place where the table may be: a sheet, or a text file split at one separator."""

    origin: Origin
    rows: Iterator[Row]  # blank rows may be left out of a sheet
    hidden: bool = False
    warnings: list[str] = field(default_factory=list)  # grows while `rows` is read


@dataclass(frozen=True)
class Header:
    line: int
    cells: list[str]
    places: Mapping[str, int]  # each role's column
    title_rows: int = 0


def tidy(cell: Cell) -> Cell:
    """Without padding, and without the ="007" by which exports protect leading zeros."""
    if isinstance(cell, float) or cell.isalnum():
        return cell
    text = cell.strip().strip("\ufeff\u200b\x1a")
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


def collect(grid: Grid, header: Header) -> RosterTable:
    """Read the rest of the grid, keeping only the header's chosen columns."""
    places = list(header.places.values())
    width, needed, name_place = len(header.cells), max(places) + 1, header.places["name"]
    pick = itemgetter(*places, name_place)  # the extra item keeps the result a tuple
    uses_one = len(set(places)) == 1
    is_text = grid.origin.separator is not None
    name_header = folded(header.cells[name_place])
    header_start = name_header.partition(" ")[0]
    picked: list[Cell] = []  # row after row
    lines, shapes, remarks = [], [], []
    blank_rows = repeated_headers = 0
    after_blank, last_line = False, header.line

    for line, cells in grid.rows:
        if not is_text and line > last_line + 1:
            blank_rows, after_blank = blank_rows + line - last_line - 1, True
        last_line = line
        shape = _misfit(cells, width) if is_text and len(cells) != width else 0
        if len(cells) < needed:
            cells += [""] * (needed - len(cells))
        name, remark, used = str(cells[name_place]), "", pick(cells)
        if not (name[:1].isalnum() or tidy(name)):  # the first test only saves time
            remark = " ".join(filter(None, (str(tidy(cell)) for cell in cells)))[:_LONGEST_REMARK]
            if not remark:
                blank_rows, after_blank = blank_rows + 1, True
                continue
        if header_start in name.casefold() and _repeats(cells, header, name_header):
            repeated_headers += 1
            continue
        may_be_alone = uses_one or "" in used  # spares most rows the count
        if may_be_alone and len(cells) - cells.count("") == 1:
            shape |= Shape.ALONE
        if after_blank:
            shape, after_blank = shape | Shape.AFTER_BLANK, False
        picked += used
        lines.append(line)
        shapes.append(shape)
        remarks.append(remark)

    origin = replace(
        grid.origin,
        header_line=header.line,
        title_rows=header.title_rows,
        blank_rows=blank_rows,
        repeated_headers=repeated_headers,
        warnings=tuple(grid.warnings),
    )
    columns = {
        role: _tidied(Column.of(header.cells[place], picked[index :: len(places) + 1]))
        for index, (role, place) in enumerate(header.places.items())
    }
    return RosterTable(
        origin,
        columns,
        np.array(lines, dtype=np.int64),
        np.array(shapes, dtype=np.int64),
        Column.of("", remarks),
    )


def _misfit(cells: list[Cell], width: int) -> int:
    if len(cells) < width:
        return Shape.SHORT
    return Shape.OVERFLOWING if any(map(tidy, cells[width:])) else Shape.PADDED


def _repeats(cells: list[Cell], header: Header, name_header: str) -> bool:
    name = str(tidy(cells[header.places["name"]]))
    return " ".join(name.casefold().split()) == name_header and all(
        folded(str(cells[place])) == folded(header.cells[place]) for place in header.places.values()
    )


def _tidied(column: Column) -> Column:
    if (cells := tuple(map(tidy, column.cells))) == column.cells:
        return column
    distinct = Column.of(column.header, cells)
    return replace(distinct, codes=distinct.codes[column.codes])
