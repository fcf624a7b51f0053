"""The policy of `triage`: whom to visit first, what the budget is worth, and which menu to offer.

Each belief has a concave curve of expected risk protected against expected cost, whose corners
are menus. The price of the budget is the slope at which the curves of those still to come would use
up what remains. An owner gets the last corner of its curve that is worth that price.

A few owners are too lumpy for one price. There, what each amount of budget would protect among
those still to come is worked out backward from the last, and an owner's menu is set against that.
"""

from bisect import bisect_right
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property, lru_cache
from hashlib import sha1

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, distinct_rows, significant
from cipsim.theory.beliefs import joint
from cipsim.theory.catalogue import catalogue_for
from cipsim.theory.knapsack import NOTHING, Steps, falling_slopes, hull_steps
from cipsim.theory.parameters import TOLERANCE, Parameters

_SAMPLE = 128  # where beliefs are more, this many of them shortlist the menus for all
_CELLS = 500_000  # beliefs × contracts appraised at once
_PRICES = 512  # slopes are ranked in at most this many classes
_SHORT_QUEUE = 64  # owners
_GRID = 200  # at least so many amounts of budget are valued for a short queue
_ROUNDING = 5e-13  # of the budget: what subtracting the picks one by one may have lost
_FREE = _PRICES + 1  # the rank of a price of 0
_REPRICE_SHARE = 0.02  # of the owners still to come: one price serves this many visits


class Limit(Enum):
    """What kept an owner's menu from protecting more."""

    NONE = auto()
    STAKE = auto()  # it has no risk
    PRICE = auto()  # the money protects more elsewhere
    FUNDS = auto()  # a better menu was not sure to fit


@dataclass(frozen=True, eq=False)
class Facts:
    """All that the policy depends on, with a row for each CI that requested."""

    parameters: Parameters
    budget: float
    p: Floats
    q: Floats
    scale: Floats
    exposure: Floats
    required: Bools

    @cached_property
    def _key(self) -> tuple[Parameters, float, bytes]:
        digest = sha1(usedforsecurity=False)
        for array in (self.p, self.q, self.scale, self.exposure, self.required):
            digest.update(array.tobytes())
        return self.parameters, self.budget, digest.digest()

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Facts) and self._key == other._key


class Curves:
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
        self._appraisals: dict[int, tuple[Floats, ...]] = {}
        self.steps = self._steps(np.arange(len(p)))
        self.starts = self.steps.row.searchsorted(np.arange(len(p) + 1))

    def belief(self, row: int) -> Floats:
        return np.outer(self._p[row], self._q[row]).ravel()

    def appraisal(self, row: int) -> tuple[Floats, ...]:
        if row not in self._appraisals:
            if len(self._appraisals) > _SAMPLE:
                self._appraisals.clear()
            self._appraisals[row] = tuple(table[0] for table in self._appraise(np.array([row])))
        return self._appraisals[row]

    def _appraise(self, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """(rows, menus): the expected cost, the expected risk protected, and the gain."""
        beliefs, catalogue = joint(self._p[rows], self._q[rows]), self.catalogue
        costs = significant(catalogue.costs(beliefs) / catalogue.parameters.minimums[-1])
        costs = np.maximum(costs, 1e-150)  # a chance may be lost in rounding where its risk is not
        risks = significant(catalogue.protected(beliefs * self._risks) / self._risks[-1])
        gains, required = risks, self._required[rows]
        if required.any():
            possible = (beliefs > 0).astype(float)
            sure = catalogue.protected(possible) == possible.sum(axis=1, keepdims=True)
            gains = np.where(required[:, None], sure, risks)
        return costs, risks, gains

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

    def __init__(self, facts: Facts) -> None:
        parameters, size = facts.parameters, len(facts.p)
        firsts, belief = distinct_rows(np.column_stack([facts.p, facts.q, facts.required]))
        self._curves = curves = Curves(
            parameters,
            facts.p[firsts],
            facts.q[firsts],
            facts.required[firsts],
            size <= _SHORT_QUEUE,
        )
        self.catalogue = curves.catalogue
        slopes, corners = falling_slopes(curves.steps), np.diff(curves.starts)
        density = facts.exposure / facts.scale
        density = significant(density / (density.max() or 1))

        # The steepest step of a required CI gains 1, which stands for its whole expected risk.
        steepest = np.where(corners > 0, np.append(slopes, 0)[curves.starts[:-1]], 0)
        whole_risk = np.einsum("nj,j->n", facts.p[firsts], parameters.vulnerability_risks)
        whole_risk *= np.einsum("nk,k->n", facts.q[firsts], parameters.criticality_risks)
        steepest *= np.where(facts.required[firsts], whole_risk / parameters.type_risks[-1], 1)
        self.order: Ints = np.lexsort((-significant(steepest[belief] * density), ~facts.required))
        belief, density, scale = belief[self.order], density[self.order], facts.scale[self.order]
        self.required = int(facts.required.sum())  # the first so many visits

        # One entry for each step of each visit's curve.
        counts = corners[belief] * ((density > 0) | (np.arange(size) < self.required))
        starts = np.append(0, counts.cumsum())
        visit = np.arange(size).repeat(counts)
        step = np.arange(starts[-1]) + (curves.starts[belief] - starts[:-1])[visit]
        menus = curves.steps.option[step]
        self._prices, ranks = _ranked(significant(slopes[step] * density[visit]))
        needs = curves.steps.cost[step] * parameters.minimums[-1] * scale[visit]
        # What could never be offered must not raise the price for others.
        largest = np.array(self.catalogue.largest)[menus] * scale[visit]
        needs[largest > facts.budget * (1 + TOLERANCE)] = 0
        self._checkpoints, self._demand = _demand_from(size, visit, ranks, needs)

        minimums, possible = np.array(parameters.minimums), facts.p[self.order] > 0
        least = minimums[possible.argmax(axis=1)] * scale
        sure = minimums[::-1][possible[:, ::-1].argmax(axis=1)] * scale * (counts > 0)
        self._reserve = np.append(sure[::-1].cumsum()[::-1], 0).tolist()
        self._required_reserve = np.append(sure[: self.required][::-1].cumsum()[::-1], 0).tolist()
        self._least = least.tolist()
        self._slack = facts.budget * _ROUNDING
        self._starts, self._ranks, self._menus = starts.tolist(), ranks.tolist(), menus.tolist()
        self._belief, self._density, self._scale = belief.tolist(), density, scale.tolist()
        self._later: list[Floats] = []  # in a short queue, the worth of the budget after each visit
        if size <= _SHORT_QUEUE:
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
        elif position < self.required:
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
        price = self._prices[rank + 1] if rank + 1 < len(self._prices) else 0
        costs = self._curves.appraisal(self._belief[position])[0]
        return self._best_that_fits(
            position, room, price and price * costs / self._density[position]
        )

    def _best_that_fits(
        self, position: int, room: float, losses: Floats | float
    ) -> tuple[int, Limit]:
        """`losses` are what each menu takes from later owners, in the units of this one's gains."""
        costs, risks, gains = self._curves.appraisal(self._belief[position])
        fitting = bisect_right(self.catalogue.largest, room)
        if not gains[:fitting].any():
            return NOTHING, Limit.FUNDS
        # Between equals, the earlier owner is served.
        worth = (gains * (1 + 1e-6) - losses)[:fitting]
        if (best := worth.max()) <= 0:
            return NOTHING, Limit.PRICE
        menu = int(np.where(worth >= best * (1 - TOLERANCE), costs[:fitting], np.inf).argmin())
        more = risks > risks[menu] * (1 + TOLERANCE)
        return menu, Limit.PRICE if more[
            :fitting
        ].any() else Limit.FUNDS if more.any() else Limit.NONE

    def _look_ahead(self, budget: float, unit: float) -> None:
        # Where amounts are multiples of the least one, all that can remain is on the grid.
        cell = max(unit / np.ceil(unit / budget * _GRID - 1e-6).clip(1), budget / _GRID / 2)
        self._grid = budget - cell * np.arange(np.ceil(budget / cell - 1e-6), -1, -1)
        self._later = [np.zeros(len(self._grid))] * len(self.order)
        largest = np.array(self.catalogue.largest)[:, None]
        for position in range(len(self.order) - 1, self.required, -1):
            later = self._later[position]
            if stake := self._density[position] * self._scale[position]:
                gains = self._curves.appraisal(self._belief[position])[2][:, None]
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


policy_for = lru_cache(maxsize=2)(Policy)  # an audit replays the same facts thousands of times


def _ranked(slopes: Floats) -> tuple[Floats, Ints]:
    """The greatest slope of each class, falling, and each slope's class."""
    distinct, ranks = np.unique(-slopes, return_inverse=True)
    width = max(-(-len(distinct) // _PRICES), 1)
    return -distinct[::width], ranks // width


def _demand_from(size: int, visit: Ints, ranks: Ints, needs: Floats) -> tuple[list[int], Floats]:
    """Checkpoints, and for each the cost of all steps from there on, down to each rank."""
    checkpoints = [0]
    while (last := checkpoints[-1]) < size:
        checkpoints.append(last + 1 + int((size - last) * _REPRICE_SHARE))
    blocks, classes = len(checkpoints) - 1, int(ranks.max(initial=0)) + 1
    cells = (np.searchsorted(checkpoints, visit, side="right") - 1) * classes + ranks
    table = np.bincount(cells, needs, blocks * classes).reshape(blocks, classes)
    return checkpoints, table[::-1].cumsum(axis=0)[::-1].cumsum(axis=1)
