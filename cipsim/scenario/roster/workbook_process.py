"""The process that reads a workbook: `python workbook_process.py FILE MEMORY_LIMIT`.

calamine holds a sheet as a full rectangle, and aborts its process when it cannot allocate one. A
stray cell in the far corner, or a damaged file, is enough for that. So it runs here, under a
memory limit, and sends pickled messages to `workbook.py`. To start fast, this file imports
nothing from cipsim.
"""

import datetime
import json
import math
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)


def cell_of(value: object) -> str | float:
    """Text, except for a fraction: 7.0 is "7", as the spreadsheet shows it."""
    if isinstance(value, str):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return str(int(value)) if value.is_integer() else float(f"{value:.15g}")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return "" if value is None else str(value)


def _send(kind: str, content: object = None) -> None:
    pickle.dump((kind, content), sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _rows(sheet: CalamineSheet) -> Iterator[tuple[int, list[str | float]]]:
    """The rows that are not blank, from column A. A merged cell counts in each of its rows."""
    if sheet.start is None:
        return
    left = sheet.start[1]
    merges: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top:
            merges.setdefault(top, []).append((column, bottom))
    running: list[tuple[int, int, str | float]] = []
    for index, values in enumerate(sheet.iter_rows()):
        if values.count("") == len(values):
            continue
        cells: list[str | float] = [""] * left
        cells += [value if type(value) is str else cell_of(value) for value in values]
        running = [merge for merge in running if merge[1] >= index]
        for column, _, cell in running:
            cells[column] = cell
        running += [(at, end, cells[at]) for at, end in merges.get(index, ()) if at < len(cells)]
        yield index + 1, cells


def _opened(path: Path) -> CalamineWorkbook:
    try:
        with path.open("rb") as file:  # by its content, whatever its extension says
            return CalamineWorkbook.from_filelike(file)
    except CalamineError:  # only with a path does calamine say what is wrong
        return CalamineWorkbook.from_path(path)


def _serve(path: Path) -> None:
    """Send the sheets' names, then the rows of each sheet whose name arrives."""
    workbook = _opened(path)
    sheets = [one for one in workbook.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
    _send("sheets", {one.name: one.visible != SheetVisibleEnum.Visible for one in sheets})
    for request in sys.stdin.buffer:
        batch, size = [], 0
        for row in _rows(workbook.get_sheet_by_name(json.loads(request))):
            batch.append(row)
            size += len(row[1])
            if size > 50_000:
                _send("rows", batch)
                batch, size = [], 0
        _send("rows", batch)
        _send("end")


def _limit_memory(most: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):  # a lower limit is already in force
            resource.setrlimit(resource.RLIMIT_AS, (most, most))


if __name__ == "__main__":
    _limit_memory(int(sys.argv[2]))
    try:
        _serve(Path(sys.argv[1]))
    except Exception as error:
        _send("error", f"{type(error).__name__}: {error}")
