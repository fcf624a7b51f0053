"""The linear program that incentive compatibility reduces to, solved exactly.

    maximise    Σ worth_i·x_i
    subject to  low_i ≤ x_{i+1}/x_i ≤ high_i,   x_i ≥ minimum_i,   Σ count_i·x_i = budget

Give the budget a price λ and maximise Σ (worth − λ·count)·x. The feasible amounts are closed under
componentwise maximum and minimum, so an optimum only rises as λ falls, from the least amounts. A
tight ratio says that one neighbour must rise at least as fast as the other, so every feasible rise
is a sum of moves that each scale one run of neighbours. `allocate` scales the run that earns most
for each unit spent, until a ratio becomes tight or the budget is gone. The next run's earnings are
the budget's multiplier; at a kink, that for a rising budget.

Every comparison is relative, so units do not matter.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise
from math import inf
from operator import mul
from typing import NamedTuple

TIGHT = 1e-12  # relative; rounding error is far below it


@dataclass(frozen=True)
class Chain:
    levels: Sequence[int]  # the vulnerability level of each amount, never falling
    minimums: Sequence[float]
    low: Sequence[float]  # one for each link between neighbours
    high: Sequence[float]  # inf where there is no upper bound

    @cached_property
    def least(self) -> list[float]:
        return self.least_above(self.minimums)

    def least_above(self, floors: Sequence[float]) -> list[float]:
        """The least amounts that keep every link and reach `floors`: one pass up, one down."""
        x = list(floors)
        for i, low in enumerate(self.low):
            x[i + 1] = max(x[i + 1], low * x[i])
        for i in reversed(range(len(self.high))):
            x[i] = max(x[i], x[i + 1] / self.high[i])
        return x

    def greatest_below(self, ceilings: Sequence[float]) -> list[float]:
        """The greatest amounts that keep every link and stay within `ceilings`.

        With fewer ceilings than amounts, the chain ends where they do.
        """
        x, links = list(ceilings), range(len(ceilings) - 1)
        for i in reversed(links):
            x[i] = min(x[i], x[i + 1] / self.low[i])
        for i in links:
            x[i + 1] = min(x[i + 1], self.high[i] * x[i])
        return x

    def tight_links(self, x: Sequence[float]) -> tuple[list[bool], list[bool]]:
        """Which links are at their lower bound, and which at their upper."""
        at_low = [x[i + 1] <= low * x[i] * (1 + TIGHT) for i, low in enumerate(self.low)]
        at_high = [x[i + 1] * (1 + TIGHT) >= high * x[i] for i, high in enumerate(self.high)]
        return at_low, at_high

    def through(self, kept: Sequence[int]) -> "Chain":
        """The chain of some amounts only, with the others' constraints folded into it."""
        lows, highs = [], []
        for start, stop in pairwise(kept):
            low = high = 1.0
            for link in range(start, stop):
                low *= self.low[link]
                high *= self.high[link]
            lows.append(low)
            highs.append(high)
        return Chain([self.levels[i] for i in kept], [self.least[i] for i in kept], lows, highs)


class Neighbours(NamedTuple):
    """A run that can rise together, what it costs now, and what a unit spent earns."""

    first: int
    last: int
    cost: float
    earns: float


def cost(counts: Sequence[float], x: Sequence[float]) -> float:
    total: float = sum(map(mul, filter(None, counts), compress(x, counts)))  # never 0 × inf
    return total


def allocate(
    chain: Chain, counts: Sequence[float], worth: Sequence[float], budget: float
) -> list[float]:
    """The best amounts. A budget below the least amounts' cost scales them down to fit.

    Ties favour the highest level with a count. An amount without a count stays at its least.
    """
    counted = [i for i, count in enumerate(counts) if count]
    if len(counted) == len(counts):
        return _climb(chain, counts, worth, budget)
    amounts = _climb(
        chain.through(counted), [counts[i] for i in counted], [worth[i] for i in counted], budget
    )
    shrink = min(1.0, amounts[0] / chain.least[counted[0]])
    floors = [minimum * shrink for minimum in chain.minimums]
    for i, amount in zip(counted, amounts, strict=True):
        floors[i] = amount
    x = chain.least_above(floors)
    for i, amount in zip(counted, amounts, strict=True):
        x[i] = amount  # the passes may have moved its last digit
    return x


def best_run(
    chain: Chain, counts: Sequence[float], worth: Sequence[float], x: Sequence[float]
) -> Neighbours:
    """Where the next unit of budget earns most. Every count must be positive."""
    at_low, at_high = chain.tight_links(x)
    tie = TIGHT * max([abs(w) / count for w, count in zip(worth, counts, strict=True)])
    best = Neighbours(0, -1, 0.0, -inf)
    for last in reversed(range(len(x))):
        if last < len(at_low) and at_low[last]:
            continue  # it would push its upper neighbour
        spent = earned = 0.0
        for first in range(last, -1, -1):
            spent += counts[first] * x[first]
            earned += worth[first] * x[first]
            if first and at_high[first - 1]:
                continue  # it would pull its lower neighbour
            earns = earned / spent
            # Within one level, a tie is shared rather than given to the last row.
            shares = last == best.last and chain.levels[first] == chain.levels[last]
            if earns > best.earns + (-tie if shares else tie):
                best = Neighbours(first, last, spent, earns)
            if first and not at_low[first - 1]:
                break  # a slack link: what lies below is a run of its own
    return best


def _climb(
    chain: Chain, counts: Sequence[float], worth: Sequence[float], budget: float
) -> list[float]:
    x = list(chain.least)
    spent = cost(counts, x)
    if spent >= budget:
        return [amount * (budget / spent) for amount in x]
    while True:
        first, last, run_cost, _ = best_run(chain, counts, worth, x)
        room = inf  # the factor at which a link at the run's edge becomes tight
        if first:
            room = chain.high[first - 1] * x[first - 1] / x[first]
        if last < len(chain.low):
            room = min(room, x[last + 1] / (chain.low[last] * x[last]))
        left = budget - spent
        if run_cost * (room - 1) >= left:
            for i in range(first, last + 1):
                x[i] += left * (x[i] / run_cost)
            return x
        for i in range(first, last + 1):
            x[i] *= room
        spent = cost(counts, x)
