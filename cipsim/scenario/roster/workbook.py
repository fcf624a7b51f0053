"""Rows from the sheets of .xlsx, .xlsb, .xls and .ods workbooks.

calamine reads the values of all four. It drops the zeros that a number format adds, and gives an
empty cell for an error or an uncalculated formula, which would pass as unrated. For .xlsx,
openpyxl supplies those cells.
"""

import io
import os
import pickle
import re
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

from cipsim import limits
from cipsim.errors import InputError, did_you_mean, quoted, shown
from cipsim.scenario.axes import folded
from cipsim.scenario.roster.spec import Layout
from cipsim.scenario.roster.table import UNCALCULATED, Cell, NumberedRow, Origin, RawTable, cell_of

_XLSX_INDEX = r"xl.workbook\.xml$"
_DAMAGED = (
    "this workbook is damaged or incomplete. Download it again, or open it in a spreadsheet "
    "and save it again."
)


def workbook_tables(path: Path, layout: Layout) -> Iterator[RawTable]:
    """The sheet that the layout names, or else every sheet."""
    index = next((name for name in _members(path) if re.match(_XLSX_INDEX, name.lower())), None)
    sheets = _read_values(path, layout.sheet)
    if layout.sheet and layout.sheet not in sheets:
        sheets = _read_values(path, _sheet_like(layout.sheet, list(sheets)))
    book = cache(partial(_open_xlsx, path))
    for name, sheet in sheets.items():
        if sheet:
            hidden, values, merged = sheet
            doubts: list[str] = []
            rows = _rows(values)
            if index:
                no_result = (None, 0) if _awaits_calculation(path, index) else (None,)
                rows = _with_shown_cells(values, book, name, no_result=no_result, doubts=doubts)
            yield RawTable(Origin(path.name, name), _unmerged(rows, merged), hidden, doubts)


def _members(path: Path) -> list[str]:
    """The files in a zipped workbook, if it is one and fits the limit."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return []
    try:
        with zipfile.ZipFile(path) as archive:
            members = {member.filename: member.file_size for member in archive.infolist()}
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise InputError(_DAMAGED) from None
    if (unpacked := sum(members.values())) > limits.UNPACKED_WORKBOOK_BYTES:
        raise InputError(
            f"the workbook unpacks to {unpacked / limits.MIB:,.0f} MiB, and the limit is "
            f"{limits.UNPACKED_WORKBOOK_BYTES // limits.MIB:,} MiB. Save the sheet as CSV."
        )
    if not any(name.lower().startswith(("xl/", "xl\\", "content.xml")) for name in members):
        raise InputError(
            f"this is a zip archive ({quoted([*members], 3) or 'empty'}), not a workbook. Unpack "
            "it and name the table that it holds, or export it as CSV or .xlsx."
        )
    return list(members)


def _awaits_calculation(path: Path, index: str) -> bool:
    """Programs that cannot calculate say so in the workbook, and may store 0 for each formula."""
    with zipfile.ZipFile(path) as archive:
        return bool(re.search(rb"fullCalcOnLoad=.(1|true)", archive.read(index)))


def _read_values(path: Path, sheet: str | None) -> dict[str, Any]:
    script, memory = Path(__file__).with_name("workbook_process.py"), limits.WORKBOOK_MEMORY_BYTES
    only = [sheet.replace("\0", "")] if sheet else []
    process = subprocess.run(
        [sys.executable, "-P", script, path, str(memory), *only],
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    if process.returncode == 0:
        return dict(pickle.loads(process.stdout))
    report = process.stderr.decode(errors="replace")
    if "ImportError" in report or "ModuleNotFoundError" in report:  # no fault of the file
        raise ImportError(report)
    if "PasswordError" in report:
        raise InputError("this workbook is protected by a password. Save a copy without one.")
    if re.search("MemoryError|memory allocation|exceed|capacity overflow", report):
        raise InputError(
            f"a sheet is too large: opening it would pass the limit of {memory // limits.MIB:,} "
            "MiB of memory. The usual cause is a stray cell far from the table (Ctrl+End finds "
            "it). Delete that, or copy the table to a CSV file. In a roster, roster.sheet passes "
            "over the other sheets."
        )
    raise InputError(_DAMAGED)


def _sheet_like(name: str, sheets: list[str]) -> str:
    for sheet in sheets:
        if folded(sheet) == folded(name):
            return sheet
    guess = did_you_mean(name, sheets)
    raise InputError(
        f"there is no sheet {shown(name)}. {guess}Set roster.sheet to one of {quoted(sheets)}."
    )


def _rows(values: dict[int, list[Any]]) -> Iterator[NumberedRow]:
    return ((line, list(map(cell_of, row))) for line, row in values.items())


def _unmerged(rows: Iterator[NumberedRow], merged: Any) -> Iterator[NumberedRow]:
    """A cell that is merged over several rows counts in each."""
    starting: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in merged or ():
        starting.setdefault(top + 1, []).append((column, bottom + 1))
    running: list[tuple[int, int, Cell]] = []
    for line, cells in rows:
        running = [merge for merge in running if merge[1] >= line]
        for column, _, cell in running:
            _put(cells, column, cell)
        running += [(at, end, cells[at]) for at, end in starting.get(line, ()) if at < len(cells)]
        yield line, cells


def _put(cells: list[Cell], column: int, cell: Cell) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = cell


def _open_xlsx(path: Path, data_only: bool) -> Any:
    import openpyxl  # slow to import

    content = io.BytesIO(path.read_bytes())
    return openpyxl.load_workbook(content, read_only=True, data_only=data_only, keep_links=False)


def _xlsx_rows(book: Callable[[bool], Any], name: str, data_only: bool) -> Iterator[Any]:
    rows = None
    while True:
        with warnings.catch_warnings(action="ignore"):  # of styles and charts that it skips
            if rows is None:
                sheet = book(data_only)[name]
                sheet.reset_dimensions()  # many programs record them wrongly
                rows = enumerate(sheet.rows, start=1)
            if (row := next(rows, None)) is None:
                return
        yield row


def _with_shown_cells(
    values: dict[int, list[Any]],
    book: Callable[[bool], Any],
    name: str,
    *,
    no_result: tuple[int | None, ...],  # what a formula holds that was never calculated
    doubts: list[str],
) -> Iterator[NumberedRow]:
    results = _xlsx_rows(book, name, data_only=True)  # read only as far as there are formulas
    try:
        for line, row in _xlsx_rows(book, name, data_only=False):
            cells, written = list(map(cell_of, values.get(line, ()))), row
            if any(cell.data_type == "f" for cell in row):
                row = next(calculated for at, calculated in results if at == line)
            for column, cell in enumerate(row):
                if cell.data_type == "e":
                    _put(cells, column, cell_of(cell.value))
                elif cell.data_type != "n":
                    continue
                elif cell.value in no_result and written[column].data_type == "f":
                    _put(cells, column, UNCALCULATED)
                elif cell.value is not None and (code := _as_code(cell.value, cell.number_format)):
                    _put(cells, column, code)
            if values.pop(line, None) or len(cells) - cells.count("") > 1:  # not a lone sum
                yield line, cells
    except Exception:  # openpyxl has no error class of its own
        doubts.append(
            "its formats could not be read, so an error such as #REF! counts as an empty cell and "
            "numbers lose their leading zeros. Open it in a spreadsheet and save it as .xlsx."
        )
    yield from _rows(values)


@cache
def _mask(number_format: str) -> list[str] | None:
    """The text around the zeros of a format that shows a code: 000000, 00-0000 or NC00000."""
    visible = re.sub(r'["\\]|^\[\$-\w+\]|;@$', "", number_format)
    return visible.split("0") if re.fullmatch(r"([A-Z]{1,8}-?)?0(-?0){1,49}", visible) else None


def _as_code(value: float, number_format: str) -> str | None:
    """The first zero of the mask takes any digits that are left over."""
    if not ((mask := _mask(number_format)) and (digits := str(cell_of(value))).isdecimal()):
        return None
    first, *rest = mask
    digits = digits.zfill(len(rest))
    extra = len(digits) - len(rest)
    return first + digits[:extra] + "".join(map(str.__add__, digits[extra:], rest))
