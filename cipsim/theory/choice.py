"""What a truthful owner takes from a menu: a map from level to resources."""

from collections.abc import Mapping
from math import inf

import numpy as np

from cipsim.arrays import Bools
from cipsim.theory.parameters import TOLERANCE, Parameters


def tie_tolerance(parameters: Parameters, menu: Mapping[int, float]) -> float:
    """Utilities closer than this are tied."""
    return TOLERANCE * parameters.greatest_unit_value * (max(menu.values()) if menu else 0.0)


def truthful_choice(
    parameters: Parameters, menu: Mapping[int, float], owner_type: tuple[int, int], tie: float
) -> int | None:
    """The best level, or None to refuse. Ties go to the level nearest its own, then the lower."""
    value, costs = parameters.unit_value[owner_type], parameters.unit_cost
    best = -inf
    for level, amount in menu.items():
        if (utility := (value - costs[level]) * amount) > best:
            best = utility
    if best < -tie:
        return None
    own = owner_type[0]
    if own in menu and (value - costs[own]) * menu[own] >= best - tie:
        return own
    tied = [level for level in menu if (value - costs[level]) * menu[level] >= best - tie]
    return tied[0] if len(tied) == 1 else min(tied, key=lambda level: (abs(level - own), level))


def explanations(parameters: Parameters, menu: Mapping[int, float]) -> Bools:
    """(M + 1, M·K): the types that would truthfully pick each level. Row 0 is refusal."""
    tie = tie_tolerance(parameters, menu)
    picks = [truthful_choice(parameters, menu, t, tie) or 0 for t in parameters.types]
    explains: Bools = np.arange(parameters.levels[0] + 1)[:, None] == np.array(picks)
    return explains
