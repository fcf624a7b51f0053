"""The policy of `tariff`: whom to take first, and each owner's schedule.

A schedule is made from public facts, the budget left and the bids of earlier owners, and nothing
else is given to `Policy.schedule`. That is why no owner's lie pays within one negotiation.
"""

from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, distinct_rows
from cipsim.theory.attack import Loss
from cipsim.theory.beliefs import expectation
from cipsim.theory.budgets import budget_grid, totals_from
from cipsim.theory.parameters import TOLERANCE, Parameters
from cipsim.theory.protection import Protection
from cipsim.theory.tariff.beta import BetaBelief, BetaPrior, believe
from cipsim.theory.tariff.budget import (
    BudgetWorth,
    SmallAssets,
    fitting,
    look_ahead,
    representatives,
)
from cipsim.theory.tariff.pricing import Market, PublicAssets, slice_ends
from cipsim.theory.tariff.schedule import NO_SCHEDULE, Schedule
from cipsim.theory.tariff.threshold import loss_to_plan_for

_LARGE = 0.1  # of the budget: an asset that may need more is too lumpy for a shadow price
_MOST_LARGE = 40
_QUEUE_SHARE = 0.15  # a plan serves at most this share of the owners still to come,
_BUDGET_SHARE = 0.2  # and lasts until this share of the budget left is spent
_CELLS = 100_000  # assets × slices × types that are priced at once
_GRID = 120  # at least so many amounts of budget are valued, looking ahead
_MORE_BIDS = 1.4  # the belief about β is updated when the bids have grown by this factor
_FEW_BIDS = 8  # until there are so many, that belief may change much
_FIRST_COME = 1 - 1e-6  # where a later owner would gain the same, the earlier is served
_RESERVE = 2  # standard deviations of what later assets need, held back against an attacker
_MOST_RESERVED = 0.3  # of the budget left
_LAST_FEW = 8  # against an attacker, so many are too few for a shadow price
_NEW_THRESHOLDS = (0, 3, 10, 100)  # after so many bids, the attacker's threshold is chosen anew


class Assumptions(NamedTuple):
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


def priorities(assumed: Assumptions, assets: PublicAssets) -> Floats:
    """Expected risk, for each unit of scale unless an attacker looks for the greatest."""
    risks = assets.exposure * expectation(assets.chances, assumed.parameters.type_risks)
    return risks if assumed.strategic else risks / assets.scale


def large_ones(assumed: Assumptions, assets: PublicAssets, budget: float) -> Bools:
    """Which of these assets, given from the highest priority down, go before the others."""
    needs = (assets.chances > 0) * assumed.parameters.type_minimums
    is_large: Bools = needs.max(axis=1) * assets.scale > _LARGE * budget
    if assumed.protection.curve == "step":
        is_large &= fitting(np.array(assumed.parameters.minimums[:1]), assets.scale, budget)[0]
    is_large[is_large.cumsum() > _MOST_LARGE] = False
    return is_large


class Policy:
    """For assets with some risk, in the order of their turns. The first `large` are large."""

    def __init__(
        self, assumed: Assumptions, assets: PublicAssets, large: int, others: Others
    ) -> None:
        self._assumed, self._assets, self._large, self._others = assumed, assets, large, others
        self._budget = 0.0  # at the first turn
        # The turns at one shadow price. It keeps the budget only on average, so an owner near the
        # end could take all that is left, and an attacker would find the next one bare.
        self._small = range(large, len(assets.scale) - (_LAST_FEW if assumed.strategic else 0))
        self._ladder = slice_ends(assumed.parameters, assumed.protection, bool(assumed.strategic))
        firsts, kinds = distinct_rows(np.column_stack(assets))
        self._examples: Ints = np.sort(firsts)  # of each kind, as they first come
        self._kinds: Ints = self._examples.searchsorted(firsts)[kinds]

        needs = assumed.parameters.type_minimums
        tops = ((assets.chances > 0) * needs).max(axis=1)
        if assumed.protection.curve == "exponential":
            tops = np.full(len(tops), self._ladder[-1])
        variances = expectation(assets.chances, needs**2) - expectation(assets.chances, needs) ** 2
        # From each turn on: the budget that gives everyone all, and how unsure their needs are.
        self._ample = totals_from(tops * assets.scale)
        self._deviations = np.sqrt(totals_from(variances.clip(0) * assets.scale**2))
        self._least_scale = np.minimum.accumulate(assets.scale[::-1])[::-1]

        self.shadow_price: float | None = None  # behind the latest schedule, if one price was
        self._belief: BetaBelief | None = None
        self._loss = Loss()
        self._markets: tuple[Market, Market] | None = None  # for this owner, and for later ones
        self._ahead: dict[int, BudgetWorth] = {}  # after each turn that has no shadow price
        self._schedules: dict[int, Schedule] = {}  # by kind
        self._plan_end, self._plan_floor = 0, 0.0  # the turn and the budget at which a plan ends

    def schedule(self, turn: int, remaining: float, implied: Floats) -> Schedule:
        """Turns come in order. `implied` is the log β that each earlier bid implies."""
        if turn < self._plan_end and remaining >= self._plan_floor:
            planned = self._schedules.get(self._kinds.item(turn), NO_SCHEDULE)
            if planned.largest * self._assets.scale.item(turn) <= remaining:
                return planned
        self._plan(turn, remaining, implied)
        return self._schedules.get(self._kinds.item(turn), NO_SCHEDULE)

    def _plan(self, turn: int, remaining: float, implied: Floats) -> None:
        self._budget = self._budget or remaining
        amounts = self._amounts(turn, remaining)
        if not len(amounts):
            self._schedules, self._plan_end, self._plan_floor = {}, len(self._kinds), -np.inf
            return
        market, later = self._markets_for(amounts, self._updated_belief(implied))
        self._plan_end = self._end_of_plan(turn, len(implied), len(market.slices))
        self._plan_floor = remaining * (1 - _BUDGET_SHARE)
        kinds = np.unique(self._kinds[turn : self._plan_end])
        assets = self._assets.only(self._examples[kinds])
        schedules = market.best_schedules(
            market.appraise(assets, self._loss),
            costs=self._costs(turn, remaining, later),
            fits=fitting(market.ends, assets.scale, remaining),
        )
        self._schedules = dict(zip(kinds.tolist(), schedules, strict=True))

    def _end_of_plan(self, turn: int, bids: int, slices: int) -> int:
        if turn not in self._small:
            return turn + 1
        # While bids are few, each teaches much.
        end = turn + 1 + min(bids // 2, int((len(self._kinds) - turn) * _QUEUE_SHARE))
        end = min(end, self._small.stop)
        most = _CELLS // (slices * self._assets.chances.shape[1]) + 1
        is_too_varied = end - turn > most and len(np.unique(self._kinds[turn:end])) > most
        return turn + most if is_too_varied else end

    def _amounts(self, turn: int, remaining: float) -> Floats:
        """The ladder, as far as it fits anyone. On a curve this owner may take all that is left."""
        amounts = self._ladder[fitting(self._ladder, self._least_scale[turn], remaining)[:, 0]]
        room = remaining / self._assets.scale[turn]
        is_curve = self._assumed.protection.curve != "step"
        if is_curve and remaining > self._budget * TOLERANCE and room < self._ladder[-1]:
            return np.union1d(amounts[~np.isclose(amounts, room, atol=0)], [room])
        return amounts

    def _updated_belief(self, implied: Floats) -> BetaBelief:
        known = self._belief.bids if self._belief else -1
        if self._belief is None or len(implied) > known * _MORE_BIDS:
            self._belief = believe(self._assumed.prior, implied)
            self._markets, self._ahead = None, {}
            is_due = any(known < bids <= len(implied) for bids in _NEW_THRESHOLDS)
            if self._assumed.strategic and is_due:
                self._loss = self._loss_to_attacker(self._assumed.strategic, self._belief)
        return self._belief

    def _markets_for(self, amounts: Floats, belief: BetaBelief) -> tuple[Market, Market]:
        if not self._markets or not np.array_equal(amounts, self._markets[0].amounts):
            market = later = self._market(amounts, belief)
            if belief.bids < _FEW_BIDS:  # later owners will face a center that knows more
                later = self._market(amounts, belief.settled())
            self._markets = market, later
        return self._markets

    def _market(self, amounts: Floats, belief: BetaBelief) -> Market:
        assumed = self._assumed
        return Market(assumed.parameters, assumed.protection, assumed.curvature, amounts, belief)

    def _costs(self, turn: int, remaining: float, market: Market) -> Floats:
        """(slices, 1): what each slice's money would remove elsewhere, for each unit of scale."""
        last_price, self.shadow_price = self.shadow_price, None
        if remaining >= self._ample[turn]:
            return np.zeros((len(market.slices), 1))
        if turn in self._small:
            small = self._small_assets(turn, remaining, market, self._loss)
            self.shadow_price = small.shadow_price(self._spendable(turn, remaining), last_price)
            costs: Floats = _FIRST_COME * self.shadow_price * market.widths[:, None]
            return costs
        if turn not in self._ahead:
            worths = self._worths if turn < self._large else self._worths_of_last
            self._ahead = dict(enumerate(worths(turn + 1, remaining, market, self._loss), turn))
        scale = self._assets.scale.item(turn)
        return _FIRST_COME * self._ahead[turn].costs(market, scale, np.array([remaining]))

    def _spendable(self, turn: int, remaining: float) -> float:
        """An attacker would find whoever the budget fails to reach, so some is held in reserve."""
        if not self._assumed.strategic:
            return remaining
        return remaining - min(_RESERVE * self._deviations.item(turn), _MOST_RESERVED * remaining)

    def _small_assets(self, turn: int, remaining: float, market: Market, loss: Loss) -> SmallAssets:
        served = remaining / self._assumed.parameters.minimums[-1]
        kinds, weights = representatives(self._kinds[turn:], self._assets.scale[turn:], served)
        return SmallAssets(
            market, self._assets.only(self._examples[kinds]), weights, loss, remaining
        )

    def _worths(self, turn: int, remaining: float, market: Market, loss: Loss) -> list[BudgetWorth]:
        """The budget's worth before each large one from this turn on, and after the last."""
        unit = self._ladder[0] * self._assets.scale[: self._large].min()
        budgets = budget_grid(remaining, unit, _GRID).clip(0)
        small = self._small_assets(self._large, remaining, market, loss)
        last = BudgetWorth(budgets, small.worths(budgets))
        return look_ahead(market, self._assets.only(slice(turn, self._large)), loss, last)

    def _worths_of_last(
        self, turn: int, remaining: float, market: Market, loss: Loss
    ) -> list[BudgetWorth]:
        """The budget's worth before each asset from this turn on, and none after the last."""
        unit = self._ladder[0] * self._least_scale[turn - 1]
        budgets = budget_grid(remaining, unit, _GRID).clip(0)
        nothing = BudgetWorth(budgets, np.zeros(len(budgets)))
        return look_ahead(market, self._assets.only(slice(turn, None)), loss, nothing)

    def _loss_to_attacker(self, strategic: float, belief: BetaBelief) -> Loss:
        """For all the assets and the whole budget, by what is now believed about β."""
        budget, is_step = self._budget, self._assumed.protection.curve == "step"
        market = self._market(self._amounts(0, budget), belief.settled())

        def removed(loss: Loss) -> float:
            if is_step and self._large:
                return self._worths(0, budget, market, loss)[0].worths.item(-1)
            return self._small_assets(0, budget, market, loss).worth(self._spendable(0, budget))

        risks = np.outer(self._assets.exposure, self._assumed.parameters.type_risks)
        return loss_to_plan_for(
            strategic,
            open_risks=np.vstack([risks, self._others.open_risks]),
            chances=np.vstack([self._assets.chances, self._others.chances]),
            removed=removed,
            is_step=is_step,
        )
