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
