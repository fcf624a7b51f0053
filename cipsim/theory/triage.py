"""The policy of `triage`: whom to visit first, what the budget is worth, and which menu to offer.

Each belief has a concave curve of expected risk protected against expected cost, whose corners
are menus. The price of the budget is the slope at which the curves of those still to come would use
up what remains. An owner gets the last corner of its curve that is worth that price.

A few owners are too lumpy for one price. There, what each amount of budget would protect among
those still to come is worked out backward from the last, and an owner's menu is set against that.
"""

from bisect import bisect_right
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, distinct_rows, significant
from cipsim.theory.beliefs import expectation, joint
from cipsim.theory.catalogue import catalogue_for
from cipsim.theory.knapsack import NOTHING, Steps, falling_slopes, hull_steps
from cipsim.theory.parameters import TOLERANCE, Parameters
from cipsim.theory.visits import PublicFacts, repricings

_SAMPLE = 128  # where beliefs are more, this many of them shortlist the menus for all
_CELLS = 500_000  # beliefs × contracts appraised at once
_PRICES = 512  # slopes are ranked in at most this many classes
_SHORT_QUEUE = 64  # owners
_GRID = 200  # at least so many amounts of budget are valued for a short queue
_ROUNDING = 5e-13  # of the budget: what subtracting the picks one by one may have lost
_FREE = _PRICES + 1  # the rank of a price of 0
_FIRST_COME = 1 + 1e-6  # where a later owner would gain the same, the earlier is served
_MOST_REMEMBERED = 100_000  # owners


class Limit(Enum):
    """What kept an owner's menu from protecting more."""

    NONE = auto()
    STAKE = auto()  # it has no risk
    PRICE = auto()  # the money protects more elsewhere
    FUNDS = auto()  # a better menu was not sure to fit


class _Appraisal(NamedTuple):
    """What each menu is expected to do. Costs and risks are shares of the greatest possible."""

    costs: Floats
    risks: Floats  # protected
    gains: Floats


class _Curves:
    """The curve of each distinct belief, for each unit of scale and exposure.

    For a required CI a menu gains 1 if it protects every type that the CI may be, and else 0.
    """

    def __init__(
        self, parameters: Parameters, p: Floats, q: Floats, required: Bools, shortlist: bool
    ) -> None:
        self._risks, self._p, self._q, self._required = parameters.type_risks, p, q, required
        self.catalogue = catalogue_for(parameters)
        if len(p) > _SAMPLE or shortlist:
            sample = np.linspace(0, len(p) - 1, min(len(p), _SAMPLE)).astype(np.int64)
            self.catalogue = self.catalogue.narrowed(self._steps(sample).option)
        self._appraisals: dict[int, _Appraisal] = {}
        self.steps = self._steps(np.arange(len(p)))
        self.slopes = falling_slopes(self.steps)
        self.starts = self.steps.row.searchsorted(np.arange(len(p) + 1))

    def best_returns(self) -> Floats:
        """The most risk that each belief protects for a unit of cost."""
        steepest = np.where(np.diff(self.starts), np.append(self.slopes, 0)[self.starts[:-1]], 0)
        # A required CI's gain of 1 stands for its whole expected risk.
        parameters = self.catalogue.parameters
        whole = expectation(self._p, np.array(parameters.vulnerability_risks))
        whole *= expectation(self._q, np.array(parameters.criticality_risks))
        return np.where(self._required, steepest * whole / self._risks[-1], steepest)

    def belief(self, row: int) -> Floats:
        return np.outer(self._p[row], self._q[row]).ravel()

    def appraisal(self, row: int) -> _Appraisal:
        if row not in self._appraisals:
            if len(self._appraisals) > _SAMPLE:
                self._appraisals.clear()
            self._appraisals[row] = _Appraisal(
                *(each[0] for each in self._appraise(np.array([row])))
            )
        return self._appraisals[row]

    def _appraise(self, rows: Ints) -> _Appraisal:
        beliefs, catalogue = joint(self._p[rows], self._q[rows]), self.catalogue
        costs = significant(catalogue.costs(beliefs) / catalogue.parameters.minimums[-1])
        costs = np.maximum(costs, 1e-150)  # a chance may be lost in rounding where its risk is not
        risks = significant(catalogue.protected(beliefs * self._risks) / self._risks[-1])
        gains, required = risks, self._required[rows]
        if required.any():
            possible = (beliefs > 0).astype(float)
            sure = catalogue.protected(possible) == possible.sum(axis=1, keepdims=True)
            gains = np.where(required[:, None], sure, risks)
        return _Appraisal(costs, risks, gains)

    def _steps(self, rows: Ints) -> Steps:
        at_once = max(_CELLS // max(self.catalogue.contracts, len(self._risks)), 1)
        parts = []
        for start in range(0, len(rows), at_once):
            costs, _, gains = self._appraise(rows[start : start + at_once])
            steps = hull_steps(costs, gains)
            parts.append((steps.row + start, steps.option, steps.cost, steps.gain))
        return Steps(*map(np.concatenate, zip(*parts, strict=True)))


class Policy:
    """Lists have an entry for each visit; `order` gives each visit's row of the facts."""

    def __init__(self, facts: PublicFacts) -> None:
        is_short = len(facts.p) <= _SHORT_QUEUE
        firsts, belief = distinct_rows(np.column_stack([facts.p, facts.q, facts.required]))
        self._curves = _Curves(
            facts.parameters, facts.p[firsts], facts.q[firsts], facts.required[firsts], is_short
        )
        self.catalogue, self._slack = self._curves.catalogue, facts.budget * _ROUNDING
        density = facts.exposure / facts.scale
        density = significant(density / (density.max() or 1))
        returns = significant(self._curves.best_returns()[belief] * density)
        self.order: Ints = np.lexsort((-returns, ~facts.required))
        self._required = int(facts.required.sum())  # the first so many visits
        belief, scale = belief[self.order], facts.scale[self.order]
        self._density = density[self.order]
        self._belief, self._scale = belief.tolist(), scale.tolist()

        has_stake = (self._density > 0) | facts.required[self.order]
        corners = np.diff(self._curves.starts)[belief] * has_stake
        self._rank_corners(belief, scale, corners, facts.budget)

        minimums, possible = np.array(facts.parameters.minimums), facts.p[self.order] > 0
        self._least = (minimums[possible.argmax(axis=1)] * scale).tolist()
        sure = minimums[::-1][possible[:, ::-1].argmax(axis=1)] * scale * (corners > 0)
        self._reserve, self._required_reserve = (
            np.append(costs[::-1].cumsum()[::-1], 0).tolist()
            for costs in (sure, sure[: self._required])
        )
        self._later: list[Floats] = []  # in a short queue, the worth of the budget after each visit
        if is_short:
            self._look_ahead(facts.budget, unit=minimums[0] * scale.min())

    def price(self, position: int, remaining: float) -> tuple[int, int]:
        """The rank of the slope at which the budget runs out, and the visit to ask again at."""
        block = bisect_right(self._checkpoints, position) - 1
        rank = int(self._demand[block].searchsorted(remaining * (1 - TOLERANCE)))
        return rank, self._checkpoints[block + 1]

    def menu(self, position: int, remaining: float, rank: int) -> tuple[int, Limit]:
        """The catalogue's menu for this visit, or NOTHING."""
        room = remaining + self._slack
        start, end = self._starts[position], self._starts[position + 1]
        if start == end:
            return NOTHING, Limit.STAKE
        if room < self._least[position]:
            return NOTHING, Limit.FUNDS
        # While the budget is sure to protect all who remain, or all the required, keep it so.
        if room >= self._reserve[position]:
            room, rank = room - self._reserve[position + 1], _FREE
        elif position < self._required:
            rank = _FREE
            if room >= self._required_reserve[position]:
                room -= self._required_reserve[position + 1]
        room /= self._scale[position]
        if self._later and rank != _FREE:
            losses = self._losses(position, np.array([remaining]))[:, 0]
            return self._best_that_fits(position, room, losses)
        corner = max(bisect_right(self._ranks, rank, start, end) - 1, start)
        if self.catalogue.largest[menu := self._menus[corner]] <= room:
            return menu, Limit.NONE if corner == end - 1 else Limit.PRICE
        is_priced = rank + 1 < len(self._prices)
        price = self._prices[rank + 1] / self._density[position] if is_priced else 0
        costs = self._curves.appraisal(self._belief[position]).costs
        return self._best_that_fits(position, room, price * costs)

    def _best_that_fits(self, position: int, room: float, losses: Floats) -> tuple[int, Limit]:
        """`losses` are what each menu takes from later owners, in the units of this one's gains."""
        costs, risks, gains = self._curves.appraisal(self._belief[position])
        fitting = bisect_right(self.catalogue.largest, room)
        if not gains[:fitting].any():
            return NOTHING, Limit.FUNDS
        worth = gains[:fitting] * _FIRST_COME - losses[:fitting]
        if (best := worth.max()) <= 0:
            return NOTHING, Limit.PRICE
        menu = int(np.where(worth >= best * (1 - TOLERANCE), costs[:fitting], np.inf).argmin())
        better = np.flatnonzero(risks > risks[menu] * (1 + TOLERANCE))
        if not better.size:
            return menu, Limit.NONE
        return menu, Limit.PRICE if better[0] < fitting else Limit.FUNDS

    def _rank_corners(self, belief: Ints, scale: Floats, corners: Ints, budget: float) -> None:
        """List the corners of every visit's curve, and total what reaching them would cost."""
        curves, starts = self._curves, np.append(0, corners.cumsum())
        visit = np.arange(len(belief)).repeat(corners)
        step = np.arange(starts[-1]) + (curves.starts[belief] - starts[:-1])[visit]
        menus = curves.steps.option[step]
        self._prices, ranks = _ranked(significant(curves.slopes[step] * self._density[visit]))
        needs = curves.steps.cost[step] * self.catalogue.parameters.minimums[-1] * scale[visit]
        # What could never be offered must not raise the price for others.
        needs[np.array(self.catalogue.largest)[menus] * scale[visit] > budget * (1 + TOLERANCE)] = 0
        self._checkpoints, self._demand = _demand_from(len(belief), visit, ranks, needs)
        self._starts, self._ranks, self._menus = starts.tolist(), ranks.tolist(), menus.tolist()

    def _look_ahead(self, budget: float, unit: float) -> None:
        # Where amounts are multiples of the least one, all that can remain is on the grid.
        cell = max(unit / np.ceil(unit / budget * _GRID - 1e-6).clip(1), budget / _GRID / 2)
        self._grid = budget - cell * np.arange(np.ceil(budget / cell - 1e-6), -1, -1)
        self._later = [np.zeros(len(self._grid))] * len(self.order)
        largest = np.array(self.catalogue.largest)[:, None]
        for position in range(len(self.order) - 1, self._required, -1):
            later = self._later[position]
            if stake := self._density[position] * self._scale[position]:
                gains = self._curves.appraisal(self._belief[position]).gains[:, None]
                fits = largest * self._scale[position] <= self._grid + self._slack
                worth = (gains - self._losses(position, self._grid)) * fits
                later = later + stake * worth.max(axis=0, initial=0)
            self._later[position - 1] = later

    def _losses(self, position: int, remaining: Floats) -> Floats:
        """(menus, amounts remaining): what each menu is expected to take from later owners."""
        later, scale = self._later[position], self._scale[position]
        before = np.interp(remaining, self._grid, later)
        lost = self.catalogue.expectation(
            self._curves.belief(self._belief[position]),
            lambda amounts: before - np.interp(remaining - scale * amounts, self._grid, later),
        )
        losses: Floats = lost / (self._density[position] * scale)
        return losses


_recent_policies = lru_cache(maxsize=2)(Policy)


def policy_for(facts: PublicFacts) -> Policy:
    """An audit replays the same facts thousands of times. A huge policy is not worth its memory."""
    return _recent_policies(facts) if len(facts.p) <= _MOST_REMEMBERED else Policy(facts)


def _ranked(slopes: Floats) -> tuple[Floats, Ints]:
    """The greatest slope of each class, falling, and each slope's class."""
    distinct, ranks = np.unique(-slopes, return_inverse=True)
    width = max(-(-len(distinct) // _PRICES), 1)
    return -distinct[::width], ranks // width


def _demand_from(size: int, visit: Ints, ranks: Ints, needs: Floats) -> tuple[list[int], Floats]:
    """Checkpoints, and for each the cost of all steps from there on, down to each rank."""
    checkpoints = repricings(0, size)
    blocks, classes = len(checkpoints) - 1, int(ranks.max(initial=0)) + 1
    cells = (np.searchsorted(checkpoints, visit, side="right") - 1) * classes + ranks
    table = np.bincount(cells, needs, blocks * classes).reshape(blocks, classes)
    return checkpoints, table[::-1].cumsum(axis=0)[::-1].cumsum(axis=1)
