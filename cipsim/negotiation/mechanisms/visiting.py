"""What `triage` and `optimal` share: one run of a policy, and the reasons for its decisions."""

from collections.abc import Iterator
from itertools import groupby, repeat
from operator import itemgetter
from typing import Generic

import numpy as np

from cipsim.arrays import Floats, Ints
from cipsim.negotiation.mechanisms.interface import Programme
from cipsim.negotiation.mechanisms.wording import NO_RISK, amount, amount_left, digits_to_tell
from cipsim.theory.offer_curves import MenuOrTable, OfferCurves
from cipsim.theory.parameters import TOLERANCE
from cipsim.theory.visit_policy import Forgone, VisitDecision, plan_visits
from cipsim.theory.visits import PublicFacts, Queue, queue_of

ORDER = "expected risk protected for each unit of budget"


def queue_among(programme: Programme, rows: Ints, caps: tuple[float, ...]) -> Queue:
    facts = PublicFacts(
        parameters=programme.parameters,
        budget=programme.budget,
        beliefs=programme.beliefs[rows],
        scale=programme.scale[rows],
        exposure=programme.exposure[rows],
        required=programme.required[rows],
    )
    return queue_of(facts, caps)


class Visitor(Generic[MenuOrTable]):
    """`rows` are in the order of the visits, and `decisions` has an entry for each one made."""

    def __init__(
        self, programme: Programme, rows: Ints, queue: Queue, curves: OfferCurves[MenuOrTable]
    ) -> None:
        self._programme, self._largest = programme, curves.largest.max()
        tie_ranks = programme.tie_order.argsort()[rows]
        self.policy, order, keys = plan_visits(queue, curves, tie_ranks)
        self.rows, self._keys = rows[order], keys[order]
        self.decisions: list[VisitDecision[MenuOrTable]] = []
        self._remaining: list[float] = []

    def record(self, decision: VisitDecision[MenuOrTable], remaining: float) -> MenuOrTable | None:
        self.decisions.append(decision)
        self._remaining.append(remaining)
        return decision.offer

    def tie_keys(self) -> Floats:
        keys = np.zeros((len(self._programme.scale), self._keys.shape[1]))
        keys[self.rows] = self._keys
        return keys

    def place(self, position: int) -> str:
        queue = self.policy.queue
        start = f"It is number {position + 1:,} of {len(self.rows):,}"
        if position < queue.required_count:
            among = f" Those go first, by {ORDER}." if queue.required_count > 1 else ""
            return f"{start}, because it is required.{among}"
        earlier = ["the required"] if queue.required_count else []
        if queue.looked_ahead and position >= queue.priced_from:
            earlier.append("the largest")
        after = f", after {' and '.join(earlier)} ones" if earlier else ""
        if position < queue.priced_from < len(self.rows):
            after = f" among the largest ones, which go first{after}"
        return f"{start} by {ORDER}{after}."

    def limits(self) -> Iterator[str]:
        """For each visit, why it was offered nothing that protects more; empty if nothing would."""
        queue, made = self.policy.queue, len(self.decisions)
        # Neighbours are mostly alike, and share the answer while every offer fits.
        situations = zip(
            np.arange(made).clip(max=queue.priced_from).tolist(),
            *(each[:made].tolist() for each in (queue.group, queue.scale, queue.exposure)),
            np.minimum(self._remaining, self._largest * queue.scale[:made]).tolist(),
            self.decisions,
            strict=True,
        )
        for _, alike in groupby(enumerate(situations), key=itemgetter(1)):
            positions = [position for position, _ in alike]
            yield from repeat(self._limit(positions[0]), len(positions))

    def _limit(self, position: int) -> str:
        programme, row = self._programme, self.rows[position]
        decision, remaining = self.decisions[position], self._remaining[position]
        if decision.offer is None and not (programme.expected_risk[row] or programme.required[row]):
            return NO_RISK
        left = amount_left(programme, remaining, 4)
        if left == "0":
            return "By its turn the budget was spent."
        if forgone := self.policy.forgone(position, remaining, decision):
            if decision.offer is None:
                return f"By its turn {left} was left. {_better_later(forgone, 'An offer', '')}"
            return _better_later(forgone, "A better offer", " more")
        parameters = programme.parameters
        needs = parameters.type_minimums * programme.scale[row]
        is_unmet = (programme.beliefs[row] > 0) & (needs > remaining * (1 + TOLERANCE / 2))
        if not is_unmet.any():
            return ""
        first = is_unmet.argmax()
        level = programme.level_names["vulnerability"][parameters.type_levels[first] - 1]
        return (
            f"By its turn only {left} was left, and protecting it at vulnerability {level} "
            f"takes {amount(needs[first], 4)}."
        )


def _better_later(forgone: Forgone, offer: str, more: str) -> str:
    digits = digits_to_tell(forgone.risk, forgone.later_risk)
    here, later = amount(forgone.risk, digits), amount(forgone.later_risk, digits)
    cost = f", for about {amount(forgone.cost, 3)}{more}" if forgone.cost > 0 else ""
    return (
        f"{offer} would protect {here}{more} of its expected risk{cost}. "
        f"The center expected that money to protect {later} at the assets after it."
    )
