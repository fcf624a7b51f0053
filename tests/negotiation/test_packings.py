"""`knapsack` and `oracle`, against every allocation that they could have made."""

from itertools import product

import numpy as np
import pytest

import cipsim
from tests.negotiation.test_triage import listed, real_assets


def risk_protected(scenario, population, beliefs, resources):
    parameters = scenario.parameters
    enough = resources[:, None] >= np.outer(population.scale, parameters.type_minimums) * (1 - 1e-9)
    return population.exposure @ (beliefs * enough) @ parameters.type_risks


@pytest.mark.parametrize("mechanism", ["knapsack", "oracle"])
@pytest.mark.parametrize("seed", [seed for seed in range(30) if seed % 8])
def test_no_allocation_protects_more(mechanism, seed):
    scenario = real_assets(seed)
    optional = {f"infrastructure.{i + 1}.required": False for i in range(scenario.size)}
    scenario = scenario.with_settings(optional | {"budget": scenario.budget / (1 + seed % 5)})
    population, parameters = scenario.draw(seed), scenario.parameters
    beliefs = np.array(
        [np.outer(p, q).ravel() for p, q in zip(population.p, population.q, strict=True)]
    )
    if mechanism == "oracle":
        beliefs = np.eye(len(parameters.types))[population.true_types]
    amounts = np.array([*product([0, *parameters.minimums], repeat=scenario.size)])
    fitting = [one for one in amounts * population.scale if one.sum() <= scenario.budget]
    best = max(risk_protected(scenario, population, beliefs, one) for one in fitting)
    resources = cipsim.run(scenario, mechanism, seed).outcome.resources
    assert resources.sum() <= scenario.budget * (1 + 1e-12)
    assert risk_protected(scenario, population, beliefs, resources) >= best * (1 - 1e-3)


@pytest.mark.parametrize(("mechanism", "resources"), [("knapsack", [0, 60]), ("oracle", [0, 20])])
def test_a_required_one_comes_first_even_with_nothing_at_stake(mechanism, resources):
    required = {"p": [0.5, 0.5, 0], "true_vulnerability": 1, "exposure": 0, "required": True}
    result = cipsim.run(listed(110, {"p": [0, 0, 1], "exposure": 100}, required), mechanism)
    assert result.outcome.resources.tolist() == resources


def three_targets(**changes):
    """Risks of 400, 100 and 10, each with a need of 100."""
    known = {"p": [1], "q": [1]}
    assets = [{"name": f"at {risk}", "exposure": risk, **known} for risk in (400, 100, 10)]
    return cipsim.Scenario(
        budget=200,
        beta=0.5,
        valuation=2,
        vulnerability={"weights": [1], "rates": [3], "minimums": [100]},
        criticality={"weights": [1]},
        infrastructure=assets,
        **changes,
    )


@pytest.mark.parametrize("mechanism", ["knapsack", "oracle"])
def test_they_plan_for_the_curve_and_the_attacker(mechanism):
    scenario = three_targets(protection={"curve": "exponential"}, attacker={"strategic": 1})
    resources = cipsim.run(scenario, mechanism).outcome.resources
    assert resources == pytest.approx([130.1, 69.9, 0], abs=0.2)


def test_only_oracle_plans_for_a_curve_that_the_center_was_not_told():
    scenario = three_targets(truth={"protection": {"curve": "linear"}}).with_settings(
        {"budget": 150}
    )
    assert cipsim.run(scenario, "knapsack").outcome.resources.tolist() == [100, 0, 0]
    assert cipsim.run(scenario, "oracle").outcome.resources == pytest.approx([100, 50, 0])
