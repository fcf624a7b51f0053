"""A worker's share of a batch: some runs, done in order for about a second."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.model import run
from cipsim.scenario.scenario import Scenario
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.audit.auditor import audit

LONGEST_SECONDS = 1.0  # then the rest of a chunk is handed back; a run is never cut short
_MOST_OWNER_ROWS = 200_000
_LONGEST_ERROR = 2000

_OWNER_TYPES = {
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


class Chunk(NamedTuple):
    spans: list[range]  # run numbers, rising
    settings: dict[int, dict[str, Any]]  # of the points among them


class Piece(NamedTuple):
    """Consecutive runs that are done, or one run that failed."""

    start: int
    stop: int
    measures: bytes = b""  # (runs, measures), little-endian doubles
    owners: bytes = b""  # an Arrow stream
    error: str | None = None


class Answer(NamedTuple):
    pieces: list[Piece]
    seconds: float


class _Run(NamedTuple):
    number: int
    measures: list[float]
    owners: pd.DataFrame | None


@dataclass(eq=False)
class Job:
    """What every chunk of a batch shares. The scenario brings its rosters with it."""

    scenario: Scenario
    mechanisms: list[type[Mechanism]]
    replicates: int
    seed: int
    regret: str | None
    owners: bool
    _latest: dict[int, Scenario] = field(default_factory=dict)  # the last point's scenario

    def __call__(self, chunk: Chunk) -> Answer:
        began = time.monotonic()
        pieces = list(self._pieces(chunk, began + LONGEST_SECONDS))
        return Answer(pieces, time.monotonic() - began)

    def _pieces(self, chunk: Chunk, deadline: float) -> Iterator[Piece]:
        done: list[_Run] = []
        owner_rows = 0
        for number in chain(*chunk.spans):
            if done and done[-1].number + 1 != number:
                yield self._piece(done)
                done = []
            try:
                done.append(one := self._run(number, chunk))
                owner_rows += 0 if one.owners is None else len(one.owners)
            except (Exception, SystemExit) as error:
                text = f"{type(error).__name__}: {error}"[:_LONGEST_ERROR]
                yield Piece(number, number + 1, error=text.encode(errors="replace").decode())
            if time.monotonic() > deadline or owner_rows > _MOST_OWNER_ROWS:
                break
        if done:
            yield self._piece(done)

    def _run(self, number: int, chunk: Chunk) -> _Run:
        trial, place = divmod(number, len(self.mechanisms))
        point, replicate = divmod(trial, self.replicates)
        if (scenario := self._latest.get(point)) is None:
            scenario = self.scenario.with_settings(chunk.settings[point])
            self._latest = {point: scenario}
        mechanism, seed = self.mechanisms[place], replicate_seed(self.seed, replicate)
        result = run(scenario, mechanism, seed)
        measures = list(result.measures().values())
        owners = result.infrastructures if self.owners else None
        if self.regret:
            found = audit(scenario, mechanism, seed, self.regret)
            # Past its limit on work an audit samples the owners, and both are estimates.
            measures += [found.total_regret, found.gainers * scenario.size / found.audited]
            owners = None if owners is None else owners.assign(regret=found.owners["regret"])
        return _Run(number, measures, owners)

    def _piece(self, runs: list[_Run]) -> Piece:
        measures = np.array([one.measures for one in runs], "<f8").tobytes()
        piece = Piece(runs[0].number, runs[-1].number + 1, measures)
        if not self.owners:
            return piece
        tables = {one.number: one.owners for one in runs if one.owners is not None}
        rows = pd.concat(tables, names=["run", "row"]).reset_index()
        schema = owners_schema(bool(self.regret))
        table, sink = pa.Table.from_pandas(rows, schema, nthreads=1), pa.BufferOutputStream()
        options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
        with pa.ipc.new_stream(sink, schema, options=options) as stream:
            stream.write_table(table)
        return piece._replace(owners=sink.getvalue().to_pybytes())


def owners_schema(with_regret: bool) -> Any:
    regret = {"regret": pa.float64()} if with_regret else {}
    return pa.schema({"run": pa.int64(), "row": pa.int64()} | _OWNER_TYPES | regret)
