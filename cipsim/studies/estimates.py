"""Means and paired comparisons with 95% intervals.

`Moments` and `Estimates` give them for many points at once, from runs that arrive a block at a
time and are not kept. A block is (points, replicates, mechanisms, measures), with NaN for a run
that failed. The functions that return an `Interval` do the same for one sample that is at hand.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from cipsim.arrays import Floats, Ints

BLOCK_REPLICATES = 4096  # rounding depends on where blocks end, so it is the same everywhere
_QUANTILE = 0.975


class Interval(NamedTuple):
    """None stands for what the data cannot give, such as the ends from one replicate."""

    mean: float | None
    low: float | None
    high: float | None


ENDS = Interval._fields
UNDEFINED = Interval(None, None, None)


def around(mean: float, standard_error: float, samples: int) -> Interval:
    """Student's interval."""
    return _single(
        _student(np.array(samples), np.array(mean), np.array(samples * standard_error**2))
    )


def mean_interval(values: ArrayLike) -> Interval:
    sample = np.asarray(values, dtype=float)
    return _single(mean_intervals(sample)) if len(sample) else UNDEFINED


def ratio_interval(numerators: ArrayLike, denominators: ArrayLike) -> Interval:
    """A ratio of paired means. Undefined unless the lower is positive."""
    top, bottom = np.asarray(numerators, dtype=float), np.asarray(denominators, dtype=float)
    if not len(bottom):
        return UNDEFINED
    moments = Moments()
    moments.add(np.stack([top, bottom, top - bottom], axis=-1)[None])
    return _single(_ratio_intervals(moments))


def _single(ends: tuple[Floats, ...]) -> Interval:
    return Interval(*(None if np.isnan(end) else end.item() for end in ends))


def paired_names(baseline: str, has_utility: bool = True) -> tuple[str, ...]:
    """A grant programme has no center's utility, and so only the last."""
    of_utility = (f"ratio_to_{baseline}", f"cc_utility_minus_{baseline}") if has_utility else ()
    return *of_utility, f"coverage_minus_{baseline}"


class Estimates:
    """A baseline that is not among the mechanisms gives columns of NaN."""

    def __init__(
        self, mechanisms: Sequence[str], measures: Sequence[str], baselines: Sequence[str]
    ) -> None:
        self._mechanisms, self._measures = mechanisms, measures
        self._own, self._has_utility = Moments(), "cc_utility" in measures
        self._paired = {baseline: Moments() for baseline in baselines}

    def add(self, block: Floats) -> None:
        self._own.add(block)
        compared = ("cc_utility", "coverage") if self._has_utility else ("coverage",)
        own = block[..., [self._measures.index(name) for name in compared]]
        for baseline, moments in self._paired.items():
            other = np.full_like(own, np.nan)
            if baseline in self._mechanisms:
                other[:] = own[:, :, [self._mechanisms.index(baseline)]]
            gaps = own - other
            pairs = np.concatenate([own[..., :1], other[..., :1], gaps], axis=-1)
            moments.add(np.where(np.isnan(gaps[..., :1]), np.nan, pairs))

    @property
    def replicates(self) -> Ints:
        """How many runs each point and mechanism has."""
        return self._own.count[..., 0].ravel()

    def columns(self) -> dict[str, Floats]:
        """Such as `coverage_low`, with an entry for each point and mechanism."""
        with np.errstate(all="ignore"):
            return {
                f"{name}_{end}": np.where(np.isfinite(values), values, np.nan).ravel()
                for name, interval in self._intervals()
                for end, values in zip(ENDS, interval, strict=True)
            }

    def _intervals(self) -> Iterator[tuple[str, tuple[Floats, ...]]]:
        for i, measure in enumerate(self._measures):
            yield measure, self._own.intervals(i)
        for baseline, moments in self._paired.items():
            names = paired_names(baseline, self._has_utility)
            if self._has_utility:
                intervals = [_ratio_intervals(moments), moments.intervals(2), moments.intervals(3)]
            else:
                intervals = [moments.intervals(2)]
            yield from zip(names, intervals, strict=True)


def mean_intervals(samples: Floats) -> tuple[Floats, ...]:
    """The ENDS of each mean over the first axis. NaN is left out, or says that there is no end."""
    moments = Moments()
    moments.add(samples[None, ..., None])
    return tuple(end[0] for end in moments.intervals(0))


def share_intervals(counts: Floats, trials: int) -> tuple[Floats, ...]:
    """The ENDS of Wilson's interval, which does not shrink to a point at none or all."""
    share, spread = counts / trials, ndtri(_QUANTILE) ** 2 / trials
    middle, half_width = share + spread / 2, np.sqrt(spread * (share * (1 - share) + spread / 4))
    low, high = (middle - half_width) / (1 + spread), (middle + half_width) / (1 + spread)
    return share, low.clip(0, share), high.clip(share, 1)


class Moments:
    """Counts, means and squared deviations over replicates, merged by Chan's formula."""

    def __init__(self) -> None:
        self.count: Ints = np.zeros((), np.int64)
        self._mean: Floats = np.zeros(())
        self._squares: Floats = np.zeros(())

    def add(self, block: Floats) -> None:
        present = ~np.isnan(block)
        count = present.sum(axis=1)
        # Measured from a value of the sample, a constant has exactly itself as its mean.
        origin = np.nan_to_num(np.fmax.reduce(block, axis=1))
        shifted = np.where(present, block - origin[:, None], 0)
        offset = shifted.sum(axis=1) / np.maximum(count, 1)
        share, gap = count / np.maximum(self.count + count, 1), origin + offset - self._mean
        with np.errstate(over="ignore"):
            squares = (np.where(present, shifted - offset[:, None], 0) ** 2).sum(axis=1)
            self._squares = self._squares + squares + self.count * share * gap * gap
        self._mean, self.count = self._mean + gap * share, self.count + count

    def of(self, column: int) -> tuple[Ints, Floats, Floats]:
        """The count, the mean and the variance."""
        count = self.count[..., column]
        mean = np.where(count > 0, self._mean[..., column], np.nan)
        return count, mean, self._squares[..., column] / (count - 1)

    def intervals(self, column: int) -> tuple[Floats, ...]:
        """The ENDS of Student's interval."""
        with np.errstate(all="ignore"):
            return _student(*self.of(column))


def _ratio_intervals(moments: Moments) -> tuple[Floats, ...]:
    """By the delta method. The first columns are the top, the bottom and their difference."""
    with np.errstate(all="ignore"):
        count, top, top_variance = moments.of(0)
        _, bottom, bottom_variance = moments.of(1)
        _, _, gap_variance = moments.of(2)
        ratio = np.where(bottom > 0, top / bottom, np.nan)
        # The variance of top − ratio·bottom.
        residual = (1 - ratio) * (top_variance - ratio * bottom_variance) + ratio * gap_variance
        return _student(count, ratio, np.maximum(residual, 0) / bottom**2)


def _student(count: Ints, mean: Floats, variance: Floats) -> tuple[Floats, ...]:
    counts, places = np.unique(count, return_inverse=True)  # the quantile is slow
    half_width = (
        stdtrit(counts - 1, _QUANTILE)[places].reshape(count.shape) * (variance / count) ** 0.5
    )
    return mean, mean - half_width, mean + half_width
