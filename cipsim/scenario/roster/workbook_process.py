"""The process that reads a workbook: `python workbook_process.py FILE MEMORY_LIMIT [SHEET]`.

calamine holds a sheet as a full rectangle, and aborts its process when it cannot allocate one. A
stray cell in the far corner is enough for that. So it runs here, under a memory limit, and prints
a pickle for `workbook.py`. To start fast, this file imports nothing from cipsim.
"""

import pickle
import sys
from contextlib import suppress
from pathlib import Path

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)


def _sheets(path: Path, wanted: list[str]) -> dict[str, object]:
    """By name: whether it is hidden, its filled rows by line and its merged ranges, or None."""
    try:
        with path.open("rb") as file:  # by its content, whatever its extension says
            workbook = CalamineWorkbook.from_filelike(file)
    except CalamineError:  # only with a path does calamine say what is wrong
        workbook = CalamineWorkbook.from_path(path)
    sheets = [one for one in workbook.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
    found: dict[str, object] = dict.fromkeys(one.name for one in sheets)
    for one in sheets:
        if not wanted or one.name in wanted:
            sheet, merged = _with_merged_ranges(workbook, one.name)
            left = [""] * sheet.start[1] if sheet.start else []
            numbered = enumerate(sheet.iter_rows() if sheet.start else (), start=1)
            rows = {line: left + row for line, row in numbered if row.count("") < len(row)}
            found[one.name] = (one.visible != SheetVisibleEnum.Visible, rows, merged)
    return found


def _with_merged_ranges(workbook: CalamineWorkbook, name: str) -> tuple[CalamineSheet, object]:
    try:
        sheet = workbook.get_sheet_by_name(name, load_merged_cells=True)
    except TypeError:  # an older calamine, which loads them unasked
        sheet = workbook.get_sheet_by_name(name)
    except CalamineError:  # it cannot read those of an ODS file
        return workbook.get_sheet_by_name(name, load_merged_cells=False), None
    return sheet, sheet.merged_cell_ranges


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):  # a lower limit is already in force
            resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[2]),) * 2)
    pickle.dump(_sheets(Path(sys.argv[1]), sys.argv[3:]), sys.stdout.buffer)
