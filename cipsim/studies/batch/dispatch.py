"""Handing runs to workers, in chunks sized by how long runs have been taking."""

from collections import deque
from collections.abc import Iterable, Iterator

from cipsim.studies.batch.chunks import LONGEST_SECONDS, Answer, Chunk, Piece
from cipsim.studies.batch.experiment import Experiment
from cipsim.studies.workers.pool import Pool

WORKER_DIED = "Its worker process died each time: it crashed, or ran out of memory."
_MOST_RUNS = 10_000


class Dispatcher:
    """When a worker dies, its chunk is tried again a run at a time, to find the run at fault.

    A run that dies then gets a last try at the end, with nothing beside it to take the memory or
    the blame.
    """

    def __init__(self, experiment: Experiment, spans: Iterable[range], pool: Pool) -> None:
        self._experiment, self._pool = experiment, pool
        self._waiting = deque(spans)
        self._suspects: deque[int] = deque()
        self._last_tries: deque[int] = deque()
        self._deaths: dict[int, int] = {}  # of each run that is tried again
        self._size, self._out = 1, 0

    def __iter__(self) -> Iterator[list[Piece]]:
        while True:
            while self._out < self._pool.capacity and (spans := self._next_spans()):
                self._pool.submit(self._chunk(spans))
                self._out += 1
            if not self._out:
                return
            pieces = []
            for chunk, answer in self._pool.collect():
                self._out -= 1
                pieces += self._after_death(chunk) if answer is None else self._take(chunk, answer)
            yield pieces

    def _next_spans(self) -> list[range]:
        if self._suspects or (self._last_tries and not self._waiting and not self._out):
            number = (self._suspects or self._last_tries).popleft()
            return [range(number, number + 1)]
        spans: list[range] = []
        room = self._size
        while room and self._waiting and not (spans and self._waiting[0].start < spans[-1].stop):
            span = self._waiting.popleft()
            spans.append(span[:room])
            if span[room:]:
                self._waiting.appendleft(span[room:])
            room -= len(spans[-1])
        return spans

    def _chunk(self, spans: list[range]) -> Chunk:
        each, points = self._experiment.runs_per_point, self._experiment.points
        touched = (range(span[0] // each, span[-1] // each + 1) for span in spans)
        return Chunk(spans, {point: points[point] for some in touched for point in some})

    def _take(self, chunk: Chunk, answer: Answer) -> list[Piece]:
        self._deaths.pop(chunk.spans[0].start, None)
        reached = max(piece.stop for piece in answer.pieces)
        rest = (range(max(span.start, reached), span.stop) for span in reversed(chunk.spans))
        self._waiting.extendleft(filter(None, rest))
        done = sum(piece.stop - piece.start for piece in answer.pieces)
        fitting = int(done * LONGEST_SECONDS / 2 / max(answer.seconds, 1e-6))
        self._size = max(1, min(fitting, 4 * self._size, _MOST_RUNS))
        return answer.pieces

    def _after_death(self, chunk: Chunk) -> list[Piece]:
        numbers = [number for span in chunk.spans for number in span]
        deaths = self._deaths.pop(numbers[0], 0) + 1
        if deaths == 3:
            return [Piece(numbers[0], numbers[0] + 1, error=WORKER_DIED)]
        self._deaths |= dict.fromkeys(numbers, deaths)
        (self._suspects if deaths == 1 else self._last_tries).extend(numbers)
        return []
