import numpy as np
import pytest

import cipsim
from tests.literal import Literal
from tests.scenarios import first_setting, random_scenario


def test_the_first_setting_by_hand():
    solution = cipsim.solve(first_setting())
    assert solution.budget_multiplier == pytest.approx(24)
    assert solution.binding[["level", "constraint"]].to_numpy().tolist() == [
        [1, "minimum"],
        [2, "minimum"],
    ]
    assert solution.binding["multiplier"].tolist() == pytest.approx([24 - 2, 24 - 10])


def test_ic_binds_upward_when_rewards_are_cheap():
    binding = cipsim.solve(first_setting(beta=0.3)).binding
    assert binding[["level", "constraint", "other_level"]].to_numpy().tolist() == [
        [1, "upward IC", 2],
        [2, "upward IC", 3],
    ]


@pytest.mark.parametrize("constraints", ["robust", "full", "local", "relaxed"])
def test_multipliers_satisfy_the_kkt_conditions(constraints):
    for seed in range(80):
        scenario = random_scenario(seed)
        literal, solution = Literal(scenario), cipsim.solve(scenario, constraints)
        table = solution.infrastructures.query("status == 'admitted'")
        by_row = constraints in ("local", "relaxed")
        order = table.sort_values(["design_vulnerability", "design_criticality"]).index.tolist()
        gradient, bound = {}, solution.budget_multiplier * scenario.budget
        for row in order:
            key = row if by_row else table["level"][row]
            gain = literal.coefficient(row) - solution.budget_multiplier
            gradient[key] = gradient.get(key, 0) + gain
        for binding in solution.binding.itertuples():
            key, mu = binding.row if by_row else binding.level, binding.multiplier
            assert mu >= 0
            if binding.constraint == "minimum":
                gradient[key] = gradient.get(key, 0) + mu
                bound -= mu * literal.m[binding.level - 1]
                continue
            step = 1 if binding.constraint == "upward IC" else -1
            other = order[order.index(key) + step] if by_row else binding.other_level
            a = literal.a[binding.vulnerability - 1, binding.criticality - 1]
            net = a - literal.beta * literal.r
            gradient[key] = gradient.get(key, 0) + mu * net[binding.level - 1]
            gradient[other] = gradient.get(other, 0) - mu * net[binding.other_level - 1]
        assert np.abs(list(gradient.values())).max(initial=0) < 1e-6
        assert bound == pytest.approx(solution.objective, rel=1e-8, abs=1e-8)


def test_at_a_kink_the_budget_multiplier_is_the_slope_to_the_right():
    at_least = first_setting().with_settings({"budget": 200})
    more = at_least.with_settings({"budget": 201})
    slope = cipsim.solve(more).objective - cipsim.solve(at_least).objective
    assert cipsim.solve(at_least).budget_multiplier == pytest.approx(slope)
