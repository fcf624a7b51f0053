"""Counts and lists as they stand in a roster's messages."""

from collections.abc import Iterator, Sequence

import numpy as np

from cipsim.arrays import Bools
from cipsim.errors import shown
from cipsim.plural import counted
from cipsim.scenario.roster.table import Column, RosterTable

_MOST_FAULTS = 10


def quoted(values: Sequence[object], most: int = 15) -> str:
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(shown, values[:most])) + more


def on_lines(table: RosterTable, rows: Bools) -> str:
    lines = table.lines[rows].tolist()
    return f"line{'' if len(lines) == 1 else 's'} {quoted(lines, 5)}"


def faulty_cells(table: RosterTable, column: Column, rows: Bools) -> Iterator[tuple[str, str]]:
    """For the first few distinct cells in `rows`: the text, and its place and frequency."""
    codes, firsts, counts = np.unique(column.codes[rows], return_index=True, return_counts=True)
    first_rows = np.flatnonzero(rows)[firsts]
    for rank, index in enumerate(np.argsort(first_rows)[:_MOST_FAULTS], start=1):
        text = str(column.cells[codes[index]])
        often = counted(counts[index], "row")
        if rank == _MOST_FAULTS < len(codes):
            often += f"; likewise {counted(len(codes) - rank, 'further value')}"
        yield text, f"{table.place(first_rows[index], column)}: {shown(text)} (in {often})"
