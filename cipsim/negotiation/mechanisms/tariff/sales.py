"""The record that `tariff` keeps of its turns, and what can be read from it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, distinct_rows
from cipsim.negotiation.mechanisms.interface import Programme
from cipsim.theory.beliefs import restrict
from cipsim.theory.own_beta import BetaRanges
from cipsim.theory.parameters import TOLERANCE
from cipsim.theory.tariff.beta import believe, implied_log_betas
from cipsim.theory.tariff.policy import Assumptions
from cipsim.theory.tariff.schedule import NO_SCHEDULE, Schedule, demands

_ESTIMATES = 40  # at most
_Z95 = 1.959964


class Turns(NamedTuple):
    """The order of the owners: the required, then the priced, then those with no risk."""

    rows: Ints
    priced: slice  # of `rows`
    large: int  # so many of the priced go first, for their size
    scores: Floats  # (N,): the highest go first in each of those groups
    order: str  # the scores, in words


class Turn(NamedTuple):
    schedule: Schedule
    bought: int  # slices
    remaining: float  # of the budget, before it
    shadow_price: float | None


class Sales:
    """Arrays have an entry for each turn, and `done` has the turns so far."""

    def __init__(
        self, programme: Programme, assumed: Assumptions, turns: Turns, claims: Ints, bids: Floats
    ) -> None:
        self.programme, self.assumed, self.turns = programme, assumed, turns
        parameters = programme.parameters
        self.claims, self.bids = claims[turns.rows], bids[turns.rows]
        types = parameters.indices_of(self.claims)
        self.demands = demands(self.bids, parameters.type_minimums[types], assumed.curvature)
        self.implied = implied_log_betas(parameters.type_values[types], self.bids)
        self.done: list[Turn] = []

    def schedule_of(self, row: int) -> Schedule:
        position = self._positions.get(row, len(self.done))
        return self.done[position].schedule if position < len(self.done) else NO_SCHEDULE

    def beta_estimates(self) -> list[tuple[float, ...]]:
        """What the center believed before any bid, and after more and more of them."""
        counts = np.geomspace(1, len(self.done) + 1, _ESTIMATES).round() - 1
        rows: list[tuple[float, ...]] = []
        for count in np.unique(counts).astype(int).tolist():
            belief = believe(self.assumed.prior, self.implied[:count])
            beta, low, high = np.exp(belief.log_beta + belief.doubt * np.array([0, -_Z95, _Z95]))
            rows.append((count, beta, low, high, belief.spread, len(belief.strays)))
        return rows

    def beta_ranges(self) -> BetaRanges:
        """With which β each type would have chosen the amount that each owner chose."""
        parameters = self.programme.parameters
        ends = np.tile([0, np.inf], (len(self.programme.scale), 1))
        for row, turn in zip(self.turns.rows.tolist(), self.done, strict=False):
            ends[row] = turn.schedule.demands_that_buy(turn.bought)
        at_beta_1 = demands(
            parameters.type_values, parameters.type_minimums, self.assumed.curvature
        )
        with np.errstate(divide="ignore"):
            return BetaRanges(least=at_beta_1 / ends[:, [1]], most=at_beta_1 / ends[:, [0]])

    def beliefs_after(self, ranges: BetaRanges) -> Floats:
        """Each type's likelihood is the chance of its range, by all that the bids taught of β."""
        belief = believe(self.assumed.prior, self.implied).without_strays()
        betas, which = np.unique(np.array(ranges), return_inverse=True)
        with np.errstate(divide="ignore"):
            below = belief.chance_at_most(np.log(betas))[which].reshape(2, *ranges.least.shape)
        likelihoods = np.maximum(below[1] - below[0], 0)
        likelihoods[~likelihoods.any(axis=1)] = 1  # what no type would do teaches nothing
        return restrict(self.programme.beliefs, likelihoods, self.programme.q)[0]

    def tie_keys(self) -> Floats:
        return np.column_stack([self._order_keys(), self._turn_mattered])

    def treatments(self) -> Floats:
        """A number of its own for each asset whose turn mattered, and 0 for the rest."""
        return np.where(self._turn_mattered, np.arange(1.0, len(self._turn_mattered) + 1), 0)

    def _order_keys(self) -> Floats:
        is_large = np.zeros(len(self.turns.scores))
        is_large[self.turns.rows[self.turns.priced][: self.turns.large]] = 1
        return np.column_stack([self.programme.order_keys(self.turns.scores), is_large])

    @cached_property
    def _positions(self) -> dict[int, int]:
        return {row: position for position, row in enumerate(self.turns.rows.tolist())}

    @cached_property
    def _turn_mattered(self) -> Bools:
        """(N,): whether it would have bought another amount in a tied owner's turn."""
        mattered = np.zeros(len(self.turns.scores), bool)
        rows = self.turns.rows[: len(self.done)]
        tiers = distinct_rows(self._order_keys()[rows])[1]
        for tied in np.split(tiers.argsort(kind="stable"), np.bincount(tiers).cumsum()[:-1]):
            if len(tied) > 1:
                differs = self._would_differ(tied)
                # A tie is told among two at least, so one alone stands for all.
                mattered[rows[tied]] = differs | (differs.sum() == 1)
        return mattered

    def _would_differ(self, positions: Ints) -> Bools:
        first, *others = {self.done[position].schedule for position in positions.tolist()}
        asked, differs = self.demands[positions], np.zeros(len(positions), bool)
        amounts = first.amounts_bought(asked)
        for schedule in others:
            differs |= np.abs(schedule.amounts_bought(asked) - amounts) > TOLERANCE * amounts
        return differs
