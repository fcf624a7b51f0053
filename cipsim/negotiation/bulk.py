"""Negotiations for studies, which need no agents where like owners answer alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Ints, distinct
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
    if all(map(answers_by_type, population.cast)):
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
        types = parameters.types
        codes, self._kind_of = distinct(population.parts * len(types) + population.true_types)
        self._kinds = [
            (
                population.cast[code // len(types)],
                OwnersOfAType(types[code % len(types)], parameters),
            )
            for code in codes.tolist()
        ]
        self._offer: Offer | None = None
        self._picks: dict[int, int] = {}  # of each kind, from that offer

    def claims(self) -> Ints:
        claims: Ints = np.array([claim_of(*kind) for kind in self._kinds])[self._kind_of]
        return claims

    def picks(self, rows: Ints, offers: Sequence[Offer], which: Ints) -> Ints:
        codes, places = distinct(which * len(self._kinds) + self._kind_of[rows])
        pairs = (divmod(int(code), len(self._kinds)) for code in codes.tolist())
        picks = [pick_of(*self._kinds[kind], offers[offer]) for offer, kind in pairs]
        return np.array(picks, np.int64)[places]

    def pick(self, row: int, offer: Offer) -> int:
        if offer is not self._offer:
            self._offer, self._picks = offer, {}
        if (kind := self._kind_of.item(row)) not in self._picks:
            self._picks[kind] = pick_of(*self._kinds[kind], offer)
        return self._picks[kind]
