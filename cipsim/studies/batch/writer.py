"""Writing a table that is too large to hold."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq

from cipsim.files import writing_to
from cipsim.studies.store.spreadsheet import csv_bytes

WITHOUT_COPY = ("runs", "behaviour_runs", "owners")  # too long for a spreadsheet

_GROUP_CELLS = 100_000


class TableWriter:
    """A Parquet file, and its CSV copy."""

    def __init__(self, folder: Path, name: str) -> None:
        self._path, self._files = folder / f"{name}.parquet", ExitStack()
        self._copy = None if name in WITHOUT_COPY else folder / f"{name}.csv"
        self._parquet: Any = None
        self._held: list[Any] = []
        self._held_cells = self.rows = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        with writing_to(self._path), self._files:
            if kind is None and (self._held_cells or self._parquet is None):
                self._flush()

    def add(self, columns: Any) -> None:
        """Call it at least once, with no rows if need be: the first call gives the types."""
        table = pa.table(columns)
        if len(table) or not self._held:
            self._held.append(table)
        self.rows += len(table)
        self._held_cells += len(table) * table.num_columns
        if self._held_cells >= _GROUP_CELLS:
            self._flush()

    def _flush(self) -> None:
        table, is_first = pa.concat_tables(self._held).combine_chunks(), self._parquet is None
        self._held, self._held_cells = [], 0
        with writing_to(self._path):
            if is_first:
                file = self._files.enter_context(self._path.open("wb"))
                writer = pq.ParquetWriter(file, table.schema, compression="zstd")
                self._parquet = self._files.enter_context(writer)
            self._parquet.write_table(table)
        if self._copy:
            with writing_to(self._copy), self._copy.open("ab") as copy:
                copy.write(csv_bytes(table, starts_file=is_first))
