"""The cells of a roster's used columns, as read and before they are given a meaning."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import IntFlag
from itertools import count
from pathlib import Path

import numpy as np

from cipsim.arrays import Bools, Ints

# A float is a fraction that a workbook stored as a number, so its decimal mark is not in doubt.
Cell = str | float


class Shape(IntFlag):
    """What the whole row looked like, unused columns included."""

    ALONE = 1  # only one cell is filled
    AFTER_BLANK = 2
    SHORT = 4  # fewer cells than the header
    PADDED = 8  # more cells than the header, all of them empty
    OVERFLOWING = 16  # filled cells beyond the header


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct cell is held, and later interpreted, once."""

    header: str
    cells: tuple[Cell, ...]
    codes: Ints  # (rows,), places in `cells`

    @classmethod
    def of(cls, header: str, cells: Iterable[Cell]) -> "Column":
        places: dict[Cell, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(places.__getitem__, cells), dtype=np.int64)
        return cls(header, tuple(places), codes)

    def text(self, row: int) -> str:
        return str(self.cells[self.codes[row]])

    def texts(self) -> list[str]:
        return list(map(str, map(self.cells.__getitem__, self.codes.tolist())))

    def where(self, marks: Iterable[bool]) -> Bools:
        """Spread one mark for each distinct cell over the rows."""
        return np.fromiter(marks, dtype=np.bool_, count=len(self.cells))[self.codes]

    def matching(self, pattern: re.Pattern[str], among: Bools | None = None) -> Bools:
        """The rows, of all or `among` some, whose cells start with the pattern."""
        asked = self.codes if among is None else self.codes[among]
        found = np.zeros(len(self.cells), dtype=np.bool_)
        codes = np.flatnonzero(np.bincount(asked)).tolist()
        texts = map(str, map(self.cells.__getitem__, codes))
        found[codes] = list(map(bool, map(pattern.match, texts)))
        return found[self.codes] if among is None else found[self.codes] & among

    def filled(self) -> Bools:
        return self.where(cell != "" for cell in self.cells)

    def select(self, rows: Bools) -> "Column":
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Column(self.header, tuple(self.cells[code] for code in used.tolist()), codes)


@dataclass(frozen=True)
class Origin:
    """How the file was read."""

    file: str
    sheet: str | None = None
    separator: str | None = None
    guessed_encoding: str | None = None
    header_line: int = 1
    title_rows: int = 0
    blank_rows: int = 0
    repeated_headers: int = 0
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet!r}"


@dataclass(frozen=True, eq=False)
class RosterTable:
    """The rows below the header that are not blank. Footers are still among them."""

    origin: Origin
    columns: Mapping[str, Column]  # by role: "name", "vulnerability", "p1", "behaviour", ...
    lines: Ints  # (rows,), where each row starts in the file
    shapes: Ints  # (rows,), Shape flags
    remarks: Column  # what a row without a name says, in any column

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, shape: Shape) -> Bools:
        return (self.shapes & int(shape)).astype(np.bool_)

    def place(self, row: int, column: Column) -> str:
        return f"line {self.lines[row]}, column {column.header!r}"

    def select(self, rows: Bools) -> "RosterTable":
        if rows.all():
            return self
        return replace(
            self,
            columns={role: column.select(rows) for role, column in self.columns.items()},
            lines=self.lines[rows],
            shapes=self.shapes[rows],
            remarks=self.remarks.select(rows),
        )

    def digest(self) -> str:
        """A hash of everything that can change the inventory. The file's name is not part of it."""
        digest = hashlib.sha256(json.dumps(self.origin.separator).encode())
        for role, column in [*sorted(self.columns.items()), ("", self.remarks)]:
            digest.update(json.dumps([role, column.header, column.cells]).encode())
            digest.update(column.codes.astype("<i8").tobytes())
        for array in (self.lines, self.shapes):
            digest.update(array.astype("<i8").tobytes())
        return digest.hexdigest()

    def write_parquet(self, path: Path) -> None:
        """Write a file from which `read_roster` reads this table again."""
        from cipsim.scenario.roster.parquet import write_stored  # pyarrow is slow to import

        write_stored(self, path)
