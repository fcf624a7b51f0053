"""What a truthful owner takes from a menu: a map from level to resources."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from math import inf

import numpy as np

from cipsim.arrays import Bools, frozen
from cipsim.theory.parameters import Parameters


class Choices(dict[tuple[int, int], int | None]):
    """Each type's best level on one menu, or None to refuse, worked out when first asked for."""

    def __init__(self, parameters: Parameters, contracts: tuple[tuple[int, float], ...]) -> None:
        self._parameters = parameters
        self._menu = {int(level): float(amount) for level, amount in contracts}
        self.tolerance = parameters.tie_tolerance(max(self._menu.values(), default=0.0))

    def __missing__(self, owner_type: tuple[int, int]) -> int | None:
        level = self[owner_type] = self._best_level(owner_type)
        return level

    @cached_property
    def explanations(self) -> Bools:
        """(M + 1, M·K): the types that pick each level. Row 0 is refusal."""
        picks = np.array([self[owner_type] or 0 for owner_type in self._parameters.types])
        explains: Bools = np.arange(self._parameters.levels[0] + 1)[:, None] == picks
        return frozen(explains)

    def _best_level(self, owner_type: tuple[int, int]) -> int | None:
        """Ties go to the level nearest its own, then the lower."""
        value, costs = self._parameters.unit_value[owner_type], self._parameters.unit_cost
        utilities = {level: (value - costs[level]) * amount for level, amount in self._menu.items()}
        best, own = max(utilities.values(), default=-inf), int(owner_type[0])
        if best < -self.tolerance:
            return None
        tied = [level for level, utility in utilities.items() if utility >= best - self.tolerance]
        return tied[0] if len(tied) == 1 else min(tied, key=lambda level: (abs(level - own), level))


def truthful_choices(parameters: Parameters, menu: Mapping[int, float]) -> Choices:
    """Shared between runs, because replicates and replays meet the same few menus again."""
    return _recent_choices(parameters, tuple(menu.items()))


_recent_choices = lru_cache(maxsize=64)(Choices)
