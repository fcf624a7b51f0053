"""With nothing set, the worst assets come first, and like assets have like chances."""

import numpy as np
import pytest

import cipsim
from tests.scenarios import certain, first_setting, keys


def listed(*beliefs, **changes):
    assets = [{"name": f"CI {i}", **belief} for i, belief in enumerate(beliefs)]
    return cipsim.Scenario(**keys(budget=20, infrastructure=assets, **changes))


def test_risk_rises_as_weight_times_minimum():
    assert first_setting().parameters.vulnerability_risks == (1, 6, 15)


@pytest.mark.parametrize(
    ("changes", "places"), [({}, [2, 1]), ({"exclusion": "probability"}, [1, 2])]
)
def test_the_likeliest_criticality_comes_before_the_chance_of_the_lowest(changes, places):
    significant = {"p": [1, 0, 0], "q": [0.05, 0.9, 0.05, 0]}
    high = {"p": [1, 0, 0], "q": [0.1, 0.1, 0.8, 0]}
    assert cipsim.run(listed(significant, high, **changes)).beliefs["priority"].tolist() == places


def test_among_the_equally_critical_most_risk_for_each_unit_of_scale_comes_first():
    sound, poor = ({"p": p, "q": [0, 1, 0, 0]} for p in ([1, 0, 0], [0, 0, 1]))
    result = cipsim.run(listed(sound, poor | {"scale": 3}, poor))
    assert result.beliefs["priority"].tolist() == [3, 2, 1]


def test_the_lottery_gives_like_assets_like_chances():
    scenario = certain([(1, 1)] * 4, 20)
    funded = [
        cipsim.run(scenario, seed=seed).infrastructures["resources"] > 0 for seed in range(200)
    ]
    assert np.mean(funded, axis=0) == pytest.approx([0.25] * 4, abs=0.09)
    assert not cipsim.run(scenario).to_dict()["used_chance"]


def test_the_default_mechanism_is_the_scenarios():
    assert cipsim.run(first_setting()).mechanism == "contract"
    assert cipsim.run(first_setting(default_mechanism="ranked")).mechanism == "ranked"


def test_a_draft_is_refused_until_it_is_confirmed():
    with pytest.raises(cipsim.InputError, match="Is H the highest"):
        first_setting(confirm=["Is H the highest?"])
