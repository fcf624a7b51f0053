"""A seeded search over what the paper leaves unstated. A point of the unit cube is a setting."""

from collections.abc import Iterator, Sequence
from math import floor, inf
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats
from cipsim.studies.paper.claims import Claim
from cipsim.studies.paper.setting import CRITICALITIES, RATE_STEP, SIZES, VALUATION, Setting
from cipsim.studies.paper.trial import Trial

# The first three are drawn on a logarithmic scale.
RANGES = {
    "w1": (0.5, 4.0),
    "w_step": (1.05, 4.0),  # each level's weight over the one below
    "first_rate": (1.1, 12.0),  # at 1 the lowest level earns the center nothing
    "theta_spread": (0.2, 1.0),  # θ4 − 1, as a share of the most that equation 3 allows
    "beta": (0.05, 0.98),  # as a share of the most that individual rationality, or 1, allows
    "accuracy": (0.5, 1.0),
}
_CONTINUOUS = 8
_ADDED = len(SIZES) - 1
DIMENSIONS = _CONTINUOUS + _ADDED + SIZES[-1]

_KEPT_BY_STAGE = 8, 4, 2, 1  # how many candidates each stage of a fit improves
STARTS = _KEPT_BY_STAGE[0]
_TEMPERATURE = 0.004  # at first, a step may miss by about this much more gain
_LEVEL_STEP = 0.4
_MISS = attrgetter("miss")


class _Candidate(NamedTuple):
    miss: float
    point: Floats


def setting_at(point: Floats) -> Setting:
    """Always valid, and rounded so that it can be typed."""
    first, *steps, rate, spread, beta, accuracy = point[:_CONTINUOUS].tolist()
    w = [round(_geometric("w1", first), 3)]
    for step in steps:
        w.append(round(w[-1] * _geometric("w_step", step), 3))
    first_rate = round(_geometric("first_rate", rate), 2)
    room = min(w[j + 1] / w[j] for j in range(3)) - 1
    theta_step = _down(_linear("theta_spread", spread) * room / (CRITICALITIES - 1))
    most_beta = min(1.0, *(w[j] * VALUATION / (first_rate + RATE_STEP * j) for j in range(4)))
    return Setting(
        w=tuple(w),
        theta=tuple(round(1 + k * theta_step, 4) for k in range(CRITICALITIES)),
        beta=_down(_linear("beta", beta) * most_beta),
        first_rate=first_rate,
        accuracy=round(_linear("accuracy", accuracy), 2),
        added_levels=_levels(point[_CONTINUOUS : _CONTINUOUS + _ADDED], 3),
        criticalities=_levels(point[_CONTINUOUS + _ADDED :], CRITICALITIES),
    )


def sample(rng: np.random.Generator) -> Iterator[tuple[Floats, Trial]]:
    while True:
        point = rng.random(DIMENSIONS)
        yield point, Trial(setting_at(point))


def _miss_at(point: Floats, claims: Sequence[Claim], bearable: float = inf) -> float:
    """How far the claims are from all holding. The count stops once it passes `bearable`."""
    trial = Trial(setting_at(point))
    if trial.shortfall:
        return inf
    miss = 0.0
    for claim in claims:
        miss += claim.check(trial).miss
        if miss > bearable:
            break
    return miss


def fit(
    claims: Sequence[Claim], starts: Sequence[Floats], steps: int, rng: np.random.Generator
) -> Floats:
    """The point nearest to meeting all of `claims`, after at most `steps` tries.

    There are many local optima, so it tries several starts, and halves them after each stage.
    """
    candidates = sorted((_Candidate(_miss_at(point, claims), point) for point in starts), key=_MISS)
    for kept in _KEPT_BY_STAGE:
        del candidates[kept:]
        for i, candidate in enumerate(candidates):
            candidates[i] = _anneal(
                claims, candidate, steps // len(_KEPT_BY_STAGE) // len(candidates), rng
            )
            if candidates[i].miss == 0:
                return candidates[i].point
        candidates.sort(key=_MISS)
    return candidates[0].point


def _anneal(
    claims: Sequence[Claim], start: _Candidate, steps: int, rng: np.random.Generator
) -> _Candidate:
    # SciPy's differential evolution stalls here: most coordinates are levels, and the best
    # settings lie on the cube's faces, which a clipped step reaches.
    current = best = start
    for step in range(steps):
        if best.miss == 0:
            break
        sizes = np.full(DIMENSIONS, _LEVEL_STEP)
        sizes[:_CONTINUOUS] = 10 ** rng.uniform(-2, -0.3)
        moves = rng.random(DIMENSIONS) < 4 / DIMENSIONS
        tried = (current.point + moves * sizes * rng.normal(size=DIMENSIONS)).clip(0, 1)
        bearable = current.miss + rng.exponential(_TEMPERATURE * (1 - step / steps))
        if (miss := _miss_at(tried, claims, bearable)) <= bearable:
            current = _Candidate(miss, tried)
            best = min(best, current, key=_MISS)
    return best


def _linear(name: str, share: float) -> float:
    low, high = RANGES[name]
    return low + share * (high - low)


def _geometric(name: str, share: float) -> float:
    low, high = RANGES[name]
    return float(low * (high / low) ** share)


def _down(value: float) -> float:
    return floor(value * 1e4) / 1e4


def _levels(shares: Floats, levels: int) -> tuple[int, ...]:
    return tuple(min(int(share * levels) + 1, levels) for share in shares.tolist())
