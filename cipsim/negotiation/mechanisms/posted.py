"""Posted menus: visit each owner once, so that no pick changes the picker's own options.

An owner's menu depends on the declared beliefs, on who requested and on the budget that earlier
owners left. Its pick is final, so in this negotiation its best pick is the truthful one. The rest
only tunes what the center earns and covers. A menu is made so:

1. Withdraw each contract whose amount in the least menu for all types no longer fits.
2. Solve the menu for the expected number of each level still to come. One solution serves the
   next 2% of the visits, and the last owner may have everything.
3. Keep back what later owners are expected to need in the least menu, plus half a standard
   deviation, and enough for the required. Cap the amounts at the rest, but not below the least.
4. If later owners will go short anyway, add to the top contract a remnant too small for another.
5. Lower the amounts until every type whose level is on the menu prefers its own contract.
"""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf

import numpy as np

from cipsim.arrays import Ints
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.mechanisms.learning import learn_from_choices
from cipsim.negotiation.plans import Choices, Explanation, Visits
from cipsim.theory.beliefs import expectation
from cipsim.theory.budgets import totals_from
from cipsim.theory.chain import allocate, cost
from cipsim.theory.incentives import ladder_of_levels
from cipsim.theory.parameters import TOLERANCE

_RULE = (
    "The center visits each owner once, with a menu made from what is left of the budget. "
    "Each pick is final."
)
_CAUTION = 0.5  # standard deviations kept in reserve, beyond later owners' expected least needs
_REPLAN_SHARE = 0.02  # of the owners still to come: one plan serves this many visits


class Posted(Mechanism):
    name = "posted"
    reads_claims = False

    def solve(self, requests: Requests) -> Visits:
        rows = requests.by_priority
        planner = _Planner(self.programme, rows)
        plan = Visits(rows, planner.menu_for)
        plan.explanation = Explanation(_RULE, least_menu=planner.least_menu)
        return plan

    def learn(self, choices: Sequence[Choices]) -> None:
        learn_from_choices(self, choices)


class _Planner:
    """Menus that are incentive compatible for all types. Arrays total a visit and all later."""

    def __init__(self, programme: Programme, rows: Ints) -> None:
        parameters, p, scale = programme.parameters, programme.p[rows], programme.scale[rows]
        self._chain = ladder_of_levels(parameters, (True,) * len(parameters.types)).chain
        self.least_menu = dict(enumerate(self._chain.least, start=1))
        self._scale = scale.tolist()
        self._smallest_later = np.minimum.accumulate([*scale[-1:], *scale[:0:-1]])[::-1].tolist()
        self._counts = totals_from(p * scale[:, None])

        worth = (programme.beliefs[rows] * parameters.unit_worth).reshape(-1, *parameters.levels)
        self._worth = totals_from(np.einsum("njk,n->nj", worth, scale))

        least = np.array(self._chain.least)
        need = expectation(p, least)
        variance = np.maximum(expectation(p, least**2) - need**2, 0) * scale**2
        reserve = totals_from(need * scale) + _CAUTION * np.sqrt(totals_from(variance))
        is_required = programme.required[rows]
        self._required = int(is_required.sum())  # they come first
        self._reserve = np.maximum(reserve, totals_from(is_required * scale) * least[-1]).tolist()

        self._plan: list[float] = []
        self._replan_at = 0

    def menu_for(self, position: int, remaining: float) -> dict[int, float]:
        scale = self._scale[position]
        room = remaining / scale
        # A contract whose least amount no longer fits is withdrawn.
        levels = bisect_right(self._chain.least, room * (1 + TOLERANCE))
        if not levels:
            return {}
        least = self._chain.least[:levels]
        spare = (remaining - self._reserve[position + 1]) / scale
        amounts = least
        if spare > least[0]:
            planned = zip(self._planned(position, remaining), least, strict=False)
            amounts = [max(min(amount, spare), floor) for amount, floor in planned]
        # When later owners will go short anyway, a remnant too small for another top contract
        # earns most on this one.
        another = least[-1] * (1 - TOLERANCE) * (self._smallest_later[position] / scale)
        if max(spare, room - amounts[-1]) < another and position + 1 >= self._required:
            amounts = [*amounts[:-1], max(room, least[-1])]
        amounts = self._chain.greatest_below(amounts)
        return {level: min(amount, room) for level, amount in enumerate(amounts, start=1)}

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
