"""CSV copies for people. cipsim never reads them back."""

from pathlib import Path

import pandas as pd

SPREADSHEET_ROWS = 1_048_575  # below a header

_FORMULA_START = r"^(\s*[=+\-@＝＋－＠]|[\t\r\n])"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    text = csv_text(table)
    # Excel needs a byte-order mark to see UTF-8; other readers are better off without one.
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def csv_text(table: pd.DataFrame, header: bool = True) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    safe = table.copy()
    for name in table:
        if not pd.api.types.is_numeric_dtype(table[name]):
            safe[name] = _as_text(table[name])
    safe.columns = pd.Index(_as_text(pd.Series(table.columns)))
    return safe.to_csv(index=False, header=header, lineterminator="\r\n")


def _as_text(cells: "pd.Series[str]") -> "pd.Series[str]":
    return cells.astype("string").str.replace(_FORMULA_START, r"'\1", regex=True)
