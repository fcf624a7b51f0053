"""What the rules of play share: fresh luck, and the record of how play went."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats
from cipsim.negotiation.behaviours import Truthful
from cipsim.negotiation.outcome import Outcome
from cipsim.scenario.streams import Stream, StudyStream, as_seed, generator
from cipsim.studies.audit.game import Game


def with_fresh_luck(game: Game, draw: int) -> Game:
    """The same owners, with other lotteries and inspections."""
    return replace(game, seed=as_seed(generator(game.seed, Stream.STUDY, StudyStream.LUCK, draw)))


class Payoffs(NamedTuple):
    """Means over some negotiations."""

    cc_utility: float
    coverage: float
    utilities: Floats  # by owner

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Payoffs":
        means = np.mean([(one.cc_utility, one.coverage) for one in outcomes], axis=0).tolist()
        return cls(means[0], means[1], np.mean([one.utilities for one in outcomes], axis=0))

    @classmethod
    def if_truthful(cls, games: Sequence[Game]) -> "Payoffs":
        honesty = dict.fromkeys(range(games[0].scenario.size), Truthful())
        return cls.of([game.with_behaviours(honesty).play().outcome for game in games])

    @property
    def measures(self) -> tuple[float, float, float]:
        return self.cc_utility, self.coverage, float(self.utilities.sum())


class Iteration(NamedTuple):
    """One point of the curves."""

    iteration: int
    truthful_share: float
    total_regret: float
    cc_utility: float
    coverage: float
    owner_utility: float


class OwnerAtEnd(NamedTuple):
    """Where one owner ends."""

    strategy: str
    probability: float  # that its play has the effect of this strategy
    truthful_probability: float  # and of honesty
    utility: float
    regret: float


class Move(NamedTuple):
    iteration: int
    row: int
    before: str
    after: str
    gain: float


@dataclass
class PlayRecord:
    outcome: str  # equilibrium, cycle, unfinished or learned
    curve: Sequence[Iteration]
    settled_from: int  # the place in `curve` from which its means describe the end
    owners: Sequence[OwnerAtEnd]
    if_truthful: Payoffs  # with the same luck as the end
    moves: Sequence[Move] = field(default_factory=list)
