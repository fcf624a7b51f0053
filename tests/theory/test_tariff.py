"""The parts of tariff's policy, against enumeration and numerical integration."""

from itertools import combinations_with_replacement, pairwise, product

import numpy as np
import pytest
from scipy.stats import norm

from cipsim.theory.attack import Loss
from cipsim.theory.budgets import budget_grid
from cipsim.theory.parameters import Parameters
from cipsim.theory.protection import Protection
from cipsim.theory.tariff.beta import BetaPrior, believe
from cipsim.theory.tariff.budget import BudgetWorth, SmallAssets, look_ahead
from cipsim.theory.tariff.pricing import Appraisal, Market, PublicAssets, best_worths, slice_ends

PARAMETERS = Parameters((1, 2, 3), (1, 1.3), (3, 6, 9), (20, 60, 100), valuation=2, beta=0.5)
PRIOR, NO_BIDS = BetaPrior(0.5, 0, 0.5), np.zeros(0)


def market(curve="step", curvature=1.0, spread=0.0):
    belief, protection = believe(BetaPrior(0.5, spread, 0), NO_BIDS), Protection(curve)
    amounts = slice_ends(PARAMETERS, protection, is_attacked=False)
    return Market(PARAMETERS, protection, curvature, amounts, belief)


def best_amount(schedule, owner_type, bid, curvature):
    """By trying each amount on the schedule."""
    need = PARAMETERS.type_minimums[owner_type]
    terms = [schedule.terms(slices) for slices in range(len(schedule.amounts) + 1)]
    return max(terms, key=lambda one: bid * need * (one[0] / need) ** curvature - one[1])[0]


def test_the_prior_has_the_stated_doubt_and_no_doubt_trusts_the_scenario():
    prior = believe(PRIOR, NO_BIDS)
    assert (np.exp(prior.log_beta), prior.doubt) == pytest.approx((0.5, 0.5))
    trusting = believe(BetaPrior(0.5, 0.2, 0), np.full(50, 3.0))
    points = np.linspace(-2, 1, 7)
    assert trusting.chance_at_most(points) == pytest.approx(norm.cdf(points, np.log(0.5), 0.2))


def test_each_spreads_posterior_is_that_of_numerical_integration():
    implied = np.random.default_rng(0).normal(0.2, 0.3, 12)
    belief, grid = believe(PRIOR, implied), np.linspace(-4, 4, 4001)
    likelihoods = norm.pdf(implied, grid[:, None, None], belief.spreads[:, None]).prod(axis=2)
    joint = likelihoods * norm.pdf(grid, np.log(0.5), 0.5)[:, None]
    assert belief.weights == pytest.approx(joint.sum(axis=0) / joint.sum(), abs=1e-6)
    assert belief.log_beta == pytest.approx(grid @ joint.sum(axis=1) / joint.sum(), abs=1e-6)


@pytest.mark.parametrize(
    ("beta", "spread"), [(0.5, 0), (0.6, 0.2), (0.1, 1), (400, 0), (1e-4, 0.5)]
)
def test_it_finds_beta_and_its_spread_however_far_from_the_prior(beta, spread):
    belief = believe(PRIOR, np.random.default_rng(1).normal(np.log(beta), spread, 2000))
    assert belief.log_beta == pytest.approx(np.log(beta), abs=0.06 * spread + 1e-6)
    assert belief.spread == pytest.approx(spread, rel=0.08, abs=1e-6)


def test_absurd_bids_move_no_estimate_and_are_expected_again():
    implied = np.r_[np.full(69, np.log(0.6)), np.full(20, np.inf), np.full(10, -9.0)]
    belief = believe(PRIOR, implied)
    assert (np.exp(belief.log_beta), belief.spread) == pytest.approx((0.6, 0))
    assert belief.chance_at_most(np.array([-10, -5, 50])) == pytest.approx([0, 0.1, 0.8])


@pytest.mark.parametrize("seed", range(10))
def test_the_dynamic_program_finds_the_best_prices_that_never_fall(seed):
    rng = np.random.default_rng(seed)
    gains, sales, costs = rng.random((4, 5, 1)), rng.random((4, 5, 1)), rng.random((4, 1)) * 3
    fitting, net = seed % 5, (gains - sales * costs[:, None])[:, :, 0]
    best = max(  # the prices are listed from the highest down
        sum(net[slice_, price] for slice_, price in enumerate(prices))
        for count in range(fitting + 1)
        for prices in combinations_with_replacement(range(4, -1, -1), count)
    )
    fits = np.arange(4)[:, None] < fitting
    found = best_worths([*pairwise(range(5))], Appraisal(gains, sales), costs, fits)
    assert found.item() == pytest.approx(best)


@pytest.mark.parametrize("curve", ["step", "linear", "exponential"])
@pytest.mark.parametrize("curvature", [1, 0.6])
def test_a_schedule_is_worth_what_its_owners_choices_make_it(curve, curvature):
    rng, protection, spread = np.random.default_rng(2), Protection(curve), 0.3
    assets = PublicAssets(rng.dirichlet([1] * 6, 1), np.array([3.0]), np.array([2.0]))
    on_sale = market(curve, curvature, spread)
    appraisal, costs = on_sale.appraise(assets, Loss()), 0.17 * on_sale.widths[:, None]
    fits = np.ones_like(costs, bool)
    [schedule] = on_sale.best_schedules(appraisal, costs, fits)
    assert max(schedule.prices) > 0
    assert list(schedule.prices) == sorted(schedule.prices)

    betas, worth = 0.5 * np.exp(spread * norm.ppf((np.arange(400) + 0.5) / 400)), 0.0
    for own, beta in product(range(6), betas):
        amount = best_amount(schedule, own, PARAMETERS.type_values[own] / beta, curvature)
        share = protection.share(np.array(amount / PARAMETERS.type_minimums[own]))
        gain = 1.5 * PARAMETERS.type_risks[own] * share - 0.17 * amount
        worth += assets.chances[0, own] * gain / len(betas)
    assert worth == pytest.approx(
        best_worths(on_sale.slices, appraisal, costs, fits).item(), rel=0.01
    )


def test_with_curvature_it_sells_a_large_need_whole_so_that_small_needs_buy_none_of_it():
    on_sale = market(curvature=0.3)
    appraisal = on_sale.appraise(
        PublicAssets(np.full((1, 6), 1 / 6), np.ones(1), np.ones(1)), Loss()
    )
    costs = 0.14 * on_sale.widths[:, None]  # only level 3 returns more
    [schedule] = on_sale.best_schedules(appraisal, costs, np.ones_like(costs, bool))
    bought = [best_amount(schedule, own, 2 * PARAMETERS.type_values[own], 0.3) for own in range(6)]
    assert bought == [0, 0, 0, 0, 100, 100]


def test_the_shadow_price_is_the_return_at_which_the_budget_runs_out():
    """Known types return 0.195, 0.15 and 0.13 a unit, and need 1,000, 1,000 and 600."""
    assets = PublicAssets(np.eye(6)[[5, 4, 3]], np.ones(3), np.ones(3))
    queue = SmallAssets(market(), assets, np.full(3, 10.0), Loss(), 2300)
    for (budget, expected), guess in product(
        [(500, 0.195), (1500, 0.15), (2300, 0.13)], [None, 1e-5, 0.14, 0.19]
    ):
        assert 0.92 * expected <= queue.shadow_price(budget, guess) <= expected


def test_looking_ahead_among_known_types_solves_the_knapsack():
    types, exposure, scale = [0, 2, 4, 3], np.array([9.0, 2, 1, 3]), np.array([1.0, 2, 1, 1])
    budgets = budget_grid(240, unit=20, cells=120).clip(0)
    last = BudgetWorth(budgets, np.zeros(len(budgets)))
    first, *_ = look_ahead(market(), PublicAssets(np.eye(6)[types], exposure, scale), Loss(), last)
    needs, risks = PARAMETERS.type_minimums[types] * scale, PARAMETERS.type_risks[types] * exposure
    sets = np.array(list(product([0, 1], repeat=4)))
    for budget in (30, 90, 150, 210, 240):
        best = (sets @ risks)[sets @ needs <= budget].max()
        assert np.interp(budget, *first) == pytest.approx(best)
