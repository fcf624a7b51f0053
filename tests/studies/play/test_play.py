import nashpy
import numpy as np
import pandas as pd
import pytest

import cipsim
from tests.scenarios import certain, first_setting, synthetic
from tests.studies.audit import brute_force

ONE_CRITICALITY = {"criticality": {"weights": [1]}}


class Pennies(cipsim.Mechanism):
    """The first owner gets more if the two claim the same level, and otherwise the second."""

    def solve(self, requests):
        first, second = requests.claims[:, 0] == 1
        return cipsim.Assignment([0, 1], [30, 10] if first == second else [10, 30])


def _payoffs(scenario, mechanism, seed):
    makers = brute_force.mimics(scenario)
    models = [
        [brute_force.played(scenario, mechanism, seed, {0: a(), 1: b()}) for b in makers]
        for a in makers
    ]
    utilities = [[[owner.utility for owner in model.owners] for model in row] for row in models]
    return nashpy.Game(*np.round(utilities, 6).transpose(2, 0, 1))


def _profile(played, scenario):
    """Each owner's strategy, as a unit vector over the types."""
    names = [f"acts as {acts_as}" for acts_as in brute_force.types_of(scenario)]
    own = [f"acts as ({j}, {k})" for j, k in played.owners.iloc[:, 1:3].to_numpy()]
    chosen = played.owners["strategy"].mask(lambda s: s == "truthful", pd.Series(own))
    return [np.eye(len(names))[names.index(name)] for name in chosen]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # ties make these games degenerate
@pytest.mark.parametrize("mechanism", ["contract", "claims", "posted"])
def test_nashpy_confirms_the_equilibria(mechanism):
    switches = 0
    for seed in range(10):
        scenario = synthetic(2, [80, 250][seed % 2], 0.7, **ONE_CRITICALITY)
        played, game = cipsim.play(scenario, mechanism, seed), _payoffs(scenario, mechanism, seed)
        assert (played.outcome, played.total_regret) == ("equilibrium", 0)
        profile = _profile(played, scenario)
        assert all(game.is_best_response(*profile))
        assert any(np.allclose(profile, found) for found in game.support_enumeration())
        assert played.owners["utility"].tolist() == pytest.approx(game[tuple(profile)], abs=1e-5)
        switches += len(played.moves)
    assert (switches > 0) == (mechanism != "posted")


@pytest.fixture
def pennies():
    levels = {"weights": [1, 2], "rates": [3, 6], "minimums": [20, 60]}
    return synthetic(2, vulnerability=levels, **ONE_CRITICALITY)


def test_a_game_without_a_pure_equilibrium_gives_its_cycle(pennies):
    [equilibrium] = _payoffs(pennies, Pennies, 0).support_enumeration()
    assert np.allclose(equilibrium, 0.5)
    played = cipsim.play(pennies, Pennies)
    assert (played.outcome, played.cycle_length) == ("cycle", 2)
    assert played.total_regret > 0
    cycle = played.moves[played.moves["in_cycle"]]
    assert cycle["row"].tolist() == [0, 1, 0, 1]
    assert cycle["before"].tolist()[:2] == cycle["after"].tolist()[2:]
    assert cipsim.play(pennies, Pennies, iterations=1).outcome == "unfinished"


def test_learners_play_that_games_mixed_equilibrium_on_average(pennies):
    played = cipsim.play(pennies, Pennies, rule="hedge", iterations=600)
    assert played.curve["truthful_share"].mean() == pytest.approx(0.5, abs=0.07)


def test_best_responses_in_the_first_setting():
    played = cipsim.play(first_setting())
    first = played.moves.iloc[0]
    assert first[["name", "before", "after"]].tolist() == ["CI 3", "truthful", "acts as (2, 1)"]
    assert played.curve["total_regret"].tolist() == pytest.approx([90, 0])
    assert played.owners["utility"].tolist() == pytest.approx([10, 240, 720])
    found = played.to_dict()
    assert (found["cc_utility"], found["truthful_cc_utility"]) == pytest.approx((6040, 10720))


def test_best_responses_start_from_the_scenarios_behaviours():
    played = cipsim.play(synthetic(4, 100, behaviours={"absent": 1}), "equal")
    assert played.moves[["before", "after"]].to_numpy().tolist() == [["absent", "truthful"]] * 4
    assert played.curve["truthful_share"].tolist() == [0, 1]


def test_hedge_follows_its_closed_form():
    # Beside an owner that always claims the truth, each claim earns the same every time.
    scenario = certain([(1, 1), (3, 1)], 100).with_settings({"infrastructure.2.behaviour": "noisy"})
    claimed = np.outer([1, 2, 3], [1, 1.1, 1.2, 1.3]).ravel()
    payoffs = 0.5 * 100 * claimed / (claimed + 3)
    odds = np.exp(0.7 * np.arange(20)[:, None] * payoffs / np.ptp(payoffs))
    odds /= odds.sum(axis=1, keepdims=True)
    played = cipsim.play(scenario, "claims", rule="hedge", iterations=20, learning_rate=0.7)
    assert played.curve["truthful_share"].tolist() == pytest.approx(odds[:, 0])
    assert played.total_regret == pytest.approx(payoffs.max() - (odds @ payoffs).mean())
    assert played.owners["strategy"].tolist() == ["acts as (3, 4)", "noisy"]


def test_what_is_learnt_depends_on_the_mechanism():
    scenario = synthetic(4, 100, ic_margin=0.1)
    shares = {
        mechanism: cipsim.play(scenario, mechanism, 1, "hedge", iterations=80).truthful_share
        for mechanism in ("claims", "posted", "equal")
    }
    assert shares["claims"] < 0.3
    assert shares["posted"] > 0.8
    assert shares["equal"] == pytest.approx(1)


def test_the_seed_decides_everything():
    one, same, other = (
        cipsim.play(first_setting(), "contract", seed, "hedge", iterations=10) for seed in (1, 1, 2)
    )
    assert one.to_dict() == same.to_dict()
    assert not one.curve.equals(other.curve)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rule": "best_response"}, "Did you mean 'best-response'"),
        ({"iterations": 0}, "iterations.*from 1"),
        ({"learning_rate": 0.5}, "only the rule hedge"),
        ({"rule": "hedge", "learning_rate": np.nan}, "learning_rate: nan"),
        ({"rule": "hedge", "scenario": synthetic(behaviours={"greedy": 1})}, "nobody can learn"),
        ({"rule": "hedge", "scenario": synthetic(1000, 100)}, "replays.*Use fewer"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(cipsim.InputError, match=message):
        cipsim.play(**{"scenario": first_setting()} | arguments)


@pytest.mark.parametrize("rule", ["best-response", "hedge"])
def test_owners_never_know_their_luck(rule):
    class ByRng(cipsim.Mechanism):
        reads_claims = False

        def solve(self, requests):
            return cipsim.Assignment(self.programme.rng.permutation(requests.rows)[:1], 100)

    played = cipsim.play(first_setting(), ByRng, rule=rule, iterations=80)
    assert played.fresh_luck
    assert (played.owners["utility"] > 0).all()  # one draw serves one owner
