"""The curves of `triage`, whose offers are menus, by their place in a catalogue."""

from bisect import bisect_right
from functools import lru_cache
from math import inf

import numpy as np

from cipsim.arrays import Floats, Ints, significant
from cipsim.theory.catalogue import DEAREST, catalogue_for
from cipsim.theory.knapsack import Steps, hull_steps
from cipsim.theory.offer_curves import OfferCurves, Prospects
from cipsim.theory.parameters import Parameters
from cipsim.theory.visits import MOST_REMEMBERED, Groups

_SAMPLE = 128  # where groups are more, this many of them shortlist the menus for all
_CELLS = 500_000  # groups × contracts appraised at once
_MOST_ON_A_TIE = 0.01  # of the risk that a menu protects; one that rests more on a tie is not used
_CAPS = (2, 4, 16, DEAREST)  # times the highest minimum


def menu_caps(parameters: Parameters) -> tuple[float, ...]:
    """The limits on a menu's largest amount for which curves are made."""
    return (*parameters.minimums, *(times * parameters.minimums[-1] for times in _CAPS))


class MenuCurves(OfferCurves[int]):
    """`catalogue` keeps the menus that are a corner of some sampled curve, and the plain ones."""

    def __init__(self, groups: Groups) -> None:
        self._groups, size = groups, len(groups.caps)
        self.catalogue = catalogue_for(groups.parameters)
        sample = np.linspace(0, size - 1, min(size, _SAMPLE)).astype(np.int64)
        self.catalogue = self.catalogue.narrowed(self._steps(sample).option)
        menus, largest = range(len(self.catalogue.menus)), np.array(self.catalogue.largest)
        super().__init__(size, self._steps(np.arange(size)), menus, largest)
        self._plain = {self.catalogue.largest[menu]: menu for menu in self.catalogue.plain}
        self._prospects: dict[int, Prospects[int]] = {}
        self._surest: dict[tuple[int, int], int | None] = {}

    def prospects(self, group: int, room: float = inf) -> Prospects[int]:
        if (found := self._prospects.get(group)) is None:
            if len(self._prospects) > _SAMPLE:
                self._prospects.clear()
            catalogue, belief = self.catalogue, self._groups.beliefs[group]
            costs, risks = self._appraise(belief[None])
            found = self._prospects[group] = Prospects(
                offers=self.offers,
                risks=risks[0],
                costs=costs[0],
                largest=self.largest,
                starts=catalogue.starts,
                outlays=catalogue.amounts,
                chances=catalogue.chances(belief[None])[0],
            )
        return found

    def plain(self, minimum: float) -> int:
        return self._plain[minimum]

    def surest(self, group: int, room: float) -> int | None:
        fitting = bisect_right(self.catalogue.largest, room)
        if (group, fitting) not in self._surest:
            possible = (self._groups.beliefs[group, None] > 0).astype(float)
            protected = self.catalogue.protected(possible)
            by_a_tie = self.catalogue.protected_by_a_tie(possible)
            counts, menu = (protected - by_a_tie)[0, :fitting], None
            if counts.any():
                costs = self.prospects(group).costs[:fitting]
                menu = int(np.where(counts == counts.max(), costs, inf).argmin())
            self._surest[group, fitting] = menu
        return self._surest[group, fitting]

    def _appraise(self, beliefs: Floats) -> tuple[Floats, Floats]:
        """(beliefs, menus): expected costs and protected risks. Units move no tie among them."""
        catalogue, parameters = self.catalogue, self._groups.parameters
        top, worst = parameters.minimums[-1], parameters.type_risks.max()
        costs = significant(catalogue.costs(beliefs) / top)
        costs = np.maximum(costs, 1e-100)  # a chance may be lost in rounding where its risk is not
        weights = beliefs * parameters.type_risks / worst
        risks = significant(catalogue.protected(weights))
        risks[catalogue.protected_by_a_tie(weights) > _MOST_ON_A_TIE * risks] = 0
        return costs * top, risks * worst

    def _steps(self, rows: Ints) -> Steps:
        beliefs, caps = self._groups.beliefs, self._groups.caps
        at_once = max(_CELLS // max(len(self.catalogue.amounts), beliefs.shape[1]), 1)
        parts = []
        for start in range(0, len(rows), at_once):
            some = rows[start : start + at_once]
            costs, risks = self._appraise(beliefs[some])
            steps = hull_steps(costs, risks * (self.catalogue.largest <= caps[some, None]))
            parts.append((steps.row + start, steps.option, steps.cost, steps.gain))
        return Steps(*map(np.concatenate, zip(*parts, strict=True)))


_recent_curves = lru_cache(maxsize=2)(MenuCurves)


def menu_curves(groups: Groups) -> MenuCurves:
    return _recent_curves(groups) if len(groups.caps) <= MOST_REMEMBERED else MenuCurves(groups)
