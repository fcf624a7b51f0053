"""CSV copies for people. cipsim never reads them back."""

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cipsim.files import writing_to

SPREADSHEET_ROWS = 1_048_575  # below a header

_FORMULA_START = r"^([\s\v\x1c-\x1f\x85\p{Z}]*[=+\-@＝＋－＠]|[\t\r\n])"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    text = csv_text(table)
    with writing_to(path):
        path.write_bytes(encoded(text))


def encoded(text: str, starts_file: bool = True) -> bytes:
    """Excel needs a byte-order mark to see UTF-8; other readers are better off without one."""
    return text.encode("utf-8-sig" if starts_file and not text.isascii() else "utf-8")


def csv_text(table: pd.DataFrame, header: bool = True) -> str:
    """What `DataFrame.to_csv` gives, with an apostrophe before text that would run as a formula.

    `to_csv` is too slow for a large run, and Arrow's writer quotes every word and respells numbers.
    """
    columns = [_cells(column) for _, column in table.items()]
    lines = _joined(*columns, between=",").to_pylist()
    headings = [",".join(_cells(pd.Series(table.columns)).to_pylist())] * header
    return "\r\n".join([*headings, *lines, ""])


def _cells(column: "pd.Series[Any]") -> Any:
    """Each distinct value is spelt once: a long table repeats a few names, words and amounts."""
    codes, distinct = pd.factorize(column)
    if pd.api.types.is_numeric_dtype(column):
        spelt = pa.array(map(str, distinct.tolist()), pa.large_string())
    else:
        words = pa.array(pd.Series(distinct).astype("string"), pa.large_string())
        words = pc.replace_substring_regex(words, _FORMULA_START, r"'\1", max_replacements=1)
        quoted = _joined('"', pc.replace_substring(words, '"', '""'), '"')
        spelt = pc.if_else(pc.match_substring_regex(words, r'[",\r\n]'), quoted, words)
    return spelt.take(pa.array(codes, mask=codes < 0))


def _joined(*parts: Any, between: str = "") -> Any:
    """Row by row, from columns and constant texts. A missing value is empty."""
    texts = [
        pa.scalar(p, pa.large_string()) if isinstance(p, str) else p for p in (*parts, between)
    ]
    return pc.binary_join_element_wise(*texts, null_handling="replace")
