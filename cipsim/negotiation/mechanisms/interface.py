"""The one interface of mechanisms, and all that a mechanism gets to know."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, frozen
from cipsim.errors import InputError
from cipsim.negotiation.mechanisms.plans import Plan, SharedMenu
from cipsim.theory.beliefs import joint
from cipsim.theory.exclusion import exclusion_keys, priority_order
from cipsim.theory.parameters import Parameters


@dataclass(frozen=True, eq=False)
class Programme:
    """What the center knows before anyone speaks. Arrays have a row for each infrastructure."""

    parameters: Parameters
    budget: float
    p: Floats  # declared beliefs about vulnerability
    q: Floats  # and about criticality
    constraints: str
    exclusion: str
    learning: bool
    _generator: Callable[[], np.random.Generator]
    _true_types: Ints | None

    @property
    def true_types(self) -> Ints:
        """(N, 2) levels, for a mechanism that declares `needs_true_types`."""
        if self._true_types is None:
            raise InputError("it reads true types. Set needs_true_types = True on its class.")
        return self._true_types

    @cached_property
    def priority(self) -> Ints:
        """Every row, from the last to be excluded to the first."""
        return frozen(priority_order(exclusion_keys(self.parameters, self.q, self.exclusion)))

    @cached_property
    def rng(self) -> np.random.Generator:
        """The mechanism's own random stream."""
        return self._generator()


@dataclass(frozen=True, eq=False)
class Requests:
    """The owners who asked for protection and have not refused since."""

    round: int
    _programme: Programme
    _still_in: Bools
    _claims: Ints | None

    @property
    def rows(self) -> Ints:
        return np.flatnonzero(self._still_in)

    @property
    def by_priority(self) -> Ints:
        """The same rows, from the last to be excluded to the first."""
        priority = self._programme.priority
        return priority[self._still_in[priority]]

    @property
    def claims(self) -> Ints:
        """(N, 2) claimed levels, with zeros for an absent owner."""
        if self._claims is None:
            raise InputError("it reads claims. Remove reads_claims = False from its class.")
        return self._claims


class Mechanism(ABC):
    """A way to share the budget. Each run makes a new one."""

    kind: ClassVar[str] = "mechanism"
    name: ClassVar[str]
    needs_true_types: ClassVar[bool] = False
    reads_claims: ClassVar[bool] = (
        True  # False withholds them, and spares an audit from trying them
    )

    def __init__(self, programme: Programme) -> None:
        self.programme = programme

    @abstractmethod
    def solve(self, requests: Requests) -> Plan:
        """Whom to admit this round, and what to put before them."""

    def review(self, plan: SharedMenu, picks: Ints) -> bool:
        """True signs the picks, and False solves again. A pick of 0 is a refusal."""
        return True

    @cached_property
    def beliefs(self) -> Floats:
        """(N, M·K) joint beliefs, which weigh the objective. The declared ones, unless replaced."""
        return joint(self.programme.p, self.programme.q)
