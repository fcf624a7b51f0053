"""CSV copies for people. cipsim never reads them back."""

import codecs
import io
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

SPREADSHEET_ROWS = 1_048_575  # below a header

_FORMULA_START = r"^([\s\v\x1c-\x1f\x85\p{Z}]*[=+\-@＝＋－＠]|[\t\r\n])"


def csv_bytes(table: Any, starts_file: bool = True) -> bytes:
    """An Arrow table, with an apostrophe before text that would run as a formula."""
    names = _cells(pa.array(table.column_names)).to_pylist()
    copy = pa.table([_cells(column) for column in table.columns], names)
    csv.write_csv(copy, written := io.BytesIO(), csv.WriteOptions(include_header=starts_file))
    text = written.getvalue()
    # Excel needs a byte-order mark to see UTF-8; other readers are better off without one.
    return codecs.BOM_UTF8 + text if starts_file and not text.isascii() else text


def _cells(column: Any) -> Any:
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column)
    if pa.types.is_integer(column.type) or pa.types.is_boolean(column.type):
        return column
    words = column.cast(pa.large_string())
    return pc.replace_substring_regex(words, _FORMULA_START, r"'\1", max_replacements=1)
