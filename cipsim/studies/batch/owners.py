"""A row for each owner in each run, packed for the way from a worker to owners.parquet."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

_TYPES = {
    "name": pa.string(),
    "true_vulnerability": pa.int64(),
    "true_criticality": pa.int64(),
    "behaviour": pa.string(),
    "status": pa.string(),
    "level": pa.int64(),
    "resources": pa.float64(),
    "reward": pa.float64(),
    "utility": pa.float64(),
    "protected": pa.bool_(),
}


def owners_schema(with_regret: bool) -> Any:
    regret = {"regret": pa.float64()} if with_regret else {}
    return pa.schema({"run": pa.int64(), "row": pa.int64()} | _TYPES | regret)


def pack_owners(first_run: int, runs: Sequence[Mapping[str, Any]]) -> bytes:
    """An Arrow stream, from the columns of consecutive runs."""
    sizes = [len(columns["name"]) for columns in runs]
    joined: dict[str, Any] = {
        "run": np.repeat(first_run + np.arange(len(runs)), sizes),
        "row": np.concatenate([np.arange(size) for size in sizes]),
    }
    for name, sample in runs[0].items():
        parts = [columns[name] for columns in runs]
        joined[name] = list(chain(*parts)) if isinstance(sample, list) else np.concatenate(parts)
    joined["level"] = pa.array(joined["level"], mask=joined["level"] == 0)
    table, sink = pa.table(joined, owners_schema("regret" in joined)), pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with pa.ipc.new_stream(sink, table.schema, options=options) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue())


def unpack_owners(packed: bytes) -> Any:
    return pa.ipc.open_stream(packed).read_all()
