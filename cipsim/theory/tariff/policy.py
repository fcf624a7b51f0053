"""The policy of `tariff`: whom to take first, and each owner's schedule.

A schedule is made from public facts, the budget left and the bids of earlier owners, and nothing
else is given to `Policy.schedule`. That is why no owner's lie pays.
"""

from functools import cache
from math import log
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, distinct_rows
from cipsim.theory.attack import Loss, search_threshold
from cipsim.theory.beliefs import expectation
from cipsim.theory.parameters import Parameters
from cipsim.theory.protection import Protection
from cipsim.theory.tariff.beta import BetaBelief, BetaPrior, believe
from cipsim.theory.tariff.budget import (
    BudgetWorth,
    Queue,
    budget_grid,
    fitting,
    look_ahead,
    representatives,
)
from cipsim.theory.tariff.pricing import Assets, Market, ladder
from cipsim.theory.tariff.schedule import NO_SCHEDULE, Schedule

_LARGE = 0.1  # of the budget: an asset that may need more is too lumpy for a shadow price
_MOST_LARGE = 40
_QUEUE_SHARE = 0.12  # a plan serves at most this share of the owners still to come,
_BUDGET_SHARE = 0.15  # and lasts until this share of the budget left is spent
_CELLS = 100_000  # assets × slices × types that are priced at once
_FIRST_COME = 1 - 1e-6  # where a later owner would gain the same, the earlier is served
_MOST_STRATEGIC = 1 - 1e-4  # so that what the attacker does not need goes to protected risk
_FEW_BIDS = 8  # until there are so many, the belief about β may change much
_RESERVE = 2  # standard deviations of what later assets need, held back against an attacker
_MOST_RESERVED = 0.3  # of the budget left
_THRESHOLD_RATIO = 1.1  # on a curve, the ladder is too coarse to tell closer thresholds apart
_NEW_THRESHOLDS = (3, 30)  # after so many bids, the plan against an attacker is made again


class Setting(NamedTuple):
    """What the center assumes."""

    parameters: Parameters
    protection: Protection
    curvature: float
    prior: BetaPrior
    strategic: float | None = None


class Others(NamedTuple):
    """(N, types) of the assets outside the queue, which an attacker may pick too."""

    chances: Floats
    open_risks: Floats


def priorities(setting: Setting, assets: Assets) -> Floats:
    """Expected risk, for each unit of scale unless an attacker looks for the greatest."""
    risks = assets.exposure * expectation(assets.chances, setting.parameters.type_risks)
    return risks if setting.strategic else risks / assets.scale


def large_ones(setting: Setting, assets: Assets, budget: float) -> Bools:
    """Which of these assets, given from the highest priority down, go before the others."""
    needs = (assets.chances > 0) * setting.parameters.type_minimums
    is_large = needs.max(axis=1) * assets.scale > _LARGE * budget
    if setting.protection.curve == "step":
        is_large &= fitting(np.array(setting.parameters.minimums[:1]), assets.scale, budget)[0]
    is_early: Bools = is_large.cumsum() <= _MOST_LARGE
    return is_large & is_early


class Policy:
    """For assets with some risk, in the order of their turns. The first `large` are large."""

    def __init__(
        self, setting: Setting, assets: Assets, large: int, budget: float, others: Others
    ) -> None:
        self._setting, self._assets, self._large = setting, assets, large
        self._budget, self._others = budget, others
        self._ladder = ladder(setting.parameters, setting.protection, bool(setting.strategic))
        firsts, kinds = distinct_rows(np.column_stack(assets))
        self._examples: Ints = np.sort(firsts)  # of each kind, as they first come
        self._kinds: Ints = self._examples.searchsorted(firsts)[kinds]
        tops = ((assets.chances > 0) * setting.parameters.type_minimums).max(axis=1)
        if setting.protection.curve == "exponential":
            tops = np.full(len(tops), self._ladder[-1])
        # From each turn on: the budget that gives everyone all, and the least that is of any use.
        self._ample = (tops * assets.scale)[::-1].cumsum()[::-1]
        self._least_scale = np.minimum.accumulate(assets.scale[::-1])[::-1]
        needs = setting.parameters.type_minimums
        variances = expectation(assets.chances, needs**2) - expectation(assets.chances, needs) ** 2
        self._deviations = np.sqrt((variances.clip(0) * assets.scale**2)[::-1].cumsum()[::-1])

        self.loss = Loss()
        self.shadow_price: float | None = None  # behind the latest schedule, if one price was
        self._threshold_bids = self._ahead_bids = -1  # how many bids each of these rests on
        self._ahead: dict[int, BudgetWorth] = {}  # after each large one's turn
        self._schedules: dict[int, Schedule] = {}  # by kind
        self._plan_end, self._plan_floor = 0, 0.0

    def schedule(self, turn: int, remaining: float, implied: Floats) -> Schedule:
        """Turns come in order. `implied` is the log β that each earlier bid implies."""
        if turn < self._plan_end and remaining >= self._plan_floor:
            planned = self._schedules.get(self._kinds.item(turn), NO_SCHEDULE)
            if planned.largest * self._assets.scale.item(turn) <= remaining:
                return planned
        self._plan(turn, remaining, implied)
        return self._schedules.get(self._kinds.item(turn), NO_SCHEDULE)

    def _plan(self, turn: int, remaining: float, implied: Floats) -> None:
        amounts, size = self._amounts(turn, remaining), len(self._kinds)
        self._schedules, self._plan_floor = {}, remaining * (1 - _BUDGET_SHARE)
        guess, self.shadow_price = self.shadow_price, None
        if not len(amounts):
            self._plan_end, self._plan_floor = size, -np.inf
            return
        belief = believe(self._setting.prior, implied)
        self._plan_for_attacker(belief)
        market = later = self._market(amounts, belief)
        if belief.bids < _FEW_BIDS:  # later owners will face a center that knows more
            later = self._market(amounts, belief.settled())
        # While bids are few, each teaches much.
        count = min(len(implied) // 2, int((size - turn) * _QUEUE_SHARE)) + 1
        self._plan_end = turn + (1 if turn < self._large else count)
        kinds = np.unique(self._kinds[turn : self._plan_end])
        if len(kinds) > (most := _CELLS // (len(amounts) * self._assets.chances.shape[1]) + 1):
            self._plan_end = turn + most
            kinds = np.unique(self._kinds[turn : self._plan_end])

        assets = self._assets.only(self._examples[kinds])
        costs = self._costs(turn, remaining, later, belief.bids, guess)
        fits = fitting(amounts, assets.scale, remaining)
        schedules = market.best_schedules(market.appraise(assets, self.loss), costs, fits)
        self._schedules = dict(zip(kinds.tolist(), schedules, strict=True))

    def _amounts(self, turn: int, remaining: float) -> Floats:
        """The ladder, as far as it fits anyone. On a curve this owner may take all that is left."""
        amounts = self._ladder[fitting(self._ladder, self._least_scale[turn], remaining)[:, 0]]
        room = remaining / self._assets.scale[turn]
        is_curve = self._setting.protection.curve != "step"
        if is_curve and remaining > self._budget * 1e-9 and room < self._ladder[-1]:
            return np.union1d(amounts[~np.isclose(amounts, room, atol=0)], [room])
        return amounts

    def _market(self, amounts: Floats, belief: BetaBelief) -> Market:
        setting = self._setting
        return Market(setting.parameters, setting.protection, setting.curvature, amounts, belief)

    def _costs(
        self, turn: int, remaining: float, market: Market, bids: int, guess: float | None
    ) -> Floats:
        """(slices, 1): what each slice's money would remove elsewhere, for each unit of scale."""
        if remaining >= self._ample[turn]:
            return np.zeros((len(market.amounts), 1))
        if turn >= self._large:
            self.shadow_price = self._queue(turn, remaining, market, self.loss).shadow_price(
                self._spendable(turn, remaining), guess
            )
            return self.shadow_price * _FIRST_COME * market.widths[:, None]
        if turn not in self._ahead or bids > 1.5 * self._ahead_bids:
            worths = self._worths(turn + 1, remaining, market, self.loss)
            self._ahead, self._ahead_bids = dict(enumerate(worths, start=turn)), bids
        scale = self._assets.scale.item(turn)
        return _FIRST_COME * self._ahead[turn].costs(market.amounts, scale, np.array([remaining]))

    def _spendable(self, turn: int, remaining: float) -> float:
        """An attacker would find whoever the budget fails to reach, so some is held in reserve."""
        if not self._setting.strategic:
            return remaining
        return remaining - min(_RESERVE * self._deviations.item(turn), _MOST_RESERVED * remaining)

    def _queue(self, turn: int, remaining: float, market: Market, loss: Loss) -> Queue:
        served = remaining / self._setting.parameters.minimums[-1]
        kinds, weights = representatives(self._kinds[turn:], self._assets.scale[turn:], served)
        return Queue(market, self._assets.only(self._examples[kinds]), weights, loss, remaining)

    def _worths(self, turn: int, remaining: float, market: Market, loss: Loss) -> list[BudgetWorth]:
        """The budget's worth before each large one from this turn on, and after the last."""
        unit = self._ladder[0] * self._assets.scale[: max(self._large, 1)].min()
        budgets = budget_grid(remaining, unit)
        small = self._queue(self._large, remaining, market, loss)
        last = BudgetWorth(budgets, small.worths(budgets))
        return look_ahead(market, self._assets.only(slice(turn, self._large)), loss, last)

    def _plan_for_attacker(self, belief: BetaBelief) -> None:
        """Choose the level to bring open risks down to, as if the whole budget were still there."""
        is_due = any(self._threshold_bids < bids <= belief.bids for bids in (0, *_NEW_THRESHOLDS))
        if not self._setting.strategic or not is_due:
            return
        strategic = min(self._setting.strategic, _MOST_STRATEGIC)
        own = np.outer(self._assets.exposure, self._setting.parameters.type_risks)
        chances = np.vstack([self._assets.chances, self._others.chances])
        risks, which = np.unique(np.vstack([own, self._others.open_risks]), return_inverse=True)
        counts = np.bincount(which.ravel(), chances.ravel())
        market = self._market(self._amounts(0, self._budget), belief.settled())
        is_step, budget = self._setting.protection.curve == "step", self._spendable(0, self._budget)

        @cache
        def bound_at(threshold: float) -> float:
            loss = Loss(strategic, threshold, len(chances))
            if is_step and self._large:
                removed = self._worths(0, self._budget, market, loss)[0].worths[-1]
            else:
                removed = self._queue(0, self._budget, market, loss).worth(budget)
            return float(strategic * threshold + counts @ loss.of(risks) - removed)

        def rounded(threshold: float) -> float:
            if is_step or not threshold:
                return threshold
            steps = round(log(threshold / risks[-1], _THRESHOLD_RATIO))
            return float(risks[-1] * _THRESHOLD_RATIO**steps)

        possible = risks[counts > 0]
        threshold = rounded(search_threshold(lambda t: bound_at(rounded(t)), possible, is_step))
        self.loss, self._threshold_bids = Loss(strategic, threshold, len(chances)), belief.bids
        self._ahead = {}
