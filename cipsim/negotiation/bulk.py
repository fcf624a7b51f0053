"""Negotiations for studies, which need no agents where like owners answer alike."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cipsim.arrays import Floats, Ints
from cipsim.negotiation.behaviours import Behaviour
from cipsim.negotiation.lotteries import Lotteries
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.owners import bid_of, claim_of, lottery_of, pick_of
from cipsim.negotiation.protocol import Negotiation
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.population import Population
from cipsim.theory.parameters import OwnerType, Parameters
from cipsim.theory.preferences import Preferences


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
    negotiation = Negotiation(scenario, mechanism, seed, population, budget, rerun=negotiate)
    if all(map(answers_by_type, population.distinct_behaviours)):
        negotiation.owners = _EachKind(population)
    else:
        from cipsim.negotiation.agents import AgentModel  # Mesa is slow to import

        AgentModel(negotiation)  # its agents become the negotiation's owners
    return negotiation


def answers_by_type(behaviour: Behaviour) -> bool:
    """Only the class's own word counts: a subclass may read what its parent did not."""
    return vars(type(behaviour)).get("answers_by_type") is True


class OwnerOfAKind(NamedTuple):
    """All that a behaviour with `answers_by_type` may read of an owner."""

    true_type: OwnerType
    parameters: Parameters
    preferences: Preferences
    claimed_type: OwnerType | None


class _EachKind:
    """Asks one owner for all that share its kind and behaviour, and are shown the same."""

    def __init__(self, population: Population) -> None:
        self._population, behaviours = population, len(population.distinct_behaviours)
        self._group_of = population.kinds * behaviours + population.behaviour_index
        self._claims = np.full(len(self._group_of), -1)
        self._offer: Offer | None = None
        self._picks: dict[int, int] = {}  # of each group, from that offer

    def claims(self) -> Ints:
        claims: Ints = _once_each(lambda row: claim_of(*self._speaker(row)), self._group_of)
        self._claims = claims.copy()
        return claims

    def bids(self) -> Floats:
        bids: Floats = _once_each(lambda row: bid_of(*self._speaker(row)), self._group_of)
        return bids

    def lottery(self, row: int, lotteries: Lotteries) -> int:
        return lottery_of(*self._speaker(row), lotteries)

    def picks(self, rows: Ints, offers: Sequence[Offer], which: Ints) -> Ints:
        def pick_at(place: int) -> int:
            return pick_of(*self._speaker(rows.item(place)), offers[which.item(place)])

        picks: Ints = _once_each(pick_at, self._group_of[rows] * len(offers) + which)
        return picks

    def pick(self, row: int, offer: Offer) -> int:
        if offer is not self._offer:
            self._offer, self._picks = offer, {}
        if (group := self._group_of.item(row)) not in self._picks:
            self._picks[group] = pick_of(*self._speaker(row), offer)
        return self._picks[group]

    def _speaker(self, row: int) -> tuple[Behaviour, OwnerOfAKind]:
        population, claim = self._population, self._claims.item(row)
        types = population.parameters.types
        owner = OwnerOfAKind(
            types[population.true_types.item(row)],
            population.parameters,
            population.preferences_of(row),
            None if claim < 0 else types[claim],
        )
        return population.distinct_behaviours[population.behaviour_index.item(row)], owner


def _once_each(answer: Callable[[int], float], codes: Ints) -> Any:
    """An array of `answer(place)`, asked at only one of the places that share a code."""
    if codes.max() > 8 * len(codes) + 1024:  # too sparse for a table
        codes = np.unique(codes, return_inverse=True)[1]
    example = np.full(codes.max() + 1, -1)
    example[codes] = np.arange(len(codes))
    is_used = example >= 0
    answers = np.array([answer(place) for place in example[is_used].tolist()])
    return answers[is_used.cumsum()[codes] - 1]
