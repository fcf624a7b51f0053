"""Tariff: sell protection by the slice, at prices learnt from earlier owners' bids."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cache, partial
from typing import Annotated

import numpy as np
from pydantic import Field

from cipsim.arrays import Floats, Ints
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.mechanisms.knapsack import candidates
from cipsim.negotiation.mechanisms.tariff.reasons import reasons
from cipsim.negotiation.mechanisms.tariff.sales import Sales, Turn, Turns
from cipsim.negotiation.plans import Choices, Explanation, Visits
from cipsim.theory.allocation import allocate
from cipsim.theory.budgets import ROUNDING
from cipsim.theory.parameters import TOLERANCE, OwnerType, Parameters
from cipsim.theory.preferences import GivenMenu
from cipsim.theory.tariff.beta import BetaPrior
from cipsim.theory.tariff.policy import Assumptions, Others, Policy, large_ones, priorities
from cipsim.theory.tariff.pricing import PublicAssets
from cipsim.theory.tariff.schedule import NO_SCHEDULE, Schedule, demands, free

Doubt = Annotated[float, Field(ge=0, le=10, strict=True, allow_inf_nan=False)]

_RULE = (
    "Each owner states its levels and a bid. In turn, each faces a schedule of prices, and is "
    "offered the amount on it that is best for its bid. The center sets the prices so as to {aim}, "
    "from the budget left and from what earlier bids taught it. No owner's bid moves its own "
    "prices in this negotiation."
)


class Tariff(Mechanism):
    """`doubt` is the standard deviation of log β in the center's prior. 0 trusts the scenario."""

    name = "tariff"
    reads_bids = True

    def __init__(self, programme: Programme, doubt: Doubt = 0.5) -> None:
        super().__init__(programme)
        self._assumed = Assumptions(
            parameters=programme.parameters,
            protection=programme.protection,
            curvature=programme.curvature,
            prior=BetaPrior(programme.beta, programme.beta_spread, doubt),
            strategic=programme.strategic,
        )
        self._sales: Sales | None = None

    def solve(self, requests: Requests) -> Visits:
        programme, assumed = self.programme, self._assumed
        grants = _grants_to_required(programme, requests.by_tie_order)
        budget = programme.budget - float(grants.sum())
        turns = _turns(programme, assumed, requests, budget)
        self._sales = sales = Sales(programme, assumed, turns, requests.claims, requests.bids)
        seller = _Seller(sales, grants)
        plan = Visits(turns.rows, seller.menu_for)
        aim = "protect the most risk"
        if assumed.strategic:
            aim = "leave the least loss to an attacker"
        plan.explanation = Explanation(
            _RULE.format(aim=aim),
            turns.order,
            reasons=partial(reasons, sales),
            tie_keys=sales.tie_keys,
            treatments=sales.treatments,
            beta_estimates=sales.beta_estimates,
        )
        return plan

    def menu_if(self, row: int, claim: OwnerType, bid: float) -> GivenMenu:
        """After the run: what this row's schedule would have offered to another application."""
        schedule = self._sales.schedule_of(row) if self._sales else NO_SCHEDULE
        parameters = self.programme.parameters
        need = parameters.type_minimums[[parameters.index_of[claim]]]
        demand = demands(np.array([bid], float), need, self.programme.curvature).item()
        return _menu(parameters, schedule, schedule.slices_bought(demand))

    def learn(self, choices: Sequence[Choices]) -> None:
        if self._sales:
            ranges = self._sales.beta_ranges()
            self.beliefs = self._sales.beliefs_after(ranges)
            self.beta_ranges = ranges if self.programme.beta_spread else None


class _Seller:
    """Makes each owner's schedule without its application, and then reads the application."""

    def __init__(self, sales: Sales, grants: Floats) -> None:
        self._sales, self._grants = sales, grants
        programme, turns = sales.programme, sales.turns
        self._slack, self._priced = programme.budget * ROUNDING, turns.priced
        self._demands: list[float] = sales.demands.tolist()
        self._menu = cache(partial(_menu, programme.parameters))
        self._policy = None
        if len(rows := turns.rows[turns.priced]):
            others = candidates(programme, np.setdiff1d(programme.tie_order, rows))
            amounts = np.delete(grants, rows)
            self._policy = Policy(
                sales.assumed,
                _assets(programme).only(rows),
                large=turns.large,
                others=Others(others.chances, others.open_risks(programme.protection, amounts)),
            )

    def menu_for(self, position: int, remaining: float) -> GivenMenu:
        sales, first, price = self._sales, self._priced.start, None
        if position < first:
            row = sales.turns.rows[position]
            schedule = free(float(self._grants[row] / sales.programme.scale[row]))
        elif self._policy and position < self._priced.stop:
            earlier = sales.implied[:position]
            schedule = self._policy.schedule(position - first, remaining + self._slack, earlier)
            price = self._policy.shadow_price
        else:
            schedule = NO_SCHEDULE
        bought = schedule.slices_bought(self._demands[position])
        sales.done.append(Turn(schedule, bought, remaining, price))
        return self._menu(schedule, bought)


def _menu(parameters: Parameters, schedule: Schedule, bought: int) -> GivenMenu:
    """One contract, under the highest level whose minimum it meets."""
    if not bought:
        return {}
    amount, payment = schedule.terms(bought)
    level = bisect_right(parameters.minimums, amount * (1 + TOLERANCE))
    return {max(level, 1): (amount, payment)}


def _assets(programme: Programme) -> PublicAssets:
    return PublicAssets(programme.beliefs, programme.exposure, programme.scale)


def _grants_to_required(programme: Programme, rows: Ints) -> Floats:
    """(N,): what `knapsack` would give each required asset among these."""
    grants = np.zeros(len(programme.scale))
    if programme.required[rows].any():
        grants[rows] = allocate(
            candidates(programme, rows),
            programme.protection,
            programme.budget,
            strategic=programme.strategic,
            others=candidates(programme, np.setdiff1d(programme.tie_order, rows)),
        ).amounts
        grants *= programme.required / max(grants.sum() / programme.budget, 1)
    return grants


def _turns(programme: Programme, assumed: Assumptions, requests: Requests, budget: float) -> Turns:
    assets = _assets(programme)
    scores = priorities(assumed, assets)
    rows = requests.among(programme.order_by(scores))
    is_required, has_risk = programme.required[rows], programme.expected_risk[rows] > 0
    required, priced = rows[is_required], rows[~is_required & has_risk]
    is_large = large_ones(assumed, assets.only(priced), budget)
    return Turns(
        rows=np.concatenate(
            [required, priced[is_large], priced[~is_large], rows[~is_required & ~has_risk]]
        ),
        priced=slice(len(required), len(required) + len(priced)),
        large=int(is_large.sum()),
        scores=scores,
        order="expected risk" if assumed.strategic else "expected risk for each unit of scale",
    )
