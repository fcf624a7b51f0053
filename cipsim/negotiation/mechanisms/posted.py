"""Posted menus: visit each owner once, so that no pick changes the picker's own options.

An owner's menu depends on the declared beliefs, on who requested and on the budget that earlier
owners left. Its pick is final, so its best pick is the truthful one. Everything else here only
tunes what the center earns.
"""

from bisect import bisect_left

import numpy as np

from cipsim.arrays import Ints
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.mechanisms.plans import Visits
from cipsim.registry import register
from cipsim.theory.beliefs import expectation
from cipsim.theory.chain import allocate, cost
from cipsim.theory.incentives import ladder_of_levels
from cipsim.theory.parameters import TOLERANCE

_STAKE = 0.5
_LATER = 1.0
_RESERVE = 0.5
_REPLAN_SHARE = 0.02


@register
class Posted(Mechanism):
    name = "posted"
    reads_claims = False

    def solve(self, requests: Requests) -> Visits:
        rows = requests.by_priority
        return Visits(rows, _Planner(self.programme, rows).menu_for)


class _Planner:
    def __init__(self, programme: Programme, rows: Ints) -> None:
        parameters = programme.parameters
        self._chain = ladder_of_levels(parameters, (True,) * len(parameters.types)).chain
        p = programme.p[rows]
        theta = expectation(programme.q[rows], np.array(parameters.criticality_weights))
        unit_worth = np.multiply(parameters.vulnerability_weights, parameters.rate_by_level[1:] - 1)

        def totals(x):
            return np.concatenate([np.zeros((1, *x.shape[1:])), x.cumsum(axis=0)])

        self._counts = totals(p)
        self._worth = totals(p * theta[:, None] * unit_worth)
        self._needs = totals(expectation(p, np.array(self._chain.least))).tolist()
        self._menu: dict[int, float] = {}
        self._valid_until = 0

    def menu_for(self, position: int, remaining: float) -> dict[int, float]:
        least = self._chain.least
        if remaining * (1 + TOLERANCE) < least[0]:
            return {}
        if position < self._valid_until and self._menu[len(least)] <= remaining:
            return self._menu
        needs = self._needs
        size = len(needs) - 1
        end = min(size, bisect_left(needs, needs[position] + remaining, lo=position + 1))
        own = self._counts[position + 1] - self._counts[position]
        counts = self._counts[end] - self._counts[position + 1]
        need = needs[end] - needs[position]
        surplus = max(remaining - need, _STAKE * need / (end - position))
        later = end - position - 1
        f = later / (later + _LATER) if later else 0
        counts = (own + counts * f).tolist()
        worth = (
            self._worth[position + 1]
            - self._worth[position]
            + f * (self._worth[end] - self._worth[position + 1])
        ).tolist()
        x = allocate(self._chain, counts, worth, cost(counts, least) + surplus)
        cap = remaining - _RESERVE * (needs[end] - needs[position + 1])
        if not later:
            x = [cap] * len(x)
        x = [min(a, max(cap, l)) for a, l in zip(x, least)]
        for i in reversed(range(len(x) - 1)):
            x[i] = min(x[i], x[i + 1] / self._chain.low[i])
        for i in range(len(x) - 1):
            x[i + 1] = min(x[i + 1], x[i] * self._chain.high[i])
        menu = {
            i + 1: min(a, remaining) for i, a in enumerate(x) if a <= remaining * (1 + TOLERANCE)
        }
        self._menu = menu
        self._valid_until = (
            position + int(later * _REPLAN_SHARE) + 1 if len(menu) == len(least) else 0
        )
        return menu
