"""What an owner sees when it must pick."""

from collections.abc import Mapping
from types import MappingProxyType

from cipsim.theory.choice import truthful_choices
from cipsim.theory.parameters import Parameters


class Offer:
    """A menu, the level on it that is `meant` for this owner (if any), and the `round`."""

    __slots__ = ("_best", "_menu", "levels", "meant", "parameters", "round", "tolerance")

    def __init__(
        self, parameters: Parameters, menu: dict[int, float], meant: int | None, round: int
    ) -> None:
        self.parameters, self.meant, self.round = parameters, meant, round
        self._menu, self.levels = menu, tuple(menu)
        self._best = truthful_choices(parameters, menu)
        self.tolerance = self._best.tolerance  # utilities closer than this are tied

    @property
    def menu(self) -> Mapping[int, float]:
        """The resources of each level's contract, lowest level first."""
        return MappingProxyType(self._menu)

    def utility(self, owner_type: tuple[int, int], level: int) -> float:
        """What an owner of this type gets from this level's contract."""
        net = self.parameters.unit_value[owner_type] - self.parameters.unit_cost[level]
        return net * self._menu[level]

    def best_for(self, owner_type: tuple[int, int]) -> int | None:
        """The level that a truthful owner of this type picks, or None if it refuses."""
        return self._best[owner_type]

    def for_level(self, meant: int) -> "Offer":
        """The same menu as another owner sees it."""
        offer = Offer.__new__(Offer)  # nothing is worked out again
        offer.parameters, offer.meant, offer.round = self.parameters, meant, self.round
        offer.tolerance, offer.levels = self.tolerance, self.levels
        offer._menu, offer._best = self._menu, self._best
        return offer

    def __repr__(self) -> str:
        return f"Offer(menu={self._menu}, meant={self.meant}, round={self.round})"
