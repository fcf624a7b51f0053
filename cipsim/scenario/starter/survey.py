"""An inventory as init reads it, before it knows any column's role."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cipsim.arrays import Bools
from cipsim.errors import InputError, shown
from cipsim.scenario.axes import AXES, folded
from cipsim.scenario.roster.assets import LIKE_A_TOTAL, NOTE, TOTAL
from cipsim.scenario.roster.formats import open_roster
from cipsim.scenario.roster.reading import collect, every_column, find_tables
from cipsim.scenario.roster.spec import Layout
from cipsim.scenario.roster.table import Column, RosterTable, RowShape
from cipsim.scenario.starter import known
from cipsim.scenario.starter.columns import ColumnContents


def whole_table(path: Path) -> tuple[RosterTable, list[str]]:
    """Every column of the likeliest table, and the other sheets that have one."""
    opened = open_roster(path, Layout())
    if isinstance(opened, RosterTable):
        return replace(opened, columns={one.header: one for one in opened.columns.values()}), []
    best, *others = find_tables(opened, Layout(), wanted=[])
    first = next(place for place, header in enumerate(best.header) if header)
    table = collect(best, {"name": first} | every_column(best.header))
    sheets = [one.raw.origin.sheet or "" for one in others if sum(map(bool, one.header)) > 1]
    return replace(table, columns=table.kept()), list(filter(None, sheets))


def contents_of(table: RosterTable, rows: Bools) -> list[ColumnContents]:
    """Of each column that has a header of its own."""
    mark, line = "," if table.origin.separator == ";" else ".", table.origin.header_line
    headers = Counter(column.header for column in table.columns.values())
    named = [one for one in table.columns.values() if one.header and headers[one.header] == 1]
    if not (rows.any() and named):
        raise InputError(
            "no table with two columns or more was found. If its cells are not separated by "
            "commas, semicolons, tabs or bars, run cipsim init without --roster, and add a "
            "[roster] table with a separator."
        )
    for one in named:
        is_rating = any(known.in_usual_order([one.header], axis) for axis in AXES)
        if is_rating and one.header in one.cells and folded(one.header) != "critical":
            raise InputError(
                f"line {line} holds the rating {shown(one.header)}, so the table seems to have no "
                "header. Put a line with the columns' names above it."
            )
    return [ColumnContents(one.select(rows), mark) for one in named]


def footers(table: RosterTable, names: Column, ratings: Sequence[Column]) -> Bools:
    """The rows that look like notes and totals, whose cells must not become labels."""
    notes = names.matching(NOTE)
    footers = ~names.filled() | names.matching(TOTAL) | table.has(RowShape.OVERFLOWING)
    footers |= notes & (notes.sum() < len(table) / 2) & table.has(RowShape.ALONE | RowShape.SHORT)
    for column in ratings:
        footers |= names.matching(LIKE_A_TOTAL, ~column.filled())
    return footers
