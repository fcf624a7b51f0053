"""Hedge (Freund and Schapire, 1997): owners shift toward the mimicries that would have paid.

After each negotiation a learner sees what each pose would have earned it against the others' play.
It then takes each pose with a probability ∝ exp(rate · that pose's total / scale), where the scale
is the widest gap between its payoffs in any one negotiation so far. Under chance, each
negotiation has its own luck.
"""

from collections.abc import Callable
from math import log, sqrt

import numpy as np

from cipsim.arrays import Floats
from cipsim.errors import InputError
from cipsim.negotiation.behaviours import Behaviour, Truthful
from cipsim.negotiation.options import name_of
from cipsim.scenario.streams import Stream, StudyStream, generator
from cipsim.studies.audit.game import Game, Playthrough
from cipsim.studies.audit.poses import Pose
from cipsim.studies.audit.tree import Tree
from cipsim.studies.play.record import (
    Iteration,
    OwnerAtEnd,
    Payoffs,
    PlayRecord,
    with_fresh_luck,
)

_SETTLED_SHARE = 0.25  # of the iterations, the last of which describe the end


def default_rate(game: Game, iterations: int) -> float:
    """The rate that minimises Hedge's bound on regret."""
    return sqrt(8 * log(max(len(game.poses(0)), 2)) / iterations)


def hedge(
    game: Game, uses_chance: bool, iterations: int, rate: float, report: Callable[[int], None]
) -> PlayRecord:
    """Truthful owners learn, from even odds. One that the scenario gives a behaviour keeps it."""
    behaviours = game.population.behaviours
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
    rng = generator(game.seed, Stream.STUDY, StudyStream.HEDGE)
    settled_from = int(iterations * (1 - _SETTLED_SHARE))
    curve, utilities = [], np.zeros(len(behaviours))
    for iteration in range(1, iterations + 1):
        drawn = {row: one.choose(rng.random()) for row, one in learners.items()}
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
    owners = [
        learners[row].at_end(utility, iterations)
        if row in learners
        else OwnerAtEnd(name_of(type(behaviours[row])), 1.0, np.nan, utility, np.nan)
        for row, utility in enumerate(utilities.tolist())
    ]
    last = range(settled_from + 1, iterations + 1)
    games = [with_fresh_luck(game, iteration) for iteration in last] if uses_chance else [game]
    return PlayRecord("learned", curve, settled_from, owners, Payoffs.if_truthful(games))


class _Learner:
    def __init__(self, game: Game, row: int, rate: float) -> None:
        self._row, self._rate, self._own = row, rate, game.true_type(row)
        self._poses = sorted(game.poses(row))
        self._totals: Floats = np.zeros(len(self._poses))  # gains over honesty
        self._odds: Floats = np.full(len(self._poses), 1 / len(self._poses))
        self._earned = self._scale = 0.0
        # In the last negotiation, the probability of all the poses that played as each one did.
        self._alike: Floats = self._odds

    def choose(self, draw: float) -> Behaviour:
        cumulative = self._odds.cumsum()
        place = int((cumulative / cumulative[-1]).searchsorted(draw, side="right"))
        return self._poses[place].behaviour(self._own)

    def learn(self, game: Game, played: Playthrough) -> None:
        tree = Tree(game, [self._row], played)
        honest = tree.follow(tree.honesty)
        endings = [tree.mimic((pose,)).ending for pose in self._poses]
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
        return float(self._alike[self._poses.index(Pose(self._own))])

    @property
    def regret(self) -> float:
        """What always taking its best pose would have added to its expected earnings."""
        return max(float(self._totals.max()) - self._earned, 0.0)

    def at_end(self, utility: float, iterations: int) -> OwnerAtEnd:
        def appeal(i: int) -> tuple[float, float, int, int]:
            j, k = self._poses[i].acts_as
            return self._alike[i], self._totals[i], -abs(j - self._own[0]), -abs(k - self._own[1])

        best = max(range(len(self._poses)), key=appeal)
        is_honest = self._alike[best] == self.truthful_probability
        name = "truthful" if is_honest else self._poses[best].describe(self._own)
        probabilities = float(self._alike[best]), self.truthful_probability
        return OwnerAtEnd(name, *probabilities, utility, self.regret / iterations)
