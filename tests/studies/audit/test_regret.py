from itertools import count

import numpy as np
import pytest

import cipsim
from cipsim.negotiation import registry
from tests.scenarios import certain, first_setting, random_scenario, synthetic
from tests.studies.audit import brute_force
from tests.studies.audit.plug_ins import Haggler, LoudestFirst, Stubborn

BUILT_IN = registry.names("mechanism")


@pytest.mark.parametrize(
    ("scenario", "regrets"),
    [
        (first_setting(), [0, 0, 90]),
        (first_setting(beta=0.3), [0, 0, 0]),
        (certain([(1, 1), (2, 1), (3, 1), (4, 1)], 650, levels=4), [0, 0, 0, 97.5]),
        (certain([(1, 1), (2, 1), (2, 4), (3, 1)], 500), [0, 0, 0, 40]),
        (certain([(1, 3), (2, 1), (3, 2)], 150), [0, 0, 0]),
    ],
)
def test_worked_examples(scenario, regrets):
    found = cipsim.audit(scenario)
    assert found.owners["regret"].tolist() == pytest.approx(regrets, rel=1e-9, abs=0)
    assert found.total_regret == pytest.approx(sum(regrets))
    assert found.owners["best_lie"].notna().tolist() == [regret > 0 for regret in regrets]


def test_the_best_lie_of_the_first_setting():
    # Posing as level 2 turns the amounts 20, 60, 420 into 20, 240, 240.
    found = cipsim.audit(first_setting())
    liar = found.to_dict()["owners"][2]
    assert liar["best_lie"] == "acts as (2, 1)"
    assert (liar["utility"], liar["lie_utility"]) == pytest.approx((630, 720))
    assert liar["cc_utility_change"] == pytest.approx(40 + 2400 + 3600 - 10720)
    assert liar["others_utility_change"] == pytest.approx(240 - 60)
    assert found.story_effects["lie_resources"].tolist() == pytest.approx([20, 240, 240])
    picked = found.story[found.story["picked"]]
    assert picked[["run", "round", "level", "meant"]].to_numpy().tolist() == [
        ["truthful", 1, 3, True],
        ["lie", 1, 2, False],
        ["lie", 2, 2, True],
    ]


def test_the_story_names_who_loses_protection():
    # Under claims, the first owner's 3.9 against the second's 3 leaves that one 65 of its 100.
    found = cipsim.audit(certain([(1, 1), (3, 1)], 150), "claims")
    story = found.to_dict()["story"]
    assert (story["name"], story["best_lie"]) == ("CI 1", "acts as (3, 4)")
    assert story["lie"]["resources"] == pytest.approx(150 * 3.9 / 6.9)
    assert story["lose_protection"] == ["CI 2"]
    assert found.owners["lose_protection"].tolist() == [1, 0]
    assert found.owners["coverage_change"][0] == pytest.approx(-15 / 16)


def test_a_liar_in_the_scenario_is_measured_against_its_own_honesty():
    lie = {"infrastructure.3.behaviour": {"name": "mimic", "acts_as": [2, 1]}}
    liar = cipsim.audit(first_setting().with_settings(lie)).owners.iloc[2]
    assert liar[["scenario_utility", "utility", "regret"]].tolist() == pytest.approx([720, 630, 90])


def _others(seed):
    cipsim.register(Stubborn)
    return [{}, {"noisy": 0.4}, {"greedy": 0.3, "absent": 0.2}, {"stubborn": 0.5}][seed % 4]


@pytest.mark.parametrize("mechanism", [*BUILT_IN, Haggler, LoudestFirst])
def test_mimicry_equals_a_replay_for_each_type(mechanism):
    for seed in range(8):
        scenario = random_scenario(seed, 4, 3, behaviours=_others(seed), learning=seed != 5)
        expected = brute_force.regrets(scenario, mechanism, seed, brute_force.mimics(scenario))
        found = cipsim.audit(scenario, mechanism, seed, interim=False).owners["regret"].tolist()
        assert found == pytest.approx(expected, abs=brute_force.tie(scenario))


@pytest.mark.parametrize(
    ("mechanism", "seeds"), [("contract", 16), ("claims", 3), (Haggler, 3), (LoudestFirst, 4)]
)
def test_the_exact_search_equals_brute_force(mechanism, seeds):
    gains = 0
    for seed in range(seeds):
        rounds = {"contract": 4, Haggler: 3}.get(mechanism, 1)
        keys = {"behaviours": _others(seed), "max_rounds": rounds}
        scenario = synthetic(3, 150, 0.6, criticality={"weights": [1, 1.3]}, **keys)
        claims = [(1, 1)] if mechanism == "contract" else None
        makers = brute_force.scripts(scenario, rounds, claims)
        row = seed % 3
        expected = brute_force.best_gain(scenario, mechanism, seed, [row], makers)
        found = cipsim.audit(scenario, mechanism, seed, "all", interim=False).owners["regret"][row]
        assert found == pytest.approx(expected, abs=brute_force.tie(scenario))
        gains += found > 0
    assert gains


def test_merging_equal_states_saves_replays_and_changes_no_regret():
    class Unrecognised(registry.find("mechanism", "contract")):
        pass

    merged = plain = 0
    for seed in range(16, 22):
        scenario = synthetic(4, 120, 0.6, max_rounds=5, behaviours={"noisy": 0.3 * (seed % 2)})
        one, other = (cipsim.audit(scenario, m, seed, "all") for m in ("contract", Unrecognised))
        assert one.owners["regret"].tolist() == pytest.approx(other.owners["regret"].tolist())
        merged, plain = merged + one.replays, plain + other.replays
    assert merged < plain


@pytest.mark.parametrize("seed", [19, 32])
def test_changing_ones_story_can_beat_every_mimicry(seed):
    scenario = synthetic(4, 120, 0.6, max_rounds=4, behaviours={"noisy": 0.3})
    expected = brute_force.regrets(
        scenario, "contract", seed, brute_force.scripts(scenario, 4, [(1, 1)])
    )
    found = cipsim.audit(scenario, seed=seed, deviations="all")
    assert found.owners["regret"].tolist() == pytest.approx(expected, abs=1e-6)
    assert found.total_regret > cipsim.audit(scenario, seed=seed).total_regret + 1
    assert found.to_dict()["story"]["best_lie"].startswith("picks ")


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_do_not_matter(scale):
    minimums = [scale * amount for amount in (20, 60, 100)]
    settings = {"budget": 500 * scale, "vulnerability.minimums": minimums}
    found = cipsim.audit(first_setting().with_settings(settings))
    assert found.owners["regret"].tolist() == pytest.approx([0, 0, 90 * scale], rel=1e-9, abs=0)


def test_a_type_that_nobody_has_hides_no_gain():
    weights = [1e-6, 2e-6, 3e-6, 1e6]
    scenario = certain([(1, 1), (2, 1), (3, 1)], 500, levels=4)
    wide = scenario.with_settings({"valuation": 2e6, "vulnerability.weights": weights})
    assert cipsim.audit(wide).owners["regret"].tolist() == pytest.approx([0, 0, 90])
    assert cipsim.play(wide).moves["gain"][0] == pytest.approx(90)


@pytest.mark.parametrize("mechanism", ["contract", "posted", "claims"])
def test_scales_count_as_in_a_plain_replay(mechanism):
    scales = {"infrastructure.1.scale": 3, "infrastructure.3.scale": 0.5}
    scenario = first_setting().with_settings(scales)
    found = cipsim.audit(scenario, mechanism).owners
    expected = brute_force.regrets(scenario, mechanism, 0, brute_force.mimics(scenario))
    assert found["regret"].tolist() == pytest.approx(expected, abs=1e-6)
    run = cipsim.run(scenario, mechanism).infrastructures
    assert found["utility"].tolist() == pytest.approx(run["utility"].tolist())


def test_an_audit_and_a_play_carry_their_runs_warnings():
    scenario = first_setting().with_settings({"budget": 50, "infrastructure.3.required": True})
    warnings = cipsim.run(scenario).warnings
    assert "Required, but not served" in warnings[0]
    for found in (cipsim.audit(scenario), cipsim.play(scenario)):
        assert found.to_dict()["warnings"] == list(found.warnings) == list(warnings)


def test_a_budget_for_nobody_needs_no_search():
    found = cipsim.audit(synthetic(5, budget_each=1), deviations="all", interim=True, draws=4)
    assert (found.total_regret, found.to_dict()["story"]) == (0, None)
    assert cipsim.audit(synthetic(5, budget_each=1)).replays == 2


def test_a_mechanism_that_does_not_repeat_is_named():
    calls = count(1)

    class Drifting(cipsim.Mechanism):
        def solve(self, requests):
            return cipsim.Assignment(requests.rows, 1 / next(calls))

    with pytest.raises(cipsim.InputError, match=r"'Drifting'.*programme\.rng"):
        cipsim.audit(first_setting(), Drifting)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"deviations": "mimics"}, "deviations.*Did you mean 'mimic'"),
        ({"deviations": ["all"]}, "deviations"),
        ({"draws": 3}, "draws.*from 4"),
        ({"draws": 10.0}, "draws"),
        ({"sample": 199}, "sample.*from 200"),
        ({"mechanism": "postd"}, "'posted'"),
        ({"seed": -1}, "seed"),
        ({"scenario": np.nan}, "not a Scenario"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(cipsim.InputError, match=message):
        cipsim.audit(**{"scenario": first_setting()} | arguments)
