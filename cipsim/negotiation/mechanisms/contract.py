"""The paper's Algorithm 1: offer an incentive compatible menu, and learn from the picks."""

from collections.abc import Sequence
from dataclasses import replace

from cipsim.arrays import Ints
from cipsim.negotiation.mechanisms.interface import Mechanism, Requests
from cipsim.negotiation.mechanisms.learning import learn_from_choices
from cipsim.negotiation.plans import Choices, Explanation, SharedMenu
from cipsim.theory.beliefs import restrict
from cipsim.theory.menu import design_menu
from cipsim.theory.preferences import truthful_choices

_RULE = (
    "The center admits as many as its least menu can pay for, and offers them the menu that earns "
    "it most while each type prefers its own contract."
)


class Contract(Mechanism):
    name = "contract"
    reads_claims = False

    def solve(self, requests: Requests) -> SharedMenu:
        programme, queue = self.programme, requests.by_priority
        design = design_menu(
            programme.parameters,
            self.beliefs.take(queue, axis=0),
            programme.budget - requests.inspection_cost,
            robust=programme.constraints == "robust",
            scale=programme.scale[queue],
        )
        meant = programme.parameters.type_levels[design.design_types[: design.admitted]]
        plan = SharedMenu(queue[: design.admitted], design.menu, meant, firm=not programme.learning)
        plan.explanation = Explanation(
            _RULE, least_menu=design.least_menu, design=design, queue=queue
        )
        return plan

    def review(self, plan: SharedMenu, picks: Ints) -> bool:
        if (picks == plan.meant).all():
            return True
        if self.programme.learning:
            stayed = picks > 0
            rows = plan.rows[stayed]
            explains = truthful_choices(self.programme.parameters, plan.menu).explanations
            self.beliefs[rows], surprised = restrict(
                self.beliefs.take(rows, axis=0),
                explains.take(picks[stayed], axis=0),
                self.programme.q.take(rows, axis=0),
            )
            plan.explanation = replace(plan.explanation, surprised=rows[surprised])
        return False

    def learn(self, choices: Sequence[Choices]) -> None:
        learn_from_choices(self, choices)
