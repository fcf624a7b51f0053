"""A roster's cells, as read and before they are given a meaning, and how messages point at them."""

import datetime
import hashlib
import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal
from enum import IntFlag
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from cipsim.arrays import Bools, Ints
from cipsim.errors import quoted, shown
from cipsim.files import atomic
from cipsim.plural import counted

# A float is a fraction that the file stored as a number, so its decimal mark is not in doubt.
Cell = str | float
NumberedRow = tuple[int, list[Cell]]  # its line, from 1, and its cells

STORED_KEY = b"cipsim.roster"  # in the metadata of a result folder's roster.parquet
UNCALCULATED = "#UNCALCULATED"  # the cell of a formula that has no result
SPREADSHEET_ERROR = re.compile(rf"(#[A-Z/0]+[!?]|#N/A|{UNCALCULATED})$")
_MOST_FAULTS = 10


def cell_of(value: object) -> Cell:
    """Text, except for a fraction: 7.0 is "7", as a spreadsheet shows it."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, Decimal):
        return str(int(value)) if value == value.to_integral_value() else float(value)
    if isinstance(value, float) and math.isfinite(value):
        return str(int(value)) if value.is_integer() else float(f"{value:.15g}")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return "" if value is None or value != value else str(value)


class RowShape(IntFlag):
    """What the whole row looked like, unused columns included."""

    ALONE = 1  # only one cell is filled
    AFTER_BLANK = 2
    SHORT = 4  # fewer cells than the header
    PADDED = 8  # more cells than the header, all of them empty
    OVERFLOWING = 16  # filled cells beyond the header
    CUT_OFF = 32  # short, and the file ends without a line break after it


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

    def texts(self) -> tuple[str, ...]:
        return tuple(map(list(map(str, self.cells)).__getitem__, self.codes.tolist()))

    def where(self, holds: Callable[[Cell], object]) -> Bools:
        return np.fromiter(map(bool, map(holds, self.cells)), dtype=np.bool_)[self.codes]

    def filled(self) -> Bools:
        return self.where(lambda cell: cell != "")

    def matching(self, pattern: re.Pattern[str], among: Bools | None = None) -> Bools:
        """The rows, of all or `among` some, whose cells start with the pattern."""
        asked = self.codes if among is None else self.codes[among]
        found = np.zeros(len(self.cells), dtype=np.bool_)
        codes = np.flatnonzero(np.bincount(asked)).tolist()
        texts = map(str, map(self.cells.__getitem__, codes))
        found[codes] = list(map(bool, map(pattern.match, texts)))
        return found[self.codes] if among is None else found[self.codes] & among

    def changed(self, change: Callable[[Cell], Cell]) -> "Column":
        if (cells := tuple(map(change, self.cells))) == self.cells:
            return self
        distinct = Column.of(self.header, cells)
        return replace(distinct, codes=distinct.codes[self.codes])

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
    row_noun: str = "line"  # GeoJSON has features
    # Stored by 0.1 or 0.2, whose results rest on the rows that they took for assets: they skipped
    # rows amid the table for their wording, and let most names repeat.
    has_old_rules: bool = False

    def __str__(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet!r}"

    def encoding_hint(self) -> str:
        guess = self.guessed_encoding
        return f" The file was read as {guess}; roster.encoding changes that." if guess else ""


@dataclass(frozen=True)
class RawTable:
    """One place where the table may be: a sheet, or a text file split at one separator."""

    origin: Origin
    rows: Iterator[NumberedRow]  # a sheet may leave its blank rows out
    hidden: bool = False
    warnings: list[str] = field(default_factory=list)  # grows while `rows` is read
    ends_in_mid_line: bool = False


@dataclass(frozen=True, eq=False)
class RosterTable:
    """The rows below the header that are not blank. Footers are still among them."""

    origin: Origin
    columns: Mapping[str, Column]  # by role: "name", "vulnerability", "p1", "keep[County]", ...
    lines: Ints  # (rows,), where each row starts in the file
    shapes: Ints  # (rows,), RowShape flags
    remarks: Column  # what a row without a name says, in any column

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, shape: RowShape) -> Bools:
        return (self.shapes & int(shape)).astype(np.bool_)

    def kept(self) -> dict[str, Column]:
        return {role[5:-1]: one for role, one in self.columns.items() if role.startswith("keep[")}

    def select(self, rows: Bools) -> "RosterTable":
        if rows.all():
            return self
        columns = {role: column.select(rows) for role, column in self.columns.items()}
        remarks = self.remarks.select(rows)
        return RosterTable(self.origin, columns, self.lines[rows], self.shapes[rows], remarks)

    def names(self) -> tuple[str, ...]:
        """A row without a name is called after its line."""
        texts = self.columns["name"].texts()
        return tuple(name or self.line(row) for row, name in enumerate(texts))

    def line(self, row: int) -> str:
        return f"{self.origin.row_noun} {self.lines[row]}"

    def place(self, row: int, column: Column) -> str:
        return f"{self.line(row)}, column {column.header!r}"

    def on_lines(self, rows: Bools) -> str:
        lines = self.lines[rows].tolist()
        return f"{self.origin.row_noun}{'' if len(lines) == 1 else 's'} {quoted(lines, 5)}"

    def faults(self, column: Column, rows: Bools, fault: Callable[[str], str]) -> list[str]:
        """For the first few distinct cells in `rows`: the place, how often, and `fault(text)`."""
        codes, firsts, counts = np.unique(column.codes[rows], return_index=True, return_counts=True)
        first_rows, problems = np.flatnonzero(rows)[firsts], []
        for rank, index in enumerate(np.argsort(first_rows)[:_MOST_FAULTS], start=1):
            text = str(column.cells[codes[index]])
            often = counted(counts[index], "row")
            if rank == _MOST_FAULTS < len(codes):
                often += f"; likewise {counted(len(codes) - rank, 'further value')}"
            hint = "" if text.isascii() else self.origin.encoding_hint()
            if text == UNCALCULATED:
                hint = " It is a formula with no result: open the workbook, recalculate and save."
            place = self.place(first_rows[index], column)
            what = shown(text) if text else "an empty cell"
            problems.append(f"{place}: {what} (in {often}) {fault(text)}{hint}")
        return problems

    def digest(self) -> str:
        """A hash of everything that can change a result. The file's name is not part of it."""
        digest = hashlib.sha256(json.dumps(self.origin.separator).encode())
        for role, column in [*sorted(self.columns.items()), ("", self.remarks)]:
            if role != "associated":  # it only gives a note
                digest.update(json.dumps([role, column.header, column.cells]).encode())
                digest.update(column.codes.astype("<i8").tobytes())
        for array in (self.lines, self.shapes):
            digest.update(array.astype("<i8").tobytes())
        return digest.hexdigest()

    def write_parquet(self, path: Path) -> None:
        """Write a file from which `read_roster` reads this table again."""
        import pyarrow as pa  # slow to import
        import pyarrow.parquet as pq

        arrays: dict[str, Any] = {"line": self.lines, "shape": self.shapes}
        for role, column in [*self.columns.items(), ("remark", self.remarks)]:
            arrays[role] = pa.array(column.texts(), pa.string())
            if (numbers := column.where(lambda cell: isinstance(cell, float))).any():
                arrays[f"{role}_is_number"] = numbers
        headers = {role: column.header for role, column in self.columns.items()}
        facts = {"format": 2, "origin": asdict(self.origin), "headers": headers}
        with atomic(path) as temporary, temporary.open("wb") as file:
            pq.write_table(pa.table(arrays, metadata={STORED_KEY: json.dumps(facts)}), file)

    @classmethod
    def from_stored(cls, stored: Any) -> "RosterTable":
        """From the Arrow table that `write_parquet` wrote."""
        facts, arrays = json.loads(stored.schema.metadata[STORED_KEY]), stored.to_pydict()

        def column(role: str, header: str) -> Column:
            numbers = arrays.get(f"{role}_is_number", [False] * len(stored))
            pairs = zip(map(str, arrays[role]), numbers, strict=True)
            return Column.of(header, (float(cell) if number else cell for cell, number in pairs))

        origin = {"has_old_rules": facts["format"] == 1} | facts["origin"]
        return cls(
            TypeAdapter(Origin).validate_python(origin),
            {role: column(role, str(header)) for role, header in facts["headers"].items()},
            np.array(arrays["line"], dtype=np.int64),
            np.array(arrays["shape"], dtype=np.int64),
            column("remark", ""),
        )
