"""The best schedule for an asset, given what its money would do elsewhere.

An owner buys a slice if its demand reaches that slice's threshold, whatever the other prices are.
So a schedule's worth is a sum over slices: the loss that each is expected to remove, less the
chance of its sale times what its money would remove elsewhere. A dynamic program from the last
slice to the first finds the best prices that never fall. A withheld slice ends the schedule.
"""

from collections import defaultdict
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.theory.attack import Loss
from cipsim.theory.parameters import Parameters
from cipsim.theory.protection import Protection
from cipsim.theory.tariff.beta import BetaBelief
from cipsim.theory.tariff.schedule import Schedule, demands, unit_worths

_EVEN_PRICES = 24  # spread evenly over the bids to be expected
_MOST_GAPS = 96  # prices that lie between two types' bids
_AMOUNT_RATIO = 1.35  # of neighbouring amounts, on a curve
_FINE_RATIO = 1.16  # against an attacker, where each asset must come close to one level
_LEAST_OPEN = 1e-4  # the share of risk that the largest amount leaves, on the exponential curve
_TIE = 1e-13  # of an asset's gains: enough to choose the cheapest of equally good schedules

SliceRungs = list[tuple[int, int]]  # in order, the rungs at which each starts and ends; rung 0 is 0


class PublicAssets(NamedTuple):
    """What is public of each."""

    chances: Floats  # (N, types)
    exposure: Floats
    scale: Floats

    def only(self, rows: Ints | slice) -> "PublicAssets":
        return PublicAssets(self.chances[rows], self.exposure[rows], self.scale[rows])


class Appraisal(NamedTuple):
    """(slices, prices, assets): what to expect of each slice at each price."""

    gains: Floats  # the loss removed, for each unit of scale
    sales: Floats  # the chance that it is bought


def slice_ends(parameters: Parameters, protection: Protection, is_attacked: bool) -> Floats:
    """The amounts at which a slice may end."""
    minimums = np.unique(np.array(parameters.minimums, float))
    if protection.curve == "step":
        return minimums
    least, most = minimums[0] / 4, minimums[-1]
    if protection.curve == "exponential":
        least /= protection.decay
        most *= protection.fraction_leaving(np.array([_LEAST_OPEN]))[0]
    ratio = _FINE_RATIO if is_attacked else _AMOUNT_RATIO
    amounts = np.geomspace(least, most, int(np.log(most / least) / np.log(ratio)) + 2)
    # Two digits make a schedule that people can read.
    amounts = np.array([float(f"{amount:.2g}") for amount in amounts])
    if protection.curve == "linear":
        return np.union1d(amounts[amounts < most], minimums)
    return np.unique(amounts)


class Market:
    """The slices on sale, the prices that they may have, and who would buy at each."""

    def __init__(
        self,
        parameters: Parameters,
        protection: Protection,
        curvature: float,
        amounts: Floats,
        belief: BetaBelief,
    ) -> None:
        self.amounts, self._curvature = amounts, curvature
        # With curvature, a first slice too small to protect would sell most readily. On the step
        # a slice may therefore span several amounts, so that no owner can stop in between.
        may_skip = curvature < 1 and protection.curve == "step"
        rungs = np.append(0, amounts)
        places = range(len(rungs))
        self.slices: SliceRungs = [*(combinations(places, 2) if may_skip else pairwise(places))]
        self._firsts, self._lasts = np.transpose(self.slices)
        self.starts, self.ends = rungs[self._firsts], rungs[self._lasts]
        self.widths = self.ends - self.starts
        fractions = rungs[:, None] / parameters.type_minimums
        self._open_risks = parameters.type_risks * (1 - protection.share(fractions))
        # The most that each type would pay for a unit of each slice, if its β were 1.
        worths = (self.ends**curvature - self.starts**curvature) / self.widths
        worths = worths[:1] if curvature == 1 else worths
        at_beta_1 = demands(parameters.type_values, parameters.type_minimums, curvature)
        log_limits = np.log(np.outer(worths, at_beta_1))
        log_prices = _log_prices(log_limits, belief)
        self._prices = np.append(np.exp(log_prices), 0)  # falling
        buys = belief.chance_at_most(log_limits[:, None, :] - log_prices[:, None])
        self._buys = np.concatenate([buys, np.ones_like(buys[:, :1])], axis=1)

    def gains_if_bought(self, assets: PublicAssets, loss: Loss) -> Floats:
        """(slices, types, assets): the loss removed for each unit of scale, times its chance."""
        losses = loss.of(self._open_risks[:, :, None] * assets.exposure)
        removed = losses[self._firsts] - losses[self._lasts]
        gains: Floats = removed * (assets.chances.T / assets.scale)
        return gains

    def appraise(self, assets: PublicAssets, loss: Loss) -> Appraisal:
        gains = self._buys @ self.gains_if_bought(assets, loss)
        return Appraisal(gains, np.broadcast_to(self._buys @ assets.chances.T, gains.shape))

    def best_schedules(self, appraisal: Appraisal, costs: Floats, fits: Bools) -> list[Schedule]:
        """Each asset's. `costs` and `fits` are (slices, assets), as for `best_worths`."""
        gains, sales = appraisal
        dearness = np.arange(len(self._prices), 0, -1)[:, None]
        gains = gains - _TIE * dearness * gains[:, -1].max(axis=0)
        worths = np.array(_solve(self.slices, Appraisal(gains, sales), costs, fits)[0])
        worths *= fits[:, None]
        count, size = gains.shape[1:]
        # From rung 0 up, each asset takes its best slice that is no cheaper than its last.
        chosen = np.full((size, len(self.amounts)), -1)  # the price of the slice to each rung
        rungs, last = np.zeros(size, np.int64), np.full(size, count)
        for rung in range(len(self.amounts)):
            if not len(here := np.flatnonzero(rungs == rung)):
                continue
            onward = np.flatnonzero(self._firsts == rung)
            allowed = worths[onward][:, :, here] * (np.arange(count)[:, None] <= last[here])
            allowed = allowed.reshape(-1, len(here))
            goes_on = allowed.max(axis=0) > 0
            which, prices = np.divmod(allowed.argmax(axis=0)[goes_on], count)
            here = here[goes_on]
            rungs[here], last[here] = self._lasts[onward[which]], prices
            chosen[here, rungs[here] - 1] = prices
        choices = [tuple(row) for row in chosen.tolist()]
        schedules = {choice: self._schedule(np.array(choice)) for choice in set(choices)}
        return [schedules[choice] for choice in choices]

    def _schedule(self, places: Ints) -> Schedule:
        """From the place of the price up to each amount, or −1 where no slice ends."""
        amounts, prices = self.amounts[places >= 0], self._prices[places[places >= 0]]
        if self._curvature == 1:  # slices at one price are bought together
            is_last = prices != np.append(prices[1:], np.inf)
            amounts, prices = amounts[is_last], prices[is_last]
        thresholds = prices / unit_worths(amounts, self._curvature)
        return Schedule(*(tuple(one.tolist()) for one in (amounts, prices, thresholds)))


def best_worths(slices: SliceRungs, appraisal: Appraisal, costs: Floats, fits: Bools) -> Floats:
    """The best schedule's gains less its costs. Axes after the prices' are broadcast.

    `costs` are what each slice's money would remove elsewhere, and `fits` says if it may be sold.
    """
    return _solve(slices, appraisal, costs, fits)[1]


def _solve(
    slices: SliceRungs, appraisal: Appraisal, costs: Floats, fits: Bools
) -> tuple[list[Floats], Floats]:
    """What each slice at each price is worth, with the best to follow it; and the best of all."""
    worths = []
    # From each rung on, with no price below each. To sell no more is worth 0.
    best: dict[int, Floats] = defaultdict(lambda: np.zeros(1))
    for place, (first, last) in reversed(list(enumerate(slices))):
        worths.append(appraisal.gains[place] - appraisal.sales[place] * costs[place] + best[last])
        best[first] = np.maximum(np.maximum.accumulate(worths[-1]) * fits[place], best[first])
    return worths[::-1], best[0][-1]


def _log_prices(log_limits: Floats, belief: BetaBelief) -> Floats:
    """Falling. Where β is well known, the prices that matter lie between two types' limits."""
    limits = np.sort(log_limits, axis=1) - belief.log_beta
    gaps = np.unique(limits[:, 1:] + limits[:, :-1]) / 2
    gaps = gaps[:: len(gaps) // _MOST_GAPS + 1]
    margin = min(0.3 + 2 * np.hypot(belief.doubt, belief.spread), 10)
    even = np.linspace(limits.min() - margin, limits.max() + margin, _EVEN_PRICES)
    return np.union1d(gaps, even)[::-1]
