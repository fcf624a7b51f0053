"""Checking claims. A mechanism asks for an inspection, and learns only whether it caught a lie."""

from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.errors import InputError, shown
from cipsim.scenario.streams import Stream, generator
from cipsim.theory.parameters import TOLERANCE, Inspection


class Inspected(NamedTuple):
    step: int
    row: int
    cost: float
    caught: bool
    fine: float


class Inspector:
    """Holds the mechanism to the rules of inspection, and keeps the log."""

    def __init__(self, terms: Inspection | None, scale: Floats, budget: float) -> None:
        self.terms, self._scale, self._budget = terms, scale, budget
        self.log: list[Inspected] = []
        self.step = 0  # the one under way
        self.cost = 0.0
        self.caught: Bools = np.zeros(len(scale), bool)
        self._is_open: Bools = np.zeros(len(scale), bool)  # asked, not inspected, offered nothing
        self._is_false = np.zeros(len(scale), bool)  # its claim
        self._would_show = np.zeros(len(scale), bool)  # an inspection, if its claim is false

    def receive(self, claims: Ints) -> None:
        self._is_open = claims >= 0

    def compare(self, claims: Ints, true_types: Ints, seed: int) -> None:
        """Settle whom an inspection would catch, each by its own luck."""
        if self.terms:
            luck = generator(seed, Stream.DETECTION).random(len(claims))
            self._is_false, self._would_show = claims != true_types, luck < self.terms.detection

    def revise(self, row: int, is_false: bool) -> None:
        """This owner has made another claim."""
        self._is_false[row] = is_false

    def close(self, rows: Ints | int) -> None:
        """These have been offered something."""
        self._is_open[rows] = False

    def inspect(self, row: int) -> bool:
        if not self.terms:
            raise InputError(
                "it inspects, and the scenario has no [inspection]. Add one with a cost."
            )
        is_row = isinstance(row, int | np.integer) and 0 <= row < len(self._scale)
        if not (is_row and self._is_open[row]):
            raise InputError(
                f"it cannot inspect row {row if is_row else shown(row)}. Inspect only an owner "
                "that made a request, once, and before it is offered anything."
            )
        scale = float(self._scale[row])
        cost, caught = self.terms.cost * scale, bool(self._is_false[row] and self._would_show[row])
        if self.cost + cost > self._budget * (1 + 2 * TOLERANCE):
            raise InputError(
                f"it overspends: its inspections cost {self.cost + cost:.12g}, and the budget is "
                f"{self._budget:.12g}. Inspect fewer."
            )
        self.cost += cost
        self.caught[row], self._is_open[row] = caught, False
        fine = self.terms.fine * scale if caught else 0.0
        self.log.append(Inspected(self.step, int(row), cost, caught, fine))
        return caught
