"""95% intervals for means, and for ratios of paired means."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


class Interval(NamedTuple):
    """None stands for what the data cannot give, such as the ends from one replicate."""

    mean: float | None
    low: float | None
    high: float | None


UNDEFINED = Interval(None, None, None)


def around(mean: float, standard_error: float, samples: int) -> Interval:
    """Student's interval."""
    if samples < 2:
        return Interval(float(mean), None, None)
    half_width = stdtrit(samples - 1, 0.975) * standard_error
    return Interval(float(mean), float(mean - half_width), float(mean + half_width))


def mean_interval(values: ArrayLike) -> Interval:
    sample = np.asarray(values, dtype=float)
    size = len(sample)
    if size == 0:
        return UNDEFINED
    return around(sample.mean(), sample.std(ddof=1) / size**0.5 if size > 1 else 0.0, size)


def ratio_interval(numerators: ArrayLike, denominators: ArrayLike) -> Interval:
    """A ratio of paired means, by the delta method. Undefined unless the lower is positive."""
    top, bottom = np.asarray(numerators, dtype=float), np.asarray(denominators, dtype=float)
    size = len(bottom)
    if size == 0 or bottom.mean() <= 0:
        return UNDEFINED
    ratio = top.mean() / bottom.mean()
    spread = (top - ratio * bottom).std(ddof=1) if size > 1 else 0.0
    return around(ratio, spread / (size**0.5 * bottom.mean()), size)
