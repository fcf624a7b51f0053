"""A first look at an inventory whose columns are not known yet."""

from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from cipsim.errors import InputError, located
from cipsim.scenario.roster.formats import reading_from
from cipsim.scenario.roster.grid import Grid, Header, tidy
from cipsim.scenario.roster.header import top_rows
from cipsim.scenario.roster.numbers import is_number
from cipsim.scenario.roster.reading import grids_of
from cipsim.scenario.roster.spec import Layout
from cipsim.scenario.roster.table import Cell, Origin

_CELLS_SAMPLED = 400_000


@dataclass(frozen=True)
class Survey:
    origin: Origin
    columns: dict[str, list[Cell]]  # the first rows, under each header that occurs once
    other_sheets: tuple[str, ...] = ()


def survey(path: Path) -> Survey:
    """The sheet or the separator that gives the largest regular table."""
    found, failures = [], []
    with reading_from(path), located(path):
        with closing(grids_of(path, Layout())) as grids:
            for grid in grids:
                try:
                    if sampled := _sample(grid):
                        found.append(((not grid.hidden, sampled[0]), sampled[1]))
                except InputError as error:  # it may come from splitting at the wrong separator
                    failures.append(error)
        if not found:
            raise (
                failures[0]
                if failures
                else InputError(
                    "there is no table here. Give it a header and a row for each infrastructure, "
                    "with a name, a vulnerability rating and a criticality rating."
                )
            )
    best = max(found, key=lambda entry: entry[0])[1]
    sheets = (other.origin.sheet for _, other in found if other is not best)
    return replace(best, other_sheets=tuple(filter(None, sheets)))


def _sample(grid: Grid) -> tuple[int, Survey] | None:
    """How many cells fit the header, and the survey."""
    top = list(top_rows(grid, None))
    header = _likely_header(top)
    if header is None:
        return None
    width = len(header.cells)
    rows: list[list[Cell]] = [list(row.cells) for row in top if row.line > header.line]
    rows += (list(map(tidy, cells)) for _, cells in islice(grid.rows, _CELLS_SAMPLED // width))
    rows = [row for row in rows if sum(cell != "" for cell in row) > 1 and row != header.cells]
    if not rows:
        return None
    columns = {
        name: [row[place] if place < len(row) else "" for row in rows]
        for place, name in enumerate(header.cells)
        if name and header.cells.count(name) == 1
    }
    fit = len(columns) * (1 + sum(len(row) == width for row in rows))
    return fit, Survey(replace(grid.origin, header_line=header.line), columns)


def _likely_header(rows: list[Header]) -> Header | None:
    """The first row that is about as wide as the table, and holds words."""
    counts = sorted(sum(map(bool, row.cells)) for row in rows)
    for row in rows:
        cells = [cell for cell in row.cells if cell]
        is_wide = len(cells) >= max(3, 0.75 * counts[len(counts) * 3 // 4])
        if is_wide and not cells[0].endswith(":") and sum(map(is_number, cells)) < len(cells) / 2:
            return row
    return None
