"""Each owner's regret: its best gain over honesty, on the same draws."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from cipsim import limits
from cipsim.scenario.streams import Stream, generator
from cipsim.studies.audit import workload
from cipsim.studies.audit.game import Game, Replay
from cipsim.studies.audit.search import best_of, describe
from cipsim.studies.audit.tree import Picks, Strategy, Tree
from cipsim.studies.audit.twins import Twins
from cipsim.studies.intervals import Interval, around

_SAMPLE_STREAM = 40


class Lie(NamedTuple):
    """A lie that pays, and what it changes against the owner's honesty."""

    strategy: Strategy
    description: str
    picks: Picks
    utility: float
    cc_utility_change: float
    coverage_change: float
    others_utility_change: float
    lose_protection: int  # owners, the liar included


class Verdict(NamedTuple):
    utility: float  # when truthful
    regret: float
    lie: Lie | None


class Hindsight:
    """Making one chooses the owners and estimates the work; `steps` does it."""

    def __init__(self, game: Game, baseline: Replay, deviations: str, sample: int | None) -> None:
        self._game, self._baseline, self._deviations = game, baseline, deviations
        self._twins = Twins(game, baseline)
        self.verdicts: dict[int, Verdict] = {}
        order = generator(game.seed, Stream.STUDY, _SAMPLE_STREAM).permutation(game.scenario.size)
        self.rows: list[int] = order[:sample].tolist()
        self._kinds = [self._twins.kind(row) for row in self.rows]
        places: dict[Hashable, int] = {}
        for place, kind in enumerate(self._kinds):
            places.setdefault(kind, place)
        firsts = list(places.values())
        pilots = [self.rows[place] for place in firsts[: workload.PILOTS]]
        self._pilots = {row: Tree(game, [row], baseline) for row in pilots}
        each = workload.mean_load(self._pilots.values(), deviations, len(firsts))
        self.load = each.times(len(firsts))
        if not self.load.fits and deviations == "all":
            raise workload.too_large(self.load)
        if not self.load.fits and sample is None:
            affordable = min(int(limits.REPLAY_WORK / each.work), len(firsts) - 1)
            del self.rows[max(firsts[affordable], workload.FEWEST_SAMPLED) :]
            self.load = each.times(sum(place < len(self.rows) for place in firsts))

    def steps(self) -> Iterator[float]:
        """Judge the owners, and yield the share done after each search."""
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for row, kind in zip(self.rows, self._kinds, strict=False):
            groups[kind].append(row)
        for done, waiting in enumerate(groups.values()):
            while waiting:
                row, *twins = waiting
                tree = self._pilots.pop(row, None) or Tree(self._game, [row], self._baseline)
                verdict = self.verdicts[row] = judge(tree, self._deviations)
                for twin in twins:
                    if self._twins.share(row, twin, tree.cuts):
                        self.verdicts[twin] = verdict
                waiting = [twin for twin in twins if twin not in self.verdicts]
                yield (done + (not waiting)) / len(groups)


def judge(tree: Tree, deviations: str) -> Verdict:
    honest = tree.follow(tree.honesty)
    best = best_of(workload.searched(tree, deviations))
    regret = best.ending.gain_over(honest)
    if regret <= 0:
        return Verdict(honest.utilities[0], 0.0, None)
    before, after = tree.outcome(tree.honesty), tree.outcome(best.strategy)
    lie = Lie(
        best.strategy,
        describe(tree, best),
        tuple([turn.pick for turn in best.ending.turns]),
        best.ending.utilities[0],
        after.cc_utility - before.cc_utility,
        after.coverage - before.coverage,
        float(np.delete(after.utilities - before.utilities, tree.rows).sum()),
        int((before.protected & ~after.protected).sum()),
    )
    return Verdict(honest.utilities[0], regret, lie)


def estimated_total(regrets: list[float], owners: int) -> Interval:
    """From a simple random sample without replacement; a census is exact."""
    sample, size = np.array(regrets), len(regrets)
    seen = float(sample.sum())
    if size == owners:
        return Interval(seen, seen, seen)
    error = owners * sample.std(ddof=1) * ((1 - size / owners) / size) ** 0.5
    mean, low, high = around(owners * sample.mean(), error, size)
    return Interval(mean, max(low or 0.0, seen), high)
