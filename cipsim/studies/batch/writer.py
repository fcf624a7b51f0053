"""Writing a table that is too large to hold."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cipsim.studies.store.spreadsheet import csv_text

_GROUP_CELLS = 100_000
_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


class TableWriter:
    """Row groups have a fixed size, so the bytes do not depend on how the rows arrived."""

    def __init__(self, folder: Path, name: str, csv: bool = False) -> None:
        self._path, self._files = folder / f"{name}.parquet", ExitStack()
        self._copy = folder / f"{name}.csv" if csv else None
        self._parquet: Any = None
        self._held: list[Any] = []
        self._held_rows = self.rows = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        with self._files:
            if kind is None and (self._held_rows or self._parquet is None):
                self._write(pa.concat_tables(self._held))

    def add(self, columns: Mapping[str, Any]) -> None:
        """Call it at least once, with no rows if need be: the first call gives the types."""
        table = pa.table(dict(columns))
        self._held.append(table)
        self._held_rows += len(table)
        self.rows += len(table)
        group = _GROUP_CELLS // table.num_columns
        while self._held_rows >= group:
            held = pa.concat_tables(self._held)
            self._write(held[:group])
            self._held, self._held_rows = [held[group:]], self._held_rows - group

    def _write(self, table: Any) -> None:
        is_first = self._parquet is None
        if is_first:
            file = self._files.enter_context(self._path.open("wb"))
            writer = pq.ParquetWriter(file, table.schema, compression="zstd")
            self._parquet = self._files.enter_context(writer)
        self._parquet.write_table(table.combine_chunks())
        if self._copy:
            text = csv_text(table.to_pandas(types_mapper=_NULLABLE.get), header=is_first)
            # As in every CSV copy, only what is not ASCII gets a byte-order mark.
            encoding = "utf-8-sig" if is_first and not text.isascii() else "utf-8"
            with self._copy.open("ab") as copy:
                copy.write(text.encode(encoding))
