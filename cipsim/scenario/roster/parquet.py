"""Parquet rosters: the copy in a result folder, and a user's own."""

import json
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import TypeAdapter

from cipsim import limits
from cipsim.errors import InputError
from cipsim.files import atomic
from cipsim.scenario.roster.grid import Grid, Row
from cipsim.scenario.roster.table import Cell, Column, Origin, RosterTable
from cipsim.scenario.roster.workbook_process import cell_of

_KEY = b"cipsim.roster"


def write_stored(table: RosterTable, path: Path) -> None:
    arrays: dict[str, Any] = {"line": table.lines, "shape": table.shapes}
    for role, column in [*table.columns.items(), ("remark", table.remarks)]:
        arrays[role] = pa.array(column.texts(), pa.string())
        if (numbers := column.where(isinstance(cell, float) for cell in column.cells)).any():
            arrays[f"{role}_is_number"] = numbers
    headers = {role: column.header for role, column in table.columns.items()}
    facts = {"format": 1, "origin": asdict(table.origin), "headers": headers}
    with atomic(path) as temporary, temporary.open("wb") as file:
        pq.write_table(pa.table(arrays, metadata={_KEY: json.dumps(facts)}), file)


def read_stored(path: Path) -> RosterTable | None:
    """The table that `write_stored` wrote, or None if the file is someone else's."""
    with _opened(path) as file:
        metadata = file.schema_arrow.metadata or {}
        if _KEY not in metadata:
            return None
        facts, arrays = json.loads(metadata[_KEY]), file.read().to_pydict()
        if len({len(array) for array in arrays.values()}) > 1 or "name" not in facts["headers"]:
            raise ValueError("its columns do not match")

        def column(role: str, header: str) -> Column:
            cells = list(map(str, arrays[role]))
            numbers = arrays.get(f"{role}_is_number", [False] * len(cells))
            pairs = zip(cells, numbers, strict=True)
            return Column.of(header, (float(cell) if number else cell for cell, number in pairs))

        return RosterTable(
            TypeAdapter(Origin).validate_python(facts["origin"]),
            {role: column(role, str(header)) for role, header in facts["headers"].items()},
            np.array(arrays["line"], dtype=np.int64),
            np.array(arrays["shape"], dtype=np.int64),
            column("remark", ""),
        )


def parquet_grids(path: Path) -> Generator[Grid, None, None]:
    yield Grid(Origin(path.name), _rows(path))


def _rows(path: Path) -> Iterator[Row]:
    """Numbered as in a spreadsheet, where the header is line 1."""
    with _opened(path) as file:
        yield 1, list(file.schema_arrow.names)
        line = 2
        for batch in file.iter_batches(batch_size=4096):
            yield from enumerate(map(list, zip(*map(_cells, batch.columns), strict=True)), line)
            line += batch.num_rows


def _cells(array: Any) -> list[Cell]:
    return list(map(cell_of, array.to_pylist()))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as stream, pq.ParquetFile(stream) as file:
            _check_size(file.metadata)
            yield file
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, OverflowError):
        raise InputError(
            "this Parquet file is damaged. Copy or write it again, or use the original inventory."
        ) from None


def _check_size(metadata: Any) -> None:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    unpacked = sum(group.total_byte_size for group in groups)
    if metadata.num_rows > limits.OWNERS or unpacked > limits.ROSTER_BYTES:
        raise InputError(
            f"the file has {metadata.num_rows:,} rows and unpacks to {unpacked // limits.MIB:,} "
            f"MiB; the limits are {limits.OWNERS:,} and {limits.ROSTER_BYTES // limits.MIB:,} "
            "MiB. Split the inventory, or remove the columns that are not used."
        )
