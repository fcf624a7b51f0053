from itertools import combinations

import pytest

import cipsim
from cipsim import limits
from tests.scenarios import certain, synthetic
from tests.studies.audit import brute_force
from tests.studies.audit.plug_ins import Haggler


def _gains(found, size):
    gaining = {(one.first_row, one.second_row): one.gain for one in found.pairs.itertuples()}
    return [gaining.get(pair, 0) for pair in combinations(range(size), 2)]


@pytest.mark.parametrize("mechanism", ["contract", "posted", "claims", Haggler])
def test_joint_mimicry_equals_brute_force(mechanism):
    total = 0
    for seed in range(4):
        others = {"noisy": 0.3 * (seed % 2)}
        scenario = synthetic(4, 100, criticality={"weights": [1]}, behaviours=others)
        makers = brute_force.mimics(scenario)
        expected = [
            brute_force.best_gain(scenario, mechanism, seed, pair, makers)
            for pair in combinations(range(4), 2)
        ]
        found = cipsim.audit(scenario, mechanism, seed, pairs=True, interim=False)
        assert _gains(found, 4) == pytest.approx(expected, abs=1e-6)
        total += sum(expected)
    assert total > 0  # under `posted` too


@pytest.mark.parametrize(("mechanism", "rounds"), [("contract", 3), ("posted", 1)])
def test_the_exact_joint_search_equals_brute_force(mechanism, rounds):
    levels = {"weights": [1, 2], "rates": [3, 6], "minimums": [20, 60]}
    keys = {"vulnerability": levels, "criticality": {"weights": [1]}, "max_rounds": rounds}
    scenario = synthetic(3, 60, 0.7, **keys)
    makers = brute_force.scripts(scenario, rounds, claims=[(1, 1)])
    for seed in range(4):
        expected = brute_force.best_gain(scenario, mechanism, seed, (0, 1), makers)
        found = cipsim.audit(scenario, mechanism, seed, "all", pairs=True)
        assert _gains(found, 3)[0] == pytest.approx(expected, abs=1e-6)


def test_one_may_stay_away_for_the_others_sake():
    # Equal shares of 200 are worth 0.5 a unit to the first, and 3.3 to the second.
    found = cipsim.audit(certain([(1, 1), (3, 4)], 200), "equal", deviations="all", pairs=True)
    [pair] = found.to_dict()["pairs"]["pairs"]
    assert (pair["first_lie"], pair["second_lie"]) == ("stays away", "truthful")
    assert (pair["first_gain"], pair["second_gain"]) == pytest.approx((-50, 330))
    assert found.total_regret == 0


def test_many_pairs_are_sampled(monkeypatch):
    monkeypatch.setattr(limits, "REPLAY_WORK", 200_000)
    found = cipsim.audit(synthetic(30), pairs=True).to_dict()["pairs"]
    assert found["total"] == 435
    assert 6 <= found["tried"] < 100


def test_one_owner_has_no_pair():
    assert cipsim.audit(synthetic(1), pairs=True).to_dict()["pairs"]["tried"] == 0
