"""Grant programmes in the negotiation: the scenario, the five mechanisms, and plug-ins."""

from itertools import product

import numpy as np
import pytest

import cipsim
from cipsim.negotiation.bulk import negotiate
from cipsim.theory.grants.packing import best_set
from cipsim.theory.grants.terms import Funds, Projects
from tests.grants import WORKED, listed, synthetic

MECHANISMS = ("auction", "equal", "ranked", "knapsack", "oracle")
REFUSES = {"behaviour": "refuse"}


def grants(scenario, mechanism=None):
    return cipsim.run(scenario, mechanism).infrastructures["grant"].tolist()


def test_the_auction_is_the_default_and_follows_the_worked_example():
    result = cipsim.run(listed())
    table = result.infrastructures
    assert result.mechanism == "auction"
    assert table["grant"].tolist() == pytest.approx([65, 55, 0, 0])
    assert table["resources"].tolist() == [100, 100, 0, 0]
    assert table["reward"].tolist() == pytest.approx([35, 45, 0, 0])
    assert table["bid"].tolist() == pytest.approx([0.7, 0.5, 0.6, 0.2])
    assert (result.spent, result.coverage) == pytest.approx((120, 16 / 48))
    assert grants(listed(WORKED | {"C": (50, 2, 0.7)}, 100)) == pytest.approx([65, 0, 17.5, 0])


@pytest.mark.parametrize("mechanism", ["ranked", "knapsack", "oracle"])
def test_the_money_that_one_owner_refuses_goes_to_the_next(mechanism):
    # D is the best buy, but its owner would pay only 20%.
    result = cipsim.run(listed(budget=135), mechanism)
    assert result.infrastructures["grant"].tolist() == pytest.approx([65, 65, 0, 0])
    assert result.infrastructures["status"][3] == (
        "excluded" if mechanism == "oracle" else "refused"
    )


def test_a_winner_who_declines_leaves_its_grant_to_the_waiting_list():
    assets = WORKED | {"A": (100, 10, 0.7, REFUSES)}
    assert grants(listed(assets)) == pytest.approx([0, 55, 32.5, 0])


def test_equal_grants_rise_after_a_refusal_and_stop_at_a_ceiling():
    table = cipsim.run(listed(), "equal").infrastructures
    assert table["grant"].tolist() == pytest.approx([43.75, 43.75, 32.5, 0])
    assert table["resources"].tolist() == pytest.approx([43.75 / 0.65, 43.75 / 0.65, 50, 0])
    assert table["protected"].tolist() == [False, False, True, False]


def test_a_ranking_goes_by_risk_and_a_knapsack_by_risk_for_the_money():
    assets = {"Large": (200, 10, 0.9), "Small": (100, 7, 0.8), "Other": (100, 6, 0.7)}
    assert grants(listed(assets, 130), "ranked") == pytest.approx([130, 0, 0])
    assert grants(listed(assets, 130), "knapsack") == pytest.approx([0, 65, 65])


@pytest.mark.parametrize("seed", range(40))
def test_the_best_set_is_that_of_a_brute_force(seed):
    rng = np.random.default_rng(seed)
    costs, benefits = rng.integers(1, 9, 9) * 1.0, rng.integers(1, 20, 9) * 1.0
    groups, funds = rng.integers(3, size=9), Funds(20, np.array([7, 11, rng.choice([9, np.inf])]))

    def fits(taken):
        by_group = np.bincount(groups, costs * taken, 3)
        return by_group.sum() <= funds.budget and (by_group <= funds.caps).all()

    best = max(benefits @ taken for taken in product((0, 1), repeat=9) if fits(taken))
    projects = Projects(costs, benefits, np.zeros(9, bool), groups, np.arange(9))
    chosen = best_set(projects, costs, funds)
    assert fits(chosen)
    assert benefits @ chosen == best


def test_a_project_with_a_cost_protects_at_any_level_and_one_without_only_up_to_its_own():
    asset = {"name": "A", "p": [0.8, 0.2], "q": [1], "true_vulnerability": 2}
    keys = {"budget": 100, "grant": {"least_share": 0.35, "typical_bid": 0.5}}
    costed = cipsim.Scenario(
        **keys, vulnerability={"risks": [1, 10]}, infrastructure=[asset | {"cost": 40}]
    )
    by_level = cipsim.Scenario(
        **keys, vulnerability={"risks": [1, 10], "minimums": [40, 90]}, infrastructure=[asset]
    )
    for scenario, benefit, protected in ((costed, 2.8, True), (by_level, 0.8, False)):
        row = cipsim.run(scenario).infrastructures.iloc[0]
        assert (row["cost"], row["grant"], row["protected"]) == (40, 26, protected)
        assert row["benefit"] == pytest.approx(benefit)


@pytest.mark.parametrize(("settings", "typical"), [({}, 0.4), ({"truth.typical_bid": 0.3}, 0.3)])
def test_the_typical_bid_is_the_geometric_mean_of_the_bids(settings, typical):
    scenario = synthetic(20_000, **settings, **{"vulnerability.shares": [0.6, 0.3, 0.1]})
    bids = negotiate(scenario, scenario.mechanism(None), 0).bids
    assert np.exp(np.log(bids).mean()) == pytest.approx(typical, rel=0.02)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"beta": 0.5}, "beta: .*typical_bid"),
        ({"valuation": 2}, "valuation: .*Remove"),
        ({"vulnerability.rates": [1, 2, 3]}, "rates: .*least_share"),
        ({"truth.beta": 2}, "truth.typical_bid"),
        ({"vulnerability.risks": None}, "vulnerability.risks"),
        ({"vulnerability.minimums": None}, "what a project costs"),
        ({"grant.most_share": 0.2}, "below least_share"),
        ({"grant.least_share": 35}, "such as 0.35"),
        ({"grant.cap": {"column": "County", "most": 5}}, "no column 'County'"),
        ({"grant.typical_bid": None}, "a simulation needs it"),
        ({"default_mechanism": "triage"}, "auction, equal, ranked, knapsack, oracle"),
    ],
)
def test_a_bad_programme_is_refused_with_the_remedy(settings, words):
    with pytest.raises(cipsim.InputError, match=words):
        cipsim.run(synthetic(**settings))


def test_costs_and_the_auction_belong_to_grant_programmes_alone():
    with pytest.raises(cipsim.InputError, match="minimums: each asset has its own cost"):
        listed().with_settings({"vulnerability.minimums": [1, 2, 3, 4]})
    with pytest.raises(cipsim.InputError, match="only a grant programme has costs"):
        listed().with_settings({"grant": None})
    with pytest.raises(cipsim.InputError, match=r"no \[grant\]"):
        cipsim.run(cipsim.load_scenario(), "auction")


def test_a_scenario_with_every_default_spelt_out_is_the_same():
    scenario = synthetic()
    again = cipsim.Scenario.from_dict(scenario.spelt_out())
    assert cipsim.run(again).infrastructures.equals(cipsim.run(scenario).infrastructures)


class HalfEach(cipsim.Mechanism):
    def solve(self, requests):
        costs = self.programme.projects.costs

        def menu_for(position, remaining):
            return {1: (1, 0.5)} if costs[position] / 2 <= remaining else {}

        return cipsim.Visits(requests.rows, menu_for)


class Gifts(cipsim.Mechanism):
    def solve(self, requests):
        return cipsim.Assignment([2], 50, payments=0)


def test_a_plug_in_spends_only_the_grants_and_is_held_to_the_rules():
    assert grants(listed(budget=100), HalfEach) == [50, 50, 0, 0]
    with pytest.raises(cipsim.InputError, match="at least 35%"):
        cipsim.run(listed(), Gifts)
    owned = {name: (*asset, {"operator": "One"}) for name, asset in WORKED.items()}
    with pytest.raises(cipsim.InputError, match="whose cap is 60"):
        cipsim.run(listed(owned, grant={"cap": {"column": "operator", "most": 60}}), HalfEach)


def test_the_auction_covers_twice_as_much_of_the_dams_as_a_ranking(inventories):
    scenario = cipsim.load_scenario(inventories / "dams_grants.toml")
    auction, ranked = (
        np.mean(
            [negotiate(scenario, scenario.mechanism(name), seed).coverage for seed in range(20)]
        )
        for name in ("auction", "ranked")
    )
    assert auction >= 0.13
    assert ranked == pytest.approx(0.07, abs=0.01)


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_each_reason_tells_what_the_record_has(mechanism):
    scenario = synthetic(**{"behaviours.absent": 0.1, "behaviours.refuse": 0.1})
    result = cipsim.run(scenario, mechanism)
    offered = result.offers.groupby("row")["grant"].last()
    for row, one in result.infrastructures.iterrows():
        told = {
            "signed": f"It is granted {one['grant']:,.0f}",
            "refused": f"It is offered {offered.get(row, 0):,.0f}",
            "excluded": "It gets no grant.",
            "absent": "did not apply",
        }
        assert [status for status, words in told.items() if words in one["reason"]] == [
            one["status"]
        ]
        assert ("It tied with" in one["reason"]) == (one["tied_with"] > 0)
