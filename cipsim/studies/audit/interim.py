"""What a lie earns on average, for an owner that knows its type and only the center's beliefs.

The owner picks a type to mimic on some draws, and is scored on others. The best of several noisy
means would overstate its gain.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cipsim import limits
from cipsim.arrays import Floats, Ints, frozen
from cipsim.errors import InputError
from cipsim.scenario.streams import Stream, StudyStream, as_seed, generator
from cipsim.studies.audit import workload
from cipsim.studies.audit.game import Game, Playthrough
from cipsim.studies.audit.hindsight import Verdict
from cipsim.studies.audit.search import each_type
from cipsim.studies.audit.tree import Tree
from cipsim.studies.estimates import Interval, mean_interval
from cipsim.theory.parameters import TOLERANCE, OwnerType

_DRAWS, _SHARE_OF_LIMIT = 200, 0.5
_UNASKED_DRAWS, _FEWEST_UNASKED_DRAWS, _UNASKED_SHARE_OF_LIMIT = 100, 20, 0.02
CHOOSING_SHARE = 0.3  # of the draws, where those that score try only the chosen lie
_UNSEEN_LOSSES = 2  # as in Agresti and Coull's interval for a proportion


class Prospect(NamedTuple):
    """One owner's chosen lie."""

    acts_as: OwnerType | None
    gains: Floats  # on each scoring draw
    regrets: Floats  # on each of some draws, the best gain by mimicry, had it known the draw
    worst: float | None  # what the lie could lose by the mechanism's chance


class Interim:
    def __init__(
        self,
        game: Game,
        baseline: Playthrough,
        draws: int | None,
        verdicts: Mapping[int, Verdict],
        is_asked: bool,
    ) -> None:
        """`verdicts` must be filled before `steps` runs: they say who comes first.

        One that was not asked for is smaller. It is never refused, but may examine nobody.
        """
        self._game, self._verdicts, self._is_asked = game, verdicts, is_asked
        self.prospects: dict[int, Prospect] = {}
        one_draw = workload.mimicry_load(game, baseline).plus(workload.Load(1, baseline.work))
        if not is_asked:
            scoring = workload.Load(2, 2 * baseline.work).times(1 - CHOOSING_SHARE)
            one_draw = one_draw.times(CHOOSING_SHARE).plus(scoring)
        affordable = int(_SHARE_OF_LIMIT * limits.REPLAY_WORK / one_draw.work)
        unasked_draws = max(min(_UNASKED_DRAWS, affordable), _FEWEST_UNASKED_DRAWS)
        self.draws = draws or (_DRAWS if is_asked else unasked_draws)
        self.choosing = self.draws // 2 if is_asked else max(2, int(CHOOSING_SHARE * self.draws))
        each = one_draw.times(self.draws)
        if not each.fits and (is_asked or draws):
            raise InputError(
                f"interim: {self.draws:,} draws for even one owner {each} "
                "Lower --draws, or use fewer infrastructures."
            )
        allowance = (_SHARE_OF_LIMIT if is_asked else _UNASKED_SHARE_OF_LIMIT) * limits.REPLAY_WORK
        self._owners = min(game.scenario.size, max(int(each.fits), int(allowance / each.work)))
        self.load = each.times(self._owners)

    def steps(self) -> Iterator[float]:
        rows = self._most_tempted()[: self._owners]
        with_every_type = self.draws if self._is_asked else self.choosing
        for done, row in enumerate(rows):
            seen, stake = [], 0.0
            for draw in range(with_every_type):
                attempts = each_type(Tree(self._redrawn(row, draw), [row]))
                seen.append([one.ending.gain_over(attempts[0].ending) for one in attempts])
                stake = max(stake, attempts[0].ending.utilities[0])
                yield (done + (draw + 1) / with_every_type) / len(rows)
            choosing, scoring = np.split(np.array(seen), [self.choosing])
            best = best_on_average(choosing)
            acts_as = attempts[best].strategy.acts_as[0]
            gains = scoring[:, best].tolist()
            for draw in range(with_every_type, self.draws):
                gains.append(self._gain(row, draw, acts_as) if best else 0.0)
            self.prospects[row] = Prospect(
                acts_as if best else None,
                np.array(gains),
                (scoring if self._is_asked else choosing).max(axis=1),
                worst_loss(self._game, row, stake) if best else None,
            )

    def _gain(self, row: int, draw: int, acts_as: OwnerType) -> float:
        tree = Tree(self._redrawn(row, draw), [row])
        return tree.mimic((acts_as,)).ending.gain_over(tree.follow(tree.honesty))

    def _most_tempted(self) -> list[int]:
        """By regret in hindsight, but one of each true type before a second of any."""
        size, verdicts = self._game.scenario.size, self._verdicts
        by_regret = sorted(range(size), key=lambda r: -verdicts[r].regret if r in verdicts else 1)
        seen: Counter[OwnerType] = Counter()
        turns = {}
        for row in by_regret:
            turns[row] = seen[self._game.true_type(row)]
            seen[self._game.true_type(row)] += 1
        return sorted(by_regret, key=turns.__getitem__)

    def _redrawn(self, row: int, draw: int) -> Game:
        """Fresh types for the others, and a fresh seed for noise, lotteries and inspections."""
        game, population = self._game, self._game.population
        rng = generator(game.seed, Stream.STUDY, StudyStream.INTERIM, draw)
        j, k = _levels(population.p, rng), _levels(population.q, rng)
        types = j * population.q.shape[1] + k
        types[row] = population.true_types[row]
        population = replace(population, true_types=frozen(types))
        return replace(game, seed=as_seed(rng), population=population, keeps_states=False)


def best_on_average(gains: Floats) -> int:
    """The first column whose mean no other's beats."""
    means = gains.mean(axis=0)
    return int((means >= means.max() - TOLERANCE * np.abs(gains).max()).argmax())


def worst_loss(game: Game, row: int, stake: float) -> float | None:
    """Under chance a lie may cost a fine, and `stake`: the most that the owner had without it."""
    if not game.tally.used_chance:
        return None
    terms = game.scenario.inspection if game.mechanism.reads_claims else None
    return stake + (terms.fine * game.population.scale.item(row) if terms else 0.0)


def expected_gain(lies: Sequence[tuple[Floats, float | None]]) -> Interval:
    """The total of these lies' gains on common draws, each given with its `worst_loss`.

    A heavy fine needs only rare inspections, which the draws may all miss. So the lower end
    allows for two more draws, in which the lie with most to lose does lose it.
    """
    totals = np.sum([gains for gains, _ in lies], axis=0)
    interval = mean_interval(totals)
    falls = [gains.mean() + worst for gains, worst in lies if worst is not None]
    if not falls:
        return interval
    unseen = [totals.mean() - max(falls)] * _UNSEEN_LOSSES
    lows = interval.low, mean_interval([*totals, *unseen]).low
    return interval._replace(low=min(low for low in lows if low is not None))


def _levels(beliefs: Floats, rng: np.random.Generator) -> Ints:
    """A level for each row, counted from 0."""
    cumulative = beliefs.cumsum(axis=1)
    levels: Ints = (rng.random((len(beliefs), 1)) < cumulative / cumulative[:, -1:]).argmax(axis=1)
    return levels
