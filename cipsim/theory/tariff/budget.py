"""What the budget is worth to the assets still to come.

For many small assets it has one shadow price λ. If W(λ) is the worth of their best schedules when a
unit costs λ, then a budget R removes min over λ of λ·R + W(λ), and the best λ is the shadow price.

Assets that are large beside the budget are too lumpy for one price. For them, what each amount of
budget would remove is worked out backward from the last.
"""

from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.theory.attack import Loss
from cipsim.theory.budgets import ROUNDING
from cipsim.theory.tariff.pricing import Appraisal, Market, PublicAssets, best_worths

_EXACT = 32  # of a long queue, the first so many kinds stand for themselves
_STRATA = 96  # and so many stand for the rest
_POINTS = 10  # shadow prices tried at once
_STEPS = np.linspace(0, 1, _POINTS)
_CLOSE = 1.04  # the search ends when neighbouring prices are within this ratio
_NEAR = 1.19  # how far a shadow price usually moves from one plan to the next
_LEAST = 1e-9  # of the best return: the lowest shadow price


def fitting(amounts: Floats, scale: Floats | float, budget: Floats | float) -> Bools:
    """(slices, …): whether the budget can pay for all up to each slice's end."""
    return amounts[:, None] * scale <= budget * (1 + ROUNDING)


def representatives(kinds: Ints, scale: Floats, served: float) -> tuple[Ints, Floats]:
    """A few kinds that stand for a queue, and the scale that each stands for.

    Kinds are numbered as they first come. The sample is densest at the head of the queue, where the
    money goes: `served` is about how much scale the budget can serve.
    """
    totals = np.bincount(kinds, scale).astype(float)
    present = totals.nonzero()[0]
    if len(present) <= _EXACT + _STRATA:
        return present, totals[present]
    head, tail = present[:_EXACT], present[_EXACT:]
    ends = totals[tail].cumsum()
    offset = min(served, ends[-1])
    edges = np.geomspace(offset, offset + ends[-1], _STRATA + 1) - offset
    middles = tail[ends.searchsorted((edges[:-1] + edges[1:]) / 2)]
    return np.append(head, middles), np.append(totals[head], np.diff(edges))


class SmallAssets:
    """Many small assets, each standing for so much scale in `weights`, and what they may cost."""

    def __init__(
        self, market: Market, assets: PublicAssets, weights: Floats, loss: Loss, budget: float
    ) -> None:
        gains, sales = market.appraise(assets, loss)
        self._appraisal = Appraisal(gains[:, :, None], sales[:, :, None])
        self._market, self._weights = market, weights
        self._fits = fitting(market.ends, assets.scale, budget)
        # No sale returns more, since it is one of these slices to one of these types.
        chances = np.where(assets.chances > 0, assets.chances, 1).T
        returns = market.gains_if_bought(assets, loss) / chances * self._fits[:, None]
        self._best_return = float((returns / market.widths[:, None, None]).max(initial=0))

    def shadow_price(self, budget: float, guess: float | None = None) -> float:
        """A shade low, so that of assets that tie at the margin the earlier are served."""
        low, high = self._best_return * _LEAST, self._best_return
        if not high:
            return 0.0
        if guess and low < guess < high:
            prices, best = self._best_between(guess / _NEAR, guess * _NEAR, budget)
            if 0 < best < _POINTS - 1:
                return float(prices[best - 1])
            low, high = (prices[-2], max(high, prices[-1])) if best else (low / _NEAR, prices[1])
        while high > low * _CLOSE**2:
            prices, best = self._best_between(low, high, budget)
            low, high = prices[max(best - 1, 0)], prices[min(best + 1, _POINTS - 1)]
        return float(low)

    def worth(self, budget: float) -> float:
        """The loss that this budget is expected to remove."""
        prices = self.shadow_price(budget) * _CLOSE ** np.arange(3)
        return float((prices * budget + self._surpluses(prices)).min())

    def worths(self, budgets: Floats) -> Floats:
        """The loss that each of these rising budgets is expected to remove."""
        if not self._best_return:
            return np.zeros(len(budgets))
        prices = np.geomspace(self.shadow_price(budgets[-1]), self._best_return, 5 * _POINTS)
        worths: Floats = (np.outer(budgets, prices) + self._surpluses(prices)).min(axis=1)
        return worths

    def _best_between(self, low: float, high: float, budget: float) -> tuple[Floats, int]:
        prices = low * (high / low) ** _STEPS
        return prices, int((prices * budget + self._surpluses(prices)).argmin())

    def _surpluses(self, prices: Floats) -> Floats:
        """W(λ)."""
        costs = np.outer(self._market.widths, prices)[:, :, None]
        return best_worths(self._market.slices, self._appraisal, costs, self._fits) @ self._weights


class BudgetWorth(NamedTuple):
    """The loss that each amount of budget is expected to remove."""

    budgets: Floats  # rising
    worths: Floats

    def costs(self, market: Market, scale: float, budgets: Floats) -> Floats:
        """(slices, budgets): what each slice takes from that, for each unit of scale."""
        left = budgets - np.array([market.starts, market.ends])[:, :, None] * scale
        before, after = np.interp(left, self.budgets, self.worths)
        costs: Floats = (before - after) / scale
        return costs


def look_ahead(
    market: Market, assets: PublicAssets, loss: Loss, last: BudgetWorth
) -> list[BudgetWorth]:
    """The budget's worth before each asset in turn, and then `last`, its worth after them all."""
    gains, sales = market.appraise(assets, loss)
    found, budgets = [last], last.budgets
    for place, scale in reversed(list(enumerate(assets.scale.tolist()))):
        own = Appraisal(gains[:, :, [place]], sales[:, :, [place]])
        costs = found[-1].costs(market, scale, budgets)
        gain = best_worths(market.slices, own, costs, fitting(market.ends, scale, budgets))
        found.append(BudgetWorth(budgets, found[-1].worths + scale * gain))
    return found[::-1]
