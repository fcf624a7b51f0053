"""Arithmetic for the mechanisms that spend a budget turn by turn."""

import numpy as np

from cipsim.arrays import Floats

ROUNDING = 5e-13  # of the budget: what subtracting the amounts one by one may have lost


def totals_from(values: Floats) -> Floats:
    """The sum of each row and all after it, and then a row of zeros."""
    padded = np.concatenate([values, np.zeros((1, *values.shape[1:]))])
    return padded[::-1].cumsum(axis=0)[::-1]


def budget_grid(budget: float, unit: float, cells: int) -> Floats:
    """Evenly rising budgets, from 0 or just below, in between `cells` and twice as many steps.

    Where amounts are multiples of `unit`, all that can be left of the budget is among them.
    """
    cells_in_unit = max(np.ceil(unit / budget * cells - 1e-6), 1)
    cell = max(unit / cells_in_unit, budget / cells / 2)
    grid: Floats = budget - cell * np.arange(np.ceil(budget / cell - 1e-6), -1, -1)
    return grid
