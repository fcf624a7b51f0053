"""A plan in which each owner takes or leaves one grant, and what it leaves can go to others."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cipsim.arrays import Bools, Floats, Ints
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.outcome import NO_CONTRACTS, Contracts
from cipsim.negotiation.plans.checks import checked_rows
from cipsim.negotiation.plans.events import Events
from cipsim.negotiation.plans.plan import (
    Choices,
    Explanation,
    Participants,
    Plan,
    Round,
    RoundStart,
)
from cipsim.theory.preferences import ContractTerms

# Offers a row a grant towards work of some cost, as ask(row, work, grant). True if it accepts.
Ask = Callable[[int, float, float], bool]


class GrantOffer(NamedTuple):
    row: int
    work: float
    grant: float
    accepted: bool


class GrantOffers(Plan):
    """`make_offers(ask)` makes them all, and explains them. `levels` label the contracts, by row.

    An owner holds the last offer that it accepted.
    """

    def __init__(self, rows: ArrayLike, levels: Ints, make_offers: Callable[[Ask], Explanation]):
        super().__init__(rows)
        self.levels, self.make_offers = levels, make_offers

    def _open(self, start: RoundStart, allowed: Bools) -> Round:
        return OfferRound(start, self, checked_rows(self.rows, allowed), NO_CONTRACTS)


class OfferRound(Round):
    kind = "offers"
    offers: tuple[GrantOffer, ...] = ()  # in the order in which they were made

    def collect_picks(self, plan: GrantOffers, participants: Participants) -> bool:
        offers: list[GrantOffer] = []
        self._levels = plan.levels

        def ask(row: int, work: float, grant: float) -> bool:
            scale, menu = self.start.scale.item(row), self._menu(row, work, grant)
            offer = Offer(self.start.parameters, menu, None, self.number, scale)
            offers.append(GrantOffer(row, work, grant, participants.owners.pick(row, offer) > 0))
            return offers[-1].accepted

        plan.explanation = plan.make_offers(ask)
        self._read_explanation(plan)
        self.offers = tuple(offers)
        held = {one.row: one for one in offers if one.accepted}
        rows = np.unique(np.array([one.row for one in offers], np.int64))
        stays = np.isin(rows, list(held))
        work, grants = np.zeros(len(rows)), np.zeros(len(rows))
        work[stays] = [held[row].work for row in rows[stays].tolist()]
        grants[stays] = [held[row].grant for row in rows[stays].tolist()]
        self._settle(Contracts(rows, plan.levels[rows] * stays, work, work - grants), stays)
        return True

    def _menu(self, row: int, work: float, grant: float) -> dict[int, ContractTerms]:
        scale = self.start.scale.item(row)
        return {self._levels.item(row): ContractTerms(work / scale, (work - grant) / scale)}

    def choices(self) -> Choices | None:
        if not self.offers:
            return None
        rows = np.array([one.row for one in self.offers])
        menus = [self._menu(one.row, one.work, one.grant) for one in self.offers]
        return Choices(rows, menus, self._levels[rows] * [one.accepted for one in self.offers])

    def treatments(self) -> Floats:
        is_offered: Floats = self._for_every_owner(self.admitted, 1.0, 0.0)
        return is_offered[:, None]

    def answers(self, inspections: Events) -> Iterator[Events]:
        yield inspections
        if self.offers:
            rows, work, _, accepted = map(np.array, zip(*self.offers, strict=True))
            answers = np.where(accepted, "accepted", "refused")
            words = np.column_stack([np.full(len(rows), "offered"), answers]).astype(object)
            amounts = np.column_stack([work, np.where(accepted, work, np.nan)])
            yield Events(rows.repeat(2), words.ravel(), resources=amounts.ravel())

    def columns(self) -> dict[str, Any]:
        answers: Any = np.where(self.picks > 0, "accepted", "refused") if self.picked else "waiting"
        return {"answer": self._for_every_owner(self.admitted, answers, "excluded")}
