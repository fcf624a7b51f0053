"""What the center could offer each group of assets: a menu under `triage`, a table under `optimal`.

A group's *curve* is the concave hull of its offers' expected risk protected against expected cost.
All figures are for each unit of scale and exposure.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Generic, TypeVar

import numpy as np

from cipsim.arrays import Floats, Ints
from cipsim.theory.knapsack import Steps, falling_slopes
from cipsim.theory.parameters import TOLERANCE

MenuOrTable = TypeVar("MenuOrTable")

_FIRST_COME = 1 + 1e-6  # where a later owner would gain the same, the earlier is served


@dataclass(frozen=True, eq=False)
class Prospects(Generic[MenuOrTable]):
    """What each of some offers would do under one belief."""

    offers: Sequence[MenuOrTable]
    risks: Floats  # expected to be protected
    costs: Floats  # expected
    largest: Floats  # the dearest outcome
    starts: Ints  # where its outcomes begin in the next two
    outlays: Floats
    chances: Floats

    def best(self, room: float, losses: Floats) -> MenuOrTable | None:
        """The cheapest of those that fit and protect most, less their `losses`, if any gains."""
        is_possible = (self.largest <= room) & (self.risks > 0)
        worth = np.where(is_possible, self.risks * _FIRST_COME - losses, 0)
        if (most := worth.max(initial=0)) <= 0:
            return None
        return self.offers[int(np.where(worth >= most * (1 - TOLERANCE), self.costs, inf).argmin())]


class OfferCurves(ABC, Generic[MenuOrTable]):
    """Each step of a curve ends at the offer `offers[step.option]`."""

    def __init__(
        self, groups: int, steps: Steps, offers: Sequence[MenuOrTable], largest: Floats
    ) -> None:
        self.steps, self.offers, self.largest = steps, offers, largest
        self.slopes = falling_slopes(steps)
        self.starts = steps.row.searchsorted(np.arange(groups + 1))
        self.corners = np.diff(self.starts)
        self.full_costs = np.bincount(steps.row, steps.cost, groups)
        full_risks = np.bincount(steps.row, steps.gain, groups)
        # The risk protected for a unit of cost, at each curve's first corner and at its last.
        self.best_returns = np.where(self.corners, np.append(self.slopes, 0)[self.starts[:-1]], 0)
        self.full_returns = full_risks / np.where(self.corners, self.full_costs, 1)

    @abstractmethod
    def prospects(self, group: int, room: float = inf) -> Prospects[MenuOrTable]:
        """Of the plain contracts, and of all others that may be best within `room`."""

    @abstractmethod
    def plain(self, minimum: float) -> MenuOrTable:
        """One contract of this amount at the lowest rate, which every type signs."""

    @abstractmethod
    def surest(self, group: int, room: float) -> MenuOrTable | None:
        """The cheapest offer that protects every possible type whose minimum fits `room`."""
