"""Owners and scores follow what is true, and mechanisms know only what is assumed."""

import copy
import dataclasses

import numpy as np
import pytest

import cipsim
from cipsim.negotiation import bulk, registry
from cipsim.negotiation.lotteries import Lotteries
from cipsim.theory.parameters import Inspection
from tests.scenarios import certain, first_setting, synthetic

TRUTH = {"beta": 0.613, "beta_spread": 0.37, "curvature": 0.71}
TRUTH["protection"] = {"curve": "exponential", "at_minimum": 0.83}
MECHANISMS = registry.names("mechanism")


def offering(menu, asks_bids=False):
    class Offering(cipsim.Mechanism):
        reads_bids = asks_bids

        def solve(self, requests):
            return cipsim.Visits(requests.rows, lambda position, remaining: menu)

    return Offering


def test_utilities_of_a_priced_contract_by_hand():
    scenario = certain([(2, 1)], 500, curvature=0.5, truth={"beta": 2})
    result = cipsim.run(scenario, offering({1: (240, 100)}))
    [owner] = result.infrastructures.itertuples()
    assert (owner.resources, owner.reward) == (240, 100)
    assert owner.utility == pytest.approx(4 * 60 * 2 - 2 * 100)
    assert result.cc_utility == result.objective == pytest.approx(2 * (100 - 240))


def test_an_owner_refuses_what_its_own_beta_makes_a_loss():
    def status(beta):
        scenario = certain([(2, 1)], 500, truth={"beta": beta})
        return cipsim.run(scenario, offering({2: 60})).infrastructures["status"][0]

    assert [status(beta) for beta in (0.66, 0.67)] == ["signed", "refused"]  # 4 against β·6


@pytest.mark.parametrize(
    ("curve", "shares"),
    [
        ("step", [1, 0, 0]),
        ("linear", [1, 0.5, 0.3]),
        ("exponential", 1 - 0.1 ** np.r_[1.5, 0.5, 0.3]),
    ],
)
def test_protection_curves_by_hand(curve, shares):
    result = cipsim.run(certain([(1, 1), (2, 1), (3, 1)], 90, protection={"curve": curve}), "equal")
    risks = np.array([1, 6, 15])
    assert result.infrastructures["protection"].tolist() == pytest.approx(shares)
    assert result.infrastructures["protected"].tolist() == [True, False, False]
    assert result.coverage == pytest.approx(risks @ shares / 22)
    assert result.worst_unprotected == pytest.approx(max(risks * (1 - np.array(shares))))


def test_true_protection_takes_what_it_leaves_out_from_the_assumed():
    assumed = {"curve": "linear", "at_minimum": 0.5}
    scenario = first_setting(protection=assumed, truth={"protection": {"curve": "exponential"}})
    assert scenario.truth.protection == ("exponential", 0.5)
    assert scenario.assumed.protection.curve == "linear"


def test_betas_are_lognormal_and_move_no_other_draw():
    plain = cipsim.run(synthetic(4000), "equal").infrastructures
    spread = cipsim.run(synthetic(4000, beta_spread=0.4), "equal").infrastructures
    logs = np.log(spread["true_beta"] / 0.5)
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.4), abs=0.02)
    assert spread["true_vulnerability"].equals(plain["true_vulnerability"])


def numbers_in(value):
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, np.ndarray):
        value = value.ravel().tolist()
    if isinstance(value, list | tuple):
        return {number for item in value for number in numbers_in(item)}
    return {value} if isinstance(value, float) else set()


@pytest.mark.parametrize("name", MECHANISMS)
def test_only_an_informed_mechanism_is_told_the_truth(name):
    result = cipsim.run(synthetic(12, truth=TRUTH), name)
    secrets = {0.613, 0.37, 0.71, 0.83, *result.infrastructures["true_beta"]}
    told = secrets & numbers_in(result.programme)
    assert told == (secrets if result.mechanism_class.needs_true_types else set())


@pytest.mark.parametrize("name", ["true_types", "true_betas"])
def test_reading_hidden_facts_is_refused(name):
    class Peeking(cipsim.Mechanism):
        def solve(self, requests):
            getattr(self.programme, name)

    with pytest.raises(cipsim.InputError, match="needs_true_types"):
        cipsim.run(first_setting(), Peeking)


@pytest.mark.parametrize("name", MECHANISMS)
def test_studies_agree_with_agents_when_owners_differ(name):
    liars = {"overstate": 0.2, "shade": 0.2, "greedy": 0.1, "absent": 0.1}
    inspection = {"cost": 2, "fine": 50}
    scenario = synthetic(40, 35, truth=TRUTH, behaviours=liars, inspection=inspection)
    by_agents = cipsim.run(scenario, name, seed=3)
    in_bulk = bulk.negotiate(scenario, scenario.mechanism(name), 3)
    assert in_bulk.infrastructures.equals(by_agents.infrastructures)


def test_bids_follow_the_claimed_type_and_the_owners_own_beta():
    names = ["truthful", "shade", "overstate", "absent"]
    keys = certain([(2, 1)] * 4, 500, truth={"beta": 0.8}).to_dict()
    for entry, name in zip(keys["infrastructure"], names, strict=True):
        entry["behaviour"] = name
    result = cipsim.run(cipsim.Scenario(**keys), offering({}, asks_bids=True))
    assert result.infrastructures["bid"].tolist() == pytest.approx(
        [5, 4, 7.8 / 0.8, np.nan], nan_ok=True
    )


@pytest.mark.parametrize("bid", [-1, float("nan"), "high", None])
def test_a_bad_bid_names_the_behaviour(bid):
    class Odd(cipsim.Behaviour):
        def bid(self, owner):
            return bid

    model = cipsim.NegotiationModel(first_setting(), offering({}, asks_bids=True))
    model.owners[1].behaviour = Odd()
    with pytest.raises(cipsim.InputError, match=r"'Odd' of owner .CI 2. bid"):
        model.result()


def test_an_owner_takes_the_lottery_that_is_best_by_its_own_preferences():
    scenario = certain([(2, 1)], 500)
    parameters = scenario.parameters
    table = [()] * len(parameters.types)
    table[parameters.index_of[1, 1]] = [(1.0, 1, 20, False)]  # 80 − β·60
    table[parameters.index_of[2, 1]] = [(1.0, 2, 60, False)]  # 240 − β·360
    table[parameters.index_of[2, 2]] = [(1.0, 2, 120, True)]  # twice that, unless caught

    def claim(beta, inspection):
        preferences = scenario.with_settings({"truth.beta": beta}).draw(0).preferences_of(0)
        return Lotteries(parameters, table, inspection).seen_by(preferences).best_for((2, 1))

    assert claim(0.5, Inspection(0, 0, 1)) == (2, 1)
    assert claim(0.6, Inspection(0, 0, 1)) == (1, 1)
    assert claim(0.5, Inspection(0, 0, 0.4)) == (2, 2)
    assert claim(0.5, Inspection(0, 40, 0.4)) == (2, 1)


@pytest.mark.parametrize("world", [{}, {"beta_spread": 0.3, "curvature": 0.8}])
def test_what_the_center_learns_from_picks_is_calibrated(world):
    scenario = synthetic(6000, 60, accuracy=0.5, **world)
    negotiation = bulk.prepare(scenario, cipsim.Contract, 0).finish()
    beliefs = negotiation.remembered_beliefs()
    is_true = np.eye(12)[negotiation.population.true_types]
    for low, high in [(-1, 0.001), (0.001, 0.1), (0.1, 0.3), (0.3, 1)]:
        chosen = (beliefs > low) & (beliefs <= high)
        assert is_true[chosen].mean() == pytest.approx(beliefs[chosen].mean(), abs=0.015)
    assert (beliefs * is_true).sum() > 1.3 * (negotiation.programme.beliefs * is_true).sum()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("beta_spread", -0.1),
        ("beta_spread", 50),
        ("curvature", 0),
        ("curvature", 1.2),
        ("truth.curvature", 1e-300),
        ("protection.curve", "convex"),
        ("protection.at_minimum", 1),
        ("truth.beta", 0),
        ("truth.valuation", 3),
        ("truth.protection.curve", "smooth"),
        ("attacker.strategic", 2),
        ("behaviours.shade.factor", -1),
    ],
)
def test_a_bad_value_names_its_key(key, value):
    with pytest.raises(cipsim.InputError, match=key.rpartition(".")[2]) as error:
        synthetic(behaviours={"shade": 0.1}).with_settings({key: value})
    assert len(error.value.problems) == 1


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        ("protection", "linear", "curve"),
        ("truth.protection", "linear", "curve"),
        ("truth", 0.6, "beta_spread"),
        ("vulnerability.risks", "weight", '"weights"'),
    ],
)
def test_a_near_miss_is_told_what_was_meant(key, value, remedy):
    with pytest.raises(cipsim.InputError, match=remedy):
        synthetic().with_settings({key: value})


@pytest.mark.parametrize("curve", ["step", "linear", "exponential"])
def test_tariff_still_works_at_the_least_curvature(curve):
    scenario = synthetic(40, 30, curvature=1e-6, protection={"curve": curve})
    unasked = cipsim.run(scenario, "knapsack")
    assert cipsim.run(scenario, "tariff").coverage >= unasked.coverage - 0.05


def test_a_copy_of_a_model_goes_on_alike():
    model = cipsim.NegotiationModel(synthetic(beta_spread=0.2))
    for _ in range(3):
        model.step()
    assert copy.deepcopy(model).result().measures() == model.result().measures()
