"""Mechanisms that inspect or draw lots."""

import pytest

import cipsim
from cipsim import limits
from cipsim.views.reproducing import command
from tests.scenarios import certain, synthetic
from tests.studies.audit import brute_force
from tests.studies.audit.plug_ins import Customs

TWO_BY_TWO = {
    "vulnerability": {"weights": [1, 2], "rates": [3, 6], "minimums": [20, 60]},
    "criticality": {"weights": [1, 1.3]},
}


def _queue(rate, fine=200):
    """The budget serves one. By claiming more, the second wins a contract worth 150 to it."""
    terms = {"inspection": {"cost": 1, "fine": fine}, "mechanism": {"spot_check": {"rate": rate}}}
    return certain([(3, 2), (3, 1)], 101, **terms)


def test_spot_check_below_its_deterrent_rate_is_accused():
    # The deterrent rate is 150 / (150 + 200).
    found = cipsim.audit(_queue(0.2), "spot_check")
    gain = found.expected_gain
    assert found.used_chance
    assert 0 < gain.low < 0.8 * 150 - 0.2 * 200 < gain.high
    assert found.to_dict()["expected_gain"] == gain.mean == found.interim["gain"].sum()


def test_above_that_rate_only_hindsight_accuses_it():
    audits = [cipsim.audit(_queue(0.6), "spot_check", seed, draws=60) for seed in range(4)]
    assert any(found.total_regret == pytest.approx(150) for found in audits)
    assert all(found.expected_gain.low <= 0 for found in audits)


def test_interim_redraws_the_inspections():
    liar = cipsim.audit(_queue(0.2), "spot_check", interim=True, draws=120).interim.iloc[1]
    assert liar["gain_low"] < 0.8 * 150 - 0.2 * 200 < liar["gain_high"] < 150
    assert liar["hindsight_low"] < 0.8 * 150 < liar["hindsight_high"] < 150


def test_a_heavy_fine_that_the_draws_missed_accuses_nobody():
    # The lie loses 0.02 × 10,000 − 0.98 × 150 on average, and most short samples never see it.
    audits = [cipsim.audit(_queue(0.02, 1e4), "spot_check", seed, draws=20) for seed in range(10)]
    assert any(found.expected_gain.mean == pytest.approx(150) for found in audits)
    assert all(found.expected_gain.low <= 0 for found in audits)


@pytest.mark.parametrize("terms", [{}, {"inspection": {"cost": 2, "fine": 200}}])
def test_optimal_is_not_accused(terms):
    scenario = synthetic(3, 35, 0.6, beta=0.1, **TWO_BY_TWO, **terms)
    audits = [cipsim.audit(scenario, "optimal", seed, draws=60) for seed in range(3)]
    assert any(found.to_dict()["interim"]["total_hindsight"]["low"] > 0 for found in audits)
    assert all(found.expected_gain.low <= 0 for found in audits)


@pytest.mark.parametrize("mechanism", ["spot_check", "optimal", Customs, "triage"])
def test_the_shortcuts_miss_no_fine_and_no_claim(mechanism):
    gains = fines = 0
    for seed in range(5):
        scenario = synthetic(
            3, 30, 0.6, beta=0.1, **TWO_BY_TWO, behaviours={"overstate": 0.6 * (seed > 0)},
            inspection={"cost": 2, "fine": 40, "detection": 0.8},
            mechanism={"spot_check": {"rate": 0.5}},
        )  # fmt: skip
        scripts, mimics = brute_force.scripts(scenario, 1), brute_force.mimics(scenario)
        found = cipsim.audit(scenario, mechanism, seed, "all", interim=False)
        expected = brute_force.regrets(scenario, mechanism, seed, scripts)
        assert found.owners["regret"].tolist() == pytest.approx(expected, abs=1e-6)
        pair = cipsim.audit(scenario, mechanism, seed, interim=False, coalition=["CI 1", "CI 2"])
        together = brute_force.best_gain(scenario, mechanism, seed, [0, 1], mimics)
        assert pair.operators["gain"][0] == pytest.approx(together, abs=1e-6)
        gains, fines = gains + sum(expected), fines + (found.owners["scenario_utility"] < 0).sum()
    assert (gains > 0) == (mechanism != "triage")
    assert fines or mechanism in ("optimal", "triage")


def test_without_chance_nothing_is_redrawn_unless_asked():
    found = cipsim.audit(_queue(1), "spot_check")
    assert (found.used_chance, found.to_dict()["interim"], found.total_regret) == (False, None, 0)


def test_an_estimate_that_nobody_asked_for_is_left_out_rather_than_refused(monkeypatch):
    monkeypatch.setattr(limits, "REPLAY_WORK", 10_000)
    found = cipsim.audit(_queue(0.2), "spot_check").to_dict()
    assert (found["used_chance"], found["expected_gain"], found["interim"]) == (True, None, None)


@pytest.mark.parametrize(("rate", "strategy"), [(0.1, "acts as (3, 3)"), (0.6, "truthful")])
def test_best_responses_do_not_know_their_luck(rate, strategy):
    played = cipsim.play(_queue(rate), "spot_check", iterations=1)
    first = played.moves["after"].tolist()[:1] or ["truthful"]
    assert first == [strategy]


def test_learners_meet_fresh_luck_and_leave_a_lie_that_is_fined():
    shares = [
        cipsim.play(_queue(0.7), "spot_check", seed, "hedge", iterations=40).curve["owner_utility"]
        for seed in range(3)
    ]
    assert all(utilities[-10:].mean() > utilities[:10].mean() for utilities in shares)
    assert all(utilities.min() < 0 for utilities in shares)


def test_an_audit_without_its_expected_gain_says_how_to_make_it_again(tmp_path):
    found = cipsim.audit(
        cipsim.load_scenario(settings={"population.size": 2}), "optimal", interim=False
    )
    assert "--no-interim" in command(cipsim.load_results(cipsim.save(found, tmp_path)))
