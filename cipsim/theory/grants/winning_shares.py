"""The least bid with which each refused asset would have won, the other bids being the same.

No auction is held again. An asset stays in exactly if its ask fits beside the offers to the others
at the moment when it would leave, and those offers do not depend on it. If it leaves, the auction
either ends as it did, or ends on its leaving with too little left for it. So it gets its floor
exactly if that fits what the remainder had left at its turn.
"""

from collections.abc import Callable

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, significant
from cipsim.theory.grants.auction import Auction, Clock
from cipsim.theory.grants.terms import Projects, within

STEPS = 10_000  # shares are found to a hundredth of a percent, rounded up


def least_winning_shares(auction: Auction) -> Floats:
    """NaN for a winner, and for an asset that no bid would have helped."""
    projects = auction.projects
    shares = np.full(len(projects), np.nan)
    refused = ~auction.won & (projects.benefits > 0)
    paid_before = np.where(auction.from_remainder, 0.0, auction.grants)
    for clock, members in (
        (auction.among_required, projects.required),
        (auction.among_others, ~projects.required),
    ):
        rows = np.flatnonzero(refused & members)
        rivals = _Rivals(auction, clock, paid_before)
        rows = rows[rivals.beaten_by(projects[rows], np.ones(len(rows)))]
        shares[rows] = _least_share(rivals.beaten_by, projects[rows])
        paid_before[clock.rows] = auction.grants[clock.rows]
    return shares


def _least_share(wins: Callable[[Projects, Floats], Bools], projects: Projects) -> Floats:
    low, high = np.zeros(len(projects), np.int64), np.full(len(projects), STEPS)
    while (low < high).any():
        middle = (low + high) // 2
        won = wins(projects, middle / STEPS)
        low, high = np.where(won, low, middle + 1), np.where(won, middle, high)
    shares: Floats = high / STEPS
    return shares


class _Sums:
    """Sums of values, within a group, over the places before a given one."""

    def __init__(self, groups: Ints, values: Floats) -> None:
        self._stride = len(groups) + 1
        keys = groups * self._stride + np.arange(len(groups))
        order = keys.argsort()
        # Extra digits, since a small group's sum is the difference of two large ones.
        totals = np.append(0, values[order]).cumsum(dtype=np.longdouble)
        self._keys, self._totals = keys[order], totals

    def before(self, groups: Ints, places: Ints) -> Floats:
        start = groups * self._stride
        first, end = self._keys.searchsorted(start), self._keys.searchsorted(start + places)
        sums: Floats = (self._totals[end] - self._totals[first]).astype(float)
        return sums


class _Offers:
    """A group's offers at a rate, to those in the first places of a clock's order."""

    def __init__(self, groups: Ints, benefits: Floats, ceilings: Floats, present: Bools) -> None:
        full_rates = ceilings / benefits
        order = full_rates.argsort()
        self._full_rates = full_rates[order]
        self._benefits = _Sums(groups, benefits * present)
        self._full_benefits = _Sums(groups[order], (benefits * present)[order])
        self._full_ceilings = _Sums(groups[order], (ceilings * present)[order])

    def total(self, groups: Ints, places: Ints, rates: Floats) -> Floats:
        # Those clearly at their ceiling; at the rate itself, one may already have left by a tie.
        full = self._full_rates.searchsorted(rates * (1 - 1e-10))
        rising = self._benefits.before(groups, places) - self._full_benefits.before(groups, full)
        return self._full_ceilings.before(groups, full) + rates * rising


class _Rivals:
    """The assets of one clock, as a further bid would have met them."""

    def __init__(self, auction: Auction, clock: Clock, paid_before: Floats) -> None:
        rivals, asks = auction.projects[clock.rows], auction.asks[clock.rows]
        one_group, everyone = np.zeros(len(rivals), np.int64), np.ones(len(rivals), bool)
        self._terms, self._funds = auction.terms, clock.funds
        self._order = _order_keys(asks / rivals.benefits, rivals.tie_ranks)
        ceilings = auction.terms.ceilings(rivals.costs)
        self._in_group = _Offers(rivals.groups, rivals.benefits, ceilings, everyone)
        self._in_all = _Offers(one_group, rivals.benefits, clock.capped_offers, clock.under_cap)
        self._remainder = auction.funds.less(auction.projects.groups, paid_before)
        floors_paid = asks * auction.from_remainder[clock.rows]
        self._floors_in_group = _Sums(rivals.groups, floors_paid)
        self._floors_in_all = _Sums(one_group, floors_paid)

    def beaten_by(self, projects: Projects, bids: Floats) -> Bools:
        terms, groups, one_group = self._terms, projects.groups, np.zeros_like(projects.groups)
        asks = terms.asks(projects.costs, bids)
        rates = asks / projects.benefits
        places = self._order.searchsorted(_order_keys(rates, projects.tie_ranks))

        in_group = asks + self._in_group.total(groups, places, rates)
        in_all = asks + self._in_all.total(one_group, places, rates)
        stays = within(in_group, self._funds.caps[groups]) & within(in_all, self._funds.budget)

        in_group = asks + self._floors_in_group.before(groups, places)
        in_all = asks + self._floors_in_all.before(one_group, places)
        left = self._remainder
        floor_fits = within(in_group, left.caps[groups]) & within(in_all, left.budget)
        gets_floor = floor_fits & (asks == terms.floors(projects.costs))
        wins: Bools = (asks <= terms.ceilings(projects.costs)) & (stays | gets_floor)
        return wins


def _order_keys(rates: Floats, tie_ranks: Ints) -> np.typing.NDArray[np.complex128]:
    """NumPy orders complex numbers by their real part, and then by their imaginary part."""
    return significant(rates) + 1j * tie_ranks
