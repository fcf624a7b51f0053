import numpy as np
import pytest

import cipsim
from cipsim.scenario.population import beliefs_by_rating
from cipsim.scenario.sampling import behaviour_counts
from cipsim.scenario.streams import Stream, generator, replicate_seed
from tests.scenarios import first_setting, synthetic


def test_a_rating_spreads_its_doubt_by_the_shares():
    beliefs = beliefs_by_rating(np.array([0.5, 0.3, 0.2]), 0.8)
    assert beliefs[0] == pytest.approx([0.5, 0.3, 0.2])
    assert beliefs[1] == pytest.approx([0.8, 0.12, 0.08])
    assert beliefs[3] == pytest.approx([0.125, 0.075, 0.8])


@pytest.mark.parametrize(("true_accuracy", "right"), [(None, 0.8), (0.5, 0.5), (1, 1)])
def test_ratings_follow_the_shares_and_are_right_as_often_as_stated(true_accuracy, right):
    changes = {"vulnerability.shares": [0.5, 0.3, 0.2], "population.true_accuracy": true_accuracy}
    population = synthetic(20_000).with_settings(changes).draw(0)
    ratings = population.ratings[0]
    assert np.bincount(ratings)[1:] / 20_000 == pytest.approx([0.5, 0.3, 0.2], abs=0.012)
    assert (population.true_types // 4 + 1 == ratings).mean() == pytest.approx(right, abs=0.012)
    assert population.p.max(axis=1) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("shares", "owners", "counts"),
    [
        ({"overstate": 0.25}, 10, {"overstate": 3, "truthful": 7}),
        ({"understate": 0.25}, 10, {"understate": 2, "truthful": 8}),
        ({"greedy": 0.29}, 100, {"greedy": 29, "truthful": 71}),
        ({"noisy": 1 / 3, "greedy": 1 / 3}, 4, {"noisy": 1, "greedy": 2, "truthful": 1}),
        ({"greedy": 0.1, "truthful": 0.2}, 10, {"greedy": 1, "truthful": 9}),
    ],
)
def test_shares_become_counts_by_largest_remainder_with_ties_by_name(shares, owners, counts):
    assert behaviour_counts(shares, owners) == counts


def test_shares_are_of_the_owners_that_name_no_behaviour():
    scenario = first_setting(behaviours={"greedy": 1})
    result = cipsim.run(scenario.with_settings({"infrastructure.2.behaviour": "truthful"}))
    assert result.infrastructures["behaviour"].tolist() == ["greedy", "truthful", "greedy"]


def test_other_settings_leave_the_draws_as_they_were():
    def drawn(mechanism="contract", seed=4, **changes):
        scenario = synthetic(40, behaviours={"greedy": 0.2}).with_settings(changes)
        table = cipsim.run(scenario, mechanism, seed).infrastructures[:40]
        liars = set(table.query("behaviour == 'greedy'").index)
        return table[["true_vulnerability", "true_criticality"]].to_numpy().tolist(), liars

    types, liars = drawn()
    assert drawn("posted", budget=77) == (types, liars)
    assert drawn(**{"behaviours.noisy": 0.3}) == (types, liars)
    assert drawn(**{"behaviours.greedy": 0.5})[1] > liars
    assert drawn(**{"population.size": 50})[0] == types
    assert drawn(seed=5)[0] != types


def test_seeds_keep_their_draws():
    """Published results depend on these numbers, which NumPy promises only for one build."""
    assert synthetic(8).draw(0).true_types.tolist() == [9, 8, 6, 3, 3, 8, 7, 0]
    firsts = [generator(0, stream).random() for stream in Stream]
    assert firsts == [
        0.9429375528828794,
        0.6771968569751019,
        0.8382711479571602,
        0.3644334333698406,
        0.6529725757834846,
        0.26229313739529814,
        0.11537286345154463,
        0.3053777499252208,
        0.8168298938310349,
        0.4998842193017039,
        0.883099475893144,
        0.14808356397775635,
        0.808832163364036,
        0.16351305141191497,
        0.4224151579452382,
        0.406932520674826,
    ]
    owner = generator(0, Stream.OWNER, 3)
    assert [owner.integers(2**63), *owner.permutation(5), *owner.choice(99, 2, False)] == [
        3752772502698943303,
        4,
        3,
        0,
        1,
        2,
        29,
        70,
    ]
    sequence = np.random.SeedSequence(1, spawn_key=(6, 2))
    assert replicate_seed(1, 2) == int(sequence.generate_state(1, np.uint64)[0]) >> 11
