"""Shared replays, samples, estimates and refusals."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import cipsim
from cipsim import limits
from cipsim.negotiation import registry
from cipsim.studies.audit.game import Game
from cipsim.studies.audit.hindsight import Twins, estimated_total
from cipsim.studies.audit.tree import Tree
from tests.scenarios import certain, first_setting, synthetic
from tests.studies.audit import brute_force


def _unshared(name):
    """A subclass may look at rows, so each owner gets replays of its own."""
    return type("Unshared", (registry.find("mechanism", name),), {})


@pytest.mark.parametrize("mechanism", ["contract", "claims"])
def test_twins_get_what_a_replay_each_gives(mechanism):
    shared_replays = own_replays = gainers = 0
    for seed in range(12 if mechanism == "contract" else 2):
        scenario = synthetic(
            12,
            budget_each=[25, 40, 55, 90][seed % 4],
            accuracy=[1, 0.8][seed % 2],
            criticality={"weights": [1, 1.3] if seed % 3 else [1]},
            behaviours=[{}, {"understate": 0.2, "refuse": 0.1}, {"noisy": 0.1}][seed // 4],
            constraints=["robust", "full"][seed % 5 == 1],
            max_rounds=4,
        )
        shared, own = (cipsim.audit(scenario, m, seed) for m in (mechanism, _unshared(mechanism)))
        pd.testing.assert_frame_equal(shared.owners, own.owners, rtol=1e-9, atol=1e-7)
        shared_replays, own_replays = shared_replays + shared.replays, own_replays + own.replays
        gainers += own.gainers
    assert gainers
    assert shared_replays < 0.9 * own_replays


@pytest.mark.parametrize("mechanism", ["contract", "claims"])
@pytest.mark.parametrize("facts", [{"scale": 2}, {"exposure": 5}, {"required": True}])
def test_owners_that_differ_in_a_public_fact_share_nothing(mechanism, facts):
    settings = {f"infrastructure.{i}.{key}": value for key, value in facts.items() for i in (3, 4)}
    settings |= {"exclusion": "probability", "ties": "row"}  # so that the budget ends among them
    gainers = 0
    for budget in (250, 450, 900):
        scenario = certain([(1, 1), (3, 1), (3, 1), (3, 1), (3, 1), (2, 1)], budget)
        scenario = scenario.with_settings(settings)
        shared, own = (cipsim.audit(scenario, m) for m in (mechanism, _unshared(mechanism)))
        pd.testing.assert_frame_equal(shared.owners, own.owners, rtol=1e-9, atol=1e-7)
        gainers += own.gainers
    game = Game.drawn(scenario, mechanism, 0)
    kind = Twins(game, game.play()).kind
    assert kind(1) == kind(4) != kind(2) == kind(3)
    assert gainers


def test_twins_agree_on_every_lie_unless_the_cut_parts_them():
    shared = parted = 0
    for seed in range(8):
        keys = {"criticality": {"weights": [1, 1.3][: 1 + seed % 2]}, "max_rounds": 4}
        scenario = synthetic(24, 25 + 6 * seed, 0.9, behaviours={"greedy": 0.1}, **keys)
        game = Game.drawn(scenario, "contract", seed)
        twins, trees = Twins(game, game.play()), [Tree(game, [row]) for row in range(24)]
        payoffs = [[t.mimic((one,)).ending.utilities[0] for one in t.poses[0]] for t in trees]
        for row, other in permutations(range(24), 2):
            if twins.kind(row) == twins.kind(other):
                agree = payoffs[row] == pytest.approx(payoffs[other])
                assert agree or not twins.share(row, other, trees[row].cuts)
                shared += twins.share(row, other, trees[row].cuts)
                parted += not agree
    assert shared > 100
    assert parted > 100


@pytest.mark.parametrize("budget", range(130, 700, 45))
def test_row_order_tells_identical_owners_apart(budget):
    scenario = certain([(3, 1), (2, 1), (3, 1), (3, 1), (1, 1), (3, 1), (3, 1)], budget)
    expected = brute_force.regrets(scenario, "contract", 0, brute_force.mimics(scenario)[::4])
    found = cipsim.audit(scenario).owners
    assert found["regret"].tolist() == pytest.approx(expected, abs=1e-6)
    assert found["utility"].tolist() == cipsim.run(scenario).infrastructures["utility"].tolist()


def test_past_the_limit_200_owners_stand_for_all(monkeypatch):
    scenario = synthetic(300, criticality={"weights": [1]}, behaviours={"noisy": 0.5})
    whole = cipsim.audit(scenario, "claims")
    monkeypatch.setattr(limits, "REPLAY_WORK", 1000)
    part = cipsim.audit(scenario, "claims")
    found, audited = part.to_dict(), part.owners["regret"].notna()
    assert (whole.sampled, part.sampled, part.audited, audited.sum()) == (False, True, 200, 200)
    assert sum(owner["regret"] is None for owner in found["owners"]) == 100
    regrets = whole.owners["regret"][audited]
    assert part.owners["regret"][audited].tolist() == pytest.approx(regrets.tolist())
    assert part.total_regret == pytest.approx(300 * regrets.mean())
    assert found["total_regret_low"] < whole.total_regret < found["total_regret_high"]
    monkeypatch.setattr(limits, "REPLAY_WORK", 250_000)
    assert 200 < cipsim.audit(scenario, "claims").audited < 300


def test_the_interval_of_a_sampled_total_covers_it():
    rng = np.random.default_rng(0)
    regrets = rng.exponential(10, 500) * (rng.random(500) < 0.4)
    samples = (rng.choice(regrets, 200, replace=False).tolist() for _ in range(1000))
    intervals = [estimated_total(sample, 500) for sample in samples]
    assert 920 < sum(low <= regrets.sum() <= high for _, low, high in intervals) < 975


def test_an_exact_search_that_cannot_finish_is_refused_before_it_starts():
    calls = []
    with pytest.raises(cipsim.InputError, match=r"replays.*--deviations mimic"):
        cipsim.audit(
            synthetic(10, 150, max_rounds=30),
            _unshared("contract"),
            deviations="all",
            progress=lambda *counts: calls.append(counts),
        )
    assert not calls


def _wide(size):
    steps = np.arange(1, 51)
    levels = {"weights": 2.0**steps, "rates": steps + 1.0, "minimums": steps * 1.0}
    return synthetic(size, vulnerability=levels, criticality={"weights": 1 + steps / 100})


@pytest.mark.parametrize(
    ("start", "message", "replays"),
    [
        (lambda: cipsim.audit(synthetic(2_000_000)), "at most 500,000", 0),
        (lambda: cipsim.play(synthetic(1_000_000)), "at most 500,000", 0),
        (lambda: cipsim.play(synthetic(400_000), "posted"), "limit on work", 0),
        (lambda: cipsim.audit(_wide(10), "claims", pairs=True), "pairs: .*--coalition", 1),
        (lambda: cipsim.audit(_wide(2000), "claims"), "auditing 200 owners .*fewer", 1),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_work(start, message, replays, monkeypatch):
    played, play = [], Game.play
    monkeypatch.setattr(Game, "play", lambda *arguments: played.append(1) or play(*arguments))
    with pytest.raises(cipsim.InputError, match=message):
        start()
    assert len(played) == replays


@pytest.mark.parametrize("options", [{}, {"deviations": "all"}, {"interim": True, "pairs": True}])
def test_progress_starts_from_a_fair_estimate_and_ends_at_it(options):
    calls = []
    scenario = synthetic(8, 100, max_rounds=4)
    found = cipsim.audit(scenario, draws=6, progress=lambda *c: calls.append(c), **options)
    done, totals = zip(*calls, strict=True)
    assert (done[0], done[-1], set(totals)) == (0, totals[0], {totals[0]})
    assert list(done) == sorted(done)
    assert 0.5 < totals[0] / found.replays < 2


def test_a_sample_of_everyone_is_a_census():
    found = cipsim.audit(first_setting(), sample=200)
    assert (found.sampled, found.total_regret) == (False, pytest.approx(90))


def test_no_dam_can_game_posted(inventories):
    found = cipsim.audit(cipsim.load_scenario(inventories / "dams.toml"), "posted")
    assert (found.audited, found.total_regret) == (3528, 0)
