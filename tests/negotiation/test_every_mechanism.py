"""What every mechanism owes. A new built-in one owes it all, until it is excused here by name."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import cipsim
from cipsim.negotiation import registry
from tests.obligations import assert_being_required_never_costs_protection, run
from tests.scenarios import certain, keys, random_assets, synthetic
from tests.tie_breakers import BreaksTies

SHARE_AMONG_ALL = {"equal", "proportional", "claims"}
SEEK_REVENUE = {"contract", "posted", "informed"}
GO_DOWN_A_LIST = {"ranked", "spot_check"}
CAN_BE_GAMED = {"contract", "claims", "spot_check"}


def every_mechanism(but=()):
    built_in = [cls.name for cls in registry.BUILT_IN if cls.kind == "mechanism"]
    assert set(but) <= set(built_in)
    return pytest.mark.parametrize("mechanism", [name for name in built_in if name not in but])


those_that_seek_protection = every_mechanism(but=SHARE_AMONG_ALL | SEEK_REVENUE | GO_DOWN_A_LIST)


def few_assets(seed, **changes):
    """On a budget that is mostly short, with none required."""
    given = random_assets(seed, most_owners=5, most_levels=3, **changes).to_dict()
    for entry in given["infrastructure"]:
        entry["required"] = False
    sure = given["vulnerability"]["minimums"][-1] * sum(e["scale"] for e in given["infrastructure"])
    return cipsim.Scenario(**given | {"budget": sure * [0.15, 0.3, 0.5, 0.9][seed % 4]})


def one_criticality(budget, vulnerability, assets):
    rows = [{"name": f"asset {i}", "q": [1]} | one for i, one in enumerate(assets)]
    axes = {"vulnerability": vulnerability, "criticality": {"weights": [1]}}
    return cipsim.Scenario(**keys(budget=budget, infrastructure=rows) | axes)


def mean_over_all_types(scenario, mechanism, seeds=1):
    """The risk protected, over every way that the true types could be."""
    population, total = scenario.draw(0), 0.0
    for types in product(*(np.flatnonzero(belief) for belief in population.beliefs)):
        chance = population.beliefs[np.arange(scenario.size), types].prod()
        truth = replace(population, true_types=np.array(types))
        risks = [run(scenario, mechanism, seed, truth).protected_risk for seed in range(seeds)]
        total += chance * np.mean(risks)
    return total


@every_mechanism()
def test_it_keeps_the_budget_whoever_the_owners_are(mechanism):
    owners = {"behaviours": {"greedy": 0.3, "noisy": 0.2}, "inspection": {"cost": 2}}
    owners["truth"] = {"beta": 0.05, "beta_spread": 0.5, "curvature": 0.8}
    scenarios = [few_assets(seed, **owners) for seed in range(8)] + [synthetic(90, 25, **owners)]
    for seed, scenario in enumerate(scenarios):
        result = run(scenario, mechanism, seed)
        assert result.spent + result.inspection_cost <= scenario.budget * (1 + 2e-9)


@every_mechanism()
def test_marking_an_asset_required_never_costs_it_its_protection(mechanism):
    assert_being_required_never_costs_protection(mechanism, few_assets, seeds=16)


@those_that_seek_protection
def test_a_required_asset_gets_what_fits_when_the_budget_cannot_make_it_sure(mechanism):
    belief = {"p": [0.1, 0.89, 0.01], "true_vulnerability": 2}
    assets = [belief | {"exposure": 1000, "required": True}, belief]
    result = run(one_criticality(99, keys()["vulnerability"], assets), mechanism)
    assert result.outcome.protected.tolist() == [True, False]


@every_mechanism(but=SHARE_AMONG_ALL)
def test_a_required_asset_comes_first_even_with_nothing_at_stake(mechanism):
    changes = {"infrastructure.2.required": True, "infrastructure.2.exposure": 0}
    result = run(certain([(3, 4), (3, 1)], 150).with_settings(changes), mechanism)
    assert result.outcome.protected.tolist() == [False, True]


@those_that_seek_protection
def test_on_a_budget_under_the_top_minimum_it_serves_the_greatest_risk_that_fits(mechanism):
    levels = {"weights": [1, 2], "rates": [3, 6], "minimums": [20, 100], "risks": [1, 10]}
    assets = [{"p": [0.5, 0.5], "exposure": one, "true_vulnerability": 1} for one in (100, 3, 2, 1)]
    result = run(one_criticality(70, levels, assets), mechanism)
    assert result.outcome.protected.tolist() == [True, True, True, False]


@those_that_seek_protection
def test_among_a_few_assets_it_is_never_far_below_knapsack(mechanism):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        assets = [
            {"p": rng.dirichlet([1, 1]), "scale": rng.lognormal(0, 0.7), "exposure": exposure}
            for exposure in rng.lognormal(0, 1.5, 3)
        ]
        levels = {"weights": [1, 2], "rates": [3, 6], "minimums": [20, 100]}
        scenario = one_criticality([45, 70, 130, 220][seed % 4], levels, assets)
        seeds = 12 if run(scenario, mechanism).used_chance else 1
        asked = mean_over_all_types(scenario, mechanism, seeds)
        assert asked >= 0.9 * mean_over_all_types(scenario, "knapsack"), seed


@those_that_seek_protection
def test_it_packs_lumpy_assets_as_well_as_they_can_be(mechanism):
    sizes = [(6, 2), (3, 2), (7, 4)]
    assets = [{"p": [1], "scale": scale, "exposure": exposure} for scale, exposure in sizes]
    levels = {"weights": [1], "rates": [3], "minimums": [1]}
    result = run(one_criticality(9, levels, assets), mechanism)
    assert result.protected_risk == 4
    if mechanism in ("knapsack", "oracle"):  # which see the whole answer, and take the cheaper
        assert result.spent == 7


@those_that_seek_protection
@pytest.mark.parametrize("budget_each", [2, 15, 60])
def test_among_many_assets_it_is_never_far_below_knapsack(mechanism, budget_each):
    scenario = synthetic(150, budget_each)
    asked, unasked = (
        np.mean([run(scenario, name, seed).coverage for seed in range(6)])
        for name in (mechanism, "knapsack")
    )
    assert asked >= 0.93 * unasked


@every_mechanism(but=SHARE_AMONG_ALL | SEEK_REVENUE)
@pytest.mark.parametrize("size", [4, 80])
def test_it_spends_nothing_on_what_has_no_risk(mechanism, size):
    assets = [{"p": [0.5, 0.3, 0.2], "exposure": i % 2} for i in range(size)]
    result = run(one_criticality(1000 * size, keys()["vulnerability"], assets), mechanism)
    assert not result.outcome.resources[::2].any()
    assert result.outcome.resources[1::2].all()


@every_mechanism(but=SHARE_AMONG_ALL)
@pytest.mark.parametrize("ties", ["lottery", "row"])
@pytest.mark.parametrize("size", [6, 80])
def test_ties_go_by_the_scenarios_rule_and_are_reported(mechanism, ties, size):
    scenario = certain([(2, 2)] * size, 60 * size / 2, ties=ties)
    for seed in range(2):
        result, order = run(scenario, mechanism, seed), scenario.draw(seed).tie_order
        assert np.flatnonzero(result.outcome.protected).tolist() == sorted(order[: size // 2])
        assert result.infrastructures["tied_with"].tolist() == [size - 1] * size


@every_mechanism(but={"posted"})  # whose menus change with every pick
def test_a_tie_that_decided_nothing_is_not_reported(mechanism):
    assert run(certain([(2, 2)] * 6, 360), mechanism).facts()["tied"] == 0
    assert run(certain([(3, 1), (3, 2), (3, 3)], 200), mechanism).facts()["tied"] == 0


@every_mechanism()
@pytest.mark.parametrize("size", [5, 70])
def test_the_order_of_the_rows_does_not_matter(mechanism, size):
    rng = np.random.default_rng(size)
    beliefs = rng.dirichlet([1] * 3, 4)
    assets = [
        {"p": beliefs[i % 4], "true_vulnerability": int(rng.integers(1, 4))}
        | {"scale": rng.lognormal(0, 0.5), "exposure": rng.lognormal()}
        for i in range(size)
    ]
    forward, backward = (
        run(one_criticality(35 * size, keys()["vulnerability"], rows), mechanism)
        for rows in (assets, assets[::-1])
    )
    if forward.used_chance:  # each row has its own luck, so only the order of visits must agree
        assert forward.picks["visit"].tolist() == backward.picks["visit"].tolist()[::-1]
    else:
        assert forward.outcome.resources == pytest.approx(backward.outcome.resources[::-1])


@every_mechanism(but=CAN_BE_GAMED)
def test_in_one_negotiation_no_single_lie_pays(mechanism):
    """By plain replays. A lottery may pay in hindsight, so there each table is judged."""
    for seed in range(5):
        scenario = few_assets(seed)
        population, honest = scenario.draw(seed), run(scenario, mechanism, seed)
        if honest.used_chance:
            assert greatest_gain_in_the_lotteries(honest) < 1e-6
            continue
        lies = [cipsim.make_behaviour("mimic", acts_as=one) for one in scenario.parameters.types]
        lies += [cipsim.make_behaviour("shade", factor=factor) for factor in (0.7, 1.4)]
        for row, lie in product(range(scenario.size), lies):
            lying = run(scenario, mechanism, seed, population.with_behaviours({row: lie}))
            truth = honest.outcome.utilities[row]
            assert lying.outcome.utilities[row] <= truth + 1e-8 * abs(truth) + 1e-9


def greatest_gain_in_the_lotteries(result):
    """As a share of what the top minimum is worth to the liar."""
    parameters, rows, gains = result.scenario.parameters, result.lotteries, [0.0]
    costs = parameters.beta * np.array([np.inf, *parameters.rates])[rows["level"]]
    for own, value in parameters.unit_value.items():
        worth = rows["chance"] * rows["amount"] * np.maximum(value - costs, 0)
        claims = [rows["table"], rows["claimed_vulnerability"], rows["claimed_criticality"]]
        for _, by_claim in worth.groupby(claims).sum().groupby(level=0):
            gain = by_claim.max() - by_claim.droplevel(0)[tuple(own)]
            gains.append(gain / (value * parameters.minimums[-1]))
    return max(gains)


@pytest.mark.parametrize("mechanism", ["triage", "optimal"])
@pytest.mark.parametrize(
    "scenario",
    [
        synthetic(200, 50),
        synthetic(200, 70, vulnerability=keys(4)["vulnerability"]),
        synthetic(200, 40, 0.4, beta=0.1, inspection={"cost": 5}),
        synthetic(
            200, 25, beta=4 / 9, criticality={"weights": [1]}
        ),  # level 2 gains 0 from level 3
    ],
    ids=["default", "four levels", "inspections", "a contract worth nothing"],
)
def test_coverage_does_not_rest_on_how_owners_break_ties(mechanism, scenario):
    population, usual = scenario.draw(0), run(scenario, mechanism).coverage
    for toward in ("more", "fewer"):
        owners = population.with_behaviours(dict.fromkeys(range(200), BreaksTies(toward)))
        assert run(scenario, mechanism, 0, owners).coverage == pytest.approx(usual, abs=0.01)
