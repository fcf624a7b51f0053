"""Owners that can share their replays exactly.

Twins have the same declared beliefs, true type and reflex behaviour. `claims` treats rows alike,
so one twin's replay is the other's with the two rows exchanged. `contract` treats them alike but
for the cut. In each round the cut is fixed by two prefixes of the priority order: the admitted,
who fit the budget, and those with the first excluded owner, who do not. If that owner is neither
twin and does not stand between them, each prefix holds both twins or neither. So the exchange
changes no prefix, no cut and no menu, and by induction no later round.
"""

from collections.abc import Hashable, Iterable
from functools import cached_property

from cipsim.arrays import Ints
from cipsim.negotiation.mechanisms.benchmarks import Claims
from cipsim.negotiation.mechanisms.contract import Contract
from cipsim.studies.audit.game import REFLEXES, Game, Replay


class Twins:
    def __init__(self, game: Game, baseline: Replay) -> None:
        self._game, self._baseline = game, baseline
        # Not their subclasses, which may look at rows.
        self.can_exist = game.mechanism in (Contract, Claims)

    def kind(self, row: int) -> Hashable:
        """Equal for twins, and for nobody else."""
        population = self._game.population
        behaviour = population.behaviours[row]
        if not self.can_exist or type(behaviour) not in REFLEXES:
            return row
        beliefs = population.p[row].tobytes(), population.q[row].tobytes()
        acts_as = getattr(behaviour, "acts_as", None)
        return int(population.true_types[row]), behaviour.name, acts_as, beliefs

    def share(self, row: int, twin: int, cuts: Iterable[int]) -> bool:
        """Whether replays for `row` with these first excluded rows hold for its twin too."""
        ranks = self._ranks
        first, last = sorted((ranks[row], ranks[twin]))
        return not any(first <= ranks[cut] <= last for cut in cuts)

    @cached_property
    def _ranks(self) -> Ints:
        ranks: Ints = self._baseline.center.programme.priority.argsort()
        return ranks
