"""A plan in which all pick from one menu, at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cipsim.arrays import Bools, Floats, Ints, frozen
from cipsim.errors import InputError
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.outcome import Contracts
from cipsim.negotiation.plans.checks import checked_menu, checked_rows, whole_numbers
from cipsim.negotiation.plans.events import CENTER_ROW, Events
from cipsim.negotiation.plans.plan import Choices, Participants, Plan, Round, RoundStart
from cipsim.theory.preferences import ContractTerms, GivenMenu


class SharedMenu(Plan):
    """One menu, for each unit of scale, and the level `meant` for each row.

    With `firm`, an owner who picks another level than its own is out.
    """

    def __init__(
        self, rows: ArrayLike, menu: GivenMenu, meant: ArrayLike, firm: bool = False
    ) -> None:
        super().__init__(rows)
        self.menu, self.meant, self.firm = dict(menu), whole_numbers("meant", meant), firm

    def _open(self, start: RoundStart, allowed: Bools) -> Round:
        rows, meant = checked_rows(self.rows, allowed), whole_numbers("meant", self.meant)
        menu = checked_menu(self.menu, start.parameters)
        if len(meant) != len(rows) or not set(meant.tolist()) <= menu.keys():
            raise InputError("its `meant` does not fit. Give one level of the menu for each row.")
        return _MenuRound(start, self, rows, frozen(meant), menu)


class _MenuRound(Round):
    kind = "menu"

    def __init__(
        self,
        start: RoundStart,
        plan: SharedMenu,
        rows: Ints,
        meant: Ints,
        menu: dict[int, ContractTerms],
    ) -> None:
        self.menu, self._meant, self._scale = menu, meant, start.scale[rows]
        self.is_deadline, self.is_firm = start.is_last, bool(plan.firm)
        levels = range(start.parameters.levels[0] + 1)  # 0 is a refusal
        self._amounts, self._payments = np.array([menu.get(j, (0.0, 0.0)) for j in levels]).T
        super().__init__(start, plan, rows, self._contracts(rows, meant))

    def collect_picks(self, plan: SharedMenu, participants: Participants) -> bool:
        picks = frozen(participants.owners.picks(self.rows, *self._offers()))
        stays = picks == self._meant if self.is_firm else picks > 0
        self._settle(self._contracts(self.rows, picks), stays)
        settled = self.is_deadline or bool(participants.consult(participants.review, plan, picks))
        self._read_explanation(plan)  # the review may have added to it
        return settled

    def _contracts(self, rows: Ints, levels: Ints) -> Contracts:
        scale = self._scale
        return Contracts(
            rows, levels, self._amounts[levels] * scale, self._payments[levels] * scale
        )

    def _offers(self) -> tuple[list[Offer], Ints]:
        """One for each distinct meant level and scale, and which of them each row sees."""
        scale = self._scale
        if (scale == scale[0]).all():
            offers = [self._offer(level, scale.item(0)) for level in self.menu]
            return offers, np.array([*self.menu]).searchsorted(self._meant)
        places: dict[tuple[int, float], int] = {}
        pairs = zip(self._meant.tolist(), scale.tolist(), strict=True)
        which = np.array([places.setdefault(pair, len(places)) for pair in pairs])
        return [self._offer(*pair) for pair in places], which

    def _offer(self, meant: int, scale: float) -> Offer:
        return Offer(self.start.parameters, self._shown(meant), meant, self.number, scale)

    def _shown(self, meant: int) -> dict[int, ContractTerms]:
        return {meant: self.menu[meant]} if self.is_deadline else self.menu

    def choices(self) -> Choices | None:
        if not self.picked:
            return None
        return Choices(self.rows, [self._shown(j) for j in self._meant.tolist()], self.picks)

    @property
    def switched(self) -> int:
        return int(((self.picks != self._meant) & (self.picks > 0)).sum()) if self.picked else 0

    def shared_menu(self) -> Iterator[tuple[int, ContractTerms, int, int]]:
        for level, terms in self.menu.items():
            yield level, terms, int((self._meant == level).sum()), int((self.picks == level).sum())

    def treatments(self) -> Floats:
        admitted: Floats = self._for_every_owner(self.rows, 1.0, 0.0)  # all see the same menu
        return admitted[:, None]

    def announcements(self) -> Iterator[Events]:
        center, levels = np.full(len(self.menu), CENTER_ROW), list(self.menu)
        yield Events(center, "designed", levels, self._amounts[levels])
        if self.is_deadline and len(self.rows):
            yield Events(center[:1], "deadline")

    def answers(self, inspections: Events) -> Iterator[Events]:
        assert self.picked
        order = self.rows.argsort()
        rows, levels, answers = self.rows[order], self.picks[order], self._answers()[order]
        yield Events(rows, answers, levels, np.where(levels, self.picked.resources[order], np.nan))
        if self.is_firm:
            yield Events(rows[answers == "switched"], "refused")
        if self.explanation.surprised is not None:
            surprised = np.isin(rows, self.explanation.surprised)
            yield Events(rows[surprised], "surprise", levels[surprised])
        yield inspections

    def columns(self) -> dict[str, Any]:
        answer = self._for_every_owner(
            self.rows, self._answers() if self.picked else "waiting", "excluded"
        )
        answer[self.leavers] = "refused"
        return {"answer": answer}

    def _answers(self) -> Any:
        cases = [self.picks == 0, self.picks == self._meant]
        return np.select(cases, ["refused", "accepted"], "switched").astype(object)
