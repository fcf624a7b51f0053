"""What an owner sees when it must pick."""

from collections.abc import Mapping
from types import MappingProxyType

from cipsim.theory.choice import truthful_choices
from cipsim.theory.parameters import Parameters


class Offer:
    """A menu, the level on it that is `meant` for this owner (if any), and the `round`.

    It is made from the amounts for each unit of scale, and shows what this owner would get.
    """

    def __init__(
        self,
        parameters: Parameters,
        menu: Mapping[int, float],
        meant: int | None,
        round: int,
        scale: float = 1.0,
    ) -> None:
        self.parameters, self.meant, self.round = parameters, meant, round
        self._menu = {level: amount * scale for level, amount in menu.items()}
        self.levels = tuple(menu)
        self._best = truthful_choices(parameters, menu)  # utilities are linear: scale sways nobody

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

    def __repr__(self) -> str:
        return f"Offer(menu={self._menu}, meant={self.meant}, round={self.round})"
