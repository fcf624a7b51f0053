import numpy as np
import pytest

import cipsim
from cipsim import limits
from cipsim.studies.audit import coalitions
from tests.scenarios import first_setting, synthetic
from tests.studies.audit import brute_force
from tests.studies.audit.plug_ins import Haggler

ONE_CRITICALITY = {"criticality": {"weights": [1]}}


def _dealt(size, operators, budget_each=50, **keys):
    return synthetic(size, budget_each, **keys).with_settings({"population.operators": operators})


def _replayed(scenario, mechanism, seed, found, name):
    """The utilities, and the run, when an operator's assets act as the audit says."""
    lies = found.operator_lies[found.operator_lies["operator"] == name]
    behaviours = {
        lie.row: cipsim.make_behaviour(
            "mimic", acts_as=(int(lie.lie_vulnerability), int(lie.lie_criticality))
        )
        for lie in lies.itertuples()
    }
    result = brute_force.played(scenario, mechanism, seed, behaviours).result()
    table = result.infrastructures
    return table["utility"][table["operator"] == name].sum(), result


@pytest.mark.parametrize("mechanism", ["contract", "posted", "triage", "claims", Haggler])
def test_every_combination_equals_brute_force(mechanism):
    total = 0
    for seed in range(3):
        scenario = _dealt(5, 2, 60, **ONE_CRITICALITY, behaviours={"noisy": 0.2 * (seed % 2)})
        found = cipsim.audit(scenario, mechanism, seed, operators=True, interim=False)
        table = found.operators.sort_values("size", ascending=False)
        expected = [
            brute_force.best_gain(scenario, mechanism, seed, rows, brute_force.mimics(scenario))
            for rows in ([0, 2, 4], [1, 3])
        ]
        assert table["gain"].tolist() == pytest.approx(expected, abs=1e-6)
        assert (table["size"].tolist(), table["exact"].all()) == ([3, 2], True)
        total += sum(expected)
    assert total > 0


@pytest.mark.parametrize("mechanism", ["contract", "triage", "claims"])
def test_a_large_operators_gain_is_that_of_the_lie_named(mechanism, monkeypatch):
    monkeypatch.setattr(coalitions, "_MOST_CLIMBED", 60)
    scenario = _dealt(60, 2)
    found, honest = (
        cipsim.audit(scenario, mechanism, 1, operators=True),
        cipsim.run(scenario, mechanism, 1),
    )
    best = found.to_dict()["operators"][0]
    utility, lying = _replayed(scenario, mechanism, 1, found, best["name"])
    assert (best["size"], best["exact"]) == (30, False)
    assert utility - best["utility"] == pytest.approx(best["gain"])
    assert best["gain"] > 0
    assert best["cc_utility_change"] == pytest.approx(lying.cc_utility - honest.cc_utility)
    assert best["coverage_change"] == pytest.approx(lying.coverage - honest.coverage)


def test_the_climb_is_a_lower_bound_that_mostly_finds_the_best(monkeypatch):
    cases = [(m, seed) for m in ("contract", "posted", "triage") for seed in range(5)]
    scenario, names = synthetic(8, 45), [f"CI {i}" for i in range(1, 6)]

    def gains():
        return np.array(
            [cipsim.audit(scenario, *c, coalition=names).operators["gain"][0] for c in cases]
        )

    exact = gains()
    monkeypatch.setattr(coalitions, "_MOST_COMBINATIONS", 0)
    climbed = gains()
    assert (climbed <= exact + 1e-6).all()
    assert climbed.sum() > 0.85 * exact.sum() > 0


def test_a_coalition_is_any_named_infrastructures():
    # Each posing a level lower, they turn 20, 60, 420 into 20, 20, 460, worth 50 and 1,380 to them.
    found = cipsim.audit(first_setting(), coalition=["CI 3", "CI 2", "CI 3"], pairs=True)
    [coalition] = found.to_dict()["operators"]
    assert (coalition["name"], coalition["size"], coalition["exact"]) == ("CI 3 + CI 2", 2, True)
    assert coalition["utility"] == pytest.approx(690)
    assert coalition["gain"] == pytest.approx(found.pairs["gain"][0]) == pytest.approx(740)


def test_an_asset_without_an_operator_is_in_none():
    scenario = first_setting().with_settings({"infrastructure.3.operator": "Water"})
    [water] = cipsim.audit(scenario, operators=True).to_dict()["operators"]
    assert (water["name"], water["size"], water["gain"]) == ("Water", 1, pytest.approx(90))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"operators": True, "scenario": first_setting()}, "operators: .*population.operators"),
        ({"coalition": ["CI 1", "CI  2"]}, "called 'CI  2'. Did you mean 'CI 2'"),
        ({"coalition": "CI 1"}, "not a list of names"),
        ({"coalition": [1]}, "not a list of names"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(cipsim.InputError, match=message):
        cipsim.audit(**{"scenario": _dealt(4, 2)} | arguments)


def test_too_many_operators_are_refused_before_the_search(monkeypatch):
    monkeypatch.setattr(limits, "UNAVOIDABLE_WORK", 20_000)
    with pytest.raises(cipsim.InputError, match=r"searching all 20 .*--coalition"):
        cipsim.audit(_dealt(40, 20), operators=True, progress=pytest.fail)
