import numpy as np
import pytest
from scipy import stats

import cipsim
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.estimates import ENDS, Estimates
from tests.scenarios import first_setting, keys, synthetic


def interval(row, name):
    return [row[f"{name}_{end}"] for end in ENDS]


def student(sample):
    return [sample.mean(), *stats.ttest_1samp(sample, 0).confidence_interval()]


def test_every_mechanism_meets_the_same_populations():
    scenario = synthetic()
    runs = cipsim.compare(scenario, 3, seed=5).runs
    assert {"contract", "posted", "equal", "proportional", "claims", "informed"} <= {
        *runs.mechanism
    }
    assert runs.seed.nunique() == 3
    for row in runs.to_dict("records"):
        assert row["seed"] == replicate_seed(5, row["replicate"])
        assert cipsim.run(scenario, row["mechanism"], row["seed"]).measures().items() <= row.items()


def test_the_papers_first_setting_has_no_spread():
    found = cipsim.compare(first_setting(), 7, mechanisms=["contract"]).to_dict()["mechanisms"]
    assert list(found) == ["contract", "equal"]
    assert found["equal"]["ratio_to_equal"] == dict.fromkeys(ENDS, 1)
    assert found["contract"]["cc_utility"] == pytest.approx(dict.fromkeys(ENDS, 10720))
    assert found["contract"]["ratio_to_equal"] == pytest.approx(dict.fromkeys(ENDS, 10720 / 6000))


def test_differences_and_ratios_are_paired():
    comparison = cipsim.compare(synthetic(), 40, mechanisms=["contract", "informed"])
    wide = comparison.runs.pivot(index="replicate", columns="mechanism")
    assert len(comparison.differences) == 6
    for row in comparison.differences.to_dict("records"):
        for measure in ("coverage", "cc_utility"):
            top, bottom = wide[measure][row["mechanism"]], wide[measure][row["baseline"]]
            assert interval(row, f"{measure}_difference") == pytest.approx(student(top - bottom))
        ratio = top.mean() / bottom.mean()
        linearised = ratio + (top - ratio * bottom) / bottom.mean()
        assert interval(row, "ratio") == pytest.approx(student(linearised))


def test_intervals_cover_a_known_mean_95_times_in_100():
    # `equal` gives each of 4 owners 50, and each type is as likely as any other.
    scenario = synthetic(4, budget_each=50)
    known = 4 * 50 * np.mean([1, 1.1, 1.2, 1.3]) * np.mean([1 * 2, 2 * 5, 3 * 8])
    covered = 0
    for seed in range(300):
        summary = cipsim.compare(scenario, 12, mechanisms=["equal"], seed=seed).summary
        covered += summary.cc_utility_low[0] <= known <= summary.cc_utility_high[0]
    assert 0.92 <= covered / 300 <= 0.98


def test_ratio_intervals_cover_a_known_ratio():
    rng = np.random.default_rng(0)
    bottom = rng.normal(10, 2, (4000, 50))
    utilities = np.stack([1.2 * bottom + rng.normal(3, 1, bottom.shape), bottom], axis=-1)
    estimates = Estimates(["a", "equal"], ["cc_utility", "coverage"], ["equal"])
    estimates.add(np.stack([utilities, utilities], axis=-1))
    _, low, high = (ends[::2] for ends in interval(estimates.columns(), "ratio_to_equal"))
    assert np.mean((low <= 1.5) & (high >= 1.5)) == pytest.approx(0.95, abs=0.012)


def test_blocks_with_failed_runs_add_up_to_the_whole_sample():
    rng = np.random.default_rng(1)
    values = rng.normal(1e9, 1, (1, 100, 2, 2))
    values[rng.random((1, 100, 2)) < 0.2] = np.nan
    values[:, :10, 0] = np.nan
    estimates = Estimates(["a", "equal"], ["cc_utility", "coverage"], ["equal"])
    for block in np.split(values, [10, 11, 60], axis=1):
        estimates.add(block)
    row = {name: column[0] for name, column in estimates.columns().items()}
    own, gaps = values[0, :, 0, 0], values[0, :, 0, 1] - values[0, :, 1, 1]
    assert interval(row, "cc_utility") == pytest.approx(student(own[~np.isnan(own)]), abs=1e-5)
    assert interval(row, "coverage_minus_equal") == pytest.approx(student(gaps[~np.isnan(gaps)]))
    assert estimates.replicates[0] == (~np.isnan(own)).sum()


def test_what_the_data_cannot_give_is_null():
    once = cipsim.compare(synthetic(), 1).to_dict()["mechanisms"]["contract"]["cc_utility"]
    assert (once["low"], once["high"]) == (None, None)
    losing = keys()["vulnerability"] | {"rates": [0.1, 0.2, 0.3]}  # below 1, the center loses
    found = cipsim.compare(synthetic(vulnerability=losing), 3).to_dict()["mechanisms"]["contract"]
    assert found["ratio_to_equal"] == dict.fromkeys(ENDS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"replicates": 0}, "replicates: 0"),
        ({"replicates": 10**10}, "from 1 to 1,000,000"),
        ({"replicates": 2.5}, "whole number"),
        ({"mechanisms": ["contrat"]}, "Did you mean 'contract'"),
        ({"mechanisms": "contract"}, "not a list"),
        ({"mechanisms": ["equal", "equal"]}, "twice"),
        ({"seed": -1}, "not a seed"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(cipsim.InputError, match=message):
        cipsim.compare(synthetic(), **arguments)


def test_a_plug_ins_fault_says_how_to_see_it_again():
    class Lavish(cipsim.Mechanism):
        name = "lavish"

        def solve(self, requests):
            return cipsim.Assignment(requests.rows, self.programme.budget)

    with pytest.raises(cipsim.InputError, match=f"lavish --seed {replicate_seed(0, 0)}"):
        cipsim.compare(synthetic(), mechanisms=[Lavish])
