"""One draw of the assets and their owners, and the beliefs that ratings give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, frozen
from cipsim.scenario.axes import Axis
from cipsim.scenario.grants import GrantRules
from cipsim.scenario.inventory import AxisFacts, Inventory
from cipsim.theory.beliefs import design_types, joint
from cipsim.theory.parameters import Parameters
from cipsim.theory.preferences import Preferences
from cipsim.theory.protection import Protection
from cipsim.theory.world import World


@dataclass(frozen=True, eq=False)
class Population:
    """One draw, with all that is true of it. Arrays have a row for each asset."""

    inventory: Inventory
    parameters: Parameters
    truth: World
    strategic: float | None  # the chance that the attacker chooses its target, if there is one
    grant: GrantRules | None  # in a grant programme
    ratings: tuple[Ints | None, Ints | None]  # by axis; 0 is unrated, None where beliefs are given
    p: Floats  # (N, M)
    q: Floats  # (N, K)
    true_types: Ints  # flat indices
    betas: Floats
    scale: Floats
    exposure: Floats
    required: Bools
    tie_order: Ints  # every row; of two that tie, the earlier here is served first
    distinct_behaviours: Sequence[Any]
    behaviour_index: Ints  # each owner's place in `distinct_behaviours`
    _axes: Sequence["AxisSampler"]
    carried_beliefs: Floats | None = None  # joint, from an earlier year; p and q are its marginals
    carried_betas: Floats | None = None  # the like, of each owner's β: see theory/own_beta.py

    @cached_property
    def beliefs(self) -> Floats:
        """(N, M·K): the center's."""
        return joint(self.p, self.q) if self.carried_beliefs is None else self.carried_beliefs

    @property
    def curvature(self) -> float:
        return self.truth.curvature

    @property
    def protection(self) -> Protection:
        return self.truth.protection

    @cached_property
    def kinds(self) -> Ints:
        """Equal for owners who have the same type and preferences."""
        return np.arange(self.inventory.size) if self.truth.beta_spread else self.true_types

    def preferences_of(self, row: int) -> Preferences:
        if not self.truth.beta_spread:
            return self._shared_preferences
        return Preferences(self.parameters, self.betas.item(row), self.truth.curvature)

    @cached_property
    def _shared_preferences(self) -> Preferences:
        return Preferences(self.parameters, self.betas.item(0), self.truth.curvature)

    @cached_property
    def names(self) -> Sequence[str]:
        return self.inventory.names or [f"CI {row + 1}" for row in range(self.inventory.size)]

    @cached_property
    def operators(self) -> Sequence[str]:
        return self.inventory.operators or [""] * self.inventory.size

    @cached_property
    def behaviours(self) -> Sequence[Any]:
        return [self.distinct_behaviours[place] for place in self.behaviour_index.tolist()]

    @cached_property
    def rated_levels(self) -> list[Ints]:
        """By axis, the ratings. Where beliefs are given, the one most probable level, or 0."""
        return [
            likeliest_levels(beliefs) if ratings is None else ratings
            for ratings, beliefs in zip(self.ratings, (self.p, self.q), strict=True)
        ]

    @property
    def true_p(self) -> Floats:
        """What the true vulnerability was drawn from: certain, where the input gives it."""
        return self._axes[0].true_beliefs(self.ratings[0])

    @property
    def true_q(self) -> Floats:
        return self._axes[1].true_beliefs(self.ratings[1])

    @property
    def is_drawn(self) -> list[Bools]:
        """By axis, whose true level is left to chance. A certain belief leaves nothing to it."""
        return [truth.max(axis=1) < 1 for truth in (self.true_p, self.true_q)]

    def with_behaviours(self, swaps: Mapping[int, Any]) -> "Population":
        behaviours, index = list(self.distinct_behaviours), self.behaviour_index.copy()
        places = {id(behaviour): place for place, behaviour in enumerate(behaviours)}
        for row, behaviour in swaps.items():
            index[row] = places.setdefault(id(behaviour), len(behaviours))
            if index[row] == len(behaviours):
                behaviours.append(behaviour)
        used, index = np.unique(index, return_inverse=True)
        kept = [behaviours[place] for place in used.tolist()]
        return replace(self, distinct_behaviours=kept, behaviour_index=frozen(index))


def likeliest_levels(beliefs: Floats) -> Ints:
    lowest, highest = design_types(beliefs), beliefs.shape[1] - 1 - design_types(beliefs[:, ::-1])
    return np.where(lowest == highest, lowest + 1, 0)


def beliefs_by_rating(shares: Floats, accuracy: float) -> Floats:
    """(levels + 1, levels): the belief for each rating. Row 0, unrated, is the shares."""
    if len(shares) == 1:
        return np.ones((2, 1))
    others = shares * (1 - np.eye(len(shares)))
    rated = (1 - accuracy) * others / others.sum(axis=1, keepdims=True)
    np.fill_diagonal(rated, accuracy)
    return np.vstack([shares, rated])


class AxisSampler:
    """One axis: its ratings, the beliefs that they give, and its true levels."""

    def __init__(
        self, axis: Axis, facts: AxisFacts, accuracy: float | None, true_accuracy: float | None
    ) -> None:
        self.facts, self.levels = facts, axis.levels
        if facts.beliefs is not None:
            self._beliefs = truth = facts.beliefs
        else:
            assert accuracy is not None
            shares = axis.base_rates()
            self._beliefs = beliefs_by_rating(shares, accuracy)
            truth = beliefs_by_rating(shares, accuracy if true_accuracy is None else true_accuracy)
        self._truth, cumulative = truth, truth.cumsum(axis=1)
        # Ending on exactly 1 keeps a draw off levels that have no probability.
        self._thresholds = cumulative / cumulative[:, -1:]

    def rate(self, draws: Floats) -> Ints:
        ratings: Ints = self._thresholds[0].searchsorted(draws, side="right") + 1
        return ratings

    def beliefs(self, ratings: Ints | None) -> Floats:
        return frozen(self._beliefs if ratings is None else self._beliefs.take(ratings, axis=0))

    def true_beliefs(self, ratings: Ints | None) -> Floats:
        beliefs = self._truth if ratings is None else self._truth.take(ratings, axis=0)
        if (given := self.facts.true_levels) is None:
            return beliefs
        return np.where(given[:, None] > 0, np.eye(self.levels)[given - 1], beliefs)

    def true_levels(self, ratings: Ints | None, draws: Floats) -> Ints:
        """Counted from 0."""
        thresholds = self._thresholds if ratings is None else self._thresholds.take(ratings, axis=0)
        drawn: Ints = (draws[:, None] < thresholds).argmax(axis=1)
        given = self.facts.true_levels
        return drawn if given is None else np.where(given > 0, given - 1, drawn)
