"""Trials against the worked examples and against whole negotiations."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import cipsim
from cipsim.studies.paper import search
from cipsim.studies.paper.claims import CLAIMS, verdict
from cipsim.studies.paper.setting import DEFAULTS, Setting
from cipsim.studies.paper.trial import Trial

BY_NAME = {claim.name: claim for claim in CLAIMS}
SAMPLED = [trial for _, trial in islice(search.sample(np.random.default_rng(1)), 60)]
FITTING = [trial for trial in SAMPLED if not trial.shortfall]
SHORT = [trial for trial in SAMPLED if trial.shortfall]


def test_the_defaults_are_the_built_in_scenarios():
    assert DEFAULTS.parameters[3] == cipsim.load_scenario().parameters


def test_the_worked_examples():
    trial = Trial(DEFAULTS)
    assert trial.three.resources == pytest.approx([20, 60, 420])
    assert trial.three.gain == pytest.approx(10720 / 6000 - 1)
    assert trial.four.resources == pytest.approx([20, 60, 120, 450])
    assert trial.four.gain == pytest.approx(23320 / 13000 - 1)
    assert [one.case.budget for one in trial.series(True)] == [500, 650, 800, 950, 1100, 1250]


@pytest.mark.parametrize("trial", FITTING[:8] + SHORT[:8])
def test_a_trial_is_what_the_negotiation_signs(trial):
    for case in trial.setting.cases:
        one, result = trial.of(case), cipsim.run(trial.setting.scenario(case))
        assert (result.rounds, result.coverage) == (1, pytest.approx(one.coverage(one.resources)))
        assert result.coverage == 1 or trial.shortfall
        assert one.resources == pytest.approx(result.infrastructures["resources"])
        assert 1 + one.gain == pytest.approx(result.objective / result.equal.objective)
        utilities = one.utilities(one.resources).diagonal()
        assert utilities == pytest.approx(result.infrastructures["utility"])


def test_a_shortfall_is_exactly_an_exclusion_and_the_cubes_corners_are_valid():
    rng, seen = np.random.default_rng(2), set()
    for point in (rng.random((60, search.DIMENSIONS)) * 1.6 - 0.5).clip(0, 1):
        setting = search.setting_at(point)
        tightest = setting.first_figure(8), setting.second_figure()
        excludes = any(cipsim.run(setting.scenario(case)).coverage < 1 for case in tightest)
        assert (Trial(setting).shortfall > 0) == excludes
        seen.add(excludes)
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("name", "changes", "holds", "ours"),
    [
        ("gain_with_three", {}, True, "78.7%"),
        ("gain_with_three", {"beta": 0.3}, False, "47.8%"),  # 8868.6 against 6000
        ("gain_with_more", {}, False, "116.4%"),  # 20, 20, 60, 400 give 10280 against 4750
        # The least menu is 20, 110, 440, so the third is excluded: 4840 against 6000.
        ("beats_equal", {"beta": 0.6}, False, "-19.3% with 3 assets on 500"),
        ("relaxed_is_compatible", {}, True, "nobody gains"),
        ("relaxed_is_compatible", {"beta": 0.3}, False, "20, 60, 420, CI 2 gains 414"),
        ("lowest_gets_its_minimum", {"beta": 0.3}, False, "31.63, 173.97, 294.4"),
        ("criticality_counts", {}, False, "250, 250"),
        ("minimums_suffice", {}, False, "costs 200"),  # level 3 needs twice level 2's 60
        ("own_is_strictly_best", {}, False, "CI 3 does as well with contract 2"),  # 1.5·120 = 3·60
    ],
)
def test_claims_on_cases_worked_by_hand(name, changes, holds, ours):
    check = BY_NAME[name].check(Trial(replace(DEFAULTS, **changes)))
    assert check.holds == holds
    assert ours in check.found


@pytest.mark.parametrize(
    "name",
    [
        "utility_grows",
        "beats_equal",
        "utilities_rise",
        "high_gain_low_lose",
        "own_is_best",
        "more_vulnerable_gets_more",
        "more_vulnerable_gains_more",
        "neighbours_suffice",
    ],
)
def test_a_claim_that_holds_would_fail_on_a_wrong_allocation(name):
    trial = Trial(DEFAULTS)
    assert BY_NAME[name].check(trial).holds
    wrong = Trial(DEFAULTS)
    for case in DEFAULTS.cases:
        one = wrong.of(case)
        one.resources = 400.0 / len(case.types) ** 2 / one.levels**4
    assert not BY_NAME[name].check(wrong).holds


def test_one_setting_gives_both_of_the_papers_gains():
    setting = Setting(
        (0.654, 2.425, 8.908, 32.741), (1.0, 1.8881, 2.7762, 3.6643), 0.791, 1.27, 0.71,
        (2, 1, 3, 1, 1), (1, 1, 1, 4, 4, 1, 4, 3),
    )  # fmt: skip
    runs = [cipsim.run(setting.scenario(setting.first_figure(size))) for size in range(3, 9)]
    first, *more = [run.objective / run.equal.objective - 1 for run in runs]
    assert 0.7 <= first <= 0.8
    assert all(0.095 <= gain <= 0.205 for gain in more)
    assert BY_NAME["gain_with_more"].check(Trial(setting)).holds


def test_a_fit_reaches_a_claim_that_its_start_misses():
    claim, rng = BY_NAME["gain_with_three"], np.random.default_rng(0)
    fitting = ((point, trial) for point, trial in search.sample(rng) if not trial.shortfall)
    start = next(point for point, trial in fitting if claim.check(trial).miss > 0.3)
    fitted = search.setting_at(search.fit([claim], [start], 2000, rng))
    result = cipsim.run(fitted.scenario(fitted.first_figure(3)))
    assert result.objective / result.equal.objective == pytest.approx(1.75, abs=0.05)


@pytest.mark.parametrize(
    ("held", "is_universal", "words"),
    [
        ([True, True], False, "holds"),
        ([True, True], True, "holds"),
        ([True, False], False, "depends on unstated parameters"),
        ([True, False], True, "does not hold"),
        ([False, False], False, "does not hold"),
    ],
)
def test_verdicts(held, is_universal, words):
    assert verdict(held, is_universal) == words
