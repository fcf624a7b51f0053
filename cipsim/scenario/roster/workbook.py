"""Rows from the sheets of .xlsx, .xlsb, .xls and .ods workbooks."""

import io
import json
import os
import pickle
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from cipsim import limits
from cipsim.errors import InputError, nearest, shown
from cipsim.scenario.axes import folded
from cipsim.scenario.roster import workbook_process
from cipsim.scenario.roster.grid import Grid, Row
from cipsim.scenario.roster.spec import Layout
from cipsim.scenario.roster.table import Origin
from cipsim.scenario.roster.wording import quoted
from cipsim.scenario.roster.xlsx import with_shown_cells

_DAMAGED = (
    "this workbook is damaged or incomplete. Download it again, or open it in a spreadsheet "
    "and save it again."
)


def workbook_grids(path: Path, layout: Layout) -> Generator[Grid, None, None]:
    """The sheet that the layout names, or else every sheet, the visible ones first."""
    _check_archive(path)
    with _reader(path) as reader:
        hidden: dict[str, bool] = reader.receive()
        sheets = [_named(layout.sheet, list(hidden))] if layout.sheet else list(hidden)
        for sheet in sorted(sheets, key=hidden.__getitem__):
            rows = reader.rows(sheet)
            yield Grid(Origin(path.name, sheet), with_shown_cells(rows, path, sheet), hidden[sheet])
            for _ in rows:  # the next sheet's messages come after this one's
                pass


def _named(name: str, sheets: list[str]) -> str:
    for sheet in [name] if name in sheets else sheets:
        if folded(sheet) == folded(name):
            return sheet
    match = nearest(name, sheets)
    guess = f"Did you mean {shown(match)}? " if match else ""
    raise InputError(
        f"there is no sheet {shown(name)}. {guess}Set roster.sheet to one of {quoted(sheets)}."
    )


def _check_archive(path: Path) -> None:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise InputError(_DAMAGED) from None
    unpacked = sum(member.file_size for member in members)
    if unpacked > limits.UNPACKED_WORKBOOK_BYTES:
        raise InputError(
            f"the workbook unpacks to {unpacked / limits.MIB:,.0f} MiB, and the limit is "
            f"{limits.UNPACKED_WORKBOOK_BYTES // limits.MIB:,} MiB. Save the sheet as CSV."
        )
    names = [member.filename for member in members]
    if not any(name.lower().startswith(("xl/", "xl\\", "content.xml")) for name in names):
        raise InputError(
            f"this is a zip archive ({quoted(names, 3) or 'empty'}), not a workbook. Unpack it "
            "and name the table that it holds, or export the inventory as CSV or .xlsx."
        )


class _Reader:
    """This side of the conversation with `workbook_process`."""

    def __init__(self, requests: IO[bytes], answers: IO[bytes], complaints: IO[bytes]) -> None:
        self._requests, self._answers, self._complaints = requests, answers, complaints

    def rows(self, sheet: str) -> Iterator[Row]:
        with suppress(BrokenPipeError):  # `receive` says why the process has ended
            self._requests.write(json.dumps(sheet).encode() + b"\n")
        while (batch := self.receive()) is not None:
            yield from batch

    def receive(self) -> Any:
        try:
            kind, content = pickle.load(self._answers)
        except (EOFError, pickle.UnpicklingError):
            self._complaints.seek(0)
            kind, content = "error", self._complaints.read().decode(errors="replace")
        if kind == "error":
            raise _failure(content)
        return content


def _failure(report: str) -> Exception:
    if "ImportError" in report or "ModuleNotFoundError" in report:  # no fault of the file
        return ImportError(report)
    if report.startswith("PasswordError"):
        return InputError("this workbook is protected by a password. Save a copy without one.")
    if any(sign in report.lower() for sign in ("memory", "exceed", "capacity overflow")):
        return InputError(
            "a sheet is too large: opening it would pass the limit of "
            f"{limits.WORKBOOK_MEMORY_BYTES // limits.MIB:,} MiB of memory. The usual cause is a "
            "stray cell far from the table (Ctrl+End finds it). Delete that, copy the table "
            "to a CSV file or, if it is another sheet, set roster.sheet."
        )
    return InputError(_DAMAGED)


@contextmanager
def _reader(path: Path) -> Iterator[_Reader]:
    script, memory = workbook_process.__file__, str(limits.WORKBOOK_MEMORY_BYTES)
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(
            [sys.executable, "-P", script, str(path), memory],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=complaints,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        ) as process,
    ):
        assert process.stdin is not None
        assert isinstance(process.stdout, io.RawIOBase)
        try:
            yield _Reader(process.stdin, io.BufferedReader(process.stdout), complaints)
        finally:
            process.kill()
