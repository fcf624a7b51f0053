"""How `triage` and `optimal` choose: whom to visit first, and what to offer from what is left.

1. Required assets come first. Each gets the cheapest offer that protects every type whose minimum
   fits. While the budget is sure to protect them all, each leaves enough for the rest of them.
2. Then come the assets that are few or large, for which `look_ahead` values the budget.
3. For the rest the budget has a price: the slope at which the curves of those still to come would
   use up what remains. It is set again after every 2% of them. An asset gets the last corner of its
   curve that is worth that price, or else the best offer that still fits.

An offer that sorts owners saves money only if the center is right about what they will pay. So
wherever the later assets leave room for it, an asset gets a *plain contract*: one amount, at the
lowest rate, that protects every type that it may be.
"""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from math import ceil, inf
from typing import Generic, NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, significant
from cipsim.theory.budgets import ROUNDING, totals_from
from cipsim.theory.look_ahead import LookAhead
from cipsim.theory.offer_curves import MenuOrTable, OfferCurves, Prospects
from cipsim.theory.parameters import TOLERANCE
from cipsim.theory.visits import MOST_REMEMBERED, Queue, repricings

_PRICES = 512  # slopes are ranked in at most this many classes
_CAUTION = 3  # standard deviations of the later owners' needs, kept back before any is spare


class VisitDecision(NamedTuple, Generic[MenuOrTable]):
    offer: MenuOrTable | None
    price: float = 0.0  # the risk that a further unit of budget was expected to protect later
    is_spare: bool = False  # a plain contract, because later owners did not need the money


class Forgone(NamedTuple):
    """An offer that would have protected more than the one made, and by how much it differs."""

    risk: float
    cost: float  # on average
    later_risk: float  # that later assets were expected to lose


class VisitPolicy(Generic[MenuOrTable]):
    """Lists have an entry for each visit."""

    def __init__(self, queue: Queue, curves: OfferCurves[MenuOrTable]) -> None:
        self.queue, self._curves = queue, curves
        self._slack, self._required = queue.budget * ROUNDING, queue.required_count
        self._group, self._scale = queue.group.tolist(), queue.scale.tolist()
        corners = curves.corners[queue.group] * (queue.exposure > 0)
        self._rank_corners(corners)
        self._plan_reserves(is_served=(corners > 0) | queue.required)

    def visits(self) -> Callable[[int, float], VisitDecision[MenuOrTable]]:
        """For one run: the offer at a position, from the budget that remains. Ask in order."""
        stretch, rank, curves = 0, 0, self._curves
        returns_within = lru_cache(maxsize=1)(self._returns_within)
        nothing: VisitDecision[MenuOrTable] = VisitDecision(None)

        def decide(position: int, remaining: float) -> VisitDecision[MenuOrTable]:
            nonlocal stretch, rank
            if position >= self._checkpoints[stretch]:
                rank = int(self._demand[stretch].searchsorted(remaining * (1 - TOLERANCE)))
                stretch += 1
            room, scale = remaining + self._slack, self._scale[position]
            sure = self._sure[position]
            if not sure or room < self._least[position]:
                return nothing
            if room - sure >= self._enough[position + 1]:
                return VisitDecision(curves.plain(self._sure_amounts[position]), is_spare=True)
            if position < self._required:
                return VisitDecision(self._surest(position, room))
            price = 0.0
            if position >= self.queue.priced_from:
                start, end = self._starts[position], self._starts[position + 1]
                corner = max(bisect_right(self._ranks, rank, start, end) - 1, start)
                if self._largest[corner] <= room:
                    return VisitDecision(curves.offers[self._options[corner]], self._prices[rank])
                # Later demand that no longer fits must not hold back the last of the money.
                price = min(self._prices[rank + 1], float(returns_within(room)[position + 1]))
            offers = curves.prospects(self._group[position], room / scale)
            losses = self._losses(position, offers, remaining, price)
            return VisitDecision(offers.best(room / scale, losses), price)

        return decide

    def forgone(
        self, position: int, remaining: float, made: VisitDecision[MenuOrTable]
    ) -> Forgone | None:
        """Of the offers that fitted and protect more, the one that came closest to being made."""
        scale, exposure = self._scale[position], float(self.queue.exposure[position])
        room = remaining + self._slack
        if made.is_spare or position < self._required or room < self._least[position]:
            return None
        if not self._sure[position]:
            return None
        offers = self._curves.prospects(self._group[position], room / scale)
        if made.offer is not None and made.offer not in offers.offers:
            offers = self._curves.prospects(self._group[position])  # a corner of its own curve
        figures = np.array(
            [offers.risks, offers.costs, self._losses(position, offers, remaining, made.price)]
        )
        own = np.zeros(3) if made.offer is None else figures[:, offers.offers.index(made.offer)]
        risks, costs, losses = figures - own[:, None]
        is_better = (risks > own[0] * TOLERANCE) & (offers.largest * scale <= room)
        is_better &= losses >= risks
        if not is_better.any():
            return None
        best = np.where(is_better, risks / np.where(is_better, losses, 1), -inf).argmax()
        return Forgone(risks[best] * exposure, costs[best] * scale, losses[best] * exposure)

    def _losses(
        self, position: int, offers: Prospects[MenuOrTable], remaining: float, price: float
    ) -> Floats:
        """The risk that later assets lose by each offer, for each unit of this one's exposure."""
        if position < self.queue.priced_from:
            return self._look_ahead.losses(position, offers, remaining)
        losses: Floats = offers.costs * (price * self._scale[position])
        return losses / float(self.queue.exposure[position])

    def _surest(self, position: int, room: float) -> MenuOrTable | None:
        if room >= self._required_reserve[position]:
            room = max(room - self._required_reserve[position + 1], self._sure[position])
        room *= (1 + ROUNDING / 100) / self._scale[position]
        return self._curves.surest(self._group[position], room)

    def _returns_within(self, room: float) -> Floats:
        """From each visit on, the best return on an offer that fits `room`.

        Only plain contracts and the curves' first corners are counted.
        """
        queue, parameters = self.queue, self.queue.groups.parameters
        risks = (queue.groups.beliefs * parameters.type_risks).reshape(-1, *parameters.levels)
        minimums = np.array(parameters.minimums)
        returns = np.maximum.accumulate(risks.sum(axis=2).cumsum(axis=1) / minimums, axis=1)
        fitting = minimums.searchsorted(room / queue.scale, side="right")
        plain = np.where(fitting > 0, returns[queue.group, fitting - 1], 0)
        best = np.where(self._first_largest <= room, self._curves.best_returns[queue.group], plain)
        by_visit = best * queue.exposure / queue.scale
        return np.append(np.maximum.accumulate(by_visit[::-1])[::-1], 0)

    def _rank_corners(self, corners: Ints) -> None:
        """List the corners of every visit's curve, and total what reaching them would cost."""
        queue, curves, starts = self.queue, self._curves, np.append(0, corners.cumsum())
        visit = np.arange(len(corners)).repeat(corners)
        step = np.arange(starts[-1]) + (curves.starts[queue.group] - starts[:-1])[visit]
        options = curves.steps.option[step]
        scale, exposure = queue.scale[visit], queue.exposure[visit]
        costs, risks = curves.steps.cost[step] * scale, curves.steps.gain[step] * exposure
        prices, ranks = _ranked(curves.slopes[step] * exposure / scale)
        self._prices: list[float] = [*prices.tolist(), 0.0, 0.0, 0.0]  # more money than demand
        self._starts, self._ranks, self._options = starts.tolist(), ranks.tolist(), options.tolist()

        priced = slice(starts[queue.priced_from], None)
        self._checkpoints = repricings(queue.priced_from, len(corners))
        self._demand = _demand_from(self._checkpoints, visit[priced], ranks[priced], costs[priced])
        self._look_ahead = LookAhead(queue, curves, costs[priced], risks[priced])

        largest, has_curve = curves.largest[options] * scale, corners > 0
        self._largest = largest.tolist()  # by corner
        self._first_largest, self._last_largest = np.full(len(corners), inf), np.zeros(len(corners))
        self._first_largest[has_curve] = largest[starts[:-1][has_curve]]
        self._last_largest[has_curve] = largest[starts[1:][has_curve] - 1]

    def _plan_reserves(self, is_served: Bools) -> None:
        """What each visit needs at least and at most, and what is enough from there on."""
        queue, groups = self.queue, self.queue.groups
        minimums, sure = groups.parameters.type_minimums, queue.sure_costs * is_served
        least = minimums[(groups.beliefs > 0).argmax(axis=1)]
        self._least, self._sure = (least[queue.group] * queue.scale).tolist(), sure.tolist()
        self._sure_amounts = groups.sure_amounts[queue.group].tolist()

        # An amount between 0 and x has a standard deviation of at most x / 2.
        deviations = np.sqrt(totals_from((self._last_largest / 2) ** 2))
        expected = self._curves.full_costs[queue.group] * queue.scale * (queue.exposure > 0)
        likely = totals_from(np.where(queue.required, sure, expected)) + _CAUTION * deviations
        self._enough = np.minimum(totals_from(sure), likely).tolist()
        self._required_reserve = totals_from(sure[: self._required]).tolist()


_recent_policies = lru_cache(maxsize=2)(VisitPolicy)


def plan_visits(
    queue: Queue, curves: OfferCurves[MenuOrTable], tie_ranks: Ints
) -> tuple[VisitPolicy[MenuOrTable], Ints, Floats]:
    """The policy, each visit's row of `queue`, and each row's keys before ties."""
    returns = np.where(
        queue.required, curves.full_returns[queue.group], curves.best_returns[queue.group]
    )
    queue, order, keys = queue.in_order(returns * queue.exposure / queue.scale, tie_ranks)
    make = _recent_policies if len(order) <= MOST_REMEMBERED else VisitPolicy
    return make(queue, curves), order, keys


def _ranked(slopes: Floats) -> tuple[Floats, Ints]:
    """The greatest slope of each class, falling, and each slope's class."""
    steepest = slopes.max(initial=0) or 1
    distinct, ranks = np.unique(-significant(slopes / steepest), return_inverse=True)
    width = max(ceil(len(distinct) / _PRICES), 1)
    return -distinct[::width] * steepest, ranks // width


def _demand_from(checkpoints: list[int], visit: Ints, ranks: Ints, costs: Floats) -> Floats:
    """For each checkpoint, the cost of all steps from there on, down to each rank."""
    stretches, classes = len(checkpoints) - 1, int(ranks.max(initial=0)) + 1
    cells = (np.searchsorted(checkpoints, visit, side="right") - 1) * classes + ranks
    table = np.bincount(cells, costs, stretches * classes).reshape(stretches, classes)
    demand: Floats = table[::-1].cumsum(axis=0)[::-1].cumsum(axis=1)
    return demand
