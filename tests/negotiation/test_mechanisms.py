import re

import numpy as np
import pytest

import cipsim
from tests.literal import Literal
from tests.scenarios import certain, first_setting, mistaken_center, random_scenario, synthetic


def resources(scenario, mechanism):
    return cipsim.run(scenario, mechanism).infrastructures["resources"].tolist()


def test_equal_shares_among_those_who_ask_and_gives_no_choice():
    changes = {"infrastructure.1.behaviour": "absent", "infrastructure.2.behaviour": "refuse"}
    table = cipsim.run(first_setting().with_settings(changes), "equal").infrastructures
    assert table["resources"].tolist() == [0, 250, 250]
    assert table["status"].tolist() == ["absent", "signed", "signed"]
    assert table["reward"].tolist() == [0, 6 * 250, 9 * 250]


def test_proportional_follows_beliefs():
    expected = np.array([1.3, 2.0, 2.7]) * 500 / 6
    assert resources(mistaken_center(), "proportional") == pytest.approx(expected)


def test_claims_rewards_exaggeration():
    scenario = first_setting().with_settings({"infrastructure.1.behaviour": "overstate"})
    assert resources(scenario, "claims") == pytest.approx(np.array([3.9, 2, 3]) * 500 / 8.9)


def test_informed_drops_the_least_critical_and_heaps_the_rest():
    scenario = certain([(1, 1), (3, 2), (2, 1), (3, 2), (3, 1), (1, 1)], 310)
    assert resources(scenario, "informed") == pytest.approx([0, 105, 0, 105, 100, 0])


def test_posted_menus_keep_minimums_and_every_type_honest():
    for seed in range(60):
        scenario = random_scenario(seed, behaviours={"greedy": 0.3})
        literal, picks = Literal(scenario), cipsim.run(scenario, "posted", seed).picks
        for _, offers in picks[picks["admitted"]].filter(like="offer").iterrows():
            menu = {j: amount for j, amount in enumerate(offers) if not np.isnan(amount)}
            assert all(amount >= literal.m[j] * (1 - 1e-9) for j, amount in menu.items())
            for owner_type in np.ndindex(literal.a.shape):
                if owner_type[0] in menu:
                    assert literal.choice(owner_type, menu) == owner_type[0]


def test_posted_visits_the_most_critical_first_and_knows_no_deadline():
    result = cipsim.run(certain([(3, 1), (3, 4), (2, 2)], 130, max_rounds=1), "posted")
    answers = result.transcript.query("event in ('accepted', 'excluded')")
    assert answers["name"].tolist() == ["CI 2", "CI 3", "CI 1"]
    assert answers["step"].nunique() == 1
    assert result.infrastructures["status"].tolist() == ["excluded", "signed", "excluded"]
    assert result.rounds == 1


@pytest.mark.parametrize("budget_each", [50, 100])
@pytest.mark.parametrize(("size", "runs", "least"), [(10, 600, 0.95), (100, 60, 0.99)])
def test_posted_keeps_most_of_what_contract_earns(size, runs, least, budget_each):
    scenario = synthetic(size, budget_each)

    def means(mechanism):
        results = (cipsim.run(scenario, mechanism, seed) for seed in range(runs))
        return np.mean([(result.cc_utility, result.coverage) for result in results], axis=0)

    posted, contract = means("posted"), means("contract")
    assert posted[0] >= least * contract[0]
    assert posted[1] >= contract[1] - 0.04


@pytest.mark.parametrize("mechanism", ["posted", "triage", "spot_check", "optimal"])
def test_a_mechanism_that_visits_describes_itself_even_if_nobody_asks(mechanism):
    usual = cipsim.run(first_setting(), mechanism).facts()
    alone = cipsim.run(first_setting(behaviours={"absent": 1}), mechanism).facts()
    assert alone["spent"] == 0
    assert (alone["rule"], alone["order"]) == (usual["rule"], usual["order"])


@pytest.mark.parametrize("mechanism", ["ranked", "triage"])
def test_reasons_show_neither_rounding_dust_nor_exponents(mechanism):
    def last_reason(minimum, budget):
        scenario = certain([(1, 1)] * 11, budget, levels=1, ties="row")
        scenario = scenario.with_settings({"vulnerability.minimums": [minimum]})
        return cipsim.run(scenario, mechanism).picks["why"].iloc[-1]

    assert re.search(" 0 was left|the budget was spent", last_reason(0.1, 1))
    assert " 15,000,000 was left" in last_reason(2e7, 2.15e8)
