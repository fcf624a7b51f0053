"""The level to which `tariff` tries to bring every open risk down, against an attacker."""

from collections.abc import Callable
from functools import cache
from math import log

import numpy as np

from cipsim.arrays import Floats
from cipsim.theory.attack import Loss, search_threshold

_MOST_STRATEGIC = 1 - 1e-4  # so that what the attacker does not need goes to protected risk
_RATIO = 1.1  # on a curve, the ladder is too coarse to tell closer thresholds apart


def loss_to_plan_for(
    strategic: float,
    open_risks: Floats,
    chances: Floats,
    removed: Callable[[Loss], float],
    is_step: bool,
) -> Loss:
    """The loss whose threshold gives the least bound on the attacker's gain.

    `open_risks` and `chances` are (N, types), and `removed` is what the budget removes of a loss.
    """
    strategic = min(strategic, _MOST_STRATEGIC)
    risks, which = np.unique(open_risks[chances > 0], return_inverse=True)
    counts = np.bincount(which, chances[chances > 0])

    def loss_at(threshold: float) -> Loss:
        if threshold and not is_step:
            threshold = float(risks[-1] * _RATIO ** round(log(threshold / risks[-1], _RATIO)))
        return Loss(strategic, threshold, len(chances))

    @cache
    def bound(loss: Loss) -> float:
        return float(strategic * loss.threshold + counts @ loss.of(risks) - removed(loss))

    return loss_at(search_threshold(lambda threshold: bound(loss_at(threshold)), risks, is_step))
