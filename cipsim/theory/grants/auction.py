"""The falling-rate auction for grants.

At a rate r an asset is offered min(ceiling, r·benefit), and it leaves when that falls below its
ask. The rate stops as soon as the offers to those still in fit: first each group's rate, against
its cap, and then everyone's, against the budget. What is left goes to leavers who ask their floor.

The offers' total only falls as the rate does, so the stop is found by bisection along the order of
leaving. Required assets leave last, which is the same as holding their auction first.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, significant
from cipsim.theory.grants.terms import Funds, Projects, Terms, each_that_fits, within

CLOSED = -1.0  # a limit that nobody fits, since required assets alone were too many for it


@dataclass(frozen=True, eq=False)
class Clock:
    """The falling rate among the required assets, or among the others.

    The arrays over assets follow `rows`, from the last to leave to the first.
    """

    rows: Ints
    funds: Funds
    under_cap: Bools  # still in when its group's rate stopped
    capped_offers: Floats  # its offer then
    stayed: Bools
    offers: Floats
    group_rates: Floats  # infinite for a group that fitted its cap from the start
    rate: float  # infinite if all fitted the budget from the start


@dataclass(frozen=True, eq=False)
class Auction:
    terms: Terms
    projects: Projects
    funds: Funds
    asks: Floats
    among_required: Clock
    among_others: Clock
    won: Bools
    from_remainder: Bools  # left, and then got its floor
    grants: Floats

    @property
    def order(self) -> Ints:
        """Those with a benefit who accept their ceiling, from the last to leave to the first."""
        return np.concatenate([self.among_required.rows, self.among_others.rows])

    @property
    def waiting(self) -> Ints:
        return self.order[~self.won[self.order]]

    @property
    def rate(self) -> float:
        """Where the rate stopped. It is infinite if it did not have to fall."""
        required = self.among_required.rate
        return required if np.isfinite(required) else self.among_others.rate


def hold_auction(terms: Terms, projects: Projects, bids: Floats, funds: Funds) -> Auction:
    asks, ceilings = terms.asks(projects.costs, bids), terms.ceilings(projects.costs)
    rows = np.flatnonzero((asks <= ceilings) & (projects.benefits > 0))
    leaving_rates = significant(asks[rows] / projects.benefits[rows])
    rows = rows[np.lexsort([projects.tie_ranks[rows], leaving_rates])]
    is_required = projects.required[rows]

    required = _run_clock(rows[is_required], projects, asks, ceilings, funds)
    left = funds.less(projects.groups[required.rows], required.offers)
    for_others = Funds(
        budget=CLOSED if np.isfinite(required.rate) else left.budget,
        caps=np.where(np.isfinite(required.group_rates), CLOSED, left.caps),
    )
    others = _run_clock(rows[~is_required], projects, asks, ceilings, for_others)

    won, grants = np.zeros(len(projects), bool), np.zeros(len(projects))
    for clock in (required, others):
        won[clock.rows], grants[clock.rows] = clock.stayed, clock.offers

    # Among those who ask their floor, the last to leave has the most benefit for each unit of it.
    order = np.concatenate([required.rows, others.rows])
    queue = order[~won[order] & (asks == terms.floors(projects.costs))[order]]
    remainder = funds.less(projects.groups, grants)
    served = queue[each_that_fits(projects.groups[queue], asks[queue], remainder)]
    from_remainder = np.zeros(len(projects), bool)
    from_remainder[served], grants[served] = True, asks[served]
    return Auction(
        terms=terms,
        projects=projects,
        funds=funds,
        asks=asks,
        among_required=required,
        among_others=others,
        won=won | from_remainder,
        from_remainder=from_remainder,
        grants=grants,
    )


def level_grants(ceilings: Floats, groups: Ints, funds: Funds) -> Floats:
    """The same for all, as far as the ceilings and the caps allow: a clock that nobody leaves."""
    alike = _Bidders(np.zeros(len(groups)), ceilings, np.ones(len(groups)), groups)
    capped = alike.offers(_rates_that_spend(alike, funds.caps))
    together = alike._replace(ceilings=capped, groups=np.zeros_like(groups))
    return together.offers(_rates_that_spend(together, np.array([funds.budget])))


class _Bidders(NamedTuple):
    """From the last to leave to the first."""

    asks: Floats
    ceilings: Floats
    benefits: Floats
    groups: Ints

    def offers(self, rates: Floats) -> Floats:
        """At a rate for each group."""
        return np.minimum(self.ceilings, rates[self.groups] * self.benefits)


def _run_clock(
    rows: Ints, projects: Projects, asks: Floats, ceilings: Floats, funds: Funds
) -> Clock:
    by_group = _Bidders(asks[rows], ceilings[rows], projects.benefits[rows], projects.groups[rows])
    under_cap, group_rates = _fall(by_group, funds.caps)
    capped_offers = np.maximum(by_group.offers(group_rates), by_group.asks)

    together = _Bidders(
        asks=by_group.asks[under_cap],
        ceilings=capped_offers[under_cap],
        benefits=by_group.benefits[under_cap],
        groups=np.zeros(int(under_cap.sum()), np.int64),
    )
    stayed, offers = under_cap.copy(), np.zeros(len(rows))
    stayed[under_cap], rates = _fall(together, np.array([funds.budget]))
    offers[under_cap] = np.maximum(together.offers(rates), together.asks)
    return Clock(
        rows=rows,
        funds=funds,
        under_cap=under_cap,
        capped_offers=capped_offers,
        stayed=stayed,
        offers=np.where(stayed, offers, 0.0),
        group_rates=group_rates,
        rate=float(rates[0]),
    )


def _fall(bidders: _Bidders, limits: Floats) -> tuple[Bools, Floats]:
    """Who is still in when each group's offers first fit its limit, and the groups' rates then."""
    size, count = len(bidders.asks), len(limits)
    at_ceilings = np.bincount(bidders.groups, bidders.ceilings, minlength=count)
    fitted = within(at_ceilings, limits) | (np.bincount(bidders.groups, minlength=count) == 0)
    if fitted.all():
        return np.ones(size, bool), np.full(count, np.inf)

    places = np.arange(size)
    leaving_rates = np.append(bidders.asks / bidders.benefits, np.inf)
    # Each group keeps its members among the first `low` bidders, and not among more than `high`.
    low, high = np.where(fitted, size, 0), np.full(count, size)
    while (unsettled := low < high).any():
        middle = (low + high + 1) // 2
        offers = bidders.offers(leaving_rates[middle - 1]) * (places < middle[bidders.groups])
        fits = within(np.bincount(bidders.groups, offers, minlength=count), limits)
        low = np.where(unsettled & fits, middle, low)
        high = np.where(unsettled & ~fits, middle - 1, high)
    stayed = places < low[bidders.groups]
    stayers = _Bidders(*(column[stayed] for column in bidders))  # type: ignore[arg-type]
    rates = np.minimum(_rates_that_spend(stayers, limits), leaving_rates[low])
    return stayed, np.where(fitted, np.inf, rates)


def _rates_that_spend(bidders: _Bidders, limits: Floats) -> Floats:
    """The rate at which each group's offers come to its limit; infinite if they never do."""
    at_ceiling = np.zeros(len(bidders.asks), bool)
    while True:
        fixed = np.bincount(bidders.groups, bidders.ceilings * at_ceiling, minlength=len(limits))
        rising = np.bincount(bidders.groups, bidders.benefits * ~at_ceiling, minlength=len(limits))
        rates = np.full(len(limits), np.inf)
        np.divide(np.maximum(limits - fixed, 0), rising, out=rates, where=rising > 0)
        reached = ~at_ceiling & (bidders.offers(rates) >= bidders.ceilings)
        if not reached.any():
            return rates
        at_ceiling |= reached
