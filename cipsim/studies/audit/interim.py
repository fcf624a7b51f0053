"""What a lie earns on average, for an owner that cannot foresee the mechanism's luck.

On request it cannot see the others' types either, which are then drawn from the center's beliefs,
or their β, which are drawn from the true spread. The owner picks its lie on some draws, and is
scored on others, since the best of several noisy means would overstate its gain.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cipsim import limits
from cipsim.arrays import Floats, Ints, frozen
from cipsim.errors import InputError
from cipsim.negotiation.behaviours import Truthful
from cipsim.scenario.population import Population
from cipsim.scenario.streams import Stream, StudyStream, generator
from cipsim.studies.audit import workload
from cipsim.studies.audit.game import Game, Playthrough
from cipsim.studies.audit.hindsight import OwnerRegret
from cipsim.studies.audit.luck import Gains, fresh_seeds, gains_of
from cipsim.studies.audit.poses import Pose
from cipsim.studies.audit.tree import Tree
from cipsim.theory.parameters import TOLERANCE, OwnerType

_DRAWS, _SHARE_OF_LIMIT = 200, 0.5
_LUCK_DRAWS, _FEWEST_LUCK_DRAWS, _LUCK_SHARE_OF_LIMIT = 250, 20, 0.03
_CHOOSING_SHARE = 0.2  # of the draws of luck, where those that score try only the chosen lie


class AdvanceLie(NamedTuple):
    """The lie that one owner chooses in advance, if any."""

    pose: Pose | None
    gains: Gains  # on the scoring draws
    regrets: Floats  # on each of some draws, the best gain by mimicry, had it known the draw


class Draws(NamedTuple):
    """The negotiations on which an owner chooses its lie, and those on which it is scored."""

    choosing: int
    scoring: int
    redraws_others: bool = False

    @classmethod
    def of_luck(cls, game: Game, baseline: Playthrough, count: int | None = None) -> "Draws":
        """Among the same owners. Without a `count`, fewer as a replay takes more work."""
        work = baseline.work * (_CHOOSING_SHARE * len(game.poses(0)) + 2 * (1 - _CHOOSING_SHARE))
        affordable = int(_SHARE_OF_LIMIT * limits.REPLAY_WORK / work)
        count = count or max(min(_LUCK_DRAWS, affordable), _FEWEST_LUCK_DRAWS)
        choosing = max(2, int(_CHOOSING_SHARE * count))
        return cls(choosing, count - choosing)

    @property
    def total(self) -> int:
        return self.choosing + self.scoring

    def to_choose(self, game: Game, row: int) -> Iterator[Game]:
        return self._games(game, row, fresh_seeds(game, row, self.choosing, batch=0), first=0)

    def to_score(self, game: Game, row: int) -> Iterator[Game]:
        seeds = fresh_seeds(game, row, self.scoring, batch=1)
        return self._games(game, row, seeds, first=self.choosing)

    def _games(self, game: Game, row: int, seeds: Sequence[int], first: int) -> Iterator[Game]:
        for draw, seed in enumerate(seeds, start=first):
            population = _fresh_others(game, row, draw) if self.redraws_others else game.population
            yield replace(game, seed=seed, population=population, keeps_states=False)


class AdvanceSearch:
    """The search for one owner's `lie`, which is there once `steps` has run."""

    lie: AdvanceLie

    def __init__(self, game: Game, row: int, draws: Draws) -> None:
        self._game, self._row, self._draws = game, row, draws
        self._poses, self._stake = game.poses(row), 0.0

    def steps(self) -> Iterator[None]:
        """Yields after each draw."""
        game, row, draws = self._game, self._row, self._draws
        choosing, scoring, gains = [], [], []
        for redrawn in draws.to_choose(game, row):
            choosing.append(self._gain_of_each(self._tree(redrawn)))
            yield
        best = best_on_average(np.array(choosing))
        pose = self._poses[best]
        for redrawn in draws.to_score(game, row):
            if draws.redraws_others:
                scoring.append(self._gain_of_each(self._tree(redrawn)))
                gains.append(scoring[-1][best])
            elif best:
                tree = self._tree(redrawn)
                gains.append(tree.mimic((pose,)).ending.gain_over(tree.as_known))
            else:
                gains.append(0.0)
            yield
        self.lie = AdvanceLie(
            pose if best else None,
            gains_of(game, row, gains, self._stake if best else None),
            np.max(scoring or choosing, axis=1),
        )

    def _tree(self, game: Game) -> Tree:
        """It starts from the honest replay, which may spare it others."""
        honestly = game.with_behaviours({self._row: Truthful()})
        return Tree(honestly, [self._row], honestly.play())

    def _gain_of_each(self, tree: Tree) -> list[float]:
        honest = tree.follow(tree.honesty)
        self._stake = max(self._stake, honest.utilities[0])
        return [tree.mimic((pose,)).ending.gain_over(honest) for pose in self._poses]


class Interim:
    def __init__(
        self,
        game: Game,
        baseline: Playthrough,
        draws: int | None,
        verdicts: Mapping[int, OwnerRegret],
        is_asked: bool,
    ) -> None:
        """`verdicts` must be filled before `steps` runs: they say who comes first.

        One that was not asked for redraws only the luck. It may examine nobody.
        """
        self._game, self._verdicts = game, verdicts
        self.lies: dict[int, AdvanceLie] = {}
        replay = workload.Load(1, baseline.work)
        every_lie = workload.mimicry_load(game, baseline).plus(replay)
        if is_asked:
            count = draws or _DRAWS
            self.draws = Draws(count // 2, count - count // 2, redraws_others=True)
            each = every_lie.times(count)
        else:
            self.draws = Draws.of_luck(game, baseline, draws)
            each = every_lie.times(self.draws.choosing).plus(replay.times(2 * self.draws.scoring))
        if not each.fits and (is_asked or draws):
            raise InputError(
                f"interim: {self.draws.total:,} draws for even one owner {each} "
                "Lower --draws, or use fewer assets."
            )
        allowance = (_SHARE_OF_LIMIT if is_asked else _LUCK_SHARE_OF_LIMIT) * limits.REPLAY_WORK
        self._owners = min(game.scenario.size, max(int(each.fits), int(allowance / each.work)))
        self.load = each.times(self._owners)

    def steps(self) -> Iterator[float]:
        rows = self._most_tempted()[: self._owners]
        for done, row in enumerate(rows):
            search = AdvanceSearch(self._game, row, self.draws)
            for draw, _ in enumerate(search.steps(), start=1):
                yield (done + draw / self.draws.total) / len(rows)
            self.lies[row] = search.lie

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


def best_on_average(gains: Floats) -> int:
    """The first column whose mean no other's beats."""
    means = gains.mean(axis=0)
    return int((means >= means.max() - TOLERANCE * np.abs(gains).max()).argmax())


def _fresh_others(game: Game, row: int, draw: int) -> Population:
    population = game.population
    rng = generator(game.seed, Stream.STUDY, StudyStream.INTERIM, draw)
    j, k = _levels(population.p, rng), _levels(population.q, rng)
    types = j * population.q.shape[1] + k
    truth = population.truth
    betas = truth.beta * np.exp(truth.beta_spread * rng.standard_normal(len(types)))
    types[row], betas[row] = population.true_types[row], population.betas[row]
    return replace(population, true_types=frozen(types), betas=frozen(betas))


def _levels(beliefs: Floats, rng: np.random.Generator) -> Ints:
    """A level for each row, counted from 0."""
    cumulative = beliefs.cumsum(axis=1)
    levels: Ints = (rng.random((len(beliefs), 1)) < cumulative / cumulative[:, -1:]).argmax(axis=1)
    return levels
