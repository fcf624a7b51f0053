"""The loss to an attacker who sees each asset's open risk o, and how to plan for it.

With the chance `strategic` it takes the greatest o, and otherwise any asset alike. For any
threshold t, max(o) ≤ t + Σ max(o − t, 0). That bound is a sum over assets, as protected risk is, so
a planner of protected risk can minimise it, inside a search over t.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats
from cipsim.theory.parameters import TOLERANCE

_THRESHOLDS = 8193  # on a curve, so that neighbours are 0.25% apart
_FEW = 32  # so many thresholds are all tried


class Loss(NamedTuple):
    """What a planner counts at each of `size` assets. By default, the open risk itself."""

    strategic: float = 0.0
    threshold: float = 0.0
    size: int = 1

    def of(self, open_risks: Floats) -> Floats:
        above = np.maximum(open_risks - self.threshold, 0)
        return self.strategic * above + (1 - self.strategic) * open_risks / self.size


def attack_loss(open_risks: Floats, strategic: float) -> float:
    return float(strategic * open_risks.max() + (1 - strategic) * open_risks.mean())


def choose_target(open_risks: Floats, strategic: float, rng: np.random.Generator) -> int:
    """The row attacked. Where several have the greatest open risk, each is as likely."""
    if rng.random() >= strategic:
        return int(rng.integers(len(open_risks)))
    return int(rng.choice(np.flatnonzero(open_risks >= open_risks.max() * (1 - TOLERANCE))))


def expected_attack_loss(open_risks: Floats, chances: Floats, strategic: float) -> float:
    """Both are (N, types), and the assets' types are independent."""
    order = open_risks.argsort(axis=1)
    risks, chances = (np.take_along_axis(one, order, axis=1) for one in (open_risks, chances))
    # Going down past a value, the chance that its asset has no more falls by this factor.
    at_most = chances.cumsum(axis=1)
    factors = 1 - np.divide(chances, at_most, out=np.zeros_like(at_most), where=chances > 0)
    falling = np.argsort(-risks, axis=None)
    none_above = np.append(1, factors.ravel()[falling].cumprod())
    greatest = -np.diff(none_above) @ risks.ravel()[falling]
    return float(strategic * greatest + (1 - strategic) * (risks * chances).sum() / len(risks))


def search_threshold(loss_at: Callable[[float], float], risks: Floats, is_step: bool) -> float:
    """The t with the least `loss_at(t)`. `risks` are those that the assets may have.

    On a curve the bound is convex in t, so halving the range finds its least. On the step it bends
    only at the risks, and is nearly convex where they are many.
    """
    if is_step or not risks.any():
        thresholds = np.union1d(risks, [0.0])
    else:
        thresholds = risks.max() * np.geomspace(TOLERANCE, 1, _THRESHOLDS)

    @cache
    def loss(place: int) -> float:
        return loss_at(float(thresholds[place]))

    low, high = 0, len(thresholds) - 1
    while high - low > (_FEW if is_step else 4):
        places = np.linspace(low, high, 5).astype(int).tolist()
        best = places.index(min(reversed(places), key=loss))
        low, high = places[max(best - 1, 0)], places[min(best + 1, 4)]
    return float(thresholds[min(range(high, low - 1, -1), key=loss)])
