"""What a rule of play reports."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cipsim.negotiation.outcome import Outcome
from cipsim.theory.parameters import OwnerType


class Point(NamedTuple):
    """One point of the curves."""

    iteration: int
    truthful_share: float
    total_regret: float
    cc_utility: float
    coverage: float
    owner_utility: float

    @classmethod
    def of(cls, iteration: int, truthful_share: float, regret: float, outcome: Outcome) -> "Point":
        measures = outcome.cc_utility, outcome.coverage, float(outcome.utilities.sum())
        return cls(iteration, truthful_share, regret, *measures)


class Standing(NamedTuple):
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
class Record:
    outcome: str  # equilibrium, cycle, unfinished or learned
    curve: Sequence[Point]
    settled_from: int  # the place in `curve` from which its means describe the end
    standings: Sequence[Standing]
    moves: Sequence[Move] = field(default_factory=list)


def strategy_name(own: OwnerType, acts_as: OwnerType) -> str:
    return "truthful" if acts_as == own else f"acts as {tuple(acts_as)}"
