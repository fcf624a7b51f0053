"""The menus among which `triage` chooses, and what each costs and protects under a belief.

Along the order of types, owners take ever larger contracts. So a menu is a list of tiers: a level,
the first type that takes it, and a minimum that it must reach. The least amounts that make owners
sort themselves so follow as in fact 4 of docs/proofs.md, and no other amounts are worth offering.
No type is left indifferent between two contracts. The rates are given, so one may still be
indifferent between signing and refusing.

With at most 4 levels and 16 types every such menu is listed. With more types, a level is split only
at a few evenly spaced criticalities. With more levels none is split, and above 8 the list has
single contracts, runs of the paper's menu, some pairs, and all menus on 8 evenly spaced levels.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain
from math import inf
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.theory.parameters import TOLERANCE, Parameters

_NUDGE = 1e-4  # by this share, each type prefers its contract to any other
DEAREST = 100  # no amount is more than this many times the highest minimum
_FULL_SEARCH_LEVELS, _FULL_SEARCH_TYPES = 4, 16
_COARSE_LEVELS = 8


class Tier(NamedTuple):
    level: int
    first_type: int
    amount: float
    most_over_lower: float  # the greatest ratio to the amount below that keeps its takers there


Tiers = tuple[Tier, ...]


class Catalogue:
    """Menus by their largest amount, then by their number of contracts."""

    def __init__(self, parameters: Parameters, menus: Sequence[Tiers]) -> None:
        self.parameters, self.tiers = parameters, menus
        self.menus = [{tier.level: tier.amount for tier in menu} for menu in menus]
        self.largest = [menu[-1].amount for menu in menus]
        # Single contracts at the lowest rate, which every type signs.
        self.plain = [i for i, menu in enumerate(self.menus) if menu.keys() == {1}]
        self.starts = np.cumsum([0, *map(len, menus[:-1])])  # each menu's first contract
        # The rest have an entry for each contract. Its takers are the types from first to end.
        self.amounts = np.array([tier.amount for menu in menus for tier in menu])
        self._first = np.array([tier.first_type for menu in menus for tier in menu])
        self._end = np.roll(self._first, -1)
        self._end[self.starts - 1] = len(parameters.types)
        enough = parameters.type_minimums.searchsorted(self.amounts * (1 + TOLERANCE / 2), "right")
        self._protected_end = enough.clip(self._first, self._end)
        unit_costs = np.array([parameters.unit_cost[menu[0].level] for menu in menus])
        gainers = parameters.type_values.searchsorted(unit_costs * (1 + TOLERANCE), "right")
        gainers[parameters.unit_cost[1] == unit_costs] = 0  # by individual rationality
        self._indifferent_end = gainers.clip(
            self._first[self.starts], self._protected_end[self.starts]
        )

    def chances(self, beliefs: Floats) -> Floats:
        """(beliefs, contracts): the chance that a truthful owner takes it from its menu."""
        return _between(beliefs, self._first, self._end)

    def costs(self, beliefs: Floats) -> Floats:
        """(beliefs, menus): the expected amount that a truthful owner takes."""
        return np.add.reduceat(self.chances(beliefs) * self.amounts, self.starts, axis=1)

    def protected(self, weights: Floats) -> Floats:
        """(rows, menus): the total of each row's weights on the types that a menu protects."""
        totals = _between(weights, self._first, self._protected_end)
        return np.add.reduceat(totals, self.starts, axis=1)

    def protected_by_a_tie(self, weights: Floats) -> Floats:
        """The part of `protected` that is on types who would as soon refuse."""
        return _between(weights, self._first[self.starts], self._indifferent_end)

    def protects(self, menu: int) -> Bools:
        """(M, K): the types that this menu protects."""
        marked, start = np.zeros(len(self.parameters.types), bool), self.starts[menu]
        for contract in range(start, start + len(self.tiers[menu])):
            marked[self._first[contract] : self._protected_end[contract]] = True
        return marked.reshape(self.parameters.levels)

    def narrowed(self, wanted: Ints) -> "Catalogue":
        """Those menus, and the plain contracts."""
        return Catalogue(self.parameters, [self.tiers[i] for i in np.union1d(wanted, self.plain)])


def _between(weights: Floats, first: Ints, end: Ints) -> Floats:
    below = np.zeros((len(weights), weights.shape[1] + 1))
    weights.cumsum(axis=1, out=below[:, 1:])
    return below[:, end] - below[:, first]


@lru_cache(maxsize=16)
def catalogue_for(parameters: Parameters) -> Catalogue:
    top = parameters.minimums[-1]
    distinct: dict[object, Tiers] = {}
    for menu in _Designer(parameters).menus():
        if menu[0].amount > 0:
            # Menus that give every type the same amount are one; the first has the lowest rates.
            key = tuple((tier.first_type, f"{tier.amount / top:.10g}") for tier in menu)
            distinct.setdefault(key, menu)
    menus = sorted(distinct.values(), key=lambda menu: (menu[-1].amount, len(menu)))
    return Catalogue(parameters, menus)


class _Designer:
    def __init__(self, parameters: Parameters) -> None:
        self._m, self._k = parameters.levels
        self._values = list(parameters.unit_value.values())
        self._costs, self._margin = parameters.unit_cost, parameters.ic_margin
        self._strictness = 1 + max(parameters.ic_margin, _NUDGE)
        self._minimums = (0.0, *parameters.minimums)

    def menus(self) -> Iterator[Tiers]:
        levels = range(1, self._m + 1)
        if self._m <= _FULL_SEARCH_LEVELS:
            splits = _evenly_spaced(self._k + 1, _FULL_SEARCH_TYPES // self._m + 1)[:-1]
            cuts = [j * self._k + k - 1 for j in range(self._m) for k in splits]
            return self._any_cuts((), 0, cuts)
        coarse = _evenly_spaced(self._m, _COARSE_LEVELS)
        return chain(
            self._whole_levels((), 0, levels, levels, depth=1),
            self._whole_levels((), 0, coarse, coarse, depth=_COARSE_LEVELS),
            *(self._above_one_contract(top, coarse) for top in levels),
            *(self._ladder(bottom) for bottom in levels),
        )

    def _any_cuts(self, menu: Tiers, reached: int, cuts: Sequence[int]) -> Iterator[Tiers]:
        """Every extension of a menu. A tier may leave its takers unprotected, to save on them."""
        # The last tier keeps a taker of the level that it was made large enough for.
        later = cuts[bisect_right(cuts, (reached - 1) * self._k) :] if menu else [0]
        for level in range(menu[-1].level + 1 if menu else 1, self._m + 1):
            for cut in later:
                for top in [0, *range(cut // self._k + 1, self._m + 1)]:
                    if longer := self._extended(menu, level, cut, top):
                        yield longer
                        yield from self._any_cuts(longer, top, cuts)

    def _whole_levels(
        self, menu: Tiers, reached: int, levels: Sequence[int], tops: Sequence[int], depth: int
    ) -> Iterator[Tiers]:
        """Extensions in which each tier starts with the first type that the last cannot protect."""
        for level in levels[bisect_right(levels, menu[-1].level if menu else 0) :]:
            for top in tops[bisect_right(tops, reached) :]:
                if longer := self._extended(menu, level, reached * self._k, top):
                    yield longer
                    if depth > 1:
                        yield from self._whole_levels(longer, top, levels, tops, depth - 1)

    def _above_one_contract(self, top: int, coarse: Sequence[int]) -> Iterator[Tiers]:
        near = sorted({*coarse, min(top + 1, self._m)})
        if menu := self._extended((), 1, 0, top):
            yield from self._whole_levels(menu, top, near, near, depth=1)

    def _ladder(self, bottom: int) -> Iterator[Tiers]:
        """A contract for each level from `bottom` up, as in the paper."""
        menu: Tiers = ()
        for level in range(bottom, self._m + 1):
            if not (menu := self._extended(menu, level, (level - 1) * self._k, level)):
                return
            yield menu

    def _extended(self, menu: Tiers, level: int, cut: int, top: int) -> Tiers:
        """The least menu with one more tier, from type `cut`, that protects up to level `top`.

        Empty if there is none. A first tier is taken by all who do not lose by it, whatever `cut`.
        """
        cost, amount = self._costs[level], self._minimums[top]
        if not menu:
            first = bisect_left(self._values, cost * (1 - TOLERANCE / 2))
            is_indifferent = self._values[first] <= cost * (1 + TOLERANCE) and level > 1
            return () if self._margin and is_indifferent else (Tier(level, first, amount, inf),)
        last, above, below = menu[-1], self._values[cut], self._values[cut - 1]
        if above <= cost or cut <= last.first_type:
            return ()
        cheaper = self._costs[last.level]
        low = (above - cheaper) / (above - cost) * self._strictness
        high = (below - cheaper) / (below - cost) if below > cost else inf
        high /= self._strictness
        amount = max(amount, low * last.amount)
        if low > high * (1 + 1e-12) or amount > DEAREST * self._minimums[-1]:
            return ()
        tiers = [*menu, Tier(level, cut, amount, high)]
        for i in reversed(range(len(menu))):
            least = tiers[i + 1].amount / tiers[i + 1].most_over_lower
            if least <= tiers[i].amount * (1 + 1e-12):
                break
            tiers[i] = tiers[i]._replace(amount=least)
        return tuple(tiers)


def _evenly_spaced(count: int, most: int) -> list[int]:
    """At most `most` of 1 to `count`, evenly, with both ends."""
    return sorted({round(place) for place in np.linspace(1, count, most).tolist()})
