"""The rules that decide who is offered which grant. Simulations and real awards share them.

Each makes its offers through `ask`, passes on the money that is refused, and can say afterwards
why each applicant was or was not offered a grant.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, significant
from cipsim.negotiation.grants import reasons
from cipsim.negotiation.plans.grant_offers import Ask
from cipsim.scenario.grants import GrantRules
from cipsim.theory.exclusion import score_keys
from cipsim.theory.grants.auction import Auction, hold_auction, level_grants
from cipsim.theory.grants.packing import best_set
from cipsim.theory.grants.terms import Funds, Projects, within


@dataclass(frozen=True, eq=False)
class Call:
    """A call for applications. Arrays have an entry for every asset, and `rows` have applied."""

    rules: GrantRules
    projects: Projects
    funds: Funds
    rows: Ints

    @cached_property
    def ceilings(self) -> Floats:
        return self.rules.terms.ceilings(self.projects.costs)

    @cached_property
    def useful(self) -> Ints:
        return self.rows[self.projects.benefits[self.rows] > 0]


class Decision(ABC):
    rule: str  # in words
    has_ties: ClassVar[bool] = True

    def __init__(self, call: Call) -> None:
        self.call = call
        self.offers: Floats = np.zeros(len(call.projects))  # the last grant offered to each
        self.grants: Floats = np.zeros(len(call.projects))  # the last that it accepted
        self.was_offered: Bools = np.zeros(len(call.projects), bool)
        self.waiting: Ints = np.zeros(0, np.int64)  # the next in line first

    @abstractmethod
    def make_offers(self, ask: Ask) -> None: ...

    def reasons(self) -> list[str]:
        """For each asset, the programme's side: why this offer, or none."""
        told = self._reasons()
        return [told.get(row, reasons.NO_BENEFIT) for row in range(len(self.offers))]

    @abstractmethod
    def _reasons(self) -> dict[int, str]:
        """By row, for the applicants whose projects have a benefit."""

    def tie_keys(self) -> Floats:
        """Equal in rows that only the order of ties sets apart."""
        projects = self.call.projects
        alone = np.arange(1.0, len(projects) + 1)
        alone[self._contenders()] = 0
        return np.column_stack([alone, projects.required, *self._scores()])

    def _contenders(self) -> Ints:
        return self.call.useful

    def _scores(self) -> list[Floats]:
        return []

    @property
    def rate(self) -> float | None:
        """The most that was paid for each unit of benefit, under a rule that sets one."""
        return None

    @property
    def funds_left(self) -> Funds:
        return self.call.funds.less(self.call.projects.groups, self.grants)

    def _offer(self, ask: Ask, row: int, grant: float, work: float | None = None) -> bool:
        accepted = ask(row, self.call.projects.costs.item(row) if work is None else work, grant)
        self.offers[row], self.was_offered[row] = grant, True
        if accepted:
            self.grants[row] = grant
        return accepted

    def _offer_all(self, ask: Ask, rows: Ints, grants: Floats) -> bool:
        """Whether all accept."""
        pairs = zip(rows.tolist(), grants.tolist(), strict=True)
        answers = [self._offer(ask, row, grant) for row, grant in pairs]
        return all(answers)


class EqualGrants(Decision):
    rule = (
        "Each applicant is offered the same grant, up to its ceiling, for as much work as that "
        "buys at the least share. What is refused raises the others' grants."
    )
    has_ties = False

    def make_offers(self, ask: Ask) -> None:
        call, rows = self.call, self.call.rows
        groups, paid_share = call.projects.groups, 1 - call.rules.terms.least_share
        while len(rows):
            settled = self.grants.copy()
            settled[rows] = 0
            grants = level_grants(
                call.ceilings[rows], groups[rows], call.funds.less(groups, settled)
            )
            stays = np.ones(len(rows), bool)
            for place in np.flatnonzero(~within(grants, self.grants[rows])).tolist():
                row, grant = rows.item(place), grants.item(place)
                stays[place] = self._offer(ask, row, grant, work=grant / paid_share)
            if stays.all():
                break
            rows = rows[stays]

    def _reasons(self) -> dict[int, str]:
        is_ceiling = within(self.call.ceilings, self.offers)
        return {row: reasons.equal(is_ceiling[row]) for row in self.call.rows.tolist()}


class Ranking(Decision):
    def __init__(self, call: Call, scores: Floats, by: str) -> None:
        """`by` says in words what the scores are."""
        super().__init__(call)
        self._keys, self._by = score_keys(scores)[:, 0], by
        self.rule = (
            f"Down a list by {by}, each applicant is offered its ceiling if that still fits. "
            "What is refused goes to those further down."
        )
        self._turns: dict[int, reasons.Left] = {}

    def make_offers(self, ask: Ask) -> None:
        call, rows, projects = self.call, self.call.useful, self.call.projects
        order = np.lexsort([projects.tie_ranks[rows], self._keys[rows], ~projects.required[rows]])
        rows = rows[order]
        budget, caps = call.funds.budget, call.funds.caps.tolist()
        spent, spent_by_group = 0.0, [0.0] * len(caps)
        columns = rows.tolist(), projects.groups[rows].tolist(), call.ceilings[rows].tolist()
        for row, group, grant in zip(*columns, strict=True):
            self._turns[row] = reasons.Left(budget - spent, caps[group] - spent_by_group[group])
            if not within(spent + grant, budget):
                continue
            if within(spent_by_group[group] + grant, caps[group]) and self._offer(ask, row, grant):
                spent += grant
                spent_by_group[group] += grant
        self.waiting = rows[~self.was_offered[rows]]

    def _reasons(self) -> dict[int, str]:
        call = self.call
        by = self._by
        if call.projects.required[call.useful].any():
            by += ", with the required assets first"
        told = {}
        for place, (row, left) in enumerate(self._turns.items(), start=1):
            told[row] = f"It is number {place:,} of {len(self._turns):,} by {by}. "
            told[row] += reasons.ranked(
                call.rules, row, call.ceilings[row], left, self.was_offered[row]
            )
        return told

    def _scores(self) -> list[Floats]:
        return [self._keys]


class Packing(Decision):
    rule = (
        "The ceiling is offered to the set of projects that protects most within the budget. "
        "After refusals, the choice is made again with what is left."
    )

    def make_offers(self, ask: Ask) -> None:
        call, rows = self.call, self.call.useful
        while len(rows):
            chosen = best_set(call.projects[rows], call.ceilings[rows], self.funds_left)
            all_accept = self._offer_all(ask, rows[chosen], call.ceilings[rows[chosen]])
            rows = rows[~chosen]
            if all_accept:
                break
        left = call.projects[rows]
        prices = significant(call.ceilings[rows] / left.benefits)
        self.waiting = rows[np.lexsort([left.tie_ranks, prices, ~left.required])]

    def would_choose(self, row: int) -> bool:
        """Whether this further applicant would be in the first set that is chosen."""
        call, rows = self.call, np.union1d(self.call.useful, [row])
        return bool(best_set(call.projects[rows], call.ceilings[rows], call.funds)[rows == row][0])

    def _reasons(self) -> dict[int, str]:
        call = self.call
        return reasons.packed(
            call.rules, call.projects, call.useful, self.was_offered, self.funds_left
        )

    def _scores(self) -> list[Floats]:
        return [significant(self.call.ceilings), significant(self.call.projects.benefits)]


class FallingRate(Decision):
    rule = (
        "Owners say what share of the cost they would pay. The programme lowers what it pays for "
        "each unit of benefit until the grants fit the budget, and projects that ask more drop out."
    )

    def __init__(self, call: Call, bids: Floats) -> None:
        super().__init__(call)
        self._bids = bids
        self.auctions: list[tuple[Ints, Auction]] = []  # another follows each that had refusals

    def make_offers(self, ask: Ask) -> None:
        call, rows = self.call, self.call.useful
        while True:
            projects, bids = call.projects[rows], self._bids[rows]
            auction = hold_auction(call.rules.terms, projects, bids, self.funds_left)
            self.auctions.append((rows, auction))
            all_accept = self._offer_all(ask, rows[auction.won], auction.grants[auction.won])
            rows = self.waiting = rows[auction.waiting]
            if all_accept:
                break

    @property
    def rate(self) -> float | None:
        """Where the first auction's rate stopped; None if it did not have to fall."""
        rate = self.auctions[0][1].rate
        return rate if np.isfinite(rate) else None

    def _reasons(self) -> dict[int, str]:
        told: dict[int, str] = {}
        for number, (rows, auction) in enumerate(self.auctions):
            again = "After others had declined, what was left was shared again. " if number else ""
            each = reasons.auctioned(self.call.rules, rows, auction)
            told |= {row: again + reason for row, reason in zip(rows.tolist(), each, strict=True)}
        return told

    def _contenders(self) -> Ints:
        rows, auction = self.auctions[0]
        return rows[auction.order]

    def _scores(self) -> list[Floats]:
        """A tie with another group decides nothing for one whose group met its cap."""
        rates, capped_group = np.zeros((2, len(self.offers)))
        rows, auction = self.auctions[0]
        rates[rows] = significant(auction.asks / auction.projects.benefits)
        for clock in (auction.among_required, auction.among_others):
            groups = auction.projects.groups[clock.rows]
            meets_cap = significant(clock.group_rates)[groups] <= rates[rows[clock.rows]]
            capped_group[rows[clock.rows]] = np.where(meets_cap, groups + 1, 0)
        return [rates, capped_group]
