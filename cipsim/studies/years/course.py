"""One population's years under one mechanism: negotiate, score, repair, worsen, rate."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats, Ints, frozen
from cipsim.errors import InputError
from cipsim.negotiation import bulk
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.options import name_of
from cipsim.negotiation.protocol import Negotiation
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.population import Population, beliefs_by_rating
from cipsim.scenario.streams import Stream, generator, year_seed
from cipsim.theory import ageing, own_beta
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
        # Whatever is known beside the level, of criticality and of β, moves along with it.
        known = self._remembered(negotiation).reshape(size, parameters.levels[0], -1)
        if self._rules.repairs:
            levels = np.where(outcome.protected, 0, levels)
            amounts = outcome.resources / population.scale
            known = ageing.repaired_beliefs(
                known, meets_need(amounts[:, None] / parameters.minimums)
            )
        wear, rating = generator(self._seed, Stream.AGEING, year).random((2, size))
        levels = ageing.worsened_levels(levels, self._worsens, wear)
        known = ageing.worsened_beliefs(known, self._worsens).reshape(*population.beliefs.shape, -1)
        beliefs = known.sum(axis=2)
        if self._rules.rated_every and not year % self._rules.rated_every:
            beliefs = self._rated(beliefs, levels, rating)
        p, q = marginals(beliefs, parameters.levels)
        return replace(
            population,
            true_types=frozen(levels * parameters.levels[1] + criticality),
            carried_beliefs=frozen(beliefs),
            carried_betas=own_beta.given_type(known) if known.shape[2] > 1 else None,
            p=frozen(p),
            q=frozen(q),
            tie_order=self._scenario.draw(year_seed(self._seed, year + 1)).tie_order,
        )

    def _remembered(self, negotiation: Negotiation) -> Floats:
        """The chance of each type, and of each cell of β with it if the center learns of that."""
        population = negotiation.population
        if not self._rules.remember:
            return population.beliefs
        if self._mechanism.needs_true_types:
            return population.parameters.certain_beliefs(population.true_types)
        beliefs, ranges = negotiation.remembered_beliefs(), negotiation.mechanism.beta_ranges
        if not _are_chances(beliefs, population.beliefs.shape):
            raise InputError(
                f"the mechanism {name_of(self._mechanism)!r}: the beliefs that it leaves cannot "
                f"start the next year. Leave an array of shape {population.beliefs.shape} in "
                "self.beliefs, whose rows are chances that sum to 1."
            )
        if ranges is None:
            return beliefs
        earlier = own_beta.PRIOR if population.carried_betas is None else population.carried_betas
        # The mechanism judged each choice as a stranger's, so correct for what was known of β.
        cells, correction = own_beta.narrowed(earlier, ranges, self._scenario.assumed)
        is_explained = (beliefs * correction).any(axis=1, keepdims=True)
        beliefs = np.where(is_explained, beliefs * correction, beliefs)
        both: Floats = (beliefs / beliefs.sum(axis=1, keepdims=True))[:, :, None] * cells
        return both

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


def _are_chances(beliefs: object, shape: tuple[int, ...]) -> bool:
    if not isinstance(beliefs, np.ndarray) or beliefs.shape != shape:
        return False
    return bool((beliefs >= 0).all()) and np.allclose(beliefs.sum(axis=1), 1)


def discounted_open_risk(
    scenario: Scenario, mechanism: type[Mechanism], seed: int, population: Population
) -> float:
    years = Course(scenario, mechanism, seed).years(population)
    return sum(year.weight * year.open_risk for year in years)
