"""What kind of file a roster is, by its content: extensions are often wrong."""

import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from cipsim import limits
from cipsim.errors import InputError, nearest, shown

_SAVE = "Save the inventory as CSV or as an .xlsx workbook."
_FOREIGN = {
    rb"(?is)\s*<(!doctype html|html|head|body|table|meta|!--|\?xml.*<html)": (
        "this is a web page (HTML), not a table or a workbook. If a download failed, fetch the "
        "file again; if the page shows the inventory, open it in a spreadsheet and save it as CSV."
    ),
    rb"\s*<\?xml": f"this is an XML document, not a table. {_SAVE}",
    rb'\s*(\[\s*)?\{\s*"': f"this is a JSON document, not a table. {_SAVE}",
    rb"%PDF-": f"this is a PDF document, not a table. {_SAVE}",
    rb"\{\\rtf": f"this is a rich-text document, not a table. {_SAVE}",
    rb"SQLite format 3": f"this is a database, not a table. {_SAVE}",
    rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd": (
        "this is a compressed file. Unpack it, and name the table that it holds."
    ),
    rb"version https://git-lfs": "this is a Git LFS pointer, not the data. Run `git lfs pull`.",
}


def kind_of(path: Path) -> Literal["text", "workbook", "parquet"]:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        what = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise InputError(f"this is {what}, not a file. Name a CSV file or a workbook.")
    if path.suffix.lower() == ".toml":
        raise InputError(
            "this is a scenario file, not an inventory. Name a CSV file or a workbook."
        )
    if status.st_size > limits.ROSTER_BYTES:
        raise InputError(
            f"the file has {status.st_size / limits.MIB:,.0f} MiB, and the limit is "
            f"{limits.ROSTER_BYTES // limits.MIB:,} MiB. Remove the columns that are not used."
        )
    with path.open("rb") as file:
        start = file.read(2048).removeprefix(b"\xef\xbb\xbf")
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")):
        return "workbook"
    if start.startswith(b"PAR1\x15"):
        return "parquet"
    for pattern, problem in _FOREIGN.items():
        if re.match(pattern, start):
            raise InputError(problem)
    return "text"


@contextmanager
def reading_from(path: Path) -> Iterator[None]:
    """Report a file that cannot be opened as bad input."""
    if "\0" in str(path):
        raise InputError(f"{shown(str(path))} cannot name a file. Correct roster.file.")
    try:
        yield
    except FileNotFoundError:
        match = nearest(path.name, (other.name for other in path.parent.glob("*")), cutoff=0.8)
        guess = f"Did you mean {shown(match)}? " if match else ""
        raise InputError(
            f"{path}: there is no such file. {guess}roster.file is relative to the scenario "
            "file, and --roster to the working folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot read it ({error.strerror or error}). "
            "Check the path and its permissions, and close programs that lock the file."
        ) from None
