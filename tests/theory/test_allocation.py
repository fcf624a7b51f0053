"""Allocations on every curve, with and without an attacker, against general optimisers."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from cipsim.theory.allocation import allocate
from cipsim.theory.attack import expected_attack_loss
from cipsim.theory.protection import Protection
from cipsim.theory.spending import Candidates

MINIMUMS = np.array([20.0, 60, 100])
CURVES = ["step", "linear", "exponential"]


def assets(seed, size, known=False):
    """Uneven exposures and scales, and a budget from short to fair."""
    rng = np.random.default_rng(seed)
    chances = np.eye(3)[rng.integers(3, size=size)]
    if not known:
        chances = chances * 0.7 + 0.1 if seed % 2 else rng.dirichlet([0.7] * 3, size)
    risks = np.outer(rng.lognormal(0, 1, size), [1, 6, 15])
    scale = rng.lognormal(0, 0.5, size)
    made = Candidates(chances, risks, MINIMUMS, scale, np.zeros(size, bool))
    return made, scale.sum() * rng.uniform(10, 70)


def open_risks(some, curve, amounts, at_minimum=0.9):
    x = amounts[:, None] / np.outer(some.scale, some.minimums)
    left = {"step": x < 1 - 1e-9, "linear": 1 - x.clip(0, 1), "exponential": (1 - at_minimum) ** x}
    return some.risks * left[curve]


def protected(some, curve, amounts, at_minimum=0.9):
    return (some.chances * (some.risks - open_risks(some, curve, amounts, at_minimum))).sum(axis=1)


def least(function, size):
    """Over shares of the budget, from an equal split."""
    return minimize(
        function,
        np.full(size, 1 / size),
        method="SLSQP",
        bounds=[(0, 1)] * size,
        constraints={"type": "ineq", "fun": lambda x: 1 - x.sum(), "jac": lambda x: -np.ones(size)},
        options={"maxiter": 80, "ftol": 1e-7},
    ).fun


@pytest.mark.parametrize("seed", range(18))
def test_on_the_exponential_curve_no_amounts_protect_more(seed):
    size, at_minimum = [1, 4, 12][seed % 3], [0.9, 0.2, 0.999][seed // 6]
    some, budget = assets(seed, size, known=seed % 4 == 0)
    amounts = allocate(some, Protection("exponential", at_minimum), budget).amounts
    best = -least(lambda x: -protected(some, "exponential", x * budget, at_minimum).sum(), size)
    assert amounts.sum() <= budget * (1 + 1e-9)
    assert protected(some, "exponential", amounts, at_minimum).sum() >= best * 0.999


@pytest.mark.parametrize("seed", range(12))
def test_on_the_linear_curve_it_solves_the_linear_program(seed):
    """The variables are each amount, and g for each asset and type."""
    size = [1, 4, 12][seed % 3]
    some, budget = assets(seed, size, known=seed % 4 == 0)
    g_at_most_x = np.hstack([-np.eye(size).repeat(3, axis=0), np.diag(some.needs.ravel())])
    solved = linprog(
        np.r_[np.zeros(size), -(some.chances * some.risks).ravel()],
        np.vstack([g_at_most_x, np.r_[np.ones(size), np.zeros(3 * size)]]),
        np.r_[np.zeros(3 * size), budget],
        bounds=[(0, None)] * size + [(0, 1)] * (3 * size),
    )
    amounts = allocate(some, Protection("linear"), budget).amounts
    assert amounts.sum() <= budget * (1 + 1e-9)
    assert protected(some, "linear", amounts).sum() == pytest.approx(-solved.fun)


@pytest.mark.parametrize("strategic", [None, 0.7])
@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("seed", range(12))
def test_marking_an_asset_required_never_leaves_it_worse_off(seed, curve, strategic):
    some, budget = assets(seed, 5, known=seed % 3 == 0)
    some = some._replace(required=np.arange(5) < seed % 4)
    before = allocate(some, Protection(curve), budget, strategic).amounts
    for row in range(seed % 4, 5, 2):
        marked = some._replace(required=some.required | (np.arange(5) == row))
        after = allocate(marked, Protection(curve), budget, strategic).amounts
        assert after.sum() <= budget * (1 + 1e-9)
        assert protected(some, curve, after)[row] >= protected(some, curve, before)[row] * 0.999


@pytest.mark.parametrize(
    ("budget", "expected"),
    [
        (220, [100, 100, 20]),  # both are sure of protection, and the other gets the rest
        (110, [100, 0, 0]),  # 20 each would leave both all but unprotected
        (30, [20, 0, 0]),  # though the other asset would gain most
    ],
)
def test_required_assets_come_first(budget, expected):
    risks = np.array([[2.0, 3, 90], [1, 2, 30], [500, 600, 700]])
    required = np.array([True, True, False])
    some = Candidates(np.full((3, 3), 1 / 3), risks, MINIMUMS, np.ones(3), required)
    assert allocate(some, Protection(), budget).amounts.tolist() == expected


@pytest.mark.parametrize("strategic", [None, 1.0])
@pytest.mark.parametrize("curve", CURVES)
def test_an_ample_budget_gives_nothing_to_what_has_no_risk(curve, strategic):
    some, _ = assets(0, 4)
    some.risks[1] = 0
    amounts = allocate(some, Protection(curve), 1e9, strategic).amounts
    assert amounts[1] == 0
    assert amounts.sum() < 1e4
    assert open_risks(some, curve, amounts).max() < 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_the_expected_attack_loss_is_the_mean_over_all_types(seed):
    some, _ = assets(seed, 4, known=seed == 0)
    risks, rows = some.risks.round(seed - 1), np.arange(4)
    expected = sum(
        some.chances[rows, types].prod()
        * (0.7 * risks[rows, types].max() + 0.3 * risks[rows, types].mean())
        for types in product(range(3), repeat=4)
    )
    assert expected_attack_loss(risks, some.chances, 0.7) == pytest.approx(expected)


def test_the_worked_example_of_an_attacker():
    risks = np.array([[400.0], [100], [10]])
    some = Candidates(np.ones((3, 1)), risks, np.array([100.0]), np.ones(3), np.zeros(3, bool))
    amounts = allocate(some, Protection("exponential"), 200, strategic=1).amounts
    assert amounts == pytest.approx([130.1, 69.9, 0], abs=0.2)


@pytest.mark.parametrize("seed", range(8))
def test_known_types_meet_the_closed_form(seed):
    """The budget is what brings every risk above a level down to it."""
    some, _ = assets(seed, [3, 40][seed % 2], known=True)
    risks, needs = some.expected(some.risks), some.expected(some.needs)
    level = risks.max() * [0.5, 0.1, 0.01, 1e-4][seed // 2]
    budget = (needs * np.log10(risks / level).clip(0)).sum()
    amounts = allocate(some, Protection("exponential"), budget, strategic=1).amounts
    worst = some.expected(open_risks(some, "exponential", amounts)).max()
    assert worst == pytest.approx(level, rel=0.005)


def brute_force(some, budget, strategic):
    choices = np.array([*product([0, *MINIMUMS], repeat=len(some.scale))]) * some.scale
    return min(
        expected_attack_loss(open_risks(some, "step", one), some.chances, strategic)
        for one in choices[choices.sum(axis=1) <= budget]
    )


@pytest.mark.parametrize(("known", "within"), [(True, 1.002), (False, 1.08)])
@pytest.mark.parametrize("seed", range(18))
def test_steps_against_an_attacker_are_as_good_as_brute_force(seed, known, within):
    (some, budget), strategic = assets(seed, 5, known), [1, 0.6, 0.1][seed % 3]
    amounts = allocate(some, Protection(), budget, strategic).amounts
    loss = expected_attack_loss(open_risks(some, "step", amounts), some.chances, strategic)
    assert loss <= brute_force(some, budget, strategic) * within


@pytest.mark.parametrize("curve", ["linear", "exponential"])
@pytest.mark.parametrize(("seed", "size"), [(0, 3), (1, 10), (2, 10), (3, 30), (5, 100)])
def test_hidden_types_come_near_a_direct_minimisation(seed, size, curve):
    (some, budget), strategic = assets(seed, size), 0.5 if seed == 2 else 1

    def loss(amounts):
        return expected_attack_loss(open_risks(some, curve, amounts), some.chances, strategic)

    amounts = allocate(some, Protection(curve), budget, strategic).amounts
    assert amounts.sum() <= budget * (1 + 1e-9)
    assert loss(amounts) <= np.exp(least(lambda x: np.log(loss(x * budget)), size)) * 1.08


def test_an_asset_that_did_not_apply_is_still_a_target():
    """It is the worst whatever is done, so the money goes where it protects most in all."""
    risks, scale = np.array([[10.0], [6], [6]]), np.array([2.0, 1, 1])
    some = Candidates(np.ones((3, 1)), risks, np.ones(1), scale, np.zeros(3, bool))
    absent = Candidates(np.ones((1, 1)), np.array([[50.0]]), np.ones(1), np.ones(1), np.zeros(1))
    assert allocate(some, Protection(), 2, 1).amounts.tolist() == [2, 0, 0]
    assert allocate(some, Protection(), 2, 1, absent).amounts.tolist() == [0, 1, 1]


def test_protection_is_not_given_up_for_a_negligible_gain_against_the_attacker():
    """Half of thirty assets are grave, and five can be made safe: one nearly surely stays open."""
    chances = np.tile([0.5, 0.5], (30, 1))
    risks = np.tile([60.0, 100], (30, 1))
    some = Candidates(chances, risks, np.array([1.0, 6]), np.ones(30), np.zeros(30, bool))
    assert allocate(some, Protection(), 30, strategic=1).amounts.tolist() == [1] * 30
