"""The curves of `optimal`, whose offers are tables of lotteries that the checker has passed.

No amount exceeds twice the highest minimum. Where an outcome would not fit the budget that remains,
the tables are solved again with a lower cap. A type that the belief rules out gets only what keeps
it honest, which may be nothing.
"""

from bisect import bisect_right
from collections import defaultdict
from functools import lru_cache
from math import inf

import numpy as np

from cipsim.arrays import Floats, distinct_rows, significant
from cipsim.errors import InputError
from cipsim.theory.bound import require_solvable
from cipsim.theory.incentives import ladder_of_levels
from cipsim.theory.knapsack import Steps, hull_steps
from cipsim.theory.lotteries import LotteryProgram, LotteryTable, Prize, protecting_chance
from cipsim.theory.lottery_checker import check_table
from cipsim.theory.offer_curves import OfferCurves, Prospects
from cipsim.theory.parameters import TOLERANCE, Inspection, Parameters
from cipsim.theory.visits import Groups

_PRECISION = 3e-4  # of a belief's expected risk
_CAP = 2  # times the highest minimum: the largest amount in any lottery

_Belief = tuple[float, ...]


def lottery_caps(parameters: Parameters, inspection: Inspection | None) -> tuple[float, ...]:
    """The limits on an outcome's cost, with its inspection, for which tables are solved."""
    sizes = {*parameters.minimums, _largest_amount(parameters)}
    return tuple(sorted(sizes | {size + inspection.cost for size in sizes if inspection}))


class LotteryCurves(OfferCurves[LotteryTable]):
    def __init__(self, groups: Groups, inspection: Inspection | None) -> None:
        self._parameters, self._inspection = groups.parameters, inspection
        require_solvable(len(distinct_rows(groups.beliefs)[0]), len(groups.parameters.types))
        self._beliefs = [tuple(belief) for belief in groups.beliefs.tolist()]
        self._caps = lottery_caps(groups.parameters, inspection)
        self._own_caps: list[float] = groups.caps.tolist()
        parts, largest = [], []
        tables: list[LotteryTable] = []
        for group, cap in enumerate(self._own_caps):
            own = self.prospects(group)
            steps = hull_steps(own.costs[None], (own.risks * (own.largest <= cap))[None])
            parts.append((steps.row + group, steps.option + len(tables), steps.cost, steps.gain))
            tables += own.offers
            largest.append(own.largest)
        steps = Steps(*map(np.concatenate, zip(*parts, strict=True)))
        super().__init__(len(parts), steps, tables, np.concatenate(largest))

    def prospects(self, group: int, room: float = inf) -> Prospects[LotteryTable]:
        cap = self._cap_within(min(room, self._own_caps[group]))
        return lottery_prospects(self._parameters, self._inspection, self._beliefs[group], cap)

    def plain(self, minimum: float) -> LotteryTable:
        return _plain(self._parameters, minimum)

    def surest(self, group: int, room: float) -> LotteryTable | None:
        cap = self._cap_within(room)
        return _surest(self._parameters, self._inspection, self._beliefs[group], cap)

    def _cap_within(self, room: float) -> float:
        fitting = bisect_right(self._caps, room)
        return self._caps[fitting - 1] if fitting else 0.0


lottery_curves = lru_cache(maxsize=2)(LotteryCurves)


def _protecting_chances(parameters: Parameters, table: LotteryTable) -> Floats:
    """For each type, if it claims the truth."""
    return np.array(list(map(protecting_chance, table, parameters.type_minimums.tolist())))


@lru_cache(maxsize=4096)
def lottery_prospects(
    parameters: Parameters, inspection: Inspection | None, belief: _Belief, cap: float
) -> Prospects[LotteryTable]:
    """Of the plain contracts, and of the best tables in which no outcome costs more than `cap`."""
    worth = np.array(belief) * parameters.type_risks
    tables = [_plain(parameters, minimum) for minimum in sorted(set(parameters.minimums))]
    if worth[parameters.type_minimums <= cap].any():
        tables += _solved(parameters, inspection, belief, worth, cap=cap, precision=_PRECISION)
    chances_by_outlay = [_outlays(table, belief, inspection) for table in tables]
    outlays = np.array([outlay for one in chances_by_outlay for outlay in one])
    chances = np.array([chance for one in chances_by_outlay for chance in one.values()])
    starts = np.cumsum([0, *map(len, chances_by_outlay[:-1])])
    risks = np.array([_protecting_chances(parameters, table) @ worth for table in tables])
    top, largest = parameters.minimums[-1], np.maximum.reduceat(outlays, starts)
    return Prospects(
        offers=tables,
        risks=significant(risks),
        costs=significant(np.add.reduceat(chances * outlays, starts) / top) * top,
        largest=np.where(largest <= cap * (1 + 1e-12), np.minimum(largest, cap), largest),
        starts=starts,
        outlays=outlays,
        chances=chances,
    )


def _outlays(
    table: LotteryTable, belief: _Belief, inspection: Inspection | None
) -> dict[float, float]:
    """The chance of each cost that some claim could bring, if the claim is true."""
    chances: dict[float, float] = defaultdict(float)
    for lottery, chance in zip(table, belief, strict=True):
        for prize in lottery:
            extra = inspection.cost if inspection and prize.inspected else 0
            chances[prize.amount + extra] += chance * prize.chance
    return chances


@lru_cache(maxsize=4096)
def _surest(
    parameters: Parameters, inspection: Inspection | None, belief: _Belief, cap: float
) -> LotteryTable | None:
    is_needy = (np.array(belief) > 0) & (parameters.type_minimums <= cap)
    if not is_needy.any():
        return None
    worth = is_needy.astype(np.float64)
    for table in _solved(parameters, inspection, belief, worth, cap, precision=1)[-1:]:
        if _protecting_chances(parameters, table)[is_needy].min() >= 1 - TOLERANCE:
            return table
    # A margin forbade a table that is sure to protect.
    return _plain(parameters, float(parameters.type_minimums[is_needy].max()))


@lru_cache(maxsize=4096)
def _plain(parameters: Parameters, minimum: float) -> LotteryTable:
    """Every claim gets the same, so no lie changes anything."""
    return ((Prize(1.0, 1, minimum, False),),) * len(parameters.types)


def _solved(
    parameters: Parameters,
    inspection: Inspection | None,
    belief: _Belief,
    worth: Floats,
    cap: float,
    precision: float,
) -> list[LotteryTable]:
    """The table at each corner of the curve, cheapest first."""
    program = LotteryProgram(
        parameters,
        inspection,
        np.array(belief),
        worth,
        honest=np.ones(len(belief), bool),
        cap=_largest_amount(parameters),
        room=cap,
        margin=parameters.ic_margin,
        breaks_ties=True,
    )
    tables = [program.table(corner) for corner in program.corners(precision)[1:]]
    for table in tables:
        if flaws := check_table(parameters, inspection, table, cap, parameters.ic_margin):
            raise InputError(
                f"a table of lotteries failed its check ({flaws[0].rule}, for the type "
                f"{flaws[0].owner_type}), because the minimums, weights or inspection costs span "
                "too many powers of ten. Bring them closer together."
            )
    return tables


def _largest_amount(parameters: Parameters) -> float:
    if not parameters.ic_margin:
        return _CAP * parameters.minimums[-1]
    # A margin forbids pooling, so leave room for the least menu that separates every level.
    least = ladder_of_levels(parameters, (True,) * len(parameters.types)).chain.least
    return max(_CAP * parameters.minimums[-1], *least)
