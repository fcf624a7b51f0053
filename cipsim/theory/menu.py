"""Designing a menu: whom the budget can admit, and the best amounts for them."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.theory.beliefs import design_types, expectation
from cipsim.theory.chain import allocate, cost
from cipsim.theory.incentives import Ladder, ladder_of_levels, ladder_of_owners
from cipsim.theory.parameters import TOLERANCE, Parameters


class Optimum(NamedTuple):
    """A solved chain. The lists have one entry for each of its amounts."""

    ladder: Ladder
    counts: list[float]
    worth: list[float]
    amounts: list[float]

    @property
    def objective(self) -> float:
        return cost(self.worth, self.amounts)


class Design(NamedTuple):
    """A menu for the first `admitted` rows of the beliefs that it was designed from."""

    admitted: int
    design_types: Ints  # of every row, admitted or not
    covered: tuple[bool, ...]  # by type
    optimum: Optimum
    cost_with_next: float | None  # of the least menu that admits one more, if one is left out

    @property
    def menu(self) -> dict[int, float]:
        return dict(zip(self.optimum.ladder.chain.levels, self.optimum.amounts, strict=True))


def design_menu(parameters: Parameters, beliefs: Floats, budget: float, robust: bool) -> Design:
    """Admit as many rows as fit, from the first, and solve for them in M variables."""
    size, (vulnerabilities, _) = len(beliefs), parameters.levels
    types = design_types(beliefs)
    levels = parameters.type_levels[types]
    covers = beliefs > 0 if robust else types[:, None] == np.arange(beliefs.shape[1])
    first_rows = _first_rows(covers)
    in_turn = sorted(first_rows)
    ladders: dict[int, tuple[tuple[bool, ...], Ladder]] = {}  # by how many types are covered
    tried: dict[int, tuple[tuple[bool, ...], Ladder, list[float]]] = {}  # by rows admitted
    costs: dict[int, float] = {}

    def is_too_many(admitted: int) -> bool:
        if (how_many := bisect_left(in_turn, admitted)) not in ladders:
            covered = tuple([row < admitted for row in first_rows])
            ladders[how_many] = covered, ladder_of_levels(parameters, covered)
        covered, ladder = ladders[how_many]
        by_level = np.bincount(levels[:admitted], minlength=vulnerabilities + 1).tolist()
        counts = [by_level[level] for level in ladder.chain.levels]
        tried[admitted] = covered, ladder, counts
        costs[admitted] = cost(counts, ladder.chain.least)
        return costs[admitted] > budget * (1 + TOLERANCE)

    admitted = size
    if is_too_many(size):
        admitted = bisect_left(range(size), True, key=is_too_many) - 1

    covered, ladder, counts = tried[admitted]
    coefficients = expectation(beliefs[:admitted], parameters.unit_worth)
    totals = np.bincount(levels[:admitted], coefficients, vulnerabilities + 1).tolist()
    worth = [totals[level] for level in ladder.chain.levels]
    amounts = allocate(ladder.chain, counts, worth, budget) if admitted else []
    optimum = Optimum(ladder, counts, worth, amounts)
    return Design(admitted, types, covered, optimum, costs.get(admitted + 1))


def _first_rows(covers: Bools) -> list[int]:
    """The row that first covers each type, or the number of rows if none does."""
    if not (size := len(covers)):
        return [0] * covers.shape[1]
    found = zip(covers.argmax(axis=0).tolist(), covers[0].tolist(), strict=True)
    return [row if row or by_the_first else size for row, by_the_first in found]


def solve_with_neighbours(
    parameters: Parameters, beliefs: Floats, budget: float, upward: bool
) -> tuple[Ints, Optimum]:
    """One amount for each row, with IC between neighbours in the order (j, k, row) only.

    Returns that order, and the optimum along it.
    """
    types = design_types(beliefs)
    order = np.argsort(types, kind="stable")
    ladder = ladder_of_owners(parameters, [parameters.types[t] for t in types[order]], upward)
    counts = [1.0] * len(order)
    worth = expectation(beliefs[order], parameters.unit_worth).tolist()
    return order, Optimum(ladder, counts, worth, allocate(ladder.chain, counts, worth, budget))
