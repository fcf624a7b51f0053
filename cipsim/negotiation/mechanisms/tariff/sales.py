"""The record that `tariff` keeps of its turns, and what can be read from it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from cipsim.arrays import Floats, Ints, distinct_rows
from cipsim.negotiation.mechanisms.interface import Programme
from cipsim.theory.beliefs import restrict
from cipsim.theory.tariff.beta import believe, implied_log_betas
from cipsim.theory.tariff.policy import Setting
from cipsim.theory.tariff.schedule import NO_SCHEDULE, Schedule, demands

_ESTIMATES = 40  # at most so many rows after the prior's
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
        self, programme: Programme, setting: Setting, turns: Turns, claims: Ints, bids: Floats
    ) -> None:
        self.programme, self.setting, self.turns = programme, setting, turns
        parameters = programme.parameters
        self.claims, self.bids = claims[turns.rows], bids[turns.rows]
        types = parameters.indices_of(self.claims)
        self.demands = demands(self.bids, parameters.type_minimums[types], setting.curvature)
        self.implied = implied_log_betas(parameters.type_values[types], self.bids)
        self.done: list[Turn] = []

    def schedule_of(self, row: int) -> Schedule:
        position = self._positions.get(row, len(self.done))
        return self.done[position].schedule if position < len(self.done) else NO_SCHEDULE

    def beta_estimates(self) -> pd.DataFrame:
        """What the center believed before any bid, and after more and more of them."""
        counts = np.geomspace(1, len(self.done), _ESTIMATES).round() if self.done else []
        rows = []
        for count in np.union1d(counts, [0]).astype(int).tolist():
            belief = believe(self.setting.prior, self.implied[:count])
            beta, low, high = np.exp(belief.log_beta + belief.doubt * np.array([0, -_Z95, _Z95]))
            rows.append((count, beta, low, high, belief.spread, len(belief.strays)))
        columns = ["bids", "beta", "beta_low", "beta_high", "beta_spread", "strays"]
        return pd.DataFrame(rows, columns=columns)

    def beliefs_after(self) -> Floats:
        """The declared beliefs, given the amount that each owner chose from its schedule.

        A type chooses that amount only if its owner's β lies in an interval. The chance of that,
        by all that the center has learnt about β, is the type's likelihood.
        """
        programme, parameters = self.programme, self.programme.parameters
        likelihoods = np.ones_like(programme.beliefs)
        if self.done:
            ends = np.array([one.schedule.demands_that_buy(one.bought) for one in self.done])
            firsts, which = distinct_rows(ends)
            at_beta_1 = demands(
                parameters.type_values, parameters.type_minimums, self.setting.curvature
            )
            with np.errstate(divide="ignore"):
                log_betas = np.log(at_beta_1) - np.log(ends[firsts].T[:, :, None])
            belief = believe(self.setting.prior, self.implied)
            reaches_first, reaches_next = belief.without_strays().chance_at_most(log_betas)
            chances = np.maximum(reaches_first - reaches_next, 0)
            chances[~chances.any(axis=1)] = 1  # a choice that no type would make teaches nothing
            likelihoods[self.turns.rows[: len(self.done)]] = chances[which]
        return restrict(programme.beliefs, likelihoods, programme.q)[0]

    def tie_keys(self) -> Floats:
        is_large = np.zeros(len(self.turns.scores))
        is_large[self.turns.rows[self.turns.priced][: self.turns.large]] = 1
        return np.column_stack([self.programme.order_keys(self.turns.scores), is_large])

    def treatments(self) -> Floats:
        """Tied owners were treated alike if each would buy the same from all their schedules."""
        treatments = np.zeros(len(self.turns.scores))
        rows = self.turns.rows[: len(self.done)]
        tiers = distinct_rows(self.tie_keys()[rows])[1] if len(rows) else rows
        for tied in np.split(tiers.argsort(kind="stable"), np.bincount(tiers).cumsum()[:-1]):
            if len(tied) > 1 and self._differ(tied):
                treatments[rows[tied]] = tied
        return treatments

    @cached_property
    def _positions(self) -> dict[int, int]:
        return {row: position for position, row in enumerate(self.turns.rows.tolist())}

    def _differ(self, positions: Ints) -> bool:
        first, *others = {self.done[position].schedule for position in positions.tolist()}
        asked = self.demands[positions]
        amounts = first.amounts_bought(asked)
        return any(not np.allclose(one.amounts_bought(asked), amounts, atol=0) for one in others)
