"""A worker's share of a batch: some runs, done in order for about a second."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.model import run
from cipsim.negotiation.tables.owners import infrastructure_columns
from cipsim.scenario.scenario import Scenario
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.audit.auditor import audit
from cipsim.studies.batch.owners import pack_owners

LONGEST_SECONDS = 1.0  # then the rest of a chunk is handed back; a run is never cut short
_MOST_OWNER_ROWS = 200_000
_LONGEST_ERROR = 2000


class Chunk(NamedTuple):
    spans: list[range]  # run numbers, rising
    settings: dict[int, dict[str, Any]]  # of the points among them


class Piece(NamedTuple):
    """Consecutive runs that are done, or one run that failed."""

    start: int
    stop: int
    measures: bytes = b""  # (runs, measures), little-endian doubles
    owners: bytes = b""
    error: str | None = None


class Answer(NamedTuple):
    pieces: list[Piece]
    seconds: float


class _Run(NamedTuple):
    number: int
    measures: list[float]
    owners: dict[str, Any]  # columns, if they are wanted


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
                yield _piece(done)
                done = []
            try:
                done.append(one := self._run(number, chunk))
                owner_rows += len(one.owners.get("name", ()))
            except (Exception, SystemExit) as error:
                text = f"{type(error).__name__}: {error}"[:_LONGEST_ERROR]
                yield Piece(number, number + 1, error=text.encode(errors="replace").decode())
            if time.monotonic() > deadline or owner_rows > _MOST_OWNER_ROWS:
                break
        if done:
            yield _piece(done)

    def _run(self, number: int, chunk: Chunk) -> _Run:
        trial, place = divmod(number, len(self.mechanisms))
        point, replicate = divmod(trial, self.replicates)
        if (scenario := self._latest.get(point)) is None:
            scenario = self.scenario.with_settings(chunk.settings[point])
            self._latest = {point: scenario}
        mechanism, seed = self.mechanisms[place], replicate_seed(self.seed, replicate)
        result = run(scenario, mechanism, seed)
        measures = list(result.measures().values())
        owners = infrastructure_columns(result) if self.owners else {}
        if self.regret:
            found = audit(scenario, mechanism, seed, self.regret)
            # Past its limit on work an audit samples the owners, and both are estimates.
            measures += [found.total_regret, found.gainers * scenario.size / found.audited]
            if owners:
                owners["regret"] = found.owners["regret"].to_numpy(float, na_value=np.nan)
        return _Run(number, measures, owners)


def _piece(runs: list[_Run]) -> Piece:
    start, measures = runs[0].number, np.array([one.measures for one in runs], "<f8").tobytes()
    owners = pack_owners(start, [one.owners for one in runs]) if runs[0].owners else b""
    return Piece(start, start + len(runs), measures, owners)
