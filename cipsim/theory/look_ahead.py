"""What the budget is worth after each of a few visits, by backward induction.

One price of the budget misleads where a single contract can take much of it. For such visits,
V_i(b) is the risk that a budget b is expected to protect from visit i on:

    V_i(b) = max over the offers that fit b, or none, of  risk protected + E V_{i+1}(b − outlay)

After the last of them, V is what b buys of the other assets' curves, steepest step first. V is kept
on a grid of budgets, and is linear in between.
"""

from typing import Any

import numpy as np

from cipsim.arrays import Floats
from cipsim.theory.budgets import budget_grid
from cipsim.theory.offer_curves import OfferCurves, Prospects
from cipsim.theory.parameters import TOLERANCE
from cipsim.theory.visits import LARGE_SHARE, Queue

_GRID = 200  # at least so many budgets are valued


class LookAhead:
    """`step_costs` and `step_risks` are the steps of the curves of those who come later."""

    def __init__(
        self, queue: Queue, curves: OfferCurves[Any], step_costs: Floats, step_risks: Floats
    ) -> None:
        self._queue = queue
        self._worth_after: dict[int, Floats] = {}
        if not queue.looked_ahead:
            return
        positions = range(queue.priced_from - queue.looked_ahead, queue.priced_from)
        self._grid = _grid(queue, queue.scale[positions])
        rooms = self._grid + queue.budget * TOLERANCE / 4
        steepest = np.argsort(-step_risks / step_costs, kind="stable")
        costs, risks = (np.append(0, each[steepest].cumsum()) for each in (step_costs, step_risks))
        worth = np.interp(self._grid, costs, risks)
        for position in reversed(positions):
            self._worth_after[position] = worth
            if position > positions[0] and (exposure := queue.exposure[position]):
                offers = curves.prospects(int(queue.group[position]))
                fits = offers.largest[:, None] * queue.scale[position] <= rooms
                gains = offers.risks[:, None] - self._losses(position, offers, self._grid)
                worth = worth + exposure * (gains * fits).max(axis=0, initial=0)

    def losses(self, position: int, offers: Prospects[Any], remaining: float) -> Floats:
        """The risk that later assets lose by each offer, for each unit of this one's exposure."""
        return self._losses(position, offers, np.array([remaining]))[:, 0]

    def _losses(self, position: int, offers: Prospects[Any], budgets: Floats) -> Floats:
        """(offers, budgets)."""
        worth, scale = self._worth_after[position], self._queue.scale[position]
        lost = np.interp(budgets, self._grid, worth) - np.interp(
            budgets - scale * offers.outlays[:, None], self._grid, worth
        )
        expected = np.add.reduceat(offers.chances[:, None] * lost, offers.starts)
        losses: Floats = expected / self._queue.exposure[position]
        return losses


def _grid(queue: Queue, scales: Floats) -> Floats:
    budget, needs = queue.budget, np.outer(scales, queue.groups.parameters.minimums)
    even = budget_grid(budget, unit=needs.min(), cells=_GRID)
    # The worth jumps where a large need comes to fit, and a little less must not seem to do.
    jumps = needs[(needs > budget * LARGE_SHARE) & (needs < budget)]
    return np.unique(np.r_[even, jumps, jumps * (1 - 1e-6)])
