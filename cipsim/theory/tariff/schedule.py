"""A ladder of amounts with a price for each further slice, and what an owner buys from it.

Amounts are for each unit of scale. An owner who needs m and bids b values an amount x at
b·m·(x/m)^γ = k·x^γ in money, where k = b·m^(1−γ) is its *demand*. Each slice is worth less a unit
than the one before and costs no less, so the owner does best to buy every slice that is worth its
price: those whose *threshold* is at most k.
"""

from bisect import bisect_right
from math import inf
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats


class Schedule(NamedTuple):
    """An entry for each slice. With none, nothing is on sale."""

    amounts: tuple[float, ...] = ()  # where it ends
    prices: tuple[float, ...] = ()  # for a unit of it; they never fall
    thresholds: tuple[float, ...] = ()  # the least demand that buys it

    @property
    def largest(self) -> float:
        return self.amounts[-1] if self.amounts else 0.0

    def slices_bought(self, demand: float) -> int:
        return bisect_right(self.thresholds, demand)

    def amounts_bought(self, demands: Floats) -> Floats:
        return np.array((0.0, *self.amounts))[np.searchsorted(self.thresholds, demands, "right")]

    def demands_that_buy(self, slices: int) -> tuple[float, float]:
        """From which demand, and short of which, an owner buys just so many slices."""
        ends = (0.0, *self.thresholds, inf)
        return ends[slices], ends[slices + 1]

    def terms(self, slices: int) -> tuple[float, float]:
        """The amount and the payment, for the first so many slices."""
        amount = payment = 0.0
        for end, price in zip(self.amounts[:slices], self.prices, strict=False):
            amount, payment = end, payment + price * (end - amount)
        return amount, payment


NO_SCHEDULE = Schedule()


def free(amount: float) -> Schedule:
    return Schedule((amount,), (0.0,), (0.0,)) if amount else NO_SCHEDULE


def demands(bids: Floats, needs: Floats, curvature: float) -> Floats:
    with np.errstate(over="ignore"):  # an infinite demand buys all, as a huge one does
        return bids * needs ** (1 - curvature)


def unit_worths(amounts: Floats, curvature: float) -> Floats:
    """What a unit of each slice is worth, to an owner whose demand is 1."""
    ends = np.append(0, amounts)
    return np.minimum.accumulate(np.diff(ends**curvature) / np.diff(ends))  # despite rounding
