"""Sharing a budget where any part of an amount helps, and each further unit helps less.

The best use of the budget buys every unit whose return is above one cutoff.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats, significant


class Slices(NamedTuple):
    """(N, slices) of each row's amount. Within one, the return falls exponentially, or is flat."""

    widths: Floats
    first_returns: Floats  # the gain for each unit of cost, at its start
    last_returns: Floats


def fill(slices: Slices, budget: float) -> tuple[Floats, float]:
    """Each row's amount, and the cutoff, which is 0 if all fits. Of equals, earlier rows win."""
    size = len(slices.widths)
    is_useful = (slices.widths > 0) & (slices.last_returns > 0)
    rows, widths = is_useful.nonzero()[0], slices.widths[is_useful]
    if widths.sum() <= budget:
        return np.bincount(rows, widths, size).astype(float), 0.0
    unit = slices.first_returns[is_useful].max()
    returns = slices.first_returns, slices.last_returns
    first, last = (np.log(significant(one[is_useful] / unit)) for one in returns)
    is_flat = first <= last
    fall = np.where(is_flat, 1, first - last)

    def above(cutoff: float) -> Floats:
        return widths * np.where(is_flat, first > cutoff, np.clip((first - cutoff) / fall, 0, 1))

    # Between two of these, what is bought is linear in the cutoff's logarithm.
    cutoffs = np.union1d(first, last)
    place = bisect_left(cutoffs, True, key=lambda cutoff: above(cutoff).sum() <= budget)
    cutoff = cutoffs[place]
    bought, tied = above(cutoff), widths * (is_flat & (first == cutoff))
    left = budget - bought.sum()
    bought += np.clip(left - (tied.cumsum() - tied), 0, tied)
    if left > tied.sum() and place:
        further = above(cutoffs[place - 1]) - bought
        part = min((left - tied.sum()) / (further.sum() or 1), 1)
        bought += part * further
        cutoff += part * (cutoffs[place - 1] - cutoff)
    return np.bincount(rows, bought, size).astype(float), float(np.exp(cutoff) * unit)
