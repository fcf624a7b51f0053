import pytest

import cipsim
from tests.scenarios import certain, first_setting, mistaken_center

EXAMPLES = {
    "first setting": (first_setting(), [20, 60, 420], 10720, 6000),
    "IC binds upward": (first_setting(beta=0.3), [31.63, 173.97, 294.40], 8868.6, 6000),
    "second setting": (
        certain([(1, 1), (2, 1), (3, 1), (4, 1)], 650, levels=4),
        [20, 60, 120, 450],
        23320,
        13000,
    ),
    "θ differs": (
        certain([(1, 1), (2, 1), (2, 4), (3, 1)], 500),
        [20, 93.33, 93.33, 293.33],
        9226.7,
        6125,
    ),
    "scarce": (certain([(1, 3), (2, 1), (3, 2)], 150), [20, 0, 130], 3480, 1940),
}


@pytest.mark.parametrize("case", EXAMPLES)
def test_certain_beliefs(case):
    scenario, resources, utility, with_equal = EXAMPLES[case]
    result = cipsim.run(scenario)
    assert result.infrastructures["resources"].tolist() == pytest.approx(resources, abs=0.005)
    assert result.cc_utility == pytest.approx(utility, abs=0.05)
    assert result.objective == pytest.approx(result.cc_utility)
    assert cipsim.run(scenario, "equal").cc_utility == pytest.approx(with_equal)
    assert result.rounds == 1


def test_a_mistaken_center_learns():
    result = cipsim.run(mistaken_center())
    first, second = (menu for _, menu in result.menus.groupby("round"))
    assert first["resources"].tolist() == pytest.approx([20, 115.86, 364.14], abs=0.005)
    assert result.picks.query("round == 1")["pick"].tolist() == [1, 3, 3]
    assert second["level"].tolist() == [1, 3]
    assert second["resources"].tolist() == pytest.approx([20, 240])
    assert result.infrastructures["utility"].tolist() == pytest.approx([10, 360, 360])


def test_posing_as_level_2_pays_the_third_owner():
    lie = {"infrastructure.3.behaviour": {"name": "mimic", "acts_as": [2, 1]}}
    honest, lying = cipsim.run(first_setting()), cipsim.run(first_setting().with_settings(lie))
    assert honest.infrastructures["utility"][2] == pytest.approx(630)
    assert lying.infrastructures["utility"][2] == pytest.approx(720)
    assert lying.history["surprises"].tolist() == [1, 0]
    assert lying.mismatched == pytest.approx(1 / 3)
    assert lying.cc_utility == pytest.approx(2 * 20 + 10 * 240 + 3 * 5 * 240)
    assert lying.objective == pytest.approx(2 * 20 + 2 * 10 * 240)


def test_measures_by_hand():
    result = cipsim.run(EXAMPLES["scarce"][0])
    assert result.coverage == pytest.approx((1.2 + 15 * 1.1) / (1.2 + 6 + 15 * 1.1))
    assert result.owner_utility == pytest.approx(0.9 * 20 + 2.1 * 130)
    assert result.gini == pytest.approx(2 * (20 + 110 + 130) / (2 * 3 * 150))
    assert result.infrastructures["reward"].tolist() == pytest.approx([60, 0, 1170])
    assert result.infrastructures["status"].tolist() == ["signed", "excluded", "signed"]
    assert result.ratio_to_equal == pytest.approx(3480 / 1940)
    assert result.equal.gini == 0
