"""The solver against the literal linear program, and the four facts."""

import numpy as np
import pytest

import cipsim
from cipsim.theory.incentives import largest_margin
from tests.literal import Literal
from tests.scenarios import certain, first_setting, keys, random_scenario

SETS = ["robust", "full", "local", "relaxed"]


def resources(solution):
    return solution.infrastructures["resources"].to_numpy()


def assert_is_the_literal_optimum(scenario, constraints):
    literal, solution = Literal(scenario), cipsim.solve(scenario, constraints)
    rows = literal.admit(range(scenario.size), "robust" if constraints == "robust" else "full")
    assert np.flatnonzero(resources(solution)).tolist() == rows
    if rows:
        optimum = literal.program(rows, constraints)
        assert solution.objective == pytest.approx(-optimum.fun, rel=1e-7, abs=1e-7)
        amounts = resources(solution)[rows]
        if constraints == "relaxed":  # owners with equal coefficients can split in many ways
            assert (optimum.gains @ amounts <= 1e-9 * scenario.budget).all()
            assert (amounts >= [literal.m[j] * (1 - 1e-9) for j, _ in optimum.types]).all()
            earned = amounts @ [literal.coefficient(i) for i in rows]
            assert earned == pytest.approx(solution.objective)
        else:
            assert amounts == pytest.approx(optimum.x[: len(rows)], rel=1e-5)
        assert solution.budget_multiplier == pytest.approx(-optimum.eqlin.marginals[0], rel=1e-6)
        assert resources(solution).sum() == pytest.approx(scenario.budget, rel=1e-12)


@pytest.mark.parametrize("constraints", SETS)
def test_menus_are_the_literal_optimum(constraints):
    for seed in range(120):
        exclusion = ["likeliest", "probability", "expected"][seed % 3]
        assert_is_the_literal_optimum(random_scenario(seed, exclusion=exclusion), constraints)


@pytest.mark.parametrize("constraints", SETS)
def test_margins_are_the_literal_optimum(constraints):
    for seed in range(50):
        scenario = random_scenario(seed)
        margin = 0.7 * min(largest_margin(scenario.parameters), 1)
        assert_is_the_literal_optimum(scenario.with_settings({"ic_margin": margin}), constraints)


def test_the_largest_margin_is_where_the_literal_program_turns_infeasible():
    literal = Literal(certain([(j, k) for j in (1, 2, 3) for k in (1, 4)], 1e6))
    largest = largest_margin(first_setting().parameters)
    assert round(largest, 2) == 0.25
    literal.margin = largest * 0.999
    assert literal.program(range(6), "full") is not None
    literal.margin = largest * 1.001
    assert literal.program(range(6), "full") is None


def test_fact_1_relaxed_is_not_incentive_compatible():
    solution = cipsim.solve(first_setting(beta=0.3), "relaxed")
    assert resources(solution) == pytest.approx([20, 60, 420])
    assert solution.max_ic_violation == pytest.approx(414)
    worst = solution.violations.sort_values("gain").iloc[-1]
    assert (worst["name"], worst["preferred_level"]) == ("CI 2", 3)


@pytest.mark.parametrize("constraints", ["robust", "full", "local"])
def test_facts_2_and_3_hold_at_the_literal_optimum(constraints):
    checked = 0
    for seed in range(60):
        literal = Literal(scenario := random_scenario(seed))
        if (optimum := literal.program(range(scenario.size), constraints)) is None:
            continue
        amounts = {}
        for (j, _), amount in zip(optimum.types, optimum.x, strict=True):
            assert amounts.setdefault(j, amount) == pytest.approx(amount, rel=1e-6)
        levels, cost = sorted(amounts), literal.beta * literal.r
        for d, u in zip(levels, levels[1:], strict=False):  # noqa: RUF007
            least = min(literal.a[t] for t in optimum.types if t[0] == u)
            greatest = max(literal.a[t] for t in optimum.types if t[0] == d)
            ratio = amounts[u] / amounts[d]
            assert ratio >= (least - cost[d]) / (least - cost[u]) * (1 - 1e-6)
            if greatest > cost[u]:
                assert ratio <= (greatest - cost[d]) / (greatest - cost[u]) * (1 + 1e-6)
            checked += 1
        assert cipsim.solve(scenario, constraints).max_ic_violation == 0
    assert checked > 20


@pytest.mark.parametrize("constraints", ["robust", "full"])
def test_fact_4_the_least_cost_is_the_edge_of_feasibility_and_never_falls(constraints):
    for seed in range(25):
        scenario = random_scenario(seed, most_owners=4, budget=1e-3)
        literal, costs = Literal(scenario), []
        while cost := cipsim.solve(scenario, constraints).to_dict()["cost_with_next"]:
            costs.append(cost)
            scenario = scenario.with_settings({"budget": cost})
            rows = np.flatnonzero(resources(cipsim.solve(scenario, constraints))).tolist()
            assert len(rows) == len(costs)
            assert literal.program(rows, constraints, cost * 1.0001) is not None
            assert literal.program(rows, constraints, cost * 0.9999) is None
        assert costs == sorted(costs)
        assert len(costs) == scenario.size


@pytest.mark.parametrize(("budget", "admitted"), [(200 * (1 - 5e-10), 3), (200 * (1 - 5e-9), 2)])
def test_a_budget_is_enough_within_a_relative_tolerance(budget, admitted):
    result = cipsim.run(certain([(1, 1), (2, 1), (3, 1)], budget))
    assert result.infrastructures["protected"].sum() == admitted
    assert result.spent == pytest.approx(budget, rel=1e-14)


def test_equally_good_menus_favour_the_highest_level():
    listed = [
        {"name": "A", "p": [0.5, 0.25, 0.25], "q": [1, 0, 0, 0]},
        {"name": "B", "p": [0.25, 0.75 - 3 / 28, 3 / 28], "q": [1, 0, 0, 0]},
    ]
    scenario = cipsim.Scenario(**keys(budget=500, infrastructure=listed, constraints="full"))
    literal = Literal(scenario)
    assert literal.coefficient(0) == pytest.approx(literal.coefficient(1), rel=1e-14)
    assert resources(cipsim.solve(scenario)) == pytest.approx([20, 480])


def test_a_level_with_only_stand_ins_gets_its_least_amount():
    listed = [{"name": "A", "p": [0.1, 0.8, 0.1], "q": [0.25] * 4}]
    menu = cipsim.solve(cipsim.Scenario(**keys(budget=500, infrastructure=listed))).menu
    assert menu["resources"].tolist() == pytest.approx([20, 500, 1000])
    assert menu["meant_for"].tolist() == [0, 1, 0]


def test_relaxed_treats_identical_owners_alike():
    solution = cipsim.solve(certain([(1, 1), (3, 1), (3, 1)], 500), "relaxed")
    assert resources(solution) == pytest.approx([20, 240, 240])


def test_with_certain_beliefs_robust_is_full():
    scenario = certain([(1, 4), (2, 1), (2, 3), (3, 2)], 700, beta=0.3)
    robust, full = (resources(cipsim.solve(scenario, name)) for name in ("robust", "full"))
    assert robust.tolist() == full.tolist()
