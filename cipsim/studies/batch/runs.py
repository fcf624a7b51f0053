"""A batch's runs: what a worker does with some, and how they are handed out."""

import json
import time
import zlib
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import compress, islice
from typing import Any, NamedTuple

import numpy as np

from cipsim.negotiation.bulk import negotiate
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.negotiation.tables import infrastructure_columns
from cipsim.scenario.population import Population
from cipsim.scenario.streams import replicate_seed
from cipsim.studies import tallies
from cipsim.studies.batch.design import Design
from cipsim.studies.store.manifest import versions
from cipsim.studies.workers.pool import Pool

LABELS = ("point", "replicate", "mechanism")  # the columns that say which run a row is of
FLAGS = (*tallies.FLAGS, "used_chance")
WORKER_DIED = "Its worker process died each time: it crashed, or ran out of memory."

_LONGEST_SECONDS = 1.0  # then the rest of a chunk is handed back; a run is never cut short
_MOST_RUNS = 10_000
_LONGEST_ERROR = 2000


class Run(NamedTuple):
    """What is kept of one run. With an error, that is all."""

    measures: bytes = b""  # little-endian doubles
    flags: str = ""  # those that hold, with spaces between
    behaviours: str = ""  # likewise, those that were dealt
    by_behaviour: bytes = b""  # doubles: for each of them, tallies.BY_BEHAVIOUR
    owners: bytes = b""
    mechanism_info: str = ""  # JSON, of the first replicate alone
    error: str = ""


class Chunk(NamedTuple):
    numbers: list[int]
    settings: dict[int, dict[str, Any]]  # of their points


class Answer(NamedTuple):
    runs: list[Run]  # of the chunk's first numbers
    seconds: float
    versions: dict[str, str]


@dataclass(eq=False)
class Job:
    """What every chunk of a batch shares. The scenario brings its rosters with it."""

    scenario: Scenario
    mechanisms: list[type[Mechanism]]
    replicates: int
    seed: int
    regret: str | None
    owners: bool
    _point: tuple[int, Scenario] | None = None  # the latest, which the next run is likely to share
    _trial: tuple[int, int, Population] | None = None  # likewise, with its seed

    def __call__(self, chunk: Chunk) -> Answer:
        began, runs = time.monotonic(), []
        for number in chunk.numbers:
            try:
                runs.append(self._run(number, chunk))
            except (Exception, SystemExit) as error:
                text = f"{type(error).__name__}: {error}"[:_LONGEST_ERROR]
                runs.append(Run(error=text.encode(errors="replace").decode()))
            if time.monotonic() - began > _LONGEST_SECONDS:
                break
        return Answer(runs, time.monotonic() - began, versions())

    def _run(self, number: int, chunk: Chunk) -> Run:
        trial, place = divmod(number, len(self.mechanisms))
        scenario, seed, population = self._setting(trial, chunk)
        result = negotiate(scenario, self.mechanisms[place], seed, population)
        measures, by_behaviour = list(result.measures().values()), tallies.by_behaviour(result)
        owners = _owner_columns(result) if self.owners else {}
        if self.regret:
            from cipsim.studies.audit.auditor import audit  # few batches need it

            found = audit(scenario, self.mechanisms[place], seed, self.regret, interim=False)
            # Past its limit on work an audit samples the owners, and both are estimates.
            measures += [found.total_regret, found.gainers * scenario.size / found.audited]
            if owners:
                owners["regret"] = found.owners["regret"].to_numpy(float, na_value=np.nan)
        return Run(
            doubles(measures),
            " ".join(compress(FLAGS, (*tallies.flags(result), result.used_chance))),
            " ".join(by_behaviour),
            doubles(list(by_behaviour.values())),
            packed(owners) if owners else b"",
            "" if trial % self.replicates else json.dumps(result.mechanism_info()),
        )

    def _setting(self, trial: int, chunk: Chunk) -> tuple[Scenario, int, Population]:
        """Of one replicate at one point. Each cache is read once, since threads may share it."""
        point, replicate = divmod(trial, self.replicates)
        if (at := self._point) is None or at[0] != point:
            at = self._point = point, self.scenario.with_settings(chunk.settings[point])
        if (drawn := self._trial) is None or drawn[0] != trial:
            seed = replicate_seed(self.seed, replicate)
            drawn = self._trial = trial, seed, at[1].draw(seed)
        return at[1], drawn[1], drawn[2]


def _owner_columns(result: Result) -> dict[str, Any]:
    columns = infrastructure_columns(result)
    columns["status"] = columns["status"].tolist()
    ours = (*LABELS, "regret")  # a kept column may have one of these names
    return {name + " (roster)" * (name in ours): cells for name, cells in columns.items()}


def doubles(values: Any) -> bytes:
    return np.asarray(values, "<f8").tobytes()


def packed(columns: Mapping[str, Any]) -> bytes:
    """A line of JSON with the texts and the types of the arrays, then the arrays' bytes.

    An Arrow stream for each run would cost as much as a small run itself.
    """
    arrays = {name: cells for name, cells in columns.items() if isinstance(cells, np.ndarray)}
    head = {name: c.dtype.str if name in arrays else list(c) for name, c in columns.items()}
    parts = [json.dumps(head).encode(), b"\n", *(cells.tobytes() for cells in arrays.values())]
    return zlib.compress(b"".join(parts), 1)


def unpacked(owners: bytes) -> dict[str, Any]:
    head, _, numbers = zlib.decompress(owners).partition(b"\n")
    columns: dict[str, Any] = json.loads(head)
    start = 0
    for name, kind in columns.items():
        if isinstance(kind, str):
            columns[name] = np.frombuffer(numbers, kind, len(columns["name"]), start)
            start += columns[name].nbytes
    return columns


class Dispatcher:
    """Hands out runs in chunks that take about half a second, and yields them as they end.

    When a worker dies, its chunk is tried again a run at a time, to find the run at fault. A run
    that dies then gets a last try at the end, with nothing beside it to take the memory or the
    blame.
    """

    def __init__(self, design: Design, numbers: Iterator[int], pool: Pool) -> None:
        self._design, self._fresh, self._pool = design, numbers, pool
        self._handed_back: deque[int] = deque()
        self._suspects: deque[int] = deque()
        self._last_tries: deque[int] = deque()
        self._deaths: dict[int, int] = {}  # of each run that is tried again
        self._size, self._out = 1, 0
        self.versions: list[dict[str, str]] = []  # of the workers that have answered

    def __iter__(self) -> Iterator[dict[int, Run]]:
        _, replicates, mechanisms = self._design.shape
        while True:
            while self._out < self._pool.capacity and (numbers := self._next_numbers()):
                points = {number // (replicates * mechanisms) for number in numbers}
                self._pool.submit(Chunk(numbers, {one: self._design.points[one] for one in points}))
                self._out += 1
            if not self._out:
                return
            ended: dict[int, Run] = {}
            for (numbers, _), answer in self._pool.collect():
                self._out -= 1
                ended |= self._take(numbers, answer) if answer else self._after_death(numbers)
            yield ended

    def _next_numbers(self) -> list[int]:
        if self._suspects:
            return [self._suspects.popleft()]
        again = min(self._size, len(self._handed_back))
        numbers = [self._handed_back.popleft() for _ in range(again)]
        numbers += islice(self._fresh, self._size - again)
        is_alone = self._last_tries and not numbers and not self._out
        return [self._last_tries.popleft()] if is_alone else numbers

    def _take(self, numbers: list[int], answer: Answer) -> dict[int, Run]:
        self._deaths.pop(numbers[0], None)
        self._handed_back += numbers[len(answer.runs) :]
        if answer.versions not in self.versions:
            self.versions.append(answer.versions)
        fitting = int(len(answer.runs) * _LONGEST_SECONDS / 2 / max(answer.seconds, 1e-6))
        self._size = max(1, min(fitting, 4 * self._size, _MOST_RUNS))
        return dict(zip(numbers, answer.runs, strict=False))

    def _after_death(self, numbers: list[int]) -> dict[int, Run]:
        deaths = self._deaths.pop(numbers[0], 0) + 1
        if deaths == 3:
            return {numbers[0]: Run(error=WORKER_DIED)}
        self._deaths |= dict.fromkeys(numbers, deaths)
        (self._suspects if deaths == 1 else self._last_tries).extend(numbers)
        return {}
