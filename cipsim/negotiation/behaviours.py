"""How owners request, bid and pick."""

from collections.abc import Sequence
from math import exp
from typing import Any, ClassVar

from cipsim.arguments import is_real_number
from cipsim.errors import InputError, shown
from cipsim.limits import LARGEST_NUMBER
from cipsim.negotiation.lotteries import Lotteries
from cipsim.negotiation.offer import Offer


class Behaviour:
    """Truthful, until a subclass overrides one of its answers.

    A constructor's arguments are the options that a scenario file may give. Each owner gets its
    own copy, so an object may remember things, unless the class sets `stateless`.

    `answers_by_type` declares that its answers depend only on the owner's type and preferences and
    on what it is shown, so that studies may ask once for all like owners. A subclass must say so
    again.
    """

    kind: ClassVar[str] = "behaviour"
    name: ClassVar[str]
    stateless: ClassVar[bool] = False
    answers_by_type: ClassVar[bool] = False

    def request(self, owner: Any) -> tuple[int, int] | None:
        """The type that the owner claims, or None to stay away."""
        claim: tuple[int, int] = owner.true_type
        return claim

    def bid(self, owner: Any) -> float:
        """The most that the owner says it would pay for a unit, for just its need."""
        bid: float = owner.preferences.bid(owner.claimed_type)
        return bid

    def choose_lottery(self, owner: Any, lotteries: Lotteries) -> tuple[int, int]:
        """The type that the owner claims, once it has seen what each claim would win."""
        return lotteries.best_for(owner.claimed_type)

    def pick(self, owner: Any, offer: Offer) -> int | None:
        """A level on the menu, or None to refuse."""
        return offer.best_for(owner.true_type)

    def check(self, vulnerability_levels: int, criticality_levels: int) -> None:
        """Raise InputError if the options do not suit a scenario with so many levels."""


class Truthful(Behaviour):
    name = "truthful"
    stateless = answers_by_type = True


class Mimic(Behaviour):
    """Claims and picks as a truthful owner of another type would."""

    name = "mimic"
    stateless = answers_by_type = True

    def __init__(self, acts_as: Sequence[int]) -> None:
        is_pair = isinstance(acts_as, list | tuple) and len(acts_as) == 2
        if not is_pair or any(type(level) is not int for level in acts_as):
            raise InputError(
                f"acts_as: {shown(acts_as)} is not a type. "
                "Give a vulnerability and a criticality level, such as [2, 1]."
            )
        self.acts_as = acts_as[0], acts_as[1]

    def check(self, vulnerability_levels: int, criticality_levels: int) -> None:
        j, k = self.acts_as
        if not (1 <= j <= vulnerability_levels and 1 <= k <= criticality_levels):
            raise InputError(
                f"acts_as: there is no type {shown([j, k])}. Give levels from [1, 1] to "
                f"[{vulnerability_levels}, {criticality_levels}]."
            )

    def request(self, owner: Any) -> tuple[int, int]:
        return self.acts_as

    def pick(self, owner: Any, offer: Offer) -> int | None:
        if self.acts_as not in offer.parameters.index_of:  # swapped in after the request
            self.check(*offer.parameters.levels)
        return offer.best_for(self.acts_as)


class Overstate(Behaviour):
    """Mimics the highest type."""

    name = "overstate"
    stateless = answers_by_type = True

    def request(self, owner: Any) -> tuple[int, int]:
        highest: tuple[int, int] = owner.parameters.levels
        return highest

    def pick(self, owner: Any, offer: Offer) -> int | None:
        return offer.best_for(offer.parameters.levels)


class Understate(Behaviour):
    """Mimics the lowest type."""

    name = "understate"
    stateless = answers_by_type = True

    def request(self, owner: Any) -> tuple[int, int]:
        return 1, 1

    def pick(self, owner: Any, offer: Offer) -> int | None:
        return offer.best_for((1, 1))


class Greedy(Overstate):
    """Claims the highest type and takes the most resources, whatever they cost."""

    name = "greedy"
    answers_by_type = True

    def choose_lottery(self, owner: Any, lotteries: Lotteries) -> tuple[int, int]:
        return self.request(owner)

    def pick(self, owner: Any, offer: Offer) -> int:
        menu = offer.menu
        return max(menu, key=menu.__getitem__)


class Shade(Behaviour):
    """Claims its true type, and multiplies its bid by `factor`."""

    name = "shade"
    stateless = answers_by_type = True

    def __init__(self, factor: float = 0.8) -> None:
        if not (is_real_number(factor) and 0 <= factor <= LARGEST_NUMBER):
            raise InputError(
                f"factor: {shown(factor)} is not allowed. "
                f"Give a number from 0 to {LARGEST_NUMBER:g}, such as 0.8."
            )
        self.factor = factor

    def bid(self, owner: Any) -> float:
        return self.factor * super().bid(owner)


class Noisy(Behaviour):
    """Picks by a logit rule: at random with rationality 0, and ever closer to its best above."""

    name = "noisy"
    stateless = True

    def __init__(self, rationality: float = 5.0) -> None:
        if not (is_real_number(rationality) and 0 <= rationality < 1e300):
            raise InputError(
                f"rationality: {shown(rationality)} is not allowed. Give a finite number from 0 up."
            )
        self.rationality = rationality

    def pick(self, owner: Any, offer: Offer) -> int | None:
        utilities: dict[int | None, float] = {
            level: offer.utility(owner.true_type, level) for level in offer.levels
        }
        favourite = max(offer.levels, key=utilities.__getitem__)
        tie = offer.parameters.tie_tolerance(owner.true_type, offer.menu[favourite])
        scale = max(abs(utilities[favourite]), tie)
        utilities[None] = 0.0
        best = max(utilities.values())
        weights = [exp(self.rationality * ((u - best) / scale)) for u in utilities.values()]
        threshold = owner.draw() * sum(weights)
        for choice, weight in zip(utilities, weights, strict=True):
            threshold -= weight
            if threshold < 0:
                return choice
        return max(utilities, key=utilities.__getitem__)  # rounding left a sliver


class Refuse(Behaviour):
    name = "refuse"
    stateless = answers_by_type = True

    def pick(self, owner: Any, offer: Offer) -> None:
        return None


class Absent(Behaviour):
    name = "absent"
    stateless = answers_by_type = True

    def request(self, owner: Any) -> None:
        return None
