"""One sum of money, spent on top of what assets hold so as to remove the most expected loss.

On the step an asset can use only its possible needs, which makes a knapsack. On a curve the loss
removed is concave in the amount, so the amounts are cut into slices and the best are bought.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats
from cipsim.theory.attack import Loss
from cipsim.theory.knapsack import NOTHING, pack, relaxed_cutoff
from cipsim.theory.parameters import TOLERANCE
from cipsim.theory.protection import Protection, meets_need
from cipsim.theory.slices import Slices, fill

_SLICE_RATIO = 1.5  # of the amounts at a slice's two ends, on the exponential curve


class Candidates(NamedTuple):
    """The assets that may get money. Of equals, the earlier row is served first."""

    chances: Floats  # (N, types)
    risks: Floats  # (N, types)
    minimums: Floats  # of each type, for each unit of scale; they never fall
    scale: Floats
    required: Bools

    @property
    def needs(self) -> Floats:
        return self.scale[:, None] * self.minimums

    @property
    def highest_needs(self) -> Floats:
        """Of the types that each may be."""
        highest: Floats = (self.needs * (self.chances > 0)).max(axis=1)
        return highest

    def open_risks(self, protection: Protection, amounts: Floats) -> Floats:
        return self.risks * (1 - protection.share(amounts[:, None] / self.needs))

    def expected(self, by_type: Floats) -> Floats:
        expected: Floats = (self.chances * by_type).sum(axis=1)
        return expected


class Margin(NamedTuple):
    """Where a sum ran out. A return is the expected loss removed for each unit of cost."""

    cutoff: float  # the return at which it runs out, if the best are bought first; else 0
    returns: Floats  # of each asset's best further purchase; 0 if nothing more would help
    costs: Floats  # of that purchase; 0 on a curve, where it is the next unit


@dataclass(frozen=True, eq=False)
class Spending:
    """Each asset holds its floor, and may be raised as far as its ceiling."""

    candidates: Candidates
    protection: Protection
    loss: Loss
    floors: Floats
    ceilings: Floats
    budget: float

    @cached_property
    def amounts(self) -> Floats:
        """With the floors."""
        if self.budget <= 0:
            return self.floors
        if self.protection.curve != "step":
            return self.floors + fill(self._slices(self.floors), self.budget)[0]
        chosen = pack(*self._options(self.floors), self.budget)
        needs = self.candidates.scale * np.unique(self.candidates.minimums)[chosen]
        return np.where(chosen == NOTHING, self.floors, needs)

    def margin(self, held: Floats) -> Margin:
        """`held` is what the assets end with, after any later sums."""
        rows = np.arange(len(self.floors))
        if self.protection.curve != "step":
            cutoff = fill(self._slices(self.floors), self.budget)[1] if self.budget else 0.0
            further = self._slices(held)
            is_real = further.widths > TOLERANCE * held[:, None]  # not left by rounding
            returns = np.where(is_real, further.first_returns, 0)
            return Margin(cutoff, returns.max(axis=1), np.zeros(len(rows)))
        costs, gains = self._options(held)
        returns = gains / np.where(gains > 0, costs, 1)
        best = rows, returns.argmax(axis=1)
        cutoff = relaxed_cutoff(*self._options(self.floors), self.budget)
        return Margin(cutoff, returns[best], costs[best])

    def _options(self, held: Floats) -> tuple[Floats, Floats]:
        """The further cost and gain of raising each asset to each distinct minimum."""
        candidates = self.candidates
        needs = candidates.needs
        is_open = ~meets_need(held[:, None] / needs) & (needs <= self.ceilings[:, None])
        gains = (candidates.chances * self.loss.of(candidates.risks) * is_open).cumsum(axis=1)
        is_last = np.diff(candidates.minimums, append=np.inf) > 0
        return np.maximum(needs[:, is_last] - held[:, None], 0), gains[:, is_last]

    def _slices(self, held: Floats) -> Slices:
        scale = self.candidates.scale[:, None]
        weights, minimums, ends = self._terms()
        grid = self._grid()
        knots = np.broadcast_to(grid, (len(scale), len(grid)))
        if self.loss.strategic:
            knots = np.sort(np.hstack([knots, ends[:, : len(self.candidates.minimums)]]), axis=1)
        useful = (ends * (weights > 0)).max(axis=1, keepdims=True)
        highest = np.minimum(useful, self.ceilings[:, None] / scale)
        knots = np.maximum(np.minimum(knots, highest), held[:, None] / scale)
        middles = (knots[:, :-1] + knots[:, 1:]) / 2
        first, last = np.zeros_like(middles), np.zeros_like(middles)
        for minimum in np.unique(minimums):
            terms = np.flatnonzero(minimums == minimum)
            weight = sum(weights[:, [term]] * (middles < ends[:, [term]]) for term in terms)
            slopes = self.protection.slope(knots / minimum) / (minimum * scale)
            first += weight * slopes[:, :-1]
            last += weight * slopes[:, 1:]
        return Slices(np.diff(knots, axis=1) * scale, first, last)

    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """The loss removed is a sum of terms weight·g(amount / minimum), each up to an end.

        Amounts are for each unit of scale. A type has a term for its risk above the threshold,
        and one for all of its risk.
        """
        candidates = self.candidates
        chances, risks, minimums = candidates.chances, candidates.risks, candidates.minimums
        strategic, threshold, size = self.loss
        above_threshold, of_all_risk = (strategic, threshold), ((1 - strategic) / size, 0.0)
        weights, ends = [], []
        for weight, level in (above_threshold, of_all_risk):
            if weight:
                kept = np.divide(level, risks, out=np.ones_like(risks), where=risks > level)
                weights.append(weight * chances * risks)
                ends.append(minimums * self.protection.fraction_leaving(kept))
        return np.hstack(weights), np.tile(minimums, len(weights)), np.hstack(ends)

    def _grid(self) -> Floats:
        """Amounts for each unit of scale, between which a return is flat or nearly exponential."""
        minimums = self.candidates.minimums
        if self.protection.curve == "linear":
            return np.union1d(minimums, [0.0])
        least = minimums[0] / self.protection.decay / 4
        most = minimums[-1] * self.protection.fraction_leaving(np.zeros(1))[0]
        count = int(np.log(most / least) / np.log(_SLICE_RATIO)) + 2
        return np.append(0, np.geomspace(least, most, count))
