"""Designing a menu: whom the budget can admit, and the best amounts for them."""

from bisect import bisect_right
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
    counts: list[float]  # in units of scale
    worth: list[float]
    amounts: list[float]

    @property
    def objective(self) -> float:
        return cost(self.worth, self.amounts)


class MenuDesign(NamedTuple):
    """A menu for the first `admitted` rows of the beliefs that it was designed from."""

    admitted: int
    design_types: Ints  # of every row, admitted or not
    covered: tuple[bool, ...]  # by type
    optimum: Optimum
    cost_with_next: float | None  # of the least menu that admits one more, if one is left out
    least_menu: dict[int, float]  # of the admitted, and that one more
    cost_with_all: float  # of the least menu that admits every row

    @property
    def menu(self) -> dict[int, float]:
        return dict(zip(self.optimum.ladder.chain.levels, self.optimum.amounts, strict=True))


def design_menu(
    parameters: Parameters,
    beliefs: Floats,
    budget: float,
    robust: bool,
    scale: Floats | None = None,
) -> MenuDesign:
    """Admit as many rows as fit, from the first, and solve for them in M variables."""
    size, types = len(beliefs), design_types(beliefs)
    scale = np.ones(size) if scale is None else scale
    levels = parameters.type_levels[types]
    covers = beliefs > 0 if robust else types[:, None] == np.arange(beliefs.shape[1])
    first_rows = _first_rows(covers)
    tried: dict[int, _Prefix] = {}

    def prefix(admitted: int) -> _Prefix:
        if admitted not in tried:
            covered = tuple([row < admitted for row in first_rows])
            ladder = ladder_of_levels(parameters, covered)
            counts = _by_level(levels[:admitted], scale[:admitted], ladder)
            tried[admitted] = _Prefix(covered, ladder, counts, cost(counts, ladder.chain.least))
        return tried[admitted]

    admitted, most = size, budget * (1 + TOLERANCE)
    if prefix(size).least_cost > most:
        # The least amounts for all find the cut at once, unless rows beyond it raise them.
        chain = prefix(size).ladder.chain
        costs = np.bincount(chain.levels, chain.least)[levels] * scale
        admitted = min(int(costs.cumsum().searchsorted(most, "right")), size - 1)
        if not prefix(admitted).least_cost <= most < prefix(admitted + 1).least_cost:
            admitted = bisect_right(range(size), most, key=lambda n: prefix(n).least_cost) - 1

    covered, ladder, counts, _ = prefix(admitted)
    coefficients = expectation(beliefs[:admitted], parameters.unit_worth) * scale[:admitted]
    worth = _by_level(levels[:admitted], coefficients, ladder)
    amounts = allocate(ladder.chain, counts, worth, budget) if admitted else []
    with_next = prefix(min(admitted + 1, size))
    chain = with_next.ladder.chain
    return MenuDesign(
        admitted=admitted,
        design_types=types,
        covered=covered,
        optimum=Optimum(ladder, counts, worth, amounts),
        cost_with_next=with_next.least_cost if admitted < size else None,
        least_menu=dict(zip(chain.levels, chain.least, strict=True)),
        cost_with_all=prefix(size).least_cost,
    )


class _Prefix(NamedTuple):
    """What admitting the first so many rows would take."""

    covered: tuple[bool, ...]
    ladder: Ladder
    counts: list[float]
    least_cost: float


def _by_level(levels: Ints, values: Floats, ladder: Ladder) -> list[float]:
    totals = np.bincount(levels, values, max(ladder.chain.levels, default=0) + 1).tolist()
    return [totals[level] for level in ladder.chain.levels]


def _first_rows(covers: Bools) -> list[int]:
    """The row that first covers each type, or the number of rows if none does."""
    if not (size := len(covers)):
        return [0] * covers.shape[1]
    found = zip(covers.argmax(axis=0).tolist(), covers[0].tolist(), strict=True)
    return [row if row or by_the_first else size for row, by_the_first in found]


def solve_with_neighbours(
    parameters: Parameters,
    beliefs: Floats,
    budget: float,
    upward: bool,
    scale: Floats | None = None,
) -> tuple[Ints, Optimum]:
    """One amount for each row, with IC between neighbours in the order (j, k, row) only.

    Returns that order, and the optimum along it.
    """
    types = design_types(beliefs)
    order = np.argsort(types, kind="stable")
    ladder = ladder_of_owners(parameters, [parameters.types[t] for t in types[order]], upward)
    counts = [1.0] * len(order) if scale is None else scale[order].tolist()
    worth = (expectation(beliefs[order], parameters.unit_worth) * counts).tolist()
    return order, Optimum(ladder, counts, worth, allocate(ladder.chain, counts, worth, budget))
