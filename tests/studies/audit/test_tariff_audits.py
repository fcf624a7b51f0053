"""`tariff`, whose recorded schedules spare a lone owner's replays."""

import pytest

import cipsim
from cipsim.negotiation import registry
from cipsim.studies.audit.game import Game
from cipsim.studies.audit.tree import Tree
from tests.scenarios import synthetic
from tests.studies.audit import brute_force

ONE_CRITICALITY = {"criticality": {"weights": [1]}}


@pytest.mark.parametrize(
    "keys", [{"beta_spread": 0.4}, {"curvature": 0.7, "truth": {"curvature": 1, "beta": 0.3}}]
)
def test_each_lie_earns_what_a_plain_run_gives_it(keys):
    scenario = synthetic(4, 35, 0.6, behaviours={"shade": 0.25}, **ONE_CRITICALITY, **keys)
    game, utilities = Game.drawn(scenario, "tariff", 1), set()
    baseline = game.play()
    for row in range(4):
        tree = Tree(game, [row], baseline)
        for pose in game.poses(row):
            lie = {row: pose.behaviour(game.true_type(row))}
            plain = brute_force.played(scenario, "tariff", 1, lie).owners[row].utility
            assert tree.mimic((pose,)).ending.utilities[0] == pytest.approx(plain, abs=1e-9)
            utilities.add(round(plain, 6))
    assert game.tally.replays == 1
    assert len(utilities) > 3


def test_a_subclass_that_charges_by_the_bid_is_caught():
    class Leaky(registry.find("mechanism", "tariff")):
        def solve(self, requests):
            bid = requests.bids[0]
            super().solve(requests)
            return cipsim.Visits([0], lambda position, left: {1: (20, 10 * bid)})

    assert cipsim.audit(synthetic(1, **ONE_CRITICALITY), Leaky).total_regret > 0


def test_it_is_safe_unless_the_center_is_wrong_about_the_curvature():
    keys = {"protection": {"curve": "linear"}, "beta_spread": 0.3}
    right = cipsim.audit(synthetic(30, 30, curvature=0.5, **keys), "tariff", deviations="all")
    wrong = cipsim.audit(synthetic(30, 30, truth={"curvature": 0.5}, **keys), "tariff")
    assert right.total_regret == 0 < wrong.total_regret


def test_best_responses_leave_nobody_at_a_loss():
    played = cipsim.play(synthetic(8, 30, behaviours={"overstate": 0.5}), "tariff")
    assert played.outcome == "equilibrium"
    assert (played.owners["utility"] >= -1e-9).all()


def test_all_the_dams_are_audited_and_too_long_a_play_is_refused(inventories):
    dams = cipsim.load_scenario(inventories / "dams_risk.toml")
    found = cipsim.audit(dams, "tariff")
    assert (found.audited, found.total_regret, found.replays) == (3528, 0, 2)
    with pytest.raises(cipsim.InputError, match="limit on work"):
        cipsim.play(dams, "tariff", rule="hedge")
