"""The years against independent facts: `run`, the Markov chain, and the truth behind beliefs."""

import numpy as np
import pytest

import cipsim
from cipsim.negotiation import registry
from cipsim.studies.years.course import Course
from tests import grants
from tests.scenarios import certain, first_setting, keys, synthetic

MECHANISMS = registry.names("mechanism")
WORSENS = [0.3, 0.2]


def played(scenario, name, seed=0):
    return list(Course(scenario, scenario.mechanism(name), seed).years(scenario.draw(seed)))


@pytest.mark.parametrize("name", MECHANISMS)
def test_the_first_year_is_run(name):
    liars = {"overstate": 0.2, "noisy": 0.2}
    scenario = synthetic(12, 30, beta_spread=0.2, behaviours=liars, years={"count": 2})
    first = cipsim.years(scenario, 1, mechanisms=[name], seed=5).to_dict()["years"][0]
    result = cipsim.run(scenario, name, seed=5)
    assert {measure: first[measure] for measure in result.measures()} == result.measures()
    owners = result.infrastructures
    assert first["open_risk"] == pytest.approx((owners["risk"] * ~owners["protected"]).sum())


def test_one_year_of_several_populations_is_compare():
    scenario = synthetic(years={"count": 1})
    years = cipsim.years(scenario, 7, mechanisms=["contract", "equal"], seed=2).years
    means = cipsim.compare(scenario, 7, mechanisms=["contract"], seed=2).summary
    for column in ("coverage_mean", "coverage_low", "cc_utility_high"):
        assert years[column].tolist() == pytest.approx(means[column].tolist())


def test_with_no_money_the_levels_follow_the_markov_chain():
    scenario = synthetic(4000, 1e-9, years={"count": 5, "worsens": WORSENS, "rated_every": 2})
    table = cipsim.years(scenario, 5, mechanisms=["equal"]).years
    chain = np.array([[0.7, 0.3, 0], [0, 0.8, 0.2], [0, 0, 1]])
    expected = [np.full(3, 1 / 3) @ np.linalg.matrix_power(chain, year) for year in range(5)]
    shares = table[["level1_mean", "level2_mean", "level3_mean"]].to_numpy()
    assert shares == pytest.approx(np.array(expected), abs=0.01)


def test_repairs_and_the_discount_by_hand():
    """100 a year repairs the worst of risks 1, 6 and 15. Then 20 + 60 and 20 fit."""
    years = {"count": 3, "discount": 0.5}
    scenario = certain([(1, 1), (2, 1), (3, 1)], 100, years=years)
    outlook = cipsim.years(scenario, 1, mechanisms=["ranked"])
    assert outlook.years["open_risk_mean"].tolist() == [7, 0, 0]
    assert outlook.years["level1_mean"].tolist() == pytest.approx([1 / 3, 2 / 3, 1])
    assert outlook.infrastructures["funded_in_year_1"].tolist() == [0, 0, 1]
    lasting_a_year = scenario.with_settings({"years.repairs": False})
    [total] = cipsim.years(lasting_a_year, 1, mechanisms=["ranked"]).summary["open_risk_mean"]
    assert total == 7 * (1 + 0.5 + 0.25)


def test_every_mechanism_meets_the_same_luck():
    scenario = synthetic(50, 30, years={"count": 4, "worsens": WORSENS, "repairs": False})
    ranked, triage = (played(scenario, name)[-1].result.population for name in ("ranked", "triage"))
    assert ranked.true_types.tolist() == triage.true_types.tolist()
    assert ranked.true_types.tolist() != scenario.draw(0).true_types.tolist()


def assert_calibrated(courses):
    for years in zip(*courses, strict=True):
        populations = [year.result.population for year in years]
        beliefs = np.vstack([one.beliefs for one in populations])
        types = beliefs.shape[1]
        is_true = np.eye(types)[np.concatenate([one.true_types for one in populations])]
        assert beliefs.sum(axis=1) == pytest.approx(1)
        assert not is_true[beliefs == 0].any()
        for low in (0, 0.2, 0.4, 0.7):
            for level in range(3):
                chosen = (beliefs > low) & (np.arange(types) * 3 // types == level)
                noise = (beliefs * (1 - beliefs))[chosen].sum() ** 0.5
                assert abs((is_true - beliefs)[chosen].sum()) <= 4 * noise + 1  # for small counts


@pytest.mark.parametrize("name", MECHANISMS)
def test_where_nobody_lies_the_center_stays_calibrated(name):
    years = {"count": 4, "worsens": WORSENS, "rated_every": 2}
    size, seeds = (60, 10) if name == "optimal" else (1500, 1)
    scenario = synthetic(size, 35, accuracy=0.6, criticality={"weights": [1, 1.3]}, years=years)
    assert_calibrated([played(scenario, name, seed) for seed in range(seeds)])


@pytest.mark.parametrize("name", ["contract", "posted", "triage", "tariff"])
def test_it_does_so_too_where_each_owner_keeps_its_own_beta(name):
    years = {"count": 5, "worsens": [0.1, 0.05], "repairs": False}
    keys = {"criticality": {"weights": [1]}, "beta_spread": 0.4, "years": years}
    assert_calibrated([played(synthetic(1200, 45, accuracy=0.6, **keys), name)])


@pytest.mark.parametrize("name", ["auction", "ranked", "knapsack", "equal", "oracle"])
def test_and_in_a_grant_programme(name):
    scenario = grants.synthetic(1500, years={"count": 5, "worsens": [0.1, 0.05]})
    course = played(scenario, name)
    assert_calibrated([course])
    assert course[0].result.measures() == cipsim.run(scenario, name).measures()


def test_new_ratings_sharpen_beliefs_and_a_center_that_forgets_learns_nothing_else():
    def trust_in_the_truth(**rules):
        scenario = synthetic(500, 30, years={"count": 2, "repairs": False} | rules)
        first, second = (year.result.population for year in played(scenario, "triage"))
        return [one.beliefs[np.arange(500), one.true_types].mean() for one in (first, second)]

    before, after = trust_in_the_truth(remember=False)
    assert after == pytest.approx(before)
    assert trust_in_the_truth(remember=False, rated_every=1)[1] > before + 0.02
    assert trust_in_the_truth()[1] > before + 0.02


def test_a_plug_in_hands_on_the_beliefs_that_it_leaves():
    class Gloomy(cipsim.Mechanism):
        def solve(self, requests):
            self.beliefs = np.eye(12)[[8] * 3]
            return cipsim.Assignment([], [])

    second = played(first_setting(years={"count": 2}), Gloomy)[1]
    assert second.result.programme.p.tolist() == [[0, 0, 1]] * 3


@pytest.mark.parametrize(
    "beliefs", [np.full((3, 12), np.nan), np.ones((3, 12)), np.full((3, 3), 1 / 3)]
)
def test_a_plug_in_that_leaves_no_chances_is_told_so(beliefs):
    class Muddled(cipsim.Mechanism):
        name = "muddled"

        def solve(self, requests):
            return cipsim.Assignment([], [])

        def learn(self, choices):
            self.beliefs = beliefs

    with pytest.raises(cipsim.InputError, match=r"'muddled'.*shape \(3, 12\)"):
        played(first_setting(years={"count": 2}), Muddled)


def test_optimal_copes_with_beliefs_that_rule_out_most_types():
    """In the second year some are known to be of one criticality, and of two levels."""
    scenario = synthetic(6, 30, years={"count": 3, "worsens": WORSENS, "rated_every": 1})
    risks = [year.open_risk for year in played(scenario, "optimal")]
    assert risks[-1] < played(scenario, "equal")[-1].open_risk


@pytest.mark.parametrize("name", MECHANISMS)
def test_with_one_level_every_year_is_like_the_first(name):
    years = {"count": 3, "worsens": [], "rated_every": 1}
    one_level = keys(1, criticality={"weights": [1]})
    scenario = synthetic(5, 10, accuracy=1, years=years, **one_level)
    first = cipsim.run(scenario, name).outcome.open_risks.sum()
    assert [year.open_risk for year in played(scenario, name)] == [first] * 3


def test_the_true_curve_scores_a_year_but_only_the_whole_need_repairs():
    """Each gets 30: all of level 1's need, half of level 2's and 0.3 of level 3's."""
    truth = {"protection": {"curve": "linear"}}
    keys = {"truth": truth, "attacker": {"strategic": 1}, "years": {"count": 2}}
    table = cipsim.years(
        certain([(1, 1), (2, 1), (3, 1)], 90, **keys), 1, mechanisms=["equal"]
    ).years
    assert table["open_risk_mean"].tolist() == pytest.approx([6 * 0.5 + 15 * 0.7] * 2)
    assert table["attack_loss_mean"].tolist() == pytest.approx([15 * 0.7] * 2)
