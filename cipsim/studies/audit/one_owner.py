"""An audit of a single owner, with the searches and the draws of the whole one."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from cipsim.studies.audit.game import Game, Playthrough
from cipsim.studies.audit.interim import AdvanceSearch, Draws
from cipsim.studies.audit.luck import expected_gain, gains_of
from cipsim.studies.audit.poses import Pose
from cipsim.studies.audit.search import better, mimicries
from cipsim.studies.audit.tree import Tree
from cipsim.studies.estimates import Interval

Checkpoint = Callable[[], None]  # called between replays; it may raise to stop the work


class OwnerOutcome(NamedTuple):
    """What one negotiation brings an owner and the center, or the mean of many."""

    resources: float
    payment: float
    utility: float
    cc_utility: float
    coverage: float
    caught: float

    @classmethod
    def of(cls, played: Playthrough, row: int) -> "OwnerOutcome":
        outcome, caught = played.outcome, float(played.result.is_caught[row])
        own = outcome.resources.item(row), outcome.payments.item(row), outcome.utilities.item(row)
        return cls(*own, outcome.cc_utility, outcome.coverage, caught)


class OnAverage(NamedTuple):
    """Over fresh draws of the mechanism's luck, among the same owners."""

    draws: int
    gain: Interval
    truthful: OwnerOutcome
    as_it_plays: OwnerOutcome


class BesideHonesty:
    """An owner's behaviour in a game, beside its honesty on the same draws."""

    def __init__(self, game: Game, row: int) -> None:
        self._game, self._row, self.as_it_plays = game, row, game.play()
        tree = Tree(game, [row], self.as_it_plays)
        self.truthful = tree.replay(tree.honesty)
        self.gain = tree.as_known.gain_over(Tree(game, [row], self.truthful).as_known)

    def on_average(self, checkpoint: Checkpoint) -> OnAverage | None:
        """None if neither negotiation used chance."""
        game, row = self._game, self._row
        if not game.tally.used_chance:
            return None
        gains, outcomes = [], []
        for redrawn in Draws.of_luck(game, self.truthful).to_score(game, row):
            checkpoint()
            both = BesideHonesty(redrawn, row)
            gains.append(both.gain)
            outcomes.append(
                (OwnerOutcome.of(both.truthful, row), OwnerOutcome.of(both.as_it_plays, row))
            )
        stake = max(truthful.utility for truthful, _ in outcomes) if any(gains) else None
        gain = expected_gain([gains_of(game, row, gains, stake)])
        return OnAverage(
            len(gains), gain, *(OwnerOutcome(*means) for means in np.mean(outcomes, axis=0))
        )


def best_lie(game: Game, row: int, checkpoint: Checkpoint) -> Pose | None:
    """The mimicry that pays most, if any does: on average, where the mechanism uses chance."""
    baseline = game.play()
    tree, attempts = Tree(game, [row], baseline), []
    for attempt in mimicries(tree):
        checkpoint()
        attempts.append(attempt)
    if not game.tally.used_chance:
        best = reduce(better, attempts)
        return None if best is attempts[0] else best.strategy.pose(0)
    search = AdvanceSearch(game, row, Draws.of_luck(game, baseline))
    for _ in search.steps():
        checkpoint()
    return search.lie.pose if search.lie.gains.values.mean() > 0 else None
