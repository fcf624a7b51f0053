"""Whether two owners gain in total by lying together, if they can share the gain."""

from collections.abc import Iterator
from math import isqrt
from typing import NamedTuple

from cipsim import limits
from cipsim.scenario.streams import Stream, generator
from cipsim.studies.audit import workload
from cipsim.studies.audit.game import Game, Replay
from cipsim.studies.audit.search import best_of, describe
from cipsim.studies.audit.tree import Tree

_PAIR_STREAM = 42
_SHARE_OF_LIMIT = 0.5


class Collusion(NamedTuple):
    """A pair's best joint lie, against both being truthful."""

    first_row: int
    second_row: int
    gain: float
    first_gain: float
    second_gain: float
    first_lie: str
    second_lie: str
    cc_utility_change: float
    coverage_change: float


class Pairs:
    def __init__(self, game: Game, baseline: Replay, deviations: str) -> None:
        self._game, self._baseline, self._deviations = game, baseline, deviations
        self.collusions: list[Collusion] = []
        self.total = game.scenario.size * (game.scenario.size - 1) // 2
        rng = generator(game.seed, Stream.STUDY, _PAIR_STREAM)
        drawn = rng.choice(self.total, min(self.total, limits.AUDITED_PAIRS), replace=False)
        self.tried = [_pair(index) for index in drawn.tolist()]
        self._pilots = {pair: Tree(game, pair, baseline) for pair in self.tried[: workload.PILOTS]}
        each = workload.mean_load(self._pilots.values(), deviations, len(self.tried))
        if deviations == "all" and not each.times(len(self.tried)).fits:
            raise workload.too_large(each.times(self.total))
        if not each.times(len(self.tried)).fits:
            affordable = int(_SHARE_OF_LIMIT * limits.REPLAY_WORK / each.work)
            del self.tried[max(affordable, workload.PILOTS) :]
        self.load = each.times(len(self.tried))

    def steps(self) -> Iterator[float]:
        for done, pair in enumerate(self.tried, start=1):
            tree = self._pilots.pop(pair, None) or Tree(self._game, pair, self._baseline)
            if collusion := _best_collusion(tree, self._deviations):
                self.collusions.append(collusion)
            yield done / len(self.tried)
        self.collusions.sort(key=lambda one: (-one.gain, one.first_row, one.second_row))


def _pair(index: int) -> tuple[int, int]:
    """The pairs in the order (0, 1), (0, 2), (1, 2), (0, 3) and so on."""
    second = (1 + isqrt(1 + 8 * index)) // 2
    return index - second * (second - 1) // 2, second


def _best_collusion(tree: Tree, deviations: str) -> Collusion | None:
    honest = tree.follow(tree.honesty)
    best = best_of(workload.searched(tree, deviations))
    if (gain := best.ending.gain_over(honest)) <= 0:
        return None
    before, after = tree.outcome(tree.honesty), tree.outcome(best.strategy)
    return Collusion(
        tree.rows[0],
        tree.rows[1],
        gain,
        best.ending.utilities[0] - honest.utilities[0],
        best.ending.utilities[1] - honest.utilities[1],
        describe(tree, best, member=0),
        describe(tree, best, member=1),
        after.cc_utility - before.cc_utility,
        after.coverage - before.coverage,
    )
