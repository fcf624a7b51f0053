"""Handing a batch's runs out to workers."""

from collections import deque
from collections.abc import Iterator
from itertools import islice

from cipsim.studies.batch.design import Design
from cipsim.studies.batch.job import LONGEST_SECONDS, Answer, Chunk
from cipsim.studies.batch.runs import Run
from cipsim.studies.workers.pool import Pool

WORKER_DIED = "Its worker process died each time: it crashed, or ran out of memory."

_MOST_RUNS = 10_000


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
        fitting = int(len(answer.runs) * LONGEST_SECONDS / 2 / max(answer.seconds, 1e-6))
        self._size = max(1, min(fitting, 4 * self._size, _MOST_RUNS))
        return dict(zip(numbers, answer.runs, strict=False))

    def _after_death(self, numbers: list[int]) -> dict[int, Run]:
        deaths = self._deaths.pop(numbers[0], 0) + 1
        if deaths == 3:
            return {numbers[0]: Run(error=WORKER_DIED)}
        self._deaths |= dict.fromkeys(numbers, deaths)
        (self._suspects if deaths == 1 else self._last_tries).extend(numbers)
        return {}
