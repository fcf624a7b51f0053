"""Owners with a β and a curvature of their own, false bids, and the choice of a lottery."""

import pytest

import cipsim
from tests.scenarios import certain, first_setting, synthetic
from tests.studies.audit import brute_force
from tests.studies.audit.plug_ins import PayAsBid, Raffle

TWO_CRITICALITIES = {"criticality": {"weights": [1, 1.3]}}
TRUTHS = [
    {"beta_spread": 0.5},
    {"curvature": 0.7},
    {"beta": 0.3, "beta_spread": 1, "curvature": 0.8},
]


def _scenario(seed, size=4, **changes):
    budget_each, truth = [35, 120][seed % 2], TRUTHS[seed % 3]
    return synthetic(size, budget_each, 0.7, **TWO_CRITICALITIES, truth=truth, **changes)


@pytest.mark.parametrize("mechanism", ["contract", "claims", "triage", "optimal", PayAsBid, Raffle])
def test_regret_is_that_of_plain_runs(mechanism):
    gains = 0
    for seed in range(3):
        scenario = _scenario(seed, 3, behaviours={"greedy": 0.3 * (seed == 2)})
        makers = brute_force.simple_lies(scenario)
        expected = brute_force.regrets(scenario, mechanism, seed, makers)
        found = cipsim.audit(scenario, mechanism, seed, interim=False).owners
        assert found["regret"].tolist() == pytest.approx(expected, abs=1e-6)
        run = cipsim.run(scenario, mechanism, seed).infrastructures
        assert found["scenario_utility"].tolist() == pytest.approx(run["utility"].tolist())
        gains += sum(expected)
    assert gains > 1e-6 or mechanism in ("triage", "optimal")


@pytest.mark.parametrize("mechanism", ["contract", "claims"])
def test_owners_of_one_type_with_their_own_beta_share_no_verdict(mechanism):
    scenario = certain([(3, 1)] * 3 + [(1, 1), (2, 1)], 900, truth={"beta_spread": 0.3})
    found = cipsim.audit(scenario, mechanism).owners
    expected = brute_force.regrets(scenario, mechanism, 0, brute_force.mimics(scenario))
    assert found["regret"].tolist() == pytest.approx(expected, abs=1e-6)
    run = cipsim.run(scenario, mechanism).infrastructures
    assert found["utility"].tolist() == pytest.approx(run["utility"].tolist())
    assert found["utility"][:3].nunique() > 1


def test_the_exact_search_is_brute_forces_with_such_owners():
    for seed in range(6):
        scenario, row = _scenario(seed, 3, max_rounds=3), seed % 3
        makers = brute_force.scripts(scenario, 3, [(1, 1)])
        expected = brute_force.best_gain(scenario, "contract", seed, [row], makers)
        found = cipsim.audit(scenario, "contract", seed, "all").owners["regret"][row]
        assert found == pytest.approx(expected, abs=1e-6)


def test_an_owner_that_is_assigned_a_loss_gains_by_staying_away():
    # Its 100 are worth 2 a unit, and cost it 3 a unit at a β of 1.
    found = cipsim.audit(certain([(1, 1)], 100, truth={"beta": 1}), "equal", deviations="all")
    assert found.owners[["regret", "best_lie"]].iloc[0].tolist() == [100, "stays away"]


def test_a_false_bid_is_named():
    # The need of 20 is worth 40, and a true bid pays all of that.
    owner = cipsim.audit(certain([(1, 1)], 20), PayAsBid).owners.iloc[0]
    assert (owner["regret"], owner["lie_bid_factor"]) == (pytest.approx(30), 0.25)
    assert owner["best_lie"] == "bids 0.25 times its true bid"


def test_the_exact_search_joins_a_false_claim_to_a_false_bid():
    # It gets 60 units, each worth 2, at a quarter of the bid of 8 that goes with level 2.
    owner = cipsim.audit(certain([(1, 1)], 100), PayAsBid, deviations="all").owners.iloc[0]
    assert owner["regret"] == pytest.approx(60 * (2 - 0.5 * 0.25 * 8))
    assert owner["best_lie"].startswith("claims (2, 1) and bids 0.25 times")


def test_an_operators_false_bids_are_those_of_plain_runs():
    scenario = _scenario(0, 3)
    makers = brute_force.mimics(scenario) + brute_force.shades()
    found = cipsim.audit(scenario, PayAsBid, coalition=["CI 1", "CI 2"])
    expected = brute_force.best_gain(scenario, PayAsBid, 0, [0, 1], makers)
    assert found.operators["gain"][0] == pytest.approx(expected)
    assert (found.operator_lies["lie_bid_factor"] < 1).any()


@pytest.mark.parametrize("mechanism", ["contract", "claims", PayAsBid])
@pytest.mark.parametrize("seed", range(3))
def test_no_plain_run_beats_an_equilibrium(mechanism, seed):
    scenario = _scenario(seed, 2)
    played = cipsim.play(scenario, mechanism, seed)
    assert played.outcome == "equilibrium"
    makers = brute_force.mimics(scenario) + brute_force.shades()
    names = [f"acts as {one}" for one in brute_force.types_of(scenario)]
    names += [f"bids {factor} times its true bid" for factor in brute_force.BID_FACTORS]
    make = dict(zip(names, makers, strict=True), truthful=lambda: cipsim.make_behaviour("truthful"))
    profile = {row: make[name]() for row, name in enumerate(played.owners["strategy"])}
    for row, utility in enumerate(played.owners["utility"]):
        runs = [brute_force.played(scenario, mechanism, seed, profile | {row: m()}) for m in makers]
        assert max(run.owners[row].utility for run in runs) == pytest.approx(utility, abs=1e-6)


def test_learners_come_to_shade_where_they_pay_their_bids():
    played = cipsim.play(first_setting(), PayAsBid, rule="hedge", iterations=30)
    assert set(played.owners["strategy"]) == {"bids 0.25 times its true bid"}
