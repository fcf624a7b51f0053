"""The agent that runs a mechanism and holds it to the rules."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import mesa
import numpy as np

from cipsim.arrays import Ints, frozen
from cipsim.errors import InputError, shown
from cipsim.negotiation.ledger import NO_CONTRACTS, Contracts, Ledger, Picks, Round
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.mechanisms.plans import Assignment, SharedMenu, Visits, checked_menu
from cipsim.negotiation.offer import Offer
from cipsim.registry import name_of
from cipsim.theory.parameters import TOLERANCE

if TYPE_CHECKING:
    from cipsim.negotiation.model import NegotiationModel

Ask = Callable[[Sequence[int], Sequence[Offer]], list[int]]  # rows and their offers → their picks
_Answer = TypeVar("_Answer")

CENTER_NAME = "control center"


class ControlCenter(mesa.Agent):
    """It is handed beliefs, requests and picks, and never reads an owner."""

    name = CENTER_NAME

    def __init__(
        self,
        model: "NegotiationModel",
        mechanism: type[Mechanism],
        programme: Programme,
        max_rounds: int,
    ) -> None:
        super().__init__(model)
        self.programme, self._max_rounds = programme, max_rounds
        self.mechanism_name = name_of(mechanism)
        self.mechanism = self._consult(mechanism, programme)
        self.ledger = Ledger.blank(len(programme.p))
        self._claims: Ints | None = None
        self._offers: dict[int, Offer] = {}
        self._amounts = NO_CONTRACTS.resources  # of the latest shared menu, by level

    def receive(self, claims: list[int]) -> None:
        self.ledger.claims = np.array(claims)
        self.ledger.still_in = self.ledger.claims >= 0
        if self.mechanism.reads_claims:
            self._claims = frozen(self.programme.parameters.type_pairs[self.ledger.claims])

    def solve(self) -> bool:
        """Plan a round. Returns whether anyone is admitted."""
        ledger, number = self.ledger, len(self.ledger.rounds) + 1
        requests = Requests(number, self.programme, ledger.still_in, self._claims)
        plan = self._consult(self.mechanism.solve, requests)
        if not isinstance(plan, Assignment | SharedMenu | Visits):
            raise self._fault(
                f"its solve returned {shown(plan)}. Return an Assignment, a SharedMenu or Visits."
            )
        self._consult(plan.check, ledger.still_in, self.programme.parameters.levels[0])
        proposed: Contracts = NO_CONTRACTS
        if isinstance(plan, Assignment):
            proposed = plan
        elif isinstance(plan, SharedMenu):
            levels = range(self.programme.parameters.levels[0] + 1)
            self._amounts = np.array([plan.menu.get(level, 0.0) for level in levels])
            proposed = Picks(plan.rows, plan.meant, self._amounts[plan.meant])
        is_deadline = isinstance(plan, SharedMenu) and number == self._max_rounds
        ledger.rounds.append(Round(number, ledger.still_in, plan, is_deadline, proposed))
        ledger.on_table = proposed
        return len(plan.rows) > 0

    def offer(self) -> None:
        """Prepare what the owners of each level will see."""
        current, parameters = self.ledger.rounds[-1], self.programme.parameters
        if not isinstance(current.plan, SharedMenu):
            return
        menu, number = current.plan.menu, current.number
        if current.is_deadline:
            self._offers = {
                level: Offer(parameters, {level: amount}, level, number)
                for level, amount in menu.items()
            }
        else:
            whole = Offer(parameters, menu, None, number)
            self._offers = {level: whole.for_level(level) for level in menu}

    def accept(self, ask: Ask) -> bool:
        """Collect the picks. Returns whether they are to be signed."""
        current = self.ledger.rounds[-1]
        plan, settled = current.plan, True
        if isinstance(plan, SharedMenu):
            picked, settled = self._hear(current, plan, ask)
            stays = np.equal(picked.levels, plan.meant) if plan.firm else picked.levels > 0
        elif isinstance(plan, Visits):
            picked = self._visit(current, plan, ask)
            stays = picked.levels > 0
        else:
            return True
        current.picked = picked
        if np.count_nonzero(stays) < len(stays):
            self.ledger.dismiss(picked.rows[~stays])
            picked = Picks(picked.rows[stays], picked.levels[stays], picked.resources[stays])
        self.ledger.on_table = picked
        return settled

    def sign(self) -> None:
        """Make the contracts on the table binding, if the budget can pay for them."""
        total, budget = self.ledger.on_table.resources.sum(), self.programme.budget
        # A little over the tolerance with which a menu may fit, for the rounding of the sum.
        if total > budget * (1 + 2 * TOLERANCE):
            raise self._fault(
                f"it overspends: its contracts total {total:.12g}, and the budget is "
                f"{budget:.12g}. Offer less, or admit fewer."
            )

    @property
    def utility(self) -> float:
        """What it would get if the contracts on the table were signed. Only observers read it."""
        return float(self.model.standing.cc_utility)

    def _hear(self, current: Round, plan: SharedMenu, ask: Ask) -> tuple[Picks, bool]:
        offers = [self._offers[level] for level in plan.meant.tolist()]
        picks = frozen(np.array(ask(plan.rows.tolist(), offers), dtype=np.int64))
        settled = current.is_deadline or bool(self._consult(self.mechanism.review, plan, picks))
        return Picks(plan.rows, picks, self._amounts[picks]), settled

    def _visit(self, current: Round, plan: Visits, ask: Ask) -> Picks:
        parameters, remaining = self.programme.parameters, self.programme.budget
        rows, levels, resources, menus = [], [], [], []
        menu: dict[int, float] = {}
        offer = Offer(parameters, menu, None, current.number)
        for position, row in enumerate(plan.rows.tolist()):
            proposed = self._consult(plan.menu_for, position, remaining)
            if not isinstance(proposed, dict) or proposed != menu:
                menu = self._consult(checked_menu, proposed, parameters.levels[0])
                offer = Offer(parameters, menu, None, current.number)
            if menu:
                [level] = ask((row,), (offer,))
                rows.append(row)
                levels.append(level)
                resources.append(menu.get(level, 0.0))
                menus.append(menu)
                remaining -= resources[-1]
        current.visit_menus = menus
        return Picks(np.array(rows, np.int64), np.array(levels, np.int64), np.array(resources))

    def _consult(self, method: Callable[..., _Answer], *arguments: Any) -> _Answer:
        try:
            return method(*arguments)
        except InputError as error:
            raise self._fault(str(error)) from None

    def _fault(self, what: str) -> InputError:
        return InputError(f"the mechanism {self.mechanism_name!r}: {what}")
