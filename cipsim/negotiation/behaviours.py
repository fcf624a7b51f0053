"""How owners request and pick."""

from collections.abc import Sequence
from math import exp
from typing import TYPE_CHECKING, ClassVar

from cipsim.errors import InputError, shown
from cipsim.negotiation.offer import Offer
from cipsim.registry import register

if TYPE_CHECKING:
    from cipsim.negotiation.owner import Owner


class Behaviour:
    """Truthful, until a subclass overrides `request` or `pick`.

    A constructor's arguments are the options that a scenario file may give. Each owner gets its
    own copy, so an object may remember things, unless the class sets `stateless`.
    """

    kind: ClassVar[str] = "behaviour"
    name: ClassVar[str]
    stateless: ClassVar[bool] = False

    def request(self, owner: "Owner") -> tuple[int, int] | None:
        """The type that the owner claims, or None to stay away."""
        return owner.true_type

    def pick(self, owner: "Owner", offer: Offer) -> int | None:
        """A level on the menu, or None to refuse."""
        return offer.best_for(owner.true_type)

    def check(self, vulnerability_levels: int, criticality_levels: int) -> None:
        """Raise InputError if the options do not suit a scenario with so many levels."""


@register
class Truthful(Behaviour):
    name = "truthful"
    stateless = True


@register
class Mimic(Behaviour):
    """Claims and picks as a truthful owner of another type would."""

    name = "mimic"
    stateless = True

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

    def request(self, owner: "Owner") -> tuple[int, int]:
        return self.acts_as

    def pick(self, owner: "Owner", offer: Offer) -> int | None:
        if self.acts_as not in offer.parameters.index_of:  # swapped in after the request
            self.check(*offer.parameters.levels)
        return offer.best_for(self.acts_as)


@register
class Overstate(Behaviour):
    """Mimics the highest type."""

    name = "overstate"
    stateless = True

    def request(self, owner: "Owner") -> tuple[int, int]:
        return owner.parameters.levels

    def pick(self, owner: "Owner", offer: Offer) -> int | None:
        return offer.best_for(offer.parameters.levels)


@register
class Understate(Behaviour):
    """Mimics the lowest type."""

    name = "understate"
    stateless = True

    def request(self, owner: "Owner") -> tuple[int, int]:
        return 1, 1

    def pick(self, owner: "Owner", offer: Offer) -> int | None:
        return offer.best_for((1, 1))


@register
class Greedy(Overstate):
    """Claims the highest type and takes the most resources, whatever they cost."""

    name = "greedy"

    def pick(self, owner: "Owner", offer: Offer) -> int:
        menu = offer.menu
        return max(menu, key=menu.__getitem__)


@register
class Noisy(Behaviour):
    """Picks by a logit rule: at random with rationality 0, and ever closer to its best above."""

    name = "noisy"
    stateless = True

    def __init__(self, rationality: float = 5.0) -> None:
        is_number = isinstance(rationality, int | float) and not isinstance(rationality, bool)
        if not (is_number and 0 <= rationality < 1e300):
            raise InputError(
                f"rationality: {shown(rationality)} is not allowed. Give a finite number from 0 up."
            )
        self.rationality = rationality

    def pick(self, owner: "Owner", offer: Offer) -> int | None:
        utilities: dict[int | None, float] = {
            level: offer.utility(owner.true_type, level) for level in offer.levels
        }
        scale = max(abs(max(utilities.values())), offer.tolerance)
        utilities[None] = 0.0
        best = max(utilities.values())
        weights = [exp(self.rationality * ((u - best) / scale)) for u in utilities.values()]
        threshold = owner.draw() * sum(weights)
        for choice, weight in zip(utilities, weights, strict=True):
            threshold -= weight
            if threshold < 0:
                return choice
        return max(utilities, key=utilities.__getitem__)  # rounding left a sliver


@register
class Refuse(Behaviour):
    name = "refuse"
    stateless = True

    def pick(self, owner: "Owner", offer: Offer) -> None:
        return None


@register
class Absent(Behaviour):
    name = "absent"
    stateless = True

    def request(self, owner: "Owner") -> None:
        return None
