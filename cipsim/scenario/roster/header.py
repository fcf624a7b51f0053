"""Finding the header row, and in it the columns that a scenario uses."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

from cipsim.errors import InputError, nearest, shown
from cipsim.scenario.axes import AXES, folded
from cipsim.scenario.roster.grid import Grid, Header, tidy
from cipsim.scenario.roster.spec import RosterSpec
from cipsim.scenario.roster.wording import quoted

BELIEF_PREFIX = {"vulnerability": "p", "criticality": "q"}
OPTIONAL_COLUMNS = ("true_vulnerability", "true_criticality", "behaviour", "acts_as")
ROWS_SEARCHED = 200
MOST_COLUMNS = 16_384  # as in Excel


def required_columns(spec: RosterSpec) -> dict[str, str]:
    """The header that each role must have."""
    required = {"name": spec.name}
    for axis in AXES:
        first_belief = f"{BELIEF_PREFIX[axis]}1"
        column = getattr(spec, axis)
        required |= {axis: column} if column else {first_belief: first_belief}
    return required


def fixed_role(header: str) -> str | None:
    """The role of a column whose name is set by cipsim and not by the scenario."""
    key = re.sub(r"[ -]", "_", folded(header)).replace("behavior", "behaviour")
    return key if key in OPTIONAL_COLUMNS or re.fullmatch(r"[pq][1-9][0-9]{0,2}", key) else None


def top_rows(grid: Grid, header_line: int | None) -> Iterator[Header]:
    """The rows that could be the header, with no columns chosen yet."""
    title_rows = 0
    for line, cells in grid.rows if header_line else islice(grid.rows, ROWS_SEARCHED):
        if header_line and line > header_line:
            return
        texts = [str(tidy(cell)) for cell in cells[:MOST_COLUMNS]]
        if any(texts):
            if header_line in (None, line):
                yield Header(line, texts, {}, title_rows)
            title_rows += 1


def best_header(grid: Grid, spec: RosterSpec) -> Header | None:
    """The first row with every required column, or else the row that comes closest."""
    required = required_columns(spec)
    best = None
    for row in top_rows(grid, spec.header_line):
        header = replace(row, places=_places(row.cells, required))
        if len(header.places) == len(required):
            return header
        if best is None or closeness(header) > closeness(best):
            best = header
    return best


def closeness(header: Header) -> tuple[int, int]:
    return len(header.places), sum(map(bool, header.cells))


def with_all_columns(header: Header, spec: RosterSpec) -> Header:
    """Add the belief columns and the optional ones. Each must occur once."""
    required = required_columns(spec)
    prefixes = [BELIEF_PREFIX[axis] for axis in AXES if getattr(spec, axis) is None]
    found = {role: _matches(header.cells, name) for role, name in required.items()}
    for place, cell in enumerate(header.cells):
        role = fixed_role(cell)
        if role and role not in required and (role in OPTIONAL_COLUMNS or role[0] in prefixes):
            found.setdefault(role, []).append(place)
    for places in found.values():
        if len(places) > 1:
            raise InputError(
                f"line {header.line}: columns {places[0] + 1} and {places[1] + 1} are both "
                f"called {shown(header.cells[places[0]])}. Rename the one that is not meant."
            )
    return replace(header, places={role: places[0] for role, places in found.items()})


def missing_columns(header: Header, spec: RosterSpec) -> Iterator[str]:
    """A problem for each required column that the header lacks."""
    cells = [cell for cell in header.cells if cell]
    taken = {header.cells[place] for place in header.places.values()}
    axis_of = {f"{prefix}1": axis for axis, prefix in BELIEF_PREFIX.items()}
    for role, name in required_columns(spec).items():
        if role in header.places:
            continue
        if role in axis_of:
            yield (
                f"there is no column {name!r}, and roster.{axis_of[role]} names no rating column. "
                f"Set that key, or give the beliefs in columns {name}, {name[0]}2 and so on."
            )
            continue
        match = nearest(name, (cell[:200] for cell in cells if cell not in taken), cutoff=0.4)
        guess = f"Did you mean {shown(match)}? " if match else ""
        yield (
            f"there is no column {shown(name)}. {guess}Set roster.{role} to one of the columns "
            f"on line {header.line}: {quoted(cells)}."
        )


def _places(cells: list[str], required: Mapping[str, str]) -> dict[str, int]:
    keys = [folded(cell[:1000]) for cell in cells]
    return {role: keys.index(key) for role in required if (key := folded(required[role])) in keys}


def _matches(cells: list[str], name: str) -> list[int]:
    key = folded(name)
    alike = [place for place, cell in enumerate(cells) if folded(cell[:1000]) == key]
    return [place for place in alike if cells[place] == name.strip()] or alike
