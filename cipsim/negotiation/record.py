"""All that happened in one negotiation, as arrays. Measures, tables and views only read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.negotiation.inspections import Inspected
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme
from cipsim.negotiation.options import name_of
from cipsim.negotiation.outcome import NO_CONTRACTS, Contracts, Outcome
from cipsim.negotiation.plans import Explanation, Round
from cipsim.scenario.population import Population
from cipsim.theory.exclusion import decided_by_ties

CENTER_NAME = "control center"


class Phase(StrEnum):
    DECLARATION = "declaration"
    REQUEST = "request"
    SOLVE = "solve"
    OFFER = "offer"
    ACCEPT = "accept"
    SIGN = "sign"
    ATTACK = "attack"  # only if the scenario has an attacker


class Step(NamedTuple):
    """How things stood after one phase."""

    round: int
    phase: Phase
    on_table: Contracts
    inspected: int  # how many inspections had been made


@dataclass(eq=False, repr=False)
class Record:
    mechanism_class: type[Mechanism]
    seed: int
    population: Population
    programme: Programme
    claims: Ints  # each owner's claimed type; −1 where there is no request
    bids: Floats | None  # if the mechanism asked for them
    still_in: Bools
    rounds_done: Sequence[Round]
    steps_done: Sequence[Step]
    inspected: Sequence[Inspected]
    last_beliefs: Floats
    consulted: frozenset[str]
    finished: bool  # the contracts are final, though an attack may be still to come
    target_row: int | None  # of the asset attacked
    swapped: Sequence[type] | None  # each agent's behaviour at the end, if agents were asked

    @property
    def mechanism(self) -> str:
        return name_of(self.mechanism_class)

    @property
    def budget(self) -> float:
        return self.programme.budget

    @property
    def target(self) -> str | None:
        """The name of the asset attacked."""
        return None if self.target_row is None else self.population.names[self.target_row]

    @cached_property
    def outcome(self) -> Outcome:
        return self.outcome_after(self.steps_done[-1] if self.steps_done else None)

    def outcome_after(self, step: Step | None) -> Outcome:
        inspected = self.inspected[: step.inspected] if step else ()
        held = step.on_table if step else NO_CONTRACTS
        return outcome_of(self.population, held, inspected)

    @cached_property
    def behaviours(self) -> Sequence[type]:
        return self.swapped or [type(behaviour) for behaviour in self.population.behaviours]

    @property
    def explanation(self) -> Explanation:
        return self.rounds_done[-1].explanation if self.rounds_done else Explanation()

    @property
    def order(self) -> str | None:
        """The order in which the mechanism served, if it had one."""
        by_priority = self.programme.exclusion if "priority" in self.consulted else None
        return self.explanation.order or by_priority

    @cached_property
    def tied_with(self) -> Ints:
        """For each owner, how many others tie with it, where that tie decided who got what."""
        tied_with, explanation = np.zeros(len(self.claims), np.int64), self.explanation
        if explanation.tie_keys:
            keys = explanation.tie_keys()
        elif "priority" in self.consulted:
            keys = self.programme.exclusion_keys
        else:
            return tied_with
        if self.rounds_done and self.is_decided:
            last = self.rounds_done[-1]
            treatments = (explanation.treatments or last.treatments)()
            considered = last.start.still_in & ~self.is_caught
            tied_with[considered] = decided_by_ties(keys[considered], treatments[considered])
        return tied_with

    @property
    def used_chance(self) -> bool:
        """Whether the mechanism drew lots, or made an inspection that can miss a lie."""
        terms = self.programme.inspection
        return "chance" in self.consulted or bool(self.inspected and terms and terms.detection % 1)

    @cached_property
    def is_caught(self) -> Bools:
        is_caught = np.zeros(len(self.claims), bool)
        is_caught[[one.row for one in self.inspected if one.caught]] = True
        return is_caught

    @property
    def has_refused(self) -> Bools:
        return (self.claims >= 0) & ~self.still_in & ~self.is_caught

    @cached_property
    def is_left_out(self) -> Bools:
        """Wanted resources, and got none. Before any are on the table, that is too early to say."""
        return self.still_in & np.equal(self.outcome.resources, 0) & self.is_decided

    @property
    def is_decided(self) -> bool:
        return self.finished or bool(self.outcome.levels.any())

    def mechanism_info(self) -> dict[str, Any]:
        """What views may say of the mechanism, whatever its name."""
        return {
            "rule": self.explanation.rule,
            "informed": bool(self.mechanism_class.needs_true_types),
            "used_chance": self.used_chance,
            "plan": self.rounds_done[-1].kind if self.rounds_done else None,
            "own_prices": self.outcome.has_own_prices,
        }


def outcome_of(population: Population, held: Contracts, inspected: Sequence[Inspected]) -> Outcome:
    fines: Any = 0.0
    if inspected:
        fines = np.zeros(len(population.true_types))
        fines[[one.row for one in inspected]] = [one.fine for one in inspected]
    return Outcome(population, held, fines)
