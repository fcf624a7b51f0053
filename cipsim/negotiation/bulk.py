"""Negotiations for studies, which need no agents where like owners answer alike."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Ints
from cipsim.negotiation.behaviours import Behaviour
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.owners import claim_of, pick_of
from cipsim.negotiation.protocol import Negotiation
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.population import Population
from cipsim.theory.parameters import OwnerType, Parameters


def negotiate(
    scenario: Scenario,
    mechanism: type[Mechanism],
    seed: int,
    population: Population | None = None,
    budget: float | None = None,
) -> Result:
    """The record that `run` gives. By default, among the seed's population and on its budget."""
    return prepare(scenario, mechanism, seed, population, budget).finish().result()


def prepare(
    scenario: Scenario,
    mechanism: type[Mechanism],
    seed: int,
    population: Population | None = None,
    budget: float | None = None,
) -> Negotiation:
    """The negotiation before its first step, so that its `owners` can be wrapped."""
    population, budget = population or scenario.draw(seed), budget or scenario.budget
    negotiation = Negotiation(scenario, mechanism, seed, population, budget, negotiate)
    if all(map(answers_by_type, population.distinct_behaviours)):
        negotiation.owners = _EachType(scenario.parameters, population)
    else:
        from cipsim.negotiation.agents import AgentModel  # Mesa is slow to import

        AgentModel(negotiation)  # its agents become the negotiation's owners
    return negotiation


def answers_by_type(behaviour: Behaviour) -> bool:
    """Only the class's own word counts: a subclass may read what its parent did not."""
    return vars(type(behaviour)).get("answers_by_type") is True


class OwnersOfAType(NamedTuple):
    """All that a behaviour with `answers_by_type` may read of an owner."""

    true_type: OwnerType
    parameters: Parameters


class _EachType:
    """Asks a behaviour once for each distinct type and offer."""

    def __init__(self, parameters: Parameters, population: Population) -> None:
        self._cast, self._owners = population.distinct_behaviours, _owners_by_type(parameters)
        self._types, self._kinds = len(self._owners), len(self._cast) * len(self._owners)
        self._kind_of = population.behaviour_index * self._types + population.true_types
        self._offer: Offer | None = None
        self._picks: dict[int, int] = {}  # of each kind, from that offer

    def claims(self) -> Ints:
        return _once_each(self._claim, self._kind_of, self._kinds)

    def picks(self, rows: Ints, offers: Sequence[Offer], which: Ints) -> Ints:
        kinds, codes = self._kinds, which * self._kinds + self._kind_of[rows]
        return _once_each(
            lambda c: self._pick(c % kinds, offers[c // kinds]), codes, len(offers) * kinds
        )

    def pick(self, row: int, offer: Offer) -> int:
        if offer is not self._offer:
            self._offer, self._picks = offer, {}
        if (kind := self._kind_of.item(row)) not in self._picks:
            self._picks[kind] = self._pick(kind, offer)
        return self._picks[kind]

    def _claim(self, kind: int) -> int:
        return claim_of(self._cast[kind // self._types], self._owners[kind % self._types])

    def _pick(self, kind: int, offer: Offer) -> int:
        return pick_of(self._cast[kind // self._types], self._owners[kind % self._types], offer)


@lru_cache(maxsize=16)
def _owners_by_type(parameters: Parameters) -> list[OwnersOfAType]:
    return [OwnersOfAType(true_type, parameters) for true_type in parameters.types]


def _once_each(answer: Callable[[int], int], codes: Ints, bound: int) -> Ints:
    """The answer for each code, from 0 to under `bound`, asked once for each distinct one."""
    if bound > 8 * len(codes) + 1024:  # too sparse to count them in a table
        distinct, places = np.unique(codes, return_inverse=True)
        return np.array([answer(code) for code in distinct.tolist()], np.int64)[places]
    table = np.bincount(codes)
    [distinct] = table.nonzero()
    table[distinct] = [answer(code) for code in distinct.tolist()]
    return table[codes]
