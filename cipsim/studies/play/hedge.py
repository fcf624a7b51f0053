"""Hedge (Freund and Schapire, 1997): owners shift toward the mimicries that would have paid.

After each negotiation a learner sees what each type would have earned it against the others' play.
It then mimics each type with a probability ∝ exp(rate · that type's total / scale), where the scale
is the widest gap between its payoffs in any one negotiation so far. Under chance, each
negotiation has its own luck.
"""

from collections.abc import Callable
from math import log, sqrt

import numpy as np

from cipsim.arrays import Floats
from cipsim.errors import InputError
from cipsim.negotiation.behaviours import Mimic, Truthful
from cipsim.negotiation.options import name_of
from cipsim.scenario.streams import Stream, StudyStream, generator
from cipsim.studies.audit.game import Game, Playthrough
from cipsim.studies.audit.tree import Tree
from cipsim.studies.play.course import (
    Course,
    Iteration,
    Payoffs,
    Standing,
    strategy_name,
    with_fresh_luck,
)

_SETTLED_SHARE = 0.25  # of the iterations, the last of which describe the end


def default_rate(game: Game, iterations: int) -> float:
    """The rate that minimises Hedge's bound on regret."""
    return sqrt(8 * log(max(len(game.scenario.parameters.types), 2)) / iterations)


def hedge(
    game: Game, uses_chance: bool, iterations: int, rate: float, report: Callable[[int], None]
) -> Course:
    """Truthful owners learn, from even odds. One that the scenario gives a behaviour keeps it."""
    behaviours, types = game.population.behaviours, game.scenario.parameters.types
    learners = {
        row: _Learner(game, row, rate)
        for row, behaviour in enumerate(behaviours)
        if type(behaviour) is Truthful
    }
    if not learners:
        raise InputError(
            "behaviours: every owner has a behaviour to keep, so nobody can learn. "
            "Leave some owners truthful, or use --rule best-response."
        )
    rng, mimics = generator(game.seed, Stream.STUDY, StudyStream.HEDGE), [Mimic(t) for t in types]
    settled_from = int(iterations * (1 - _SETTLED_SHARE))
    curve, utilities = [], np.zeros(len(behaviours))
    for iteration in range(1, iterations + 1):
        drawn = {row: mimics[one.choose(rng.random())] for row, one in learners.items()}
        current = (with_fresh_luck(game, iteration) if uses_chance else game).with_behaviours(drawn)
        played = current.play()
        for learner in learners.values():
            learner.learn(current, played)
        share = sum(one.truthful_probability for one in learners.values()) / len(learners)
        regret = sum(one.regret for one in learners.values()) / iteration
        curve.append(Iteration(iteration, share, regret, *Payoffs.of([played.outcome]).measures))
        if iteration > settled_from:
            utilities += played.outcome.utilities / (iterations - settled_from)
        report(iteration)
    standings = [
        learners[row].standing(utility, iterations)
        if row in learners
        else Standing(name_of(type(behaviours[row])), 1.0, np.nan, utility, np.nan)
        for row, utility in enumerate(utilities.tolist())
    ]
    last = range(settled_from + 1, iterations + 1)
    games = [with_fresh_luck(game, iteration) for iteration in last] if uses_chance else [game]
    return Course("learned", curve, settled_from, standings, Payoffs.if_truthful(games))


class _Learner:
    def __init__(self, game: Game, row: int, rate: float) -> None:
        self._row, self._rate, self._own = row, rate, game.true_type(row)
        self._types = game.scenario.parameters.types
        self._totals: Floats = np.zeros(len(self._types))  # gains over honesty
        self._odds: Floats = np.full(len(self._types), 1 / len(self._types))
        self._earned = self._scale = 0.0
        # In the last negotiation, the probability of all the types that played as each one did.
        self._alike: Floats = self._odds

    def choose(self, draw: float) -> int:
        cumulative = self._odds.cumsum()
        return int((cumulative / cumulative[-1]).searchsorted(draw, side="right"))

    def learn(self, game: Game, played: Playthrough) -> None:
        tree = Tree(game, [self._row], played)
        honest = tree.follow(tree.honesty)
        endings = [tree.mimic((acts_as,)).ending for acts_as in self._types]
        gains = np.array([ending.gain_over(honest) for ending in endings])
        groups = [endings.index(ending) for ending in endings]
        self._alike = np.minimum(np.bincount(groups, self._odds)[groups], 1.0)
        self._earned += float((self._odds * gains).sum())
        self._totals += gains
        self._scale = max(self._scale, float(np.ptp(gains)))
        if self._scale:
            weights = np.exp(self._rate * ((self._totals - self._totals.max()) / self._scale))
            self._odds = weights / weights.sum()

    @property
    def truthful_probability(self) -> float:
        return float(self._alike[self._types.index(self._own)])

    @property
    def regret(self) -> float:
        """What always mimicking its best type would have added to its expected earnings."""
        return max(float(self._totals.max()) - self._earned, 0.0)

    def standing(self, utility: float, iterations: int) -> Standing:
        def appeal(i: int) -> tuple[float, float, int, int]:
            j, k = self._types[i]
            return self._alike[i], self._totals[i], -abs(j - self._own[0]), -abs(k - self._own[1])

        best = max(range(len(self._types)), key=appeal)
        is_honest = self._alike[best] == self.truthful_probability
        name = strategy_name(self._own, self._own if is_honest else self._types[best])
        probabilities = float(self._alike[best]), self.truthful_probability
        return Standing(name, *probabilities, utility, self.regret / iterations)
