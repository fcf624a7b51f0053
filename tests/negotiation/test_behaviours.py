from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import cipsim
from tests.scenarios import certain, first_setting, synthetic

PARAMETERS = first_setting().parameters


def offer(menu):
    return cipsim.Offer(PARAMETERS, menu, None, 1)


@pytest.mark.parametrize(
    ("menu", "owner_type", "level"),
    [
        ({2: 60, 3: 120}, (3, 1), 3),  # a tie goes to the own level
        ({2: 60, 3: 120 - 1e-8}, (3, 1), 3),
        ({2: 60, 3: 120 - 1e-5}, (3, 1), 2),
        ({1: 20, 2: 30}, (3, 1), 2),  # or the nearest
        ({1: 7, 3: 37}, (2, 4), 1),  # or the lower of two as near
        ({2: 60, 3: 120}, (1, 4), None),
    ],
)
def test_truthful_choice(menu, owner_type, level):
    assert offer(menu).best_for(owner_type) == level


def test_a_menu_met_before_is_judged_by_the_parameters_at_hand():
    menu, cheaper = {2: 60, 3: 120}, replace(PARAMETERS, beta=0.25)
    assert offer(menu).best_for((1, 4)) is None
    assert cipsim.Offer(cheaper, menu, None, 1).best_for((1, 4)) == 2  # 66 against 42


def test_a_menu_met_before_in_numpy_numbers_still_gives_plain_levels():
    offer({np.int64(1): np.float32(21.5)}).best_for((1, 1))
    assert type(offer({1: 21.5}).best_for((1, 1))) is int


@pytest.mark.parametrize(
    ("name", "options", "claim", "pick"),
    [
        ("truthful", {}, (2, 1), 2),
        ("mimic", {"acts_as": [1, 3]}, (1, 3), 1),
        ("overstate", {}, (3, 4), 2),
        ("understate", {}, (1, 1), 1),
        ("greedy", {}, (3, 4), 3),
        ("refuse", {}, (2, 1), None),
        ("noisy", {"rationality": 1e6}, (2, 1), 2),
    ],
)
def test_claims_and_picks(name, options, claim, pick):
    owner = cipsim.NegotiationModel(first_setting()).owners[1]
    behaviour = cipsim.make_behaviour(name, **options)
    assert behaviour.request(owner) == claim
    assert behaviour.pick(owner, offer({1: 20, 2: 60, 3: 70})) == pick


def test_noisy_picks_follow_the_logit_rule():
    owners = cipsim.NegotiationModel(certain([(2, 1)] * 40, 500)).owners
    noisy, menu = cipsim.make_behaviour("noisy", rationality=2), offer({1: 20, 2: 60, 3: 120})
    picks = Counter(noisy.pick(owner, menu) for owner in owners for _ in range(200))
    weights = np.exp(2 * np.array([50, 60, -60, 0]) / 60)
    shares = [picks[choice] / 8000 for choice in (1, 2, 3, None)]
    assert shares == pytest.approx(weights / weights.sum(), abs=0.015)


def test_an_owners_randomness_does_not_depend_on_what_others_draw():
    def draws(others_draw):
        first, second = cipsim.NegotiationModel(synthetic(2), rng=3).owners
        for _ in range(others_draw):
            first.draw(), first.rng.random(), first.random.random()
        return second.draw(), second.draw(), second.rng.random(), second.random.random()

    assert draws(0) == draws(5)
    assert len(set(draws(0))) == 4
