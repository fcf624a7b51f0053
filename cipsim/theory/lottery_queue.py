"""Which table of lotteries each owner in a queue faces, given the budget that is left.

The bound's solution gives every CI the corner of its curve at one common price of the budget. It
meets the budget only on average, so here the price is set anew as the queue shortens: at the
value where those still to come are expected to spend what remains.
"""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats, Ints, significant
from cipsim.errors import InputError
from cipsim.theory.bound import distinct_beliefs
from cipsim.theory.incentives import ladder_of_levels
from cipsim.theory.lotteries import LotteryProgram, LotteryTable, Prize
from cipsim.theory.lottery_checker import check_table
from cipsim.theory.parameters import TOLERANCE, Inspection, Parameters
from cipsim.theory.visits import PublicFacts, repricings

_PRECISION = 3e-4  # of a belief's expected risk
_CAP = 2  # times the highest minimum: the largest amount in any lottery
_MOST_PRICES = 500
_NO_LIMIT = 1e200  # finite, so that a CI with no exposure still buys nothing


class Lotteries(NamedTuple):
    """A table that the checker has passed."""

    table: LotteryTable
    outlay: float  # its dearest outcome, with the inspection, for each unit of scale

    def draw(self, claim: int, lot: float) -> Prize | None:
        for outcome in self.table[claim]:
            lot -= outcome.chance
            if lot < 0:
                return outcome
        return None


class LotteryCurve(NamedTuple):
    """One belief's tables, cheapest first, and what each adds to the one before."""

    tables: list[Lotteries]
    costs: list[float]
    cost_of_risk: list[float]  # rising

    def table_at(self, dearest: float) -> Lotteries | None:
        """The last table whose added risk costs at most this much a unit."""
        bought = bisect_right(self.cost_of_risk, dearest)
        return self.tables[bought - 1] if bought else None


@lru_cache(maxsize=4096)
def lottery_curve(
    parameters: Parameters,
    inspection: Inspection | None,
    belief: tuple[float, ...],
    room: float,
    required: bool = False,
) -> LotteryCurve:
    """No outcome costs more than `room`. For a `required` CI every possible type counts alike."""
    chances, margin = np.array(belief), parameters.ic_margin
    worth = (chances > 0).astype(float) if required else chances * parameters.type_risks
    program = LotteryProgram(
        parameters,
        inspection,
        chances,
        worth,
        np.ones(len(belief), bool),
        cap=_largest_amount(parameters),
        room=room,
        margin=margin,
    )
    corners = program.corners(1 if required else _PRECISION)
    tables = [_checked(parameters, inspection, program.table(c), room, margin) for c in corners[1:]]
    costs, risks = np.diff([corner[:2] for corner in corners], axis=0).T
    return LotteryCurve(tables, costs.tolist(), (costs / risks).tolist())


class Queue:
    """Owners in the order of their visits, which is that of `facts`. The required come first."""

    def __init__(self, facts: PublicFacts, inspection: Inspection | None) -> None:
        parameters, scale, required = facts.parameters, facts.scale, int(facts.required.sum())
        beliefs, belief_of = distinct_beliefs(facts.p, facts.q)
        self._parameters, self._inspection, self._required = parameters, inspection, required
        self._beliefs = [tuple(belief) for belief in beliefs.tolist()]
        sizes = {*parameters.minimums, _largest_amount(parameters)}
        self._rooms = sorted(sizes | {size + inspection.cost for size in sizes if inspection})
        self._curves = [self._curve(place, self._rooms[-1]) for place in range(len(beliefs))]
        density = facts.exposure / scale
        self._belief_of: list[int] = belief_of.tolist()
        self._scale, self._density = scale.tolist(), density.tolist()

        needs = ((beliefs > 0) * parameters.type_minimums).max(axis=1)[belief_of[:required]]
        self._needs = needs.tolist()
        self._reserved = np.r_[(needs * scale[:required])[::-1].cumsum()[::-1], 0].tolist()

        self._starts = repricings(required, len(scale))
        self._limits, self._demand = self._demands(belief_of, scale, density)

    def visits(self) -> Callable[[int, float], Lotteries | None]:
        """For one run: the table at a position, from the budget that remains. Ask in order.

        Every outcome of a table fits that budget. None offers nothing to any claim.
        """
        stretch, limit = 0, 0.0

        def table_for(position: int, remaining: float) -> Lotteries | None:
            nonlocal stretch, limit
            room = remaining / self._scale[position] * (1 + TOLERANCE)
            if position < self._required:
                return self._table_for_required(position, remaining, room)
            if position >= self._starts[stretch]:
                stretch, limit = stretch + 1, self._limit_for(stretch, remaining)
            belief, dearest = self._belief_of[position], limit * self._density[position]
            lotteries = self._curves[belief].table_at(dearest)
            if lotteries is None or lotteries.outlay <= room:
                return lotteries
            fits = bisect_right(self._rooms, room)
            return self._curve(belief, self._rooms[fits - 1]).table_at(dearest) if fits else None

        return table_for

    def _table_for_required(self, position: int, remaining: float, room: float) -> Lotteries | None:
        """It protects every possible type, and leaves enough to do so for later required CIs."""
        need = self._needs[position]
        spare = (remaining - self._reserved[position + 1]) / self._scale[position]
        fits = bisect_right(self._rooms, min(room, max(need, spare * (1 + TOLERANCE))))
        if not fits:
            return None
        belief = self._beliefs[self._belief_of[position]]
        return _surest(self._parameters, self._inspection, belief, self._rooms[fits - 1])

    def _curve(self, belief: int, room: float) -> LotteryCurve:
        return lottery_curve(self._parameters, self._inspection, self._beliefs[belief], room)

    def _limit_for(self, stretch: int, remaining: float) -> float:
        """The one whose demand is nearest to what remains, but never one with no demand."""
        demand, remaining = self._demand[stretch], remaining * (1 + TOLERANCE)
        place = int(demand.searchsorted(remaining, side="right"))
        if place == len(demand) or stretch == len(self._demand) - 1:
            return _NO_LIMIT  # all can be afforded, or nobody comes after
        below = demand[place - 1] if place else 0.0
        too_much = below > 0 and remaining < (below + demand[place]) / 2
        return float(self._limits[place - too_much])

    def _demands(self, belief_of: Ints, scale: Floats, density: Floats) -> tuple[Floats, Floats]:
        """Limits on the cost of a unit of risk, and the expected spending under each of them.

        The spending has a row for each stretch of the queue, and includes all later stretches.
        """
        stretches = len(self._starts) - 1
        stretch = np.repeat(np.arange(stretches), np.diff(self._starts))
        later = np.flatnonzero(density[self._required :] > 0)
        stretch, rows = stretch[later], later + self._required
        # Neighbours are mostly alike, and are then counted together.
        alike = np.column_stack([stretch, belief_of[rows], density[rows]])
        firsts = np.flatnonzero(np.diff(alike, axis=0, prepend=-1).any(axis=1))
        scale, stretch, rows = np.add.reduceat(scale[rows], firsts), stretch[firsts], rows[firsts]

        longest = max(len(curve.costs) for curve in self._curves)
        costs, cost_of_risk = np.zeros((2, len(self._curves), longest))
        for place, curve in enumerate(self._curves):
            costs[place, : len(curve.costs)] = curve.costs
            cost_of_risk[place, : len(curve.costs)] = curve.cost_of_risk
        belief_of, density = belief_of[rows], density[rows]

        sample = slice(None, None, 1 + len(rows) // (20 * _MOST_PRICES))
        seen = cost_of_risk[belief_of[sample]] / density[sample, None]
        limits = np.unique(significant(seen)) * (1 + TOLERANCE)
        limits = np.r_[limits[:: 1 + len(limits) // _MOST_PRICES], _NO_LIMIT]
        demand = np.zeros((stretches, len(limits)))
        for cost, dearness in zip(costs.T, cost_of_risk.T, strict=True):
            first_bought = limits.searchsorted(dearness[belief_of] / density)
            np.add.at(demand, (stretch, first_bought), cost[belief_of] * scale)
        return limits, demand.cumsum(axis=1)[::-1].cumsum(axis=0)[::-1]


queue_for = lru_cache(maxsize=2)(Queue)  # an audit replays the same facts thousands of times


@lru_cache(maxsize=4096)
def _surest(
    parameters: Parameters, inspection: Inspection | None, belief: tuple[float, ...], room: float
) -> Lotteries | None:
    """The cheapest table that protects every possible type whose minimum fits the room."""
    minimums = parameters.type_minimums
    needy = np.flatnonzero((np.array(belief) > 0) & (minimums <= room))
    if not len(needy):
        return None
    for lotteries in lottery_curve(parameters, inspection, belief, room, True).tables[-1:]:
        protected = [
            sum(outcome.chance for outcome in lotteries.table[t] if outcome.amount >= minimums[t])
            for t in needy
        ]
        if min(protected) >= 1 - TOLERANCE:
            return lotteries
    # A margin can rule that out. Then every claim gets one contract, and no lie changes anything.
    contract = Prize(1.0, 1, float(minimums[needy].max()), False)
    return _checked(parameters, inspection, ((contract,),) * len(belief), room, margin=0)


def _largest_amount(parameters: Parameters) -> float:
    if not parameters.ic_margin:
        return _CAP * parameters.minimums[-1]
    # A margin forbids pooling, so leave room for the least menu that separates every level.
    least = ladder_of_levels(parameters, (True,) * len(parameters.types)).chain.least
    return max(_CAP * parameters.minimums[-1], *least)


def _checked(
    parameters: Parameters,
    inspection: Inspection | None,
    table: LotteryTable,
    room: float,
    margin: float,
) -> Lotteries:
    if flaws := check_table(parameters, inspection, table, room, margin):
        raise InputError(
            f"a table of lotteries failed its check ({flaws[0].rule}, for the type "
            f"{flaws[0].owner_type}), because the minimums, weights or inspection costs span too "
            "many powers of ten. Bring them closer together."
        )
    cost = inspection.cost if inspection else 0
    outlays = [o.amount + cost * o.inspected for lottery in table for o in lottery]
    return Lotteries(table, max(outlays))
