"""The record of a negotiation, as arrays. Tables are built from it on demand."""

from copy import copy
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.negotiation.mechanisms.plans import Assignment, Plan


class Phase(StrEnum):
    DECLARATION = "declaration"
    REQUEST = "request"
    SOLVE = "solve"
    OFFER = "offer"
    ACCEPT = "accept"
    SIGN = "sign"


class Picks(NamedTuple):
    """Contracts from a menu, for some rows. Level 0 is a refusal."""

    rows: Ints
    levels: Ints
    resources: Floats


Contracts = Picks | Assignment
NO_CONTRACTS = Picks(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@dataclass(eq=False)
class Round:
    number: int
    still_in: Bools  # when it began
    plan: Plan
    is_deadline: bool
    proposed: Contracts  # the contracts meant for the admitted
    picked: Picks | None = None  # their answers
    visit_menus: list[dict[int, float]] = field(default_factory=list)  # one for each of `picked`


class Step(NamedTuple):
    round: int
    phase: Phase
    on_table: Contracts


@dataclass(eq=False)
class Ledger:
    claims: Ints  # each owner's claimed type; −1 where there is no request
    still_in: Bools
    on_table: Contracts = NO_CONTRACTS
    rounds: list[Round] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)

    @classmethod
    def blank(cls, size: int) -> "Ledger":
        return cls(np.full(size, -1), np.zeros(size, dtype=bool))

    def copy(self) -> "Ledger":
        """A copy that later steps leave alone."""
        rounds = [*self.rounds[:-1], *map(copy, self.rounds[-1:])]
        return Ledger(self.claims, self.still_in, self.on_table, rounds, list(self.steps))

    def log(self, phase: Phase) -> None:
        self.steps.append(Step(len(self.rounds), phase, self.on_table))

    def dismiss(self, rows: Ints) -> None:
        if len(rows):
            self.still_in = self.still_in.copy()  # earlier rounds keep theirs
            self.still_in[rows] = False
