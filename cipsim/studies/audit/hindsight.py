"""Each owner's regret: its best gain over honesty, on the same draws."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cipsim import limits
from cipsim.arrays import Floats
from cipsim.errors import InputError
from cipsim.negotiation.bulk import answers_by_type
from cipsim.negotiation.mechanisms.benchmarks import Claims
from cipsim.negotiation.mechanisms.contract import Contract
from cipsim.scenario.streams import Stream, StudyStream, generator
from cipsim.studies.audit import workload
from cipsim.studies.audit.game import Game, Playthrough, Strategy
from cipsim.studies.audit.search import describe
from cipsim.studies.audit.tree import Effects, Tree
from cipsim.studies.estimates import Interval, around


class BestLie(NamedTuple):
    """One that pays."""

    strategy: Strategy
    description: str
    utility: float
    effects: Effects


class OwnerRegret(NamedTuple):
    utility: float  # when truthful
    regret: float
    lie: BestLie | None


class Hindsight:
    """Making one chooses the owners and estimates the work; `steps` does it."""

    def __init__(
        self, game: Game, baseline: Playthrough, deviations: str, sample: int | None
    ) -> None:
        self._game, self._baseline, self.deviations = game, baseline, deviations
        self._twins = Twins(game, baseline)
        self.verdicts: dict[int, OwnerRegret] = {}
        order = generator(game.seed, Stream.STUDY, StudyStream.SAMPLE).permutation(
            game.scenario.size
        )
        self.rows: list[int] = order[:sample].tolist()
        self._kinds = [self._twins.kind(row) for row in self.rows]
        places: dict[Hashable, int] = {}
        for place, kind in enumerate(self._kinds):
            places.setdefault(kind, place)
        firsts = list(places.values())
        pilots = [self.rows[place] for place in firsts[: workload.PILOTS]]
        self._pilots = {row: Tree(game, [row], baseline) for row in pilots}
        each = workload.mean_load(self._pilots.values(), baseline, deviations, len(firsts))
        self.load = each.times(len(firsts))
        if not self.load.fits and deviations == "all":
            raise workload.too_large(self.load)
        if not self.load.fits and sample is None:
            affordable = min(int(limits.REPLAY_WORK / each.work), len(firsts) - 1)
            del self.rows[max(firsts[affordable], workload.FEWEST_SAMPLED) :]
            self.load = each.times(sum(place < len(self.rows) for place in firsts))
        if self.load.work > limits.UNAVOIDABLE_WORK:
            or_sample = (
                ", or a smaller --sample" if len(self.rows) > workload.FEWEST_SAMPLED else ""
            )
            raise InputError(
                f"auditing {len(self.rows):,} owners {self.load} "
                f"Use fewer assets or levels{or_sample}."
            )

    def steps(self) -> Iterator[float]:
        """Judge the owners, and yield the share done after each search."""
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for row, kind in zip(self.rows, self._kinds, strict=False):
            groups[kind].append(row)
        for done, waiting in enumerate(groups.values()):
            while waiting:
                row, *twins = waiting
                tree = self._pilots.pop(row, None) or Tree(self._game, [row], self._baseline)
                verdict = self.verdicts[row] = _judge(tree, self.deviations)
                for twin in twins:
                    if self._twins.share(row, twin, tree.cuts):
                        self.verdicts[twin] = verdict
                waiting = [twin for twin in twins if twin not in self.verdicts]
                yield (done + (not waiting)) / len(groups)


def _judge(tree: Tree, deviations: str) -> OwnerRegret:
    honest, best = tree.follow(tree.honesty), workload.best_attempt(tree, deviations)
    regret = best.ending.gain_over(honest)
    if regret <= 0:
        return OwnerRegret(honest.utilities[0], 0.0, None)
    effects = tree.effects(best.strategy)
    lie = BestLie(best.strategy, describe(tree, best), best.ending.utilities[0], effects)
    return OwnerRegret(honest.utilities[0], regret, lie)


class Twins:
    """Owners that can share their replays exactly.

    Twins have the same declared beliefs, true type, preferences, scale, exposure and `required`,
    and one behaviour that answers by type. `claims` treats rows alike, so one twin's replay is the
    other's with the two rows exchanged.

    `contract` treats them alike but for the cut, where the budget runs out. In each round the cut
    is fixed by two prefixes of the priority order: the admitted, who fit the budget, and those with
    the first excluded owner, who do not. If that owner is neither twin and does not stand between
    them, each prefix holds both twins or neither. So the exchange changes no prefix, no cut and no
    menu, and by induction no later round.
    """

    def __init__(self, game: Game, baseline: Playthrough) -> None:
        self._population, self._programme = game.population, baseline.result.programme
        # Not their subclasses, which may look at rows.
        self._can_exist = game.mechanism in (Contract, Claims)
        self._are_alike = [answers_by_type(one) for one in game.population.distinct_behaviours]

    def kind(self, row: int) -> Hashable:
        """Equal for twins, and for nobody else."""
        if self._can_exist and self._are_alike[self._population.behaviour_index[row]]:
            return bytes(self._facts[row])
        return row

    def share(self, row: int, twin: int, cuts: Iterable[int]) -> bool:
        """Whether replays for `row` with these first excluded rows hold for its twin too."""
        ranks = self._ranks
        first, last = sorted((ranks[row], ranks[twin]))
        return not any(first <= ranks[cut] <= last for cut in cuts)

    @cached_property
    def _facts(self) -> Floats:
        of = self._population
        return np.column_stack(
            [of.kinds, of.behaviour_index, of.beliefs, of.scale, of.exposure, of.required]
        )

    @cached_property
    def _ranks(self) -> list[int]:
        ranks: list[int] = self._programme.exclusion_order.argsort().tolist()
        return ranks


def estimated_total(regrets: list[float], owners: int) -> Interval:
    """From a simple random sample without replacement; a census is exact."""
    sample, size = np.array(regrets), len(regrets)
    seen = float(sample.sum())
    if size == owners:
        return Interval(seen, seen, seen)
    error = owners * sample.std(ddof=1) * ((1 - size / owners) / size) ** 0.5
    mean, low, high = around(owners * sample.mean(), error, size)
    return Interval(mean, max(low or 0.0, seen), high)
