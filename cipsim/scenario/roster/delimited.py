"""Rows from CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import chardet

from cipsim import limits
from cipsim.errors import InputError
from cipsim.scenario.roster.spec import Layout
from cipsim.scenario.roster.table import NumberedRow, Origin, RawTable

SEPARATORS = (",", ";", "\t", "|")
_UNAMBIGUOUS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = ("cp1252", "mac-roman", "cp850")  # Excel's CSV for Windows, Macintosh and MS-DOS


def decoded(content: bytes, layout: Layout) -> tuple[str, str | None]:
    """The file's text, and its encoding if that was a guess."""
    encoding = (
        layout.encoding
        or chardet.detect(
            content,
            include_encodings=_UNAMBIGUOUS + _CODE_PAGES,
            max_bytes=len(content) + 1,
            compat_names=False,
        )["encoding"]
    )
    if encoding is None:
        place = f" ({_zero_byte(content)})" if 0 in content else ""
        raise InputError(
            f"this is not a text file or a workbook{place}. Save it again as CSV or "
            f".xlsx{layout.or_set('encoding')}."
        )
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        raise InputError(
            f"{_line_at(content, getattr(error, 'start', 0))} is not valid {encoding}. "
            f"Save the file again as CSV UTF-8{layout.or_set('encoding')}."
        ) from None
    if "\0" in text:
        raise InputError(
            f"{_zero_byte(text.encode())}, so the file may be damaged. "
            "Remove that character, or export the file again."
        )
    if len(text) > limits.OWNERS and max(map(text.count, "\n\r")) > limits.OWNERS + 1:
        raise InputError(
            f"the file has more than {limits.OWNERS:,} rows, which is the limit. "
            "Split it, or remove its blank lines."
        )
    return text, encoding if encoding in _CODE_PAGES and not layout.encoding else None


def _zero_byte(content: bytes) -> str:
    return f"{_line_at(content, content.index(0))} holds a NUL character"


def _line_at(content: bytes, position: int) -> str:
    return f"line {len(content[: position + 1].splitlines())}"


def text_tables(path: Path, layout: Layout) -> Iterator[RawTable]:
    """The file split at each separator that it may have."""
    text, guess = decoded(path.read_bytes(), layout)
    content = text.encode()
    del text  # it can take four times the room

    def opened() -> TextIO:
        return io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")

    # The module's own limit is too small for the geometry cells of a GIS export.
    csv.field_size_limit(max(csv.field_size_limit(), limits.ROSTER_ROW_CHARACTERS))
    hint = re.fullmatch(r'\ufeff?"?sep=([^\w\s"]|\t)"?\s*', opened().readline(20))
    given = layout.separator or (hint and hint[1])
    for separator in [given] if given else SEPARATORS:
        origin = Origin(path.name, separator=separator, guessed_encoding=guess)
        rows = _rows(_Lines(opened(), layout.header_line or 1), separator)
        yield RawTable(origin, rows, ends_in_mid_line=not content.endswith((b"\n", b"\r")))


class _Lines:
    """A file's lines. Those of the row being read are kept, to look at its quoting again."""

    def __init__(self, file: TextIO, first: int) -> None:
        self._file, self._first = file, first
        self.start = 1
        self.kept: list[str] = []

    def __iter__(self) -> Iterator[str]:
        longest, size, kept, first = limits.ROSTER_ROW_CHARACTERS, 0, self.kept, self._first
        for number, line in enumerate(iter(partial(self._file.readline, longest), ""), start=1):
            if not kept:
                self.start, size = number, 0
            size += len(line)
            if size >= longest:
                raise InputError(
                    f"line {self.start}: this row reaches the limit of {longest:,} characters. "
                    "Close any quotation mark that is open there, or remove the long column."
                )
            if number >= first:
                kept.append(line.removeprefix("\ufeff"))
                yield kept[-1]
            elif line.strip():
                kept.append("")  # above a given header, a quotation mark opens nothing
                yield "title"


def _rows(lines: _Lines, separator: str) -> Iterator[NumberedRow]:
    split = partial(csv.reader, delimiter=separator, skipinitialspace=True)
    reader = split(lines, strict=True)
    width = widest = 0
    while True:
        lines.kept.clear()
        try:
            cells: list[Any] | None = next(reader, None)
        except csv.Error:
            cells = _loosely_quoted(lines, split)
        if cells is None:
            return
        if len(lines.kept) > 1:
            _refuse_joined_rows(lines, separator, widths={width, widest} - {0, 1})
        elif len(cells) > width > 1 and "'" in lines.kept[0]:
            protected: list[Any] = next(split([_single_quotes_protected(lines.kept[0], separator)]))
            cells = protected if len(protected) in (width, widest) else cells
        width, widest = len(cells) or width, max(len(cells), widest)
        yield lines.start, cells


def _quoted_cell(separator: str) -> re.Pattern[str]:
    """A whole cell between double or single quotation marks."""
    other = f"[^{re.escape(separator)}\r\n]"
    return re.compile(rf"""(?<!{other}) *+("(?:[^"]|"")*+"|'.{{0,1000}}?') *+(?!{other})""")


def _refuse_joined_rows(lines: _Lines, separator: str, widths: set[int]) -> None:
    """Two stray quotation marks make one valid cell of all that lies between them."""
    whole_cell = _quoted_cell(separator)
    counts = (whole_cell.sub("", line).count(separator) + 1 for line in lines.kept)
    if sum(count in widths for count in counts) > 1:
        raise InputError(
            f"lines {lines.start} to {lines.start + len(lines.kept) - 1} look like separate rows, "
            'but quotation marks (") join them into one. Remove the marks or, if it is one row, '
            "the line breaks in its cell."
        )


def _single_quotes_protected(line: str, separator: str) -> str:
    """The US bridge inventory puts text in single quotation marks, and leaves apostrophes bare."""

    def protected(cell: re.Match[str]) -> str:
        return cell[1] if cell[1].startswith('"') else '"' + cell[1].replace('"', '""') + '"'

    return _quoted_cell(separator).sub(protected, line)


def _loosely_quoted(lines: _Lines, split: Any) -> list[str]:
    """Allow text after a closing quotation mark, unless rows may have been swallowed."""
    if len(lines.kept) == 1:
        cells, *rest = split([lines.kept[0], "the next row"])
        if rest:
            return list(cells)
    raise InputError(
        f'line {lines.start}: a quotation mark (") opens a cell and does not close it, so the '
        "rows that follow would be lost. Close it or remove it."
    )
