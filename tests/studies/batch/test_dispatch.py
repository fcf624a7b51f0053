import random

import pytest

from cipsim.studies.batch.design import Design
from cipsim.studies.batch.dispatcher import Dispatcher
from cipsim.studies.batch.experiment import load_experiment
from cipsim.studies.batch.job import Answer
from cipsim.studies.batch.runs import Run
from tests.batches import experiment


class UnreliablePool:
    """Answers in any order and in part. A deadly run kills its worker, and sometimes the others."""

    capacity = 4

    def __init__(self, rng, deadly):
        self.rng, self.deadly, self.chunks = rng, deadly, []

    def submit(self, chunk):
        self.chunks.append(chunk)

    def collect(self):
        chunk = self.chunks.pop(self.rng.randrange(len(self.chunks)))
        numbers = chunk.numbers
        assert {number // 6 for number in numbers} == set(chunk.settings)
        numbers = numbers[: self.rng.randint(1, len(numbers))]
        if self.deadly.isdisjoint(numbers):
            return [(chunk, Answer([Run(b"%d" % n) for n in numbers], self.rng.random() / 10, {}))]
        dead = [chunk]
        if self.rng.random() < 0.5:
            dead, self.chunks = [chunk, *self.chunks], []
        return [(one, None) for one in dead]


@pytest.mark.parametrize("seed", range(30))
def test_each_run_ends_once_and_only_the_deadly_ones_fail(seed):
    rng, spans = random.Random(seed), [range(40), range(45, 46), range(60, 300)]
    wanted = [number for span in spans for number in span]
    deadly = set(rng.sample(wanted, seed % 10))
    loaded = load_experiment(experiment(grid={"budget": list(range(1, 51))}))
    dispatcher = Dispatcher(Design(loaded), iter(wanted), UnreliablePool(rng, deadly))
    ended = [pair for some in dispatcher for pair in some.items()]
    assert sorted(number for number, _ in ended) == wanted
    assert {number for number, run in ended if run.error} == deadly
    assert all(run.error or int(run.measures) == number for number, run in ended)
