"""What an owner sees when it must pick."""

from collections.abc import Mapping
from copy import copy
from types import MappingProxyType

from cipsim.theory.parameters import Parameters
from cipsim.theory.preferences import GivenMenu, Preferences, priced


class Offer:
    """A menu, the level on it that is `meant` for this owner (if any), and the `round`.

    It is made from the terms for each unit of scale, and shows what this owner would get and pay.
    It judges them as the paper's owners would, until it is `seen_by` another.
    """

    def __init__(
        self,
        parameters: Parameters,
        menu: GivenMenu,
        meant: int | None,
        round: int,
        scale: float = 1.0,
    ) -> None:
        self.parameters, self.meant, self.round = parameters, meant, round
        self.terms, self.scale = priced(parameters, menu), scale
        self.levels = tuple(self.terms)
        self.preferences = Preferences.as_in_paper(parameters)
        self._best: dict[tuple[int, int], int | None] = {}

    def seen_by(self, preferences: Preferences) -> "Offer":
        if preferences == self.preferences:
            return self
        seen = copy(self)
        seen.preferences, seen._best = preferences, {}
        return seen

    @property
    def menu(self) -> Mapping[int, float]:
        """The resources of each level's contract, lowest level first."""
        return MappingProxyType({j: terms.amount * self.scale for j, terms in self.terms.items()})

    @property
    def payments(self) -> Mapping[int, float]:
        """What the owner pays for each level's contract."""
        return MappingProxyType({j: terms.payment * self.scale for j, terms in self.terms.items()})

    def utility(self, owner_type: tuple[int, int], level: int) -> float:
        """What this owner, if it were of this type, would get from this level's contract."""
        return self.preferences.utility(owner_type, self.terms[level]) * self.scale

    def best_for(self, owner_type: tuple[int, int]) -> int | None:
        """The level that this owner, if it were of this type, would pick. None refuses."""
        if owner_type not in self._best:
            self._best[owner_type] = self.preferences.best_level(owner_type, self.terms)
        return self._best[owner_type]

    def __repr__(self) -> str:
        return f"Offer(menu={dict(self.menu)}, meant={self.meant}, round={self.round})"
