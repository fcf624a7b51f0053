"""Drawing a population: ratings, beliefs, true types and behaviours.

Every draw turns one uniform number for each owner into a level, so that two scenarios with the
same seed differ only as far as their settings make them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import floor
from typing import Any

import numpy as np

from cipsim.arrays import Floats, Ints, frozen
from cipsim.scenario.axes import AXES, Axis
from cipsim.scenario.behaviours import make_behaviour
from cipsim.scenario.inventory import AxisFacts, Inventory
from cipsim.scenario.schema import ScenarioSpec
from cipsim.scenario.streams import Stream, generator


@dataclass(frozen=True, eq=False)
class Population:
    inventory: Inventory
    ratings: tuple[Ints | None, Ints | None]  # by axis; 0 is unrated, None where beliefs are given
    p: Floats  # (N, M)
    q: Floats  # (N, K)
    true_types: Ints  # flat indices
    behaviours: Sequence[Any]  # a Behaviour for each owner

    @cached_property
    def names(self) -> Sequence[str]:
        return self.inventory.names or [f"CI {row + 1}" for row in range(self.inventory.size)]


class Sampler:
    """Draws a scenario's populations. What no seed changes is prepared once."""

    def __init__(
        self, spec: ScenarioSpec, inventory: Inventory, behaviours: Mapping[str, Any]
    ) -> None:
        source = spec.population or spec.roster
        self._inventory = inventory
        self._axes = [
            _AxisSampler(
                getattr(spec, name),
                getattr(inventory, name),
                getattr(source and source.accuracy, name, None),
                getattr(source and source.true_accuracy, name, None),
            )
            for name in AXES
        ]
        self._truthful = make_behaviour("truthful")
        shares = {name: entry.share for name, entry in spec.behaviours.items()}
        counts = behaviour_counts(shares, inventory.size - len(inventory.behaviours))
        self._dealt = [
            (behaviours[name], counts[name]) for name in sorted(counts) if name != "truthful"
        ]

    def draw(self, seed: int) -> Population:
        size = self._inventory.size
        vulnerability, criticality = self._axes
        ratings = vulnerability.facts.ratings, criticality.facts.ratings
        if self._inventory.names is None:
            draws = generator(seed, Stream.RATINGS).random((size, 2))
            ratings = vulnerability.rate(draws[:, 0]), criticality.rate(draws[:, 1])
        draws = generator(seed, Stream.TRUE_TYPES).random((size, 2))
        j = vulnerability.true_levels(ratings[0], draws[:, 0])
        k = criticality.true_levels(ratings[1], draws[:, 1])
        return Population(
            self._inventory,
            ratings,
            p=vulnerability.beliefs(ratings[0]),
            q=criticality.beliefs(ratings[1]),
            true_types=frozen(j * criticality.levels + k),
            behaviours=self._behaviours(seed),
        )

    def _behaviours(self, seed: int) -> list[Any]:
        size, named = self._inventory.size, self._inventory.behaviours
        behaviours = [self._truthful] * size
        for row, behaviour in named.items():
            behaviours[row] = behaviour
        if self._dealt:
            order = generator(seed, Stream.BEHAVIOURS).random(size).argsort(kind="stable")
            free = (row for row in order.tolist() if row not in named)
            for behaviour, count in self._dealt:
                for _ in range(count):
                    behaviours[next(free)] = behaviour
        return behaviours


def behaviour_counts(shares: Mapping[str, float], owners: int) -> dict[str, int]:
    """Counts by largest remainder, ties by name. Whoever is left is truthful."""
    others = {name: share for name, share in shares.items() if name != "truthful"}
    everyone = others | {"truthful": max(0.0, 1 - sum(others.values()))}
    quotas = {name: share * owners for name, share in everyone.items()}
    counts = {name: floor(quota + 1e-9) for name, quota in quotas.items()}
    by_remainder = sorted(quotas, key=lambda name: (round(counts[name] - quotas[name], 8), name))
    for name in by_remainder[: owners - sum(counts.values())]:
        counts[name] += 1
    return counts


def beliefs_by_rating(shares: Floats, accuracy: float) -> Floats:
    """(levels + 1, levels): the belief for each rating. Row 0, unrated, is the shares."""
    if len(shares) == 1:
        return np.ones((2, 1))
    others = shares * (1 - np.eye(len(shares)))
    rated = (1 - accuracy) * others / others.sum(axis=1, keepdims=True)
    np.fill_diagonal(rated, accuracy)
    return np.vstack([shares, rated])


class _AxisSampler:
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
        cumulative = truth.cumsum(axis=1)
        # Ending on exactly 1 keeps a draw off levels that have no probability.
        self._thresholds = cumulative / cumulative[:, -1:]

    def rate(self, draws: Floats) -> Ints:
        ratings: Ints = self._thresholds[0].searchsorted(draws, side="right") + 1
        return ratings

    def beliefs(self, ratings: Ints | None) -> Floats:
        return frozen(self._beliefs if ratings is None else self._beliefs.take(ratings, axis=0))

    def true_levels(self, ratings: Ints | None, draws: Floats) -> Ints:
        """Counted from 0."""
        thresholds = self._thresholds if ratings is None else self._thresholds.take(ratings, axis=0)
        drawn: Ints = (draws[:, None] < thresholds).argmax(axis=1)
        given = self.facts.true_levels
        return drawn if given is None else np.where(given > 0, given - 1, drawn)
