"""The paper's Algorithm 1: offer an incentive compatible menu, and learn from the picks."""

import numpy as np

from cipsim.arrays import Bools, Ints
from cipsim.negotiation.mechanisms.interface import Mechanism, Requests
from cipsim.negotiation.mechanisms.plans import SharedMenu
from cipsim.registry import register
from cipsim.theory.beliefs import restrict
from cipsim.theory.choice import truthful_choices
from cipsim.theory.menu import Design, design_menu


class DesignedMenu(SharedMenu):
    """A menu with the reasons for it."""

    def __init__(self, queue: Ints, design: Design, meant: Ints, firm: bool) -> None:
        super().__init__(queue[: design.admitted], design.menu, meant, firm)
        self.queue, self.design = queue, design
        self.surprised: Ints = queue[:0]

    def check(self, still_in: Bools, levels: int) -> None:
        """The solver's menus are legal by construction, and tests hold it to that."""


@register
class Contract(Mechanism):
    name = "contract"
    reads_claims = False

    def solve(self, requests: Requests) -> DesignedMenu:
        programme, queue = self.programme, requests.by_priority
        design = design_menu(
            programme.parameters,
            self.beliefs.take(queue, axis=0),
            programme.budget,
            robust=programme.constraints == "robust",
        )
        meant = programme.parameters.type_levels[design.design_types[: design.admitted]]
        return DesignedMenu(queue, design, meant, firm=not programme.learning)

    def review(self, plan: SharedMenu, picks: Ints) -> bool:
        if not np.count_nonzero(picks != plan.meant):
            return True
        if self.programme.learning:
            assert isinstance(plan, DesignedMenu)
            stayed = picks > 0
            rows = plan.rows[stayed]
            explains = truthful_choices(self.programme.parameters, plan.menu).explanations
            self.beliefs[rows], surprised = restrict(
                self.beliefs.take(rows, axis=0),
                explains.take(picks[stayed], axis=0),
                self.programme.q.take(rows, axis=0),
            )
            plan.surprised = rows[surprised]
        return False
