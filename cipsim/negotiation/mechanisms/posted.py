"""Posted menus: visit each owner once, so that no pick changes the picker's own options.

An owner's menu depends on the declared beliefs, on who requested and on the budget that earlier
owners left. Its pick is final, so its best pick is the truthful one. Everything else here only
tunes what the center earns and covers.
"""

from bisect import bisect_right
from math import inf

import numpy as np

from cipsim.arrays import Floats, Ints
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.mechanisms.plans import Visits
from cipsim.registry import register
from cipsim.theory.beliefs import expectation
from cipsim.theory.chain import allocate, cost
from cipsim.theory.incentives import ladder_of_levels
from cipsim.theory.parameters import TOLERANCE

_CAUTION = 0.5  # standard deviations kept in reserve, beyond later owners' expected least needs
_REPLAN_SHARE = 0.02  # of the owners still to come: one plan serves this many visits


@register
class Posted(Mechanism):
    name = "posted"
    reads_claims = False

    def solve(self, requests: Requests) -> Visits:
        rows = requests.by_priority
        return Visits(rows, _Planner(self.programme, rows).menu_for)


class _Planner:
    """Menus that are incentive compatible for all types. Arrays total a visit and all later."""

    def __init__(self, programme: Programme, rows: Ints) -> None:
        parameters, p = programme.parameters, programme.p[rows]
        self._chain = ladder_of_levels(parameters, (True,) * len(parameters.types)).chain
        self._counts = _from_each_on(p)

        theta = expectation(programme.q[rows], np.array(parameters.criticality_weights))
        unit_worth = (parameters.rate_by_level[1:] - 1) * parameters.vulnerability_weights
        self._worth = _from_each_on(p * theta[:, None] * unit_worth)

        least = np.array(self._chain.least)
        need = expectation(p, least)
        variance = np.maximum(expectation(p, least**2) - need**2, 0)
        self._reserve = _from_each_on(need) + _CAUTION * np.sqrt(_from_each_on(variance))

        self._plan: list[float] = []
        self._replan_at = 0

    def menu_for(self, position: int, remaining: float) -> dict[int, float]:
        # A contract whose least amount no longer fits is withdrawn.
        levels = bisect_right(self._chain.least, remaining * (1 + TOLERANCE))
        if not levels:
            return {}
        least = self._chain.least[:levels]
        spare = remaining - float(self._reserve[position + 1])
        amounts = least
        if spare > least[0]:
            planned = zip(self._planned(position, remaining), least, strict=False)
            amounts = [max(min(amount, spare), floor) for amount, floor in planned]
        # When later owners will go short anyway, a remnant too small for another top contract
        # earns most on this one.
        if max(spare, remaining - amounts[-1]) < least[-1] * (1 - TOLERANCE):
            amounts = [*amounts[:-1], max(remaining, least[-1])]
        amounts = self._chain.greatest_below(amounts)
        return {level: min(amount, remaining) for level, amount in enumerate(amounts, start=1)}

    def _planned(self, position: int, remaining: float) -> list[float]:
        """The best menu if the levels still to come were exactly as expected."""
        later = len(self._reserve) - position - 2
        if not later:
            return [inf] * len(self._chain.least)  # nothing is worth keeping back from the last
        if position >= self._replan_at:
            counts, worth = self._counts[position].tolist(), self._worth[position].tolist()
            budget = max(remaining, cost(counts, self._chain.least))
            self._plan = allocate(self._chain, counts, worth, budget)
            self._replan_at = position + 1 + int(later * _REPLAN_SHARE)
        return self._plan


def _from_each_on(values: Floats) -> Floats:
    """The sum of each row and all after it, and a last row of zeros."""
    padded = np.concatenate([values, np.zeros((1, *values.shape[1:]))])
    return padded[::-1].cumsum(axis=0)[::-1]
