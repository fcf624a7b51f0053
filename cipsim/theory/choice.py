"""What a truthful owner takes from a menu: a map from level to resources."""

from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np

from cipsim.arrays import Bools, frozen
from cipsim.theory.parameters import Parameters


class TruthfulPicks(dict[tuple[int, int], int | None]):
    """Each type's best level on one menu, or None to refuse, worked out when first asked for."""

    def __init__(self, parameters: Parameters, contracts: tuple[tuple[int, float], ...]) -> None:
        self._parameters = parameters
        self._menu = {int(level): float(amount) for level, amount in contracts}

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
        parameters, menu, own = self._parameters, self._menu, int(owner_type[0])
        value, costs = parameters.unit_value[owner_type], parameters.unit_cost
        tie = parameters.tie_tolerance(owner_type, 1.0)  # for each unit of resources
        utilities = {
            level: (value - costs[level]) * amount
            for level, amount in menu.items()
            if value - costs[level] >= -tie
        }
        if not utilities:
            return None
        best = max(utilities, key=utilities.__getitem__)
        tied = [
            level
            for level, utility in utilities.items()
            if utility >= utilities[best] - tie * max(menu[level], menu[best])
        ]
        return best if len(tied) == 1 else min(tied, key=lambda level: (abs(level - own), level))


def truthful_choices(parameters: Parameters, menu: Mapping[int, float]) -> TruthfulPicks:
    """Shared between runs, because replicates and replays meet the same few menus again."""
    return _recent_choices(parameters, tuple(menu.items()))


_recent_choices = lru_cache(maxsize=64)(TruthfulPicks)
