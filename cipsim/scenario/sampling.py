"""Drawing a population: ratings, beliefs, true types, preferences and behaviours.

Every draw turns one uniform number for each owner into a level, so that two scenarios with the
same seed differ only as far as their settings make them.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import floor
from typing import Any

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, frozen
from cipsim.scenario.axes import AXES
from cipsim.scenario.grants import GrantRules
from cipsim.scenario.inventory import Inventory, Naming
from cipsim.scenario.population import AxisSampler, Population
from cipsim.scenario.schema import ScenarioSpec
from cipsim.scenario.streams import Stream, generator
from cipsim.scenario.worlds import true_world
from cipsim.theory.parameters import Parameters

TRUTHFUL = Naming("truthful", {}, "behaviours.truthful")


class Sampler:
    """Draws a scenario's populations, with behaviours by name. Prepares what no seed changes."""

    def __init__(
        self,
        spec: ScenarioSpec,
        parameters: Parameters,
        inventory: Inventory,
        shared: Sequence[Naming],
        tie_scores: Floats | None,
        grant: GrantRules | None,
    ) -> None:
        """`shared` are those of [behaviours], and `tie_scores` the numbers of `ties.column`."""
        self._ties, self._tie_scores = spec.ties, tie_scores
        self._parameters, self._truth = parameters, true_world(spec)
        self._strategic = spec.attacker.strategic if spec.attacker else None
        self._inventory, self._grant, size = inventory, grant, inventory.size
        self._axes = _axis_samplers(spec, inventory)
        scale = inventory.scale if inventory.cost is None else inventory.cost
        self._scale = frozen(np.ones(size) if scale is None else scale)
        self._exposure = frozen(np.ones(size) if inventory.exposure is None else inventory.exposure)
        required = inventory.required
        self._required = frozen(np.zeros(size, bool) if required is None else required)

        shares = {name: entry.share for name, entry in spec.behaviours.items()}
        counts = behaviour_counts(shares, size - len(inventory.behaviours))
        by_name = {naming.name: naming for naming in shared} | {"truthful": TRUTHFUL}
        in_turn = sorted(filter(counts.get, counts), key=lambda name: (name == "truthful", name))
        self._dealt = [counts[name] for name in in_turn]
        self.distinct_behaviours = [
            *map(by_name.__getitem__, in_turn),
            *dict.fromkeys(inventory.behaviours.values()),
        ]
        places = {naming: place for place, naming in enumerate(self.distinct_behaviours)}
        self._behaviour_index = np.zeros(size, np.int64)
        self._behaviour_index[list(inventory.behaviours)] = [
            places[n] for n in inventory.behaviours.values()
        ]
        frozen(self._behaviour_index)

    def draw(self, seed: int, distinct_behaviours: Sequence[Any] | None = None) -> Population:
        """`distinct_behaviours` has what stands for each of `self.distinct_behaviours`."""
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
            inventory=self._inventory,
            parameters=self._parameters,
            truth=self._truth,
            strategic=self._strategic,
            grant=self._grant,
            ratings=ratings,
            p=vulnerability.beliefs(ratings[0]),
            q=criticality.beliefs(ratings[1]),
            true_types=frozen(j * criticality.levels + k),
            betas=frozen(self._betas(seed)),
            scale=self._scale,
            exposure=self._exposure,
            required=self._required,
            tie_order=frozen(self._tie_order(seed)),
            distinct_behaviours=distinct_behaviours or self.distinct_behaviours,
            behaviour_index=self._deal(seed),
            _axes=self._axes,
        )

    @cached_property
    def is_drawn(self) -> list[Bools]:
        """By axis, whose true level is left to chance, whatever the seed."""
        ratings = [axis.facts.ratings for axis in self._axes]
        if self._inventory.names is None:  # synthetic ratings are all equally accurate
            ratings = [np.ones(self._inventory.size, np.int64)] * len(AXES)
        both = zip(self._axes, ratings, strict=True)
        return [axis.true_beliefs(own).max(axis=1) < 1 for axis, own in both]

    def _betas(self, seed: int) -> Floats:
        truth, size = self._truth, self._inventory.size
        if not truth.beta_spread:
            return np.full(size, truth.beta)
        deviations = generator(seed, Stream.BETAS).standard_normal(size)
        return truth.beta * np.exp(truth.beta_spread * deviations)

    def _tie_order(self, seed: int) -> Ints:
        """The lottery also settles what a column leaves tied."""
        if self._ties == "row":
            return np.arange(self._inventory.size)
        order = generator(seed, Stream.TIES).permutation(self._inventory.size)
        if self._tie_scores is None:
            return order
        return order[np.argsort(-self._tie_scores[order], kind="stable")]

    def _deal(self, seed: int) -> Ints:
        """Along one random order of the owners that name no behaviour."""
        if len(self._dealt) < 2:
            return self._behaviour_index
        index = self._behaviour_index.copy()
        order = generator(seed, Stream.BEHAVIOURS).random(len(index)).argsort(kind="stable")
        index[order[index[order] == 0]] = np.arange(len(self._dealt)).repeat(self._dealt)
        return frozen(index)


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


def mean_beliefs(spec: ScenarioSpec, inventory: Inventory) -> list[Floats]:
    """By axis, the mean belief over the assets, and over the ratings where those are drawn."""
    means = []
    for axis in _axis_samplers(spec, inventory):
        if inventory.names is None:
            by_rating = axis.beliefs(np.arange(axis.levels + 1))
            means.append(by_rating[0] @ by_rating[1:])
        else:
            means.append(axis.beliefs(axis.facts.ratings).mean(axis=0))
    return means


def _axis_samplers(spec: ScenarioSpec, inventory: Inventory) -> list[AxisSampler]:
    source = spec.population or spec.roster
    return [
        AxisSampler(
            getattr(spec, name),
            getattr(inventory, name),
            getattr(source and source.accuracy, name, None),
            getattr(source and source.true_accuracy, name, None),
        )
        for name in AXES
    ]
