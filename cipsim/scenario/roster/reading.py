"""From a file to a RosterTable."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from cipsim.errors import InputError, located, shown
from cipsim.scenario.axes import folded
from cipsim.scenario.roster.delimited import text_grids
from cipsim.scenario.roster.formats import kind_of, reading_from
from cipsim.scenario.roster.grid import Grid, Header, collect
from cipsim.scenario.roster.header import (
    best_header,
    closeness,
    missing_columns,
    required_columns,
    with_all_columns,
)
from cipsim.scenario.roster.spec import Layout, RosterSpec
from cipsim.scenario.roster.table import Origin, RosterTable
from cipsim.scenario.roster.wording import quoted
from cipsim.scenario.roster.workbook import workbook_grids


def read_roster(spec: RosterSpec, path: Path) -> RosterTable:
    """The columns of the file that `spec` uses."""
    with reading_from(path), located(path):
        if kind_of(path) == "parquet":
            from cipsim.scenario.roster.parquet import read_stored  # pyarrow is slow to import

            if (stored := read_stored(path)) is not None:
                return _checked(stored, spec)
        with closing(grids_of(path, spec)) as grids:
            return _only_table(grids, spec)


def grids_of(path: Path, layout: Layout) -> Generator[Grid, None, None]:
    """Each place where the table may be. A grid can be read only until the next is taken."""
    kind = kind_of(path)
    if kind == "parquet":
        from cipsim.scenario.roster.parquet import parquet_grids

        return parquet_grids(path)
    return workbook_grids(path, layout) if kind == "workbook" else text_grids(path, layout)


def _only_table(grids: Generator[Grid, None, None], spec: RosterSpec) -> RosterTable:
    table, failure = None, None
    misses: list[tuple[Header, Origin]] = []
    passed_over: list[str] = []
    for grid in grids:
        if table is not None and grid.hidden:
            break
        try:
            header = best_header(grid, spec)
        except InputError as error:
            if grid.origin.separator is None:
                raise
            failure = failure or error  # it may come from splitting at the wrong separator
            continue
        if header is None:
            continue
        if len(header.places) < len(required_columns(spec)):
            misses.append((header, grid.origin))
            if grid.origin.sheet and "name" in header.places and not grid.hidden:
                passed_over.append(grid.origin.sheet)
        elif table is not None:
            raise InputError(
                f"the sheets {shown(table.origin.sheet)} and {shown(grid.origin.sheet)} both have "
                "the roster's columns. Set roster.sheet to the one that is meant."
            )
        else:
            table = collect(grid, with_all_columns(header, spec))
            if grid.origin.sheet is None:
                break
    if table is not None:
        return _warning_of_sheets(table, passed_over) if passed_over else table
    if failure and not any(header.places for header, _ in misses):
        raise failure
    raise _no_header(misses, spec)


def _warning_of_sheets(table: RosterTable, sheets: list[str]) -> RosterTable:
    warning = (
        f"the names' column is also in {quoted(sheets)}, which lacks a rating column and is not "
        "read. Move any infrastructures there into this sheet, or set roster.sheet to confirm it."
    )
    return replace(table, origin=replace(table.origin, warnings=(*table.origin.warnings, warning)))


def _no_header(misses: list[tuple[Header, Origin]], spec: RosterSpec) -> InputError:
    if not misses:
        if spec.header_line:
            return InputError(f"line {spec.header_line} is empty. Correct roster.header_line.")
        return InputError("it is empty. Give it a header and a row for each infrastructure.")
    header, origin = max(misses, key=lambda miss: closeness(miss[0]))
    *problems, last = missing_columns(header, spec)
    if origin.separator and closeness(header)[1] == 1:
        last += " If that line holds several columns, set roster.separator."
    if spec.header_line or not header.places:
        last += " If the header is on another line, set roster.header_line."
    if origin.guessed_encoding:
        last += f" The file was read as {origin.guessed_encoding}; roster.encoding changes that."
    sheet = f"sheet {shown(origin.sheet)}: " if origin.sheet else ""
    return InputError(*(sheet + problem for problem in [*problems, last]))


def _checked(stored: RosterTable, spec: RosterSpec) -> RosterTable:
    """A stored roster has only the columns that its own scenario used."""
    columns = list(stored.columns.values())
    headers = {folded(column.header): column for column in columns}
    for role, name in required_columns(spec).items():
        if folded(name) not in headers:
            raise InputError(
                f"this stored copy of {stored.origin.file} has no column {shown(name)}. "
                "Give the original with --roster."
            )
        if role not in stored.columns or folded(stored.columns[role].header) != folded(name):
            stored = replace(stored, columns={**stored.columns, role: headers[folded(name)]})
    return stored
