"""The multiple-choice knapsack, against brute force and a general solver."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from cipsim.theory.knapsack import NOTHING, hull_steps, pack

MINIMUMS = np.array([20.0, 60, 100])


def total(table, chosen):
    return sum(table[row, option] for row, option in enumerate(chosen) if option != NOTHING)


def brute_force(costs, gains, budget):
    packings = product(range(NOTHING, costs.shape[1]), repeat=len(costs))
    return max(total(gains, one) for one in packings if total(costs, one) <= budget)


def instance(seed, size):
    """In turn: unrelated, alike, and with gains that follow costs, which is the hard kind."""
    rng = np.random.default_rng(seed)
    scale = np.ones(size) if seed % 4 == 1 else rng.lognormal(0, rng.choice([0.2, 1.5]), size)
    costs, needs = scale[:, None] * MINIMUMS, rng.integers(3, size=size)
    enough = np.arange(3) >= needs[:, None]
    gains = [
        rng.dirichlet([0.5] * 3, size).cumsum(axis=1) * rng.lognormal(0, 1, (size, 1)),
        np.array([[0.8, 1, 1.3], [0.1, 1.7, 2], [0.1, 0.3, 2.7]])[needs],
        enough * (scale * MINIMUMS[needs])[:, None],
        enough * (scale * MINIMUMS[needs] + 20)[:, None],
    ][seed % 4]
    return costs, gains, costs[:, 1].sum() * rng.uniform(0.05, 1.2)


@pytest.mark.parametrize("seed", range(80))
def test_a_few_rows_are_packed_as_well_as_by_brute_force(seed):
    costs, gains, budget = instance(seed, 1 + seed % 5)
    chosen = pack(costs, gains, budget)
    assert total(costs, chosen) <= budget * (1 + 1e-9)
    assert total(gains, chosen) >= brute_force(costs, gains, budget) * (1 - 1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_dozens_of_rows_are_packed_as_well_as_by_a_general_solver(seed):
    costs, gains, budget = instance(seed, 25)
    one_each = LinearConstraint(np.kron(np.eye(25), np.ones(3)), ub=1)
    solved = milp(
        -gains.ravel(),
        constraints=[one_each, LinearConstraint(costs.ravel(), ub=budget)],
        integrality=np.ones(75),
        options={"mip_rel_gap": 3e-4},
    )
    chosen = pack(costs, gains, budget)
    assert total(costs, chosen) <= budget * (1 + 1e-9)
    assert total(gains, chosen) >= -solved.fun * (1 - 1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_units_change_no_choice(seed):
    costs, gains, budget = instance(seed, 40)
    chosen = pack(costs, gains, budget)
    assert (pack(costs * 3e-9, gains * 7e11, budget * 3e-9) == chosen).all()


def test_one_large_row_beats_the_steeper_small_one_that_would_block_it():
    assert pack(np.array([[1.0], [100]]), np.array([[2.0], [100]]), 100).tolist() == [NOTHING, 0]


def test_a_remainder_is_spent_even_where_it_gains_less_than_the_gap():
    costs, gains = np.array([[100.0], [100], [1]]), np.array([[1e6], [1e2], [1e-3]])
    assert pack(costs, gains, 101).tolist() == [0, NOTHING, 0]


def test_the_hull_skips_dents_and_what_gains_nothing():
    steps = hull_steps(np.array([[4.0, 1, 2, 3, 5]]), np.array([[6.0, 3, 3.5, 5.5, 6]]))
    assert steps.option.tolist() == [1, 3, 0]
    assert (steps.cost.tolist(), steps.gain.tolist()) == ([1, 2, 1], [3, 2.5, 0.5])


@pytest.mark.parametrize("seed", range(60))
def test_of_equally_good_packings_the_cheaper_is_taken(seed):
    rng = np.random.default_rng(seed)
    costs, gains = rng.integers(1, 9, (6, 1)) * 1.0, rng.integers(1, 4, (6, 1)) * 1.0
    budget = float(rng.integers(5, 20))
    packings = [one for one in product([NOTHING, 0], repeat=6) if total(costs, one) <= budget]
    best = max((total(gains, one), -total(costs, one)) for one in packings)
    chosen = pack(costs, gains, budget)
    assert (total(gains, chosen), -total(costs, chosen)) == best


@pytest.mark.parametrize("budget", range(30, 700, 37))
def test_of_equal_rows_the_earlier_gets_more(budget):
    chosen = pack(np.tile(MINIMUMS, (7, 1)), np.tile([0.1, 1.7, 2], (7, 1)), budget)
    assert (np.diff(chosen) <= 0).all()


@pytest.mark.parametrize("budget", [100, 990, 4999, 5000])
def test_thousands_of_rows_of_three_kinds_are_packed_as_well_as_by_counting(budget):
    kinds, risks = np.repeat([0, 1, 2], [1200, 2200, 450]), np.array([7.0, 55, 100])
    costs, gains = MINIMUMS[kinds, None], risks[kinds, None]
    best = max(
        risks @ [(budget - 60 * fair - 100 * poor) // 20, fair, poor]
        for poor in range(budget // 100 + 1)
        for fair in range((budget - 100 * poor) // 60 + 1)
    )
    chosen = pack(costs, gains, budget)
    assert total(costs, chosen) <= budget
    assert total(gains, chosen) >= best * (1 - 1e-3)
