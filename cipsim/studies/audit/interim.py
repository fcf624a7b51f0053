"""What a lie earns on average, for an owner that knows its type and only the center's beliefs.

The owner picks a type to mimic on one half of the draws, and is scored on the other half. The
best of several noisy means would overstate its gain.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cipsim import limits
from cipsim.arrays import Floats, Ints, frozen
from cipsim.errors import InputError
from cipsim.scenario.streams import Stream, as_seed, generator
from cipsim.studies.audit import workload
from cipsim.studies.audit.game import Game, Replay
from cipsim.studies.audit.hindsight import Verdict
from cipsim.studies.audit.search import mimicries
from cipsim.studies.audit.tree import Tree
from cipsim.theory.parameters import TOLERANCE, OwnerType

_DRAW_STREAM = 41
_SHARE_OF_LIMIT = 0.5


class Prospect(NamedTuple):
    """One owner's chosen lie. The arrays have an entry for each scoring draw."""

    acts_as: OwnerType | None
    gains: Floats
    regrets: Floats  # the best gain by mimicry, had it known the draw


class Interim:
    def __init__(
        self, game: Game, baseline: Replay, draws: int, verdicts: Mapping[int, Verdict]
    ) -> None:
        """`verdicts` must be filled before `steps` runs: they say who comes first."""
        self._game, self.draws, self._verdicts = game, draws, verdicts
        self.prospects: dict[int, Prospect] = {}
        size, lies = game.scenario.size, workload.mimicry_load(game, baseline)
        each = workload.Load(lies.replays + 1, lies.work + baseline.work).times(draws)
        if not each.fits:
            raise InputError(
                f"interim: {draws:,} draws for even one owner {workload.beyond_limit(each)} "
                "Lower --draws, or use fewer infrastructures."
            )
        self.owners = min(size, max(1, int(_SHARE_OF_LIMIT * limits.REPLAY_WORK / each.work)))
        self.load = each.times(self.owners)

    def steps(self) -> Iterator[float]:
        rows, half = self._most_tempted()[: self.owners], self.draws // 2
        for done, row in enumerate(rows):
            gains = []
            for draw in range(self.draws):
                paths = list(mimicries(Tree(self._redrawn(row, draw), [row])))
                gains.append([path.ending.gain_over(paths[0].ending) for path in paths])
                yield (done + (draw + 1) / self.draws) / len(rows)
            choosing, scoring = np.array(gains[:half]), np.array(gains[half:])
            means = choosing.mean(axis=0)
            best = int((means >= means.max() - TOLERANCE * np.abs(choosing).max()).argmax())
            acts_as = paths[best].strategy.acts_as[0] if best else None
            self.prospects[row] = Prospect(acts_as, scoring[:, best], scoring.max(axis=1))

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
        """Fresh types for the others, and fresh chance for behaviours and the mechanism."""
        game, population = self._game, self._game.population
        rng = generator(game.seed, Stream.STUDY, _DRAW_STREAM, draw)
        j, k = _levels(population.p, rng), _levels(population.q, rng)
        types = j * population.q.shape[1] + k
        types[row] = population.true_types[row]
        population = replace(population, true_types=frozen(types))
        return replace(game, seed=as_seed(rng), population=population, keeps_states=False)


def _levels(beliefs: Floats, rng: np.random.Generator) -> Ints:
    """A level for each row, counted from 0."""
    cumulative = beliefs.cumsum(axis=1)
    levels: Ints = (rng.random((len(beliefs), 1)) < cumulative / cumulative[:, -1:]).argmax(axis=1)
    return levels
