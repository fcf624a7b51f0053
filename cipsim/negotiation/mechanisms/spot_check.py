"""Believe the claims, and inspect some of them at random."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from cipsim.arrays import Floats
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.mechanisms.learning import after_claims
from cipsim.negotiation.mechanisms.wording import amount, amount_left, claimed
from cipsim.negotiation.plans import Choices, Explanation, Visits
from cipsim.scenario.shapes import Probability
from cipsim.theory.parameters import TOLERANCE

NO_INSPECTION = (
    "The scenario has no [inspection], so nobody is inspected and every claim is believed. "
    "Add [inspection] with a cost to check claims."
)


class SpotCheck(Mechanism):
    name = "spot_check"

    def __init__(self, programme: Programme, rate: Probability = 0.1) -> None:
        super().__init__(programme)
        self.rate = rate
        self._checker: _SpotChecker | None = None

    def solve(self, requests: Requests) -> Visits:
        rate = self.rate if self.programme.inspection else 0
        checker = self._checker = _SpotChecker(self.programme, requests, rate)
        plan = Visits(checker.rows, checker.menu_for)
        plan.explanation = Explanation(
            "Down a list by claimed risk for each unit of scale, the center offers each owner the "
            f"minimum of its claimed level if that still fits. It inspects such a claim with a "
            f"chance of {100 * checker.rate:.4g}%.",
            "claimed risk for each unit of scale",
            notes=() if self.programme.inspection else (NO_INSPECTION,),
            reasons=checker.reasons,
            tie_keys=partial(self.programme.order_keys, checker.scores),
            treatments=checker.treatments,
        )
        return plan

    def learn(self, choices: Sequence[Choices]) -> None:
        if checker := self._checker:
            self.beliefs = after_claims(self.programme, checker.claims(), checker.caught)


class _SpotChecker:
    def __init__(self, programme: Programme, requests: Requests, rate: float) -> None:
        parameters, claims = programme.parameters, requests.claims
        self._programme, self._requests, self.rate = programme, requests, rate
        risks = parameters.type_risks[parameters.indices_of(claims.clip(1))] * programme.exposure
        self.scores = risks / programme.scale
        self.rows = requests.among(programme.order_by(self.scores))
        self._is_wanted = ((risks > 0) | programme.required)[self.rows].tolist()
        self.caught: list[int] = []
        self._is_reached = np.zeros(len(claims))
        self._levels = claims[self.rows, 0].tolist()
        self._scale = programme.scale[self.rows].tolist()
        self._cost = programme.inspection.cost if programme.inspection and rate else 0.0
        self._is_chosen = [rate >= 1] * len(self.rows)
        if 0 < rate < 1:
            self._is_chosen = (programme.inspection_lots[self.rows] < rate).tolist()
        self._endings: list[str] = []  # of each visit's reason

    def menu_for(self, position: int, remaining: float) -> dict[int, float]:
        level, scale = self._levels[position], self._scale[position]
        minimum = self._programme.parameters.minimums[level - 1]
        if not self._is_wanted[position]:
            self._endings.append("By that claim it has no risk, so money would protect nothing.")
            return {}
        if (minimum + self._cost) * scale > remaining + self._programme.budget * TOLERANCE:
            and_inspection = " with an inspection" if self._cost else ""
            needed, left = (minimum + self._cost) * scale, max(remaining, 0)
            self._endings.append(
                f"That level's minimum{and_inspection} costs {amount(needed, 7)}, and only "
                f"{amount_left(self._programme, left, 7)} was left by its turn."
            )
            return {}
        self._is_reached[self.rows[position]] = 1
        if not self._is_chosen[position]:
            self._endings.append("It was not inspected, and was offered that level's minimum.")
        elif self._requests.inspect(int(self.rows[position])):
            self.caught.append(int(self.rows[position]))
            self._endings.append("An inspection showed that the claim was false.")
            return {}
        else:
            self._endings.append("It passed an inspection, and was offered that level's minimum.")
        return {level: minimum}

    def claims(self) -> dict[int, int]:
        """By row, as flat indices."""
        indices = self._programme.parameters.indices_of(self._requests.claims[self.rows])
        return dict(zip(self.rows.tolist(), indices.tolist(), strict=True))

    def treatments(self) -> Floats:
        return self._is_reached[:, None]

    def reasons(self) -> Sequence[str]:
        claims = self._requests.claims.tolist()
        reasons = [""] * len(claims)
        visits = zip(self.rows.tolist(), self._endings, strict=False)
        for place, (row, ending) in enumerate(visits, start=1):
            claim = claimed(self._programme, *claims[row])
            is_required = self._programme.required[row]
            cause = ". It is required, and so" if is_required else ", which made it"
            reasons[row] = f"{claim}{cause} number {place:,} of {len(self.rows):,}. {ending}"
        return reasons
