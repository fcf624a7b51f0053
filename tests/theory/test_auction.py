"""The auction for grants, against its worked example, a literal clock and its promises."""

from dataclasses import replace
from fractions import Fraction
from math import inf

import numpy as np
import pytest

from cipsim.theory.grants.auction import hold_auction
from cipsim.theory.grants.terms import Funds, Projects, Terms, whole_units
from cipsim.theory.grants.winning_shares import least_winning_shares
from tests.literal_clock import Asset, literal_clock

SEEDS = range(150)


def hold(assets, budget, least_share, most_share, largest=inf, caps=(inf,)):
    def column(name, kind=float):
        return np.array([kind(getattr(asset, name)) for asset in assets], kind)

    projects = Projects(
        costs=column("cost"),
        benefits=column("benefit"),
        required=column("required", bool),
        groups=column("group", int),
        tie_ranks=column("tie_rank", int),
    )
    terms = Terms(float(least_share), float(most_share), float(largest))
    return hold_auction(terms, projects, column("bid"), Funds(float(budget), np.array(caps, float)))


def example(budget, bid_of_c):
    rows = [(100, 10, 0.7), (100, 6, 0.5), (50, 2, bid_of_c), (200, 30, 0.2)]
    return hold([Asset(*row, tie_rank=i) for i, row in enumerate(rows)], budget, 0.35, 0.65)


def drawn(seed):
    """Few distinct values for even seeds, so that ties and exact fits are common."""
    rng = np.random.default_rng(seed)
    size, groups = int(rng.integers(1, 10)), int(rng.integers(1, 4))
    step, values = (20, 4) if seed % 2 == 0 else (1, 90)
    ranks, share_required = rng.permutation(size).tolist(), rng.choice([0, 0.2, 0.7])
    assets = [
        Asset(
            cost=Fraction(step * int(rng.integers(1, values))),
            benefit=Fraction(int(rng.integers(0, values + 2)), 3),
            bid=Fraction(int(rng.integers(4, 21)), 20),
            required=bool(rng.random() < share_required),
            group=int(rng.integers(groups)),
            tie_rank=rank,
        )
        for rank in ranks
    ]
    least = Fraction(int(rng.choice([0, 5, 7])), 20)
    return assets, {
        "budget": int(rng.integers(1, 20 * size)),
        "least_share": least,
        "most_share": min(least + Fraction(int(rng.choice([0, 3, 6, 6, 20])), 20), 1),
        "largest": int(rng.integers(10, 40)) if rng.random() < 0.4 else inf,
        "caps": [int(rng.integers(5, 60)) if rng.random() < 0.6 else inf for _ in range(groups)],
    }


def changed(assets, row, **changes):
    return [replace(asset, **changes) if i == row else asset for i, asset in enumerate(assets)]


def test_the_worked_example_where_the_rate_stops_between_two_asks():
    auction = example(120, 0.6)
    assert auction.grants == pytest.approx([65, 55, 0, 0])
    assert auction.rate == pytest.approx(55 / 6)
    assert auction.waiting.tolist() == [2]


def test_the_worked_example_with_a_remainder():
    auction = example(100, 0.7)
    assert auction.grants == pytest.approx([65, 0, 17.5, 0])
    assert auction.rate == pytest.approx(50 / 6)
    assert auction.from_remainder.tolist() == [False, False, True, False]
    # B fits beside A once 16 times the rate is 100. D, once A has left, with the whole budget.
    assert least_winning_shares(auction)[[1, 3]].tolist() == [0.625, 0.5]


def test_the_rate_does_not_fall_when_all_fit():
    auction = example(1000, 0.6)
    assert auction.grants == pytest.approx([65, 65, 32.5, 0])
    assert auction.rate == inf


def test_nobody_applies():
    auction = hold([], 100, 0.35, 0.65)
    assert not auction.grants.size
    assert not least_winning_shares(auction).size


def test_it_is_the_literal_clock():
    for seed in range(1500):
        assets, rules = drawn(seed)
        grants, left_at = literal_clock(assets, **rules)
        auction = hold(assets, **rules)
        assert np.flatnonzero(auction.won).tolist() == sorted(grants), seed
        assert auction.grants[auction.won] == pytest.approx([grants[i] for i in sorted(grants)])
        turns = {i: (not assets[i].required, left_at[i], assets[i].tie_rank) for i in left_at}
        assert auction.waiting.tolist() == sorted(turns, key=turns.get), seed


def test_no_limit_is_passed():
    for seed in range(600):
        assets, rules = drawn(seed)
        auction = hold(assets, **rules)
        grants = whole_units(auction.grants)
        by_group = np.bincount(auction.projects.groups, grants, minlength=len(rules["caps"]))
        assert grants.sum() <= rules["budget"]
        assert (by_group <= rules["caps"]).all()
        assert grants.max() <= rules["largest"]
        assert (auction.grants >= auction.asks)[auction.won].all()


def test_no_bid_pays_and_a_higher_one_keeps_the_same_grant():
    bids = [Fraction(step, 20) for step in range(4, 21)]
    for seed in SEEDS:
        assets, rules = drawn(seed)
        row = seed % len(assets)
        auctions = [hold(changed(assets, row, bid=bid), **rules) for bid in bids]
        won = np.array([auction.won[row] for auction in auctions])
        grants = np.array([auction.grants[row] for auction in auctions])
        assert won.tolist() == sorted(won), seed
        assert grants[won] == pytest.approx(np.full(won.sum(), grants[-1])), seed
        for truth, bid in enumerate(bids):
            gains = won * (grants - float(assets[row].cost * (1 - bid)))
            assert gains[truth] >= max(gains.max(), 0) - 1e-9, seed


def test_a_higher_benefit_never_loses_a_grant():
    for seed in SEEDS:
        assets, rules = drawn(seed)
        row = seed % len(assets)
        benefits = [assets[row].benefit * Fraction(3, 2) ** power for power in range(-5, 6)]
        won = [hold(changed(assets, row, benefit=b), **rules).won[row] for b in benefits]
        assert won == sorted(won), seed


def test_the_least_winning_share_wins_and_a_step_less_does_not():
    found = hopeless = 0
    for seed in range(500):
        assets, rules = drawn(seed)
        auction = hold(assets, **rules)
        shares = least_winning_shares(auction)
        assert np.isnan(shares[auction.won]).all()
        for row in np.flatnonzero(~auction.won):
            if np.isnan(share := shares[row]):
                hopeless += 1
                assert not hold(changed(assets, row, bid=1), **rules).won[row], seed
            else:
                found += 1
                assert hold(changed(assets, row, bid=share), **rules).won[row], seed
                assert not hold(changed(assets, row, bid=share - 1e-4), **rules).won[row], seed
    assert found > 100
    assert hopeless > 100


def test_one_share_for_all_is_a_ranking_by_benefit_for_each_unit_of_grant():
    rng = np.random.default_rng(0)
    costs, benefits = rng.uniform(10, 100, 50), rng.uniform(1, 9, 50)
    assets = [Asset(costs[i], benefits[i], 0.5, tie_rank=i) for i in range(50)]
    left, expected = 500, np.zeros(50)
    for row in np.argsort(costs / benefits):
        if costs[row] * 0.6 <= left:
            expected[row] = costs[row] * 0.6
            left -= expected[row]
    assert hold(assets, 500, 0.4, 0.4).grants == pytest.approx(expected)


def test_whole_units_are_rounded_down_but_not_for_a_last_digit():
    assert whole_units(np.array([17.5, 649_999.9999999999, 0.9])).tolist() == [17, 650_000, 0]
