"""The policy of `triage`: whom to visit first, what the budget is worth, and which menu to offer.

Each belief has a concave curve of expected risk protected against expected cost, whose corners
are menus. The price of the budget is the slope at which the curves of those still to come would use
up what remains. An owner gets the last corner of its curve that is worth that price.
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
_ROUNDING = 5e-13  # of the budget: what subtracting the picks one by one may have lost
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

    def __init__(self, parameters: Parameters, p: Floats, q: Floats, required: Bools) -> None:
        self._risks, self._p, self._q, self._required = parameters.type_risks, p, q, required
        self.catalogue = catalogue_for(parameters)
        if len(p) > _SAMPLE:
            sample = np.linspace(0, len(p) - 1, _SAMPLE).astype(np.int64)
            self.catalogue = self.catalogue.narrowed(self._steps(sample).option)
        self.steps = self._steps(np.arange(len(p)))
        self.starts = self.steps.row.searchsorted(np.arange(len(p) + 1))

    def appraise(self, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """(rows, menus): the expected cost, the expected risk protected, and the gain."""
        beliefs, catalogue = joint(self._p[rows], self._q[rows]), self.catalogue
        costs = significant(catalogue.costs(beliefs) / catalogue.parameters.minimums[-1])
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
            costs, _, gains = self.appraise(rows[start : start + at_once])
            steps = hull_steps(costs, gains)
            parts.append((steps.row + start, steps.option, steps.cost, steps.gain))
        return Steps(*map(np.concatenate, zip(*parts, strict=True)))


class Policy:
    """Lists have an entry for each visit; `order` gives each visit's row of the facts."""

    def __init__(self, facts: Facts) -> None:
        parameters, size = facts.parameters, len(facts.p)
        firsts, belief = distinct_rows(np.column_stack([facts.p, facts.q, facts.required]))
        self._curves = curves = Curves(
            parameters, facts.p[firsts], facts.q[firsts], facts.required[firsts]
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
        self._belief, self._density, self._scale = belief, density, scale.tolist()
        self._appraised: tuple[int, tuple[Floats, Floats, Floats]] | None = None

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
            room, rank = room - self._reserve[position + 1], _PRICES
        elif position < self.required:
            rank = _PRICES
            if room >= self._required_reserve[position]:
                room -= self._required_reserve[position + 1]
        corner = max(bisect_right(self._ranks, rank, start, end) - 1, start)
        menu, room = self._menus[corner], room / self._scale[position]
        if self.catalogue.largest[menu] <= room:
            return menu, Limit.NONE if corner == end - 1 else Limit.PRICE
        return self._best_that_fits(position, room, rank)

    def _best_that_fits(self, position: int, room: float, rank: int) -> tuple[int, Limit]:
        belief = int(self._belief[position])
        appraised = self._appraised
        if appraised is None or appraised[0] != belief:
            appraised = self._appraised = belief, self._curves.appraise(np.array([belief]))
        fitting = bisect_right(self.catalogue.largest, room)
        costs, risks, gains = (table[0] for table in appraised[1])
        costs, gains = costs[:fitting], gains[:fitting]
        if not gains.any():
            return NOTHING, Limit.FUNDS
        worth = gains
        if rank + 1 < len(self._prices):
            worth = gains * self._density[position] - self._prices[rank + 1] * costs
        if worth.max() <= 0:
            return NOTHING, Limit.PRICE
        menu = int(np.where(worth >= worth.max() * (1 - TOLERANCE), costs, np.inf).argmin())
        return menu, Limit.FUNDS if risks[menu] < risks.max() * (1 - TOLERANCE) else Limit.NONE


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
