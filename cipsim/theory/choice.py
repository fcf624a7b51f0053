"""What a truthful owner takes from a menu: a map from level to resources."""

from collections.abc import Mapping

import numpy as np

from cipsim.arrays import Bools
from cipsim.theory.parameters import TOLERANCE, Parameters


def tie_tolerance(parameters: Parameters, menu: Mapping[int, float]) -> float:
    """Utilities closer than this are tied."""
    return TOLERANCE * parameters.greatest_unit_value * max(menu.values(), default=0.0)


def truthful_choice(
    parameters: Parameters, menu: Mapping[int, float], owner_type: tuple[int, int], tie: float
) -> int | None:
    """The best level, or None to refuse. Ties go to the level nearest its own, then the lower."""
    value, costs = parameters.unit_value[owner_type], parameters.unit_cost
    utilities = {level: (value - costs[level]) * amount for level, amount in menu.items()}
    best = max(utilities.values())
    if best < -tie:
        return None
    own = owner_type[0]
    if own in utilities and utilities[own] >= best - tie:
        return own
    tied = [level for level, utility in utilities.items() if utility >= best - tie]
    return min(tied, key=lambda level: (abs(level - own), level))


def explanations(parameters: Parameters, menu: Mapping[int, float]) -> Bools:
    """(M + 1, M·K): the types that would truthfully pick each level. Row 0 is refusal."""
    tie = tie_tolerance(parameters, menu)
    picks = [truthful_choice(parameters, menu, t, tie) or 0 for t in parameters.types]
    explains: Bools = np.arange(parameters.levels[0] + 1)[:, None] == np.array(picks)
    return explains
