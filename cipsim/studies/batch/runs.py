"""What is kept of each run of a batch, in the form that workers send and the journal holds."""

import zlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from cipsim.studies import tallies

LABELS = ("point", "replicate", "mechanism")  # the columns that say which run a row is of
FLAGS = (*tallies.FLAGS, "used_chance")


class Run(NamedTuple):
    """What is kept of one run. With an error, that is all."""

    measures: bytes = b""  # little-endian doubles
    flags: str = ""  # those that hold, with spaces between
    behaviours: str = ""  # likewise, those that were dealt
    by_behaviour: bytes = b""  # doubles: for each of them, tallies.BY_BEHAVIOUR
    owners: bytes = b""  # a compressed Arrow stream
    mechanism_info: str = ""  # JSON, of the first replicate alone
    error: str = ""


def doubles(values: Any) -> bytes:
    return np.asarray(values, "<f8").tobytes()


def named_measures(run: Run, names: Iterable[str]) -> dict[str, float]:
    return dict(zip(names, np.frombuffer(run.measures, "<f8").tolist(), strict=True))


def with_labels_free(columns: Mapping[str, Any]) -> dict[str, Any]:
    """A roster's column may have a name that the table of owners needs."""
    ours = (*LABELS, "regret")
    return {f"{name} (roster)" if name in ours else name: cells for name, cells in columns.items()}


def owners_bytes(columns: Mapping[str, Any]) -> bytes:
    if isinstance(levels := columns.get("level"), np.ndarray):  # in which 0 is no contract
        columns = {**columns, "level": pa.array(levels, mask=levels == 0)}
    table = pa.table(dict(columns))
    stream = pa.BufferOutputStream()
    with pa.ipc.new_stream(stream, table.schema) as writer:
        writer.write(table)
    return zlib.compress(stream.getvalue(), 1)


def owners_table(run: Run) -> Any:
    return pa.ipc.open_stream(zlib.decompress(run.owners)).read_all()
