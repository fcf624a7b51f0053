"""A plan in which owners pick one at a time, each from a menu of its own."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cipsim.arrays import Bools, Floats, significant
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.outcome import NO_CONTRACTS, Contracts
from cipsim.negotiation.plans.checks import checked_menu, checked_rows
from cipsim.negotiation.plans.events import Events, joined
from cipsim.negotiation.plans.plan import (
    Choices,
    Explanation,
    Participants,
    Plan,
    Round,
    RoundStart,
)
from cipsim.theory.preferences import ContractTerms, GivenMenu

_NOTHING = ContractTerms(0.0, 0.0)


class Visits(Plan):
    """One owner at a time, in the order of `rows`, and each pick is final.

    `menu_for(position, remaining)` gives the menu of `rows[position]`, for each unit of its scale,
    from what is left of the budget. An empty menu excludes that owner.
    """

    def __init__(self, rows: ArrayLike, menu_for: Callable[[int, float], GivenMenu]) -> None:
        super().__init__(rows)
        self.menu_for = menu_for

    def _open(self, start: RoundStart, allowed: Bools) -> Round:
        return _VisitRound(start, self, checked_rows(self.rows, allowed), NO_CONTRACTS)


def visit_nobody(explanation: Explanation) -> Visits:
    """For a mechanism that can plan only if somebody has asked."""
    plan = Visits(NO_CONTRACTS.rows, lambda position, remaining: {})
    plan.explanation = explanation
    return plan


class _VisitRound(Round):
    kind = "visits"

    def collect_picks(self, plan: Visits, participants: Participants) -> bool:
        scale = self.start.scale[self.rows]
        self._visit_all(plan, participants, scale)
        self._is_caught = participants.inspector.caught[self.rows]
        self._is_asked = np.array([bool(menu) for menu in self._menus])[self._menu_at]
        visits = zip(self._menu_at.tolist(), self._picks.tolist(), strict=True)
        taken = [self._menus[i].get(pick, _NOTHING) for i, pick in visits]
        amounts = np.array([terms.amount for terms in taken])
        payments = np.array([terms.payment for terms in taken])
        picked = Contracts(self.rows, self._picks, amounts * scale, payments * scale)
        self._settle(picked.only(self._is_asked), self._picks[self._is_asked] > 0)
        self._read_explanation(plan)
        return True

    def _visit_all(self, plan: Visits, participants: Participants, scale: Floats) -> None:
        """Neighbours often see the same menu, which is then checked and kept once."""
        parameters, inspector = self.start.parameters, participants.inspector
        self._menus: list[dict[int, ContractTerms]] = [{}]
        menu_at, left, picks = [], [], []  # by visit
        unspent, offer, offered_scale = self.start.budget, None, 0.0
        last_given: GivenMenu = {}
        visits = zip(self.rows.tolist(), scale.tolist(), strict=True)
        for position, (row, own_scale) in enumerate(visits):
            left.append(unspent - inspector.cost)
            given = participants.consult(plan.menu_for, position, left[-1])
            if inspector.log and inspector.caught[row]:
                given = {}
            if not isinstance(given, dict) or given != last_given:
                self._menus.append(participants.consult(checked_menu, given, parameters))
                last_given, offer = dict(given), None
            menu, pick = self._menus[-1], 0
            if menu:
                if offer is None or own_scale != offered_scale:
                    offer = Offer(parameters, menu, None, self.number, own_scale)
                    offered_scale = own_scale
                inspector.close(row)
                pick = participants.owners.pick(row, offer)
                amount, payment = menu.get(pick, _NOTHING)
                unspent -= (amount - payment if self.start.is_grant else amount) * own_scale
            menu_at.append(len(self._menus) - 1)
            picks.append(pick)
        self._menu_at, self._left, self._picks = np.array(menu_at), np.array(left), np.array(picks)

    def choices(self) -> Choices | None:
        if not self.picked:
            return None
        menus = [self._menus[i] for i in self._menu_at[self._is_asked].tolist()]
        return Choices(self.picked.rows, menus, self.picks)

    def answers(self, inspections: Events) -> Iterator[Events]:
        offered, _ = self._offered()
        visits = np.arange(len(self.rows))
        at, columns = np.nonzero(~np.isnan(offered))
        taken = np.where(self._picks > 0, offered[visits, self._picks - 1], np.nan)
        visit_of = self._for_every_owner(self.rows, visits, -1)
        uncaught = ~self._is_caught  # the inspection's own event tells of the others
        blocks = [
            inspections,
            Events(self.rows[at], "offered", columns + 1, offered[at, columns]),
            Events(
                self.rows[uncaught],
                self._answers()[uncaught],
                self._picks[uncaught],
                taken[uncaught],
            ),
        ]
        merged = joined(blocks)
        order = visit_of[merged.rows].argsort(kind="stable")
        yield Events(*(column[order] for column in merged))

    def columns(self) -> dict[str, Any]:
        turns = {
            "visit": self._for_every_owner(self.rows, np.arange(1, len(self.rows) + 1), np.nan)
        }
        if not self.picked:
            return {"answer": self._for_every_owner(self.rows, "waiting", "excluded")} | turns
        offers, payments = self._offered()
        return {
            **self._by_level("offer", offers),
            **self._by_level("payment", payments),
            "answer": self._for_every_owner(self.rows, self._answers(), "excluded"),
            **turns,
            "remaining": self._for_every_owner(self.rows, np.maximum(self._left, 0), np.nan),
        }

    def _by_level(self, name: str, table: Floats) -> dict[str, Any]:
        return {
            f"{name}{level}": self._for_every_owner(self.rows, column, np.nan)
            for level, column in enumerate(table.T, start=1)
        }

    def treatments(self) -> Floats:
        offered = np.zeros((len(self.start.scale), self.start.parameters.levels[0]))
        if self.picked:
            offered[self.rows] = np.nan_to_num(self._offered()[0])
        return significant(offered / self.start.scale[:, None])

    def _offered(self) -> tuple[Floats, Floats]:
        """(visits, M) resources and payments, with NaN for a level that was not on the menu."""
        menus = np.full((2, len(self._menus), self.start.parameters.levels[0]), np.nan)
        for place, menu in enumerate(self._menus):
            for level, terms in menu.items():
                menus[:, place, level - 1] = terms
        resources, payments = menus[:, self._menu_at] * self.start.scale[self.rows, None]
        return resources, payments

    def _answers(self) -> Any:
        cases = [self._picks > 0, self._is_asked]
        return np.select(cases, ["accepted", "refused"], "excluded").astype(object)
