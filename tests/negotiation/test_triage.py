"""Triage: its guarantees as seeded properties, its coverage, and what it says."""

import pickle
from itertools import product

import numpy as np
import pytest

import cipsim
from cipsim.negotiation.bulk import negotiate
from cipsim.theory.incentives import largest_margin
from tests.scenarios import keys, random_scenario, synthetic


def real_assets(seed, scale_unit=1.0, exposure_unit=1.0):
    """A random scenario with scales, exposures, required CIs and, every third time, a margin."""
    scenario = random_scenario(seed, most_owners=6, most_levels=3 if seed % 8 else 6)
    rng, changes = np.random.default_rng(seed), {"budget": scenario.budget * scale_unit}
    for i in range(1, scenario.size + 1):
        changes[f"infrastructure.{i}.scale"] = rng.choice([0.3, 1, 1, 2.7]) * scale_unit
        exposure = rng.choice([0, 1, 3, 50]) if i > 1 else 1
        changes[f"infrastructure.{i}.exposure"] = exposure * exposure_unit
        changes[f"infrastructure.{i}.required"] = bool(rng.random() < 0.25)
    if seed % 3 == 0:
        changes["ic_margin"] = min(largest_margin(scenario.parameters), 0.1) / 2
    return scenario.with_settings(changes)


def listed(budget, *infrastructures, **changes):
    rows = [
        {"name": f"CI {i}", "q": [0.25] * 4} | own for i, own in enumerate(infrastructures, start=1)
    ]
    return cipsim.Scenario(**keys(budget=budget, infrastructure=rows) | changes)


def mean_coverage(scenario, mechanisms, replicates):
    runs = cipsim.compare(scenario, mechanisms=mechanisms, replicates=replicates, seed=1).runs
    return runs.groupby("mechanism")["coverage"].mean()


@pytest.mark.parametrize("seed", range(24))
def test_no_lie_pays(seed):
    """By plain replays, in which one owner poses as each type in turn."""
    scenario = real_assets(seed)
    honest = cipsim.run(scenario, "triage", seed).outcome.utilities
    types, population = scenario.parameters.types, scenario.draw(seed)
    for row, owner_type in product(range(scenario.size), types[:: 1 + len(types) // 9]):
        lying = population.with_behaviours(
            {row: cipsim.make_behaviour("mimic", acts_as=owner_type)}
        )
        utility = negotiate(scenario, cipsim.Triage, seed, lying).outcome.utilities[row]
        assert utility <= honest[row] * (1 + 1e-8)
    assert cipsim.audit(scenario, "triage", seed, deviations="all").total_regret == 0


@pytest.mark.parametrize("seed", range(24))
def test_the_required_are_protected_if_the_budget_is_sure_to_suffice(seed):
    scenario = real_assets(seed).with_settings({"infrastructure.1.required": True})
    population, minimums = scenario.draw(seed), scenario.parameters.minimums
    worst = ((population.p > 0) * minimums).max(axis=1) * population.scale
    scenario = scenario.with_settings({"budget": worst[population.required].sum()})
    assert cipsim.run(scenario, "triage", seed).outcome.protected[population.required].all()


@pytest.mark.parametrize("mechanism", ["triage", "knapsack", "oracle"])
@pytest.mark.parametrize("seed", range(12))
def test_units_of_scale_and_exposure_do_not_matter(mechanism, seed):
    plain = cipsim.run(real_assets(seed), mechanism, seed).outcome
    scaled = cipsim.run(real_assets(seed, 1e-7 / 3, 7e9), mechanism, seed).outcome
    assert scaled.resources * 3e7 == pytest.approx(plain.resources)
    assert scaled.protected.tolist() == plain.protected.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_a_long_queue_keeps_every_guarantee(seed):
    """Above 64 owners the budget has a price, where fewer are looked ahead."""

    def scenario_in(unit):
        rng = np.random.default_rng(seed)
        rows = [
            {"p": rng.dirichlet([0.4] * 3), "required": bool(rng.random() < 0.1)}
            | {"scale": rng.lognormal() * unit, "exposure": rng.choice([0, 1, 9]) / unit}
            for _ in range(70 + 30 * seed)
        ]
        return listed(35 * sum(row["scale"] for row in rows), *rows, ic_margin=0.05 * (seed % 2))

    scenario = scenario_in(1)
    result = cipsim.run(scenario, "triage", seed)
    assert result.outcome.protected[scenario.draw(seed).required].all()
    assert result.spent <= scenario.budget * (1 + 1e-12)
    in_other_units = cipsim.run(scenario_in(1e6 / 7), "triage", seed).outcome.resources
    assert in_other_units * 7e-6 == pytest.approx(result.outcome.resources)
    greedy = cipsim.run(scenario.with_settings({"behaviours.greedy": 1}), "triage", seed)
    assert greedy.spent <= scenario.budget * (1 + 1e-12)
    assert cipsim.audit(scenario, "triage", seed).total_regret == 0


@pytest.mark.parametrize("beta", [0.1, 0.5, 0.6])
def test_a_budget_that_could_give_all_the_highest_minimum_protects_all(beta):
    for seed in range(10):
        assert cipsim.run(synthetic(4, 100, 0.5, beta=beta), "triage", seed).coverage == 1


@pytest.mark.parametrize("size", [10, 100])
@pytest.mark.parametrize("truth", [{"beta": 0.6}, {"beta": 0.3, "beta_spread": 0.1}])
def test_an_ample_budget_protects_all_even_if_the_center_is_wrong_about_owners(size, truth):
    assert mean_coverage(synthetic(size, 100, truth=truth), ["triage"], 4)["triage"] == 1


def test_slack_short_of_that_goes_to_safety_and_costs_nothing_if_the_center_is_right():
    assert mean_coverage(synthetic(300, 85), ["triage"], 4)["triage"] == 1
    assert mean_coverage(synthetic(300, 85, truth={"beta": 0.6}), ["triage"], 4)["triage"] > 0.92


def test_it_keeps_what_buys_no_protection():
    scenario = listed(1000, {"p": [0, 1, 0]}, {"p": [1, 0, 0]}, {"p": [0, 0, 1], "exposure": 0})
    assert cipsim.run(scenario, "triage").outcome.resources.tolist() == [60, 20, 0]


def test_it_can_price_a_contract_for_the_more_critical_of_a_level():
    criticality = {"weights": [1, 1.1, 1.2, 1.3], "risks": [0, 0, 0, 1]}
    either = {"p": [0, 0, 1], "q": [0.5, 0, 0, 0.5]}
    scenario = listed(
        150, either | {"true_criticality": 1}, either | {"true_criticality": 4},
        criticality=criticality,
    )  # fmt: skip
    lesser, greater = cipsim.run(scenario, "triage").outcome.resources
    assert 0 < lesser <= 50
    assert greater == pytest.approx(100)


def test_among_a_few_it_passes_over_a_small_one_that_would_block_a_large_one():
    small, large = {"p": [1, 0, 0], "exposure": 2}, {"p": [1, 0, 0], "scale": 10, "exposure": 10}
    assert cipsim.run(listed(200, small, large), "triage").outcome.resources.tolist() == [0, 200]


@pytest.mark.parametrize("seed", range(10))
def test_with_a_few_known_types_it_protects_what_the_oracle_does(seed):
    scenario = synthetic(3 + seed, 30 + 5 * seed, accuracy=1)
    asked, known = (cipsim.run(scenario, name, seed).coverage for name in ("triage", "oracle"))
    assert asked == pytest.approx(known, rel=1e-3)


@pytest.mark.parametrize("levels", [(50, 50), (50, 1), (1, 50), (4, 50), (9, 3)])
def test_with_many_levels_it_covers_at_least_what_asking_nothing_does(levels):
    m, k = levels
    w = np.arange(1.0, m + 1)
    scenario = synthetic(
        200,
        16 * m,
        vulnerability={"weights": w, "rates": 3 * w, "minimums": 40 * w - 20},
        criticality={"weights": np.linspace(1, 1 + 0.9 / m, k)},
    )
    asked, unasked = (cipsim.run(scenario, name) for name in ("triage", "knapsack"))
    assert asked.coverage >= unasked.coverage - 1e-3
    assert asked.spent <= scenario.budget * (1 + 1e-12)


def test_each_infrastructure_may_have_a_belief_of_its_own():
    rng = np.random.default_rng(0)
    beliefs = [{"p": rng.dirichlet([1] * 3), "q": rng.dirichlet([1] * 4)} for _ in range(400)]
    coverage = mean_coverage(listed(400 * 40, *beliefs), ["triage", "contract", "knapsack"], 3)
    assert coverage["triage"] > max(coverage["contract"], coverage["knapsack"]) + 0.02


@pytest.mark.parametrize("budget", [15, 30, 50])
@pytest.mark.parametrize(("size", "replicates", "least"), [(100, 20, 0.9), (1000, 3, 0.93)])
def test_it_comes_close_to_the_bound(size, replicates, least, budget):
    found = cipsim.frontier(synthetic(size, budget), replicates, mechanisms=["triage"])
    assert found.mechanisms["triage"]["share"]["mean"] >= least


@pytest.mark.parametrize("budget", [30, 50, 100])
@pytest.mark.parametrize("accuracy", [0.5, 0.8, 0.95])
@pytest.mark.parametrize("beta", [0.1, 0.5, 0.6])
def test_it_covers_about_as_much_as_the_better_of_contract_and_knapsack(beta, accuracy, budget):
    scenario = synthetic(100, budget, accuracy, beta=beta)
    coverage = mean_coverage(scenario, ["triage", "contract", "knapsack"], 8)
    assert coverage["triage"] >= max(coverage["contract"], coverage["knapsack"]) - 0.01


@pytest.mark.parametrize(("name", "least"), [("dams_risk", 0.66), ("bridges_risk", 0.47)])
def test_its_coverage_of_the_real_inventories(inventories, name, least):
    scenario = cipsim.load_scenario(inventories / f"{name}.toml")
    assert mean_coverage(scenario, ["triage"], 6)["triage"] >= least


def test_every_outcome_has_a_reason_in_the_levels_names():
    vulnerability = keys()["vulnerability"] | {"labels": ["Good", "Fair", "Poor"]}
    scenario = listed(
        150,
        {"p": [0.5, 0.5, 0], "required": True, "true_vulnerability": "Fair"},
        {"p": [0.98, 0.01, 0.01], "exposure": 10, "true_vulnerability": "Good"},
        {"p": [0, 1, 0], "exposure": 9},
        {"p": [0, 1, 0], "exposure": 8},
        {"p": [1, 0, 0], "exposure": 0},
        vulnerability=vulnerability,
        beta=0.1,
    )
    why = pickle.loads(pickle.dumps(cipsim.run(scenario, "triage"))).picks["why"].tolist()
    assert "number 1 of 5, because it is required" in why[0]
    assert why[0].endswith("if its vulnerability is Good or Fair.")
    assert "if its vulnerability is Good. By its turn only 30 was left" in why[1]
    assert "number 3 of 5" in why[3]
    assert "only 30 was left, and protecting it at vulnerability Fair takes 60" in why[3]
    assert "no expected risk" in why[4]
