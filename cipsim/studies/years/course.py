"""One population's years under one mechanism: negotiate, score, repair, worsen, rate."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats, Ints, frozen
from cipsim.negotiation import bulk
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.protocol import Negotiation
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.population import Population, beliefs_by_rating
from cipsim.scenario.streams import Stream, generator, year_seed
from cipsim.theory import ageing
from cipsim.theory.beliefs import marginals, restrict
from cipsim.theory.protection import meets_need


class Year(NamedTuple):
    number: int  # from 1
    weight: float  # its discount
    result: Result

    @property
    def open_risk(self) -> float:
        return float(self.result.outcome.open_risks.sum())


class Course:
    """A year's luck depends on the seed and the year alone, so every mechanism meets the same."""

    def __init__(
        self, scenario: Scenario, mechanism: type[Mechanism], seed: int, budget: float | None = None
    ) -> None:
        assert scenario.spec.years
        self._scenario, self._mechanism, self._seed = scenario, mechanism, seed
        self._rules, self._budget = scenario.spec.years, budget
        levels = scenario.parameters.levels[0]
        self._worsens = np.array([*(self._rules.worsens or [0.0] * (levels - 1)), 0.0])

    def years(self, population: Population, first: int = 1) -> Iterator[Year]:
        """To the last, from a population as the year `first` starts."""
        for number in range(first, self._rules.count + 1):
            negotiation = self.negotiate(population, number)
            yield Year(number, self._rules.discount ** (number - 1), negotiation.result())
            if number < self._rules.count:
                population = self.after(negotiation, number)

    def negotiate(self, population: Population, year: int) -> Negotiation:
        seed = year_seed(self._seed, year)
        return bulk.prepare(
            self._scenario, self._mechanism, seed, population, self._budget
        ).finish()

    def after(self, negotiation: Negotiation, year: int) -> Population:
        """The population as the next year starts."""
        population, outcome = negotiation.population, negotiation.standing
        parameters, size = population.parameters, self._scenario.size
        levels, criticality = np.divmod(population.true_types, parameters.levels[1])
        beliefs = self._remembered(negotiation).reshape(size, *parameters.levels)
        if self._rules.repairs:
            levels = np.where(outcome.protected, 0, levels)
            amounts = outcome.resources / population.scale
            beliefs = ageing.repaired_beliefs(
                beliefs, meets_need(amounts[:, None] / parameters.minimums)
            )
        wear, rating = generator(self._seed, Stream.AGEING, year).random((2, size))
        levels = ageing.worsened_levels(levels, self._worsens, wear)
        beliefs = ageing.worsened_beliefs(beliefs, self._worsens).reshape(size, -1)
        if self._rules.rated_every and not year % self._rules.rated_every:
            beliefs = self._rated(beliefs, levels, rating)
        p, q = marginals(beliefs, parameters.levels)
        return replace(
            population,
            true_types=frozen(levels * parameters.levels[1] + criticality),
            carried_beliefs=frozen(beliefs),
            p=frozen(p),
            q=frozen(q),
            tie_order=self._scenario.draw(year_seed(self._seed, year + 1)).tie_order,
        )

    def _remembered(self, negotiation: Negotiation) -> Floats:
        population = negotiation.population
        if not self._rules.remember:
            return population.beliefs
        if self._mechanism.needs_true_types:
            return np.eye(len(population.parameters.types))[population.true_types]
        return negotiation.remembered_beliefs()

    def _rated(self, beliefs: Floats, levels: Ints, luck: Floats) -> Floats:
        """Ratings are drawn by their true accuracy, and read by the assumed one."""
        spec, shape = self._scenario.spec, self._scenario.parameters.levels
        source = spec.population or spec.roster
        assert spec.vulnerability and source and source.accuracy  # noqa: PT018
        shares = spec.vulnerability.base_rates()
        assumed, true = (
            ageing.rating_likelihoods(shares, beliefs_by_rating(shares, one.vulnerability)[1:])
            for one in (source.accuracy, source.true_accuracy or source.accuracy)
        )
        likelihoods = assumed[ageing.drawn_ratings(levels, true, luck)].repeat(shape[1], axis=1)
        return restrict(beliefs, likelihoods, marginals(beliefs, shape)[1])[0]


def discounted_open_risk(
    scenario: Scenario, mechanism: type[Mechanism], seed: int, population: Population
) -> float:
    years = Course(scenario, mechanism, seed).years(population)
    return sum(year.weight * year.open_risk for year in years)
