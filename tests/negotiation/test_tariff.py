import pickle
import re
from itertools import product

import numpy as np
import pytest

import cipsim
from cipsim.negotiation.bulk import prepare
from cipsim.scenario.streams import replicate_seed
from cipsim.theory.preferences import ContractTerms
from cipsim.views.reasons import reasons
from tests.scenarios import certain, random_assets, synthetic

CURVES = ["step", "linear", "exponential"]
each_curve = pytest.mark.parametrize("curve", CURVES)


class Applies(cipsim.Behaviour):
    """States any type and bid, and then picks by its own preferences."""

    answers_by_type = True

    def __init__(self, claim, bid):
        self._claim, self._bid = claim, bid

    def request(self, owner):
        return self._claim or owner.true_type

    def bid(self, owner):
        return self._bid


def negotiation(scenario, seed=0, behaviours=None, mechanism="tariff"):
    population = scenario.draw(seed).with_behaviours(behaviours or {})
    return prepare(scenario, scenario.mechanism(mechanism), seed, population).finish()


def run(*arguments, **keywords):
    return negotiation(*arguments, **keywords).result()


def mean(scenario, mechanism, seeds, measure="coverage", behaviours=None):
    return np.mean(
        [getattr(run(scenario, s, behaviours, mechanism), measure) for s in range(seeds)]
    )


def varied(seed, curve, **changes):
    """Any parameters, on a budget that is mostly short, and a center that is wrong about β."""
    truth = {"beta": [0.2, 0.5, 1.5][seed % 3], "beta_spread": [0, 0.4][seed % 2]}
    keys = {"protection": {"curve": curve}, "truth": truth} | changes
    scenario = random_assets(seed, most_owners=6, most_levels=3, **keys)
    sure = scenario.parameters.minimums[-1] * scenario.draw(0).scale.sum()
    return scenario.with_settings({"budget": sure * [0.2, 0.45, 0.7][seed % 3]})


@each_curve
@pytest.mark.parametrize("curvature", [1, 0.6])
def test_no_single_lie_of_type_or_bid_pays_in_a_plain_replay(curve, curvature):
    keys, losses = {"curvature": curvature, "protection": {"curve": curve}}, 0
    scenarios = [varied(seed, curve, curvature=curvature) for seed in range(3)]
    scenarios.append(synthetic(5, 45, 0.5, truth={"beta": 0.7, "beta_spread": 0.1}, **keys))
    if curve == "step":
        scenarios.append(synthetic(4, 45, 0.5, attacker={"strategic": 0.8}, **keys))
    for seed, scenario in enumerate(scenarios):
        honest, rng = run(scenario, seed), np.random.default_rng(seed)
        for row, factor in product(range(scenario.size), [0.5, 0.9, 1.6]):
            claim = scenario.parameters.types[rng.integers(len(scenario.parameters.types))]
            lying = run(scenario, seed, {row: Applies(claim, factor * honest.bids[row])})
            truth, lie = honest.outcome.utilities[row], lying.outcome.utilities[row]
            assert truth >= 0
            assert lie <= truth * (1 + 1e-9) + 1e-9, (seed, row)
            losses += lie < truth * 0.999
    assert losses  # so the lies did change something


@each_curve
@pytest.mark.parametrize("changes", [{}, {"curvature": 0.7}, {"attacker": {"strategic": 1}}])
def test_in_a_long_queue_the_truth_is_best_on_a_schedule_that_a_lie_leaves_alone(curve, changes):
    scenario = synthetic(60, 35, protection={"curve": curve}, beta_spread=0.3, **changes)
    honest = negotiation(scenario)
    result, population = honest.result(), honest.population
    applications = [*product(scenario.parameters.types[::3], np.geomspace(1, 60, 12))]
    for row in range(scenario.size):
        own, preferences = (
            scenario.parameters.types[population.true_types[row]],
            population.preferences_of(row),
        )
        for claim, bid in applications:
            for terms in honest.mechanism.menu_if(row, claim, bid).values():
                gain = preferences.utility(own, ContractTerms(*terms))
                assert gain <= result.outcome.utilities[row] + 1e-7

    row = int(result.picks["visit"].eq(12).idxmax())
    lying = negotiation(scenario, 0, {row: Applies((1, 1), 1e3)})
    assert lying.mechanism.menu_if(row, (1, 1), 1e3)
    for one in applications:
        assert lying.mechanism.menu_if(row, *one) == honest.mechanism.menu_if(row, *one)


@each_curve
@pytest.mark.parametrize("curvature", [1, 0.5])
def test_every_amount_on_every_schedule_fits_the_budget_left(curve, curvature):
    behaviours = {"greedy": 0.2, "shade": 0.2, "overstate": 0.2}
    changes = {"curvature": curvature, "behaviours": behaviours}
    scenarios = [varied(seed, curve, **changes) for seed in range(12)]
    scenarios.append(synthetic(120, 12, protection={"curve": curve}, **changes))
    for seed, scenario in enumerate(scenarios):
        done = negotiation(scenario, seed)
        result = done.result()
        assert result.spent <= scenario.budget * (1 + 1e-9)
        for row, left in result.picks["remaining"].dropna().items():
            for amount, _ in done.mechanism.menu_if(row, (1, 1), 1e300).values():
                assert amount * done.population.scale[row] <= left + 1e-9 * scenario.budget


def test_once_it_knows_beta_it_protects_nearly_all_that_the_oracle_does():
    for beta in (0.05, 0.4, 0.5, 0.6, 20):
        scenario = synthetic(300, 30, truth={"beta": beta})
        assert run(scenario).coverage >= run(scenario, mechanism="oracle").coverage - 0.015


def test_without_doubt_it_trusts_the_scenario_and_pays_for_being_wrong():
    def coverage(doubt, beta):
        options = {"tariff": {"doubt": doubt}}
        return run(synthetic(200, 30, truth={"beta": beta}, mechanism=options)).coverage

    assert coverage(0, 0.5) == pytest.approx(coverage(0.5, 0.5), abs=0.01)
    assert coverage(0, 1.5) < coverage(0.5, 1.5) - 0.1


@pytest.mark.parametrize("doubt", [-0.1, 11, "much", True, float("nan")])
def test_a_bad_doubt_is_refused_by_name(doubt):
    with pytest.raises(cipsim.InputError, match="doubt"):
        run(synthetic(mechanism={"tariff": {"doubt": doubt}}))


def test_ten_owners_are_planned_for_one_by_one():
    assert mean(synthetic(10, 30), "tariff", 60) >= mean(synthetic(10, 30), "knapsack", 60) + 0.05


@each_curve
def test_where_bids_say_little_it_keeps_up_with_knapsack(curve):
    scenario = synthetic(100, 30, protection={"curve": curve}, truth={"beta_spread": 1})
    assert mean(scenario, "tariff", 8) >= mean(scenario, "knapsack", 8) - 0.01


@pytest.mark.parametrize("bid", [0, 5e-324, 1e9, 1.7e308])
@pytest.mark.parametrize("every", [1, 5])
def test_absurd_bids_cost_little_beside_asking_nothing(bid, every):
    scenario = synthetic(200, 30, curvature=0.9)
    behaviours = dict.fromkeys(range(0, 200, every), Applies(None, bid))
    result = run(scenario, 0, behaviours)
    assert np.isfinite(result.outcome.payments).all()
    assert np.isfinite(result.beta_estimates.to_numpy()).all()
    assert result.coverage >= run(scenario, mechanism="knapsack").coverage - 0.05


@pytest.mark.parametrize("bid", [1e-4, 1, 1000])
def test_a_third_of_the_owners_cannot_teach_it_a_false_beta(bid):
    """These bids are not absurd by themselves. If most owners made them, it would be misled."""
    scenario, liars = synthetic(200, 30), dict.fromkeys(range(0, 200, 3), Applies(None, bid))
    assert run(scenario, 0, liars).beta_estimates["beta"].iloc[-1] == pytest.approx(0.5, rel=0.01)
    assert mean(scenario, "tariff", 3, behaviours=liars) >= mean(scenario, "knapsack", 3)


def test_one_large_asset_is_not_crowded_out_by_small_ones_of_a_better_return():
    changes = {"infrastructure.1.scale": 90, "infrastructure.1.exposure": 89}
    changes |= {f"infrastructure.{row}.exposure": 0.01 for row in range(17, 101)}
    scenario = certain([(3, 1)] * 100, 10_000).with_settings(changes)
    assert run(scenario).protected_risk == pytest.approx((89 + 10) * 15)


@each_curve
def test_the_required_get_what_knapsack_gives_them_and_pay_nothing(curve):
    served = 0
    for seed in range(12):
        scenario = varied(seed, curve).with_settings({"infrastructure.1.required": True})
        result, unasked = run(scenario, seed), run(scenario, seed, mechanism="knapsack")
        required = result.population.required
        given = result.outcome.resources[required]
        assert given == pytest.approx(unasked.outcome.resources[required])
        assert not result.outcome.payments[required].any()
        served += given.any()
    assert served > 6


def test_a_tie_is_told_only_to_those_whose_amount_it_could_have_changed():
    result = run(synthetic(400, 30))
    is_tied = result.tied_with > 0
    assert is_tied.any()
    assert not is_tied[result.population.true_types == 0].any()  # priced out in every turn


def test_with_an_ample_budget_everyone_is_protected_for_nothing():
    result = run(synthetic(50, 100, truth={"beta": 30}))
    assert result.outcome.protected.all()
    assert not result.outcome.payments.any()


def test_late_surprises_do_not_leave_the_last_asset_bare_for_the_attacker():
    """In this draw, three of the last four to be visited are far worse than they are rated."""
    settings = {"population.size": 20, "budget_per_infrastructure": 100}
    settings |= {"protection.curve": "exponential", "attacker.strategic": 1}
    result = run(cipsim.load_scenario(settings=settings), replicate_seed(1, 8))
    assert result.outcome.resources.min() > 0
    assert result.attack_loss < 5  # of a risk of 15


@each_curve
def test_planning_for_the_attacker_leaves_it_less(curve):
    keys = synthetic(40, 45, protection={"curve": curve}).to_dict()
    del keys["population"]
    exposures = np.random.default_rng(0).lognormal(0, 1, 40)
    keys["infrastructure"] = [
        {"name": f"asset {i}", "p": np.roll([0.8, 0.1, 0.1], i), "q": [0.25] * 4, "exposure": one}
        for i, one in enumerate(exposures)
    ]
    for one in keys["infrastructure"]:
        one["scale"] = one["exposure"]  # so that the greatest risks are not the best returns
    keys["budget_per_infrastructure"] *= exposures.mean()
    plain, attacked = cipsim.Scenario(**keys), cipsim.Scenario(**keys, attacker={"strategic": 1})
    seeds = 5 if curve == "step" else 2
    loss = mean(attacked, "tariff", seeds, "attack_loss")
    assert loss < 0.9 * mean(plain, "tariff", seeds, "worst_unprotected")
    assert loss < mean(attacked, "knapsack", seeds, "attack_loss")


@pytest.mark.parametrize(
    "changes",
    [{}, {"truth": {"beta": 0.8}}, {"truth": {"beta_spread": 0.4}}, {"curvature": 0.7}],
    ids=["as assumed", "another beta", "a spread", "curvature"],
)
def test_what_it_remembers_is_calibrated_and_says_more_than_the_ratings(changes):
    done = negotiation(synthetic(4000, 45, 0.6, **changes))
    before, after = done.programme.beliefs, done.remembered_beliefs()
    happened = np.eye(after.shape[1])[done.population.true_types]
    assert after.sum(axis=1) == pytest.approx(1)
    assert (after * happened).sum() > 1.1 * (before * happened).sum()
    bins = np.digitize(after, [0.01, 0.05, 0.15, 0.3, 0.6]).ravel()
    expected, seen = np.bincount(bins, after.ravel()), np.bincount(bins, happened.ravel())
    assert (np.abs(seen - expected) <= 3.5 * np.sqrt(expected) + 1).all()


def test_the_record_shows_what_it_learnt_about_beta(tmp_path):
    result = run(synthetic(400, 30, truth={"beta": 0.8, "beta_spread": 0.2}))
    first, last = result.beta_estimates.iloc[0], result.beta_estimates.iloc[-1]
    assert (first["bids"], last["bids"]) == (0, 400)
    assert first[["beta", "beta_high"]].tolist() == pytest.approx([0.5, 0.5 * np.exp(0.98)], 1e-3)
    assert last["beta_low"] < 0.8 < last["beta_high"] < 0.85
    assert last["beta_spread"] == pytest.approx(0.2, rel=0.1)
    cipsim.save(result, tmp_path / "run")
    assert cipsim.load_results(tmp_path / "run").beta_estimates.equals(result.beta_estimates)
    assert run(synthetic(), mechanism="triage").beta_estimates.empty


def test_a_run_survives_pickling_and_one_with_no_requests_is_empty():
    result = run(synthetic(20, 30))
    assert pickle.loads(pickle.dumps(result.explanation)).reasons() == result.explanation.reasons()

    class StaysAway(cipsim.Behaviour):
        def request(self, owner):
            return None

    nobody = negotiation(synthetic(3), 0, dict.fromkeys(range(3), StaysAway()))
    assert nobody.result().facts()["spent"] == 0
    assert nobody.remembered_beliefs() == pytest.approx(nobody.programme.beliefs)


def figure(text):
    return float(text.replace(",", ""))


NUMBER = r"(\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?)"


@each_curve
@pytest.mark.parametrize("curvature", [1, 0.7])
def test_its_reasons_agree_with_the_record(curve, curvature):
    scenarios = [varied(seed, curve, curvature=curvature) for seed in range(12)]
    scenarios.append(synthetic(80, 25, protection={"curve": curve}, curvature=curvature))
    told = set()
    for seed, scenario in enumerate(scenarios):
        result = run(scenario, seed)
        outcome, picks = result.outcome, result.picks
        for row, reason in enumerate(reasons(result)):
            given, left = outcome.resources[row], picks["remaining"][row]
            if result.population.required[row]:
                assert "required" in reason
                continue
            assert f"number {picks['visit'][row]} of {scenario.size}" in reason
            bid = figure(re.search(f"bid {NUMBER} a unit", reason)[1])
            assert bid == pytest.approx(result.bids[row], rel=0.006)
            if said := re.search(f"{NUMBER} (?:was )?left", reason):
                assert figure(said[1]) == pytest.approx(left, rel=1e-3)
            if "budget was spent" in reason:
                assert left <= 1e-9 * scenario.budget
            if "later assets" in reason:
                assert picks["visit"][row] < scenario.size
                told.add("later")
            if said := re.search(f"could protect it is {NUMBER}", reason):
                assert figure(said[1]) >= left * (1 - 1e-3)
            need = scenario.parameters.minimums[result.beliefs["claimed_vulnerability"][row] - 1]
            need *= result.population.scale[row]
            if said := re.search(f"claimed needs (?:only )?{NUMBER}", reason):
                assert figure(said[1]) == pytest.approx(need, rel=1e-3)
            if curve != "exponential":
                assert ("needs only" in reason) == (given > need * (1 + 1e-9))
                assert "prices keep it" not in reason or given < need
            if curve == "step" and need > left * (1 + 1e-9):
                assert "later assets" not in reason
            assert ("buys nothing" in reason or "Nothing was on" in reason) == (given == 0)

            steps = re.findall(f"up to {NUMBER} (?:at {NUMBER} a unit|free)", reason)
            ends, prices = (
                np.array([[figure(x or "0") for x in one] for one in steps]).reshape(-1, 2).T
            )
            assert (np.diff(prices) >= 0).all()
            assert (ends > given * 1.001).sum() <= 4  # so that it can be read aloud
            paid = prices @ np.diff(np.minimum(ends, given), prepend=0)
            assert paid == pytest.approx(
                outcome.payments[row], rel=0.01, abs=1e-3 * given * prices.sum()
            )
            if "all of it is worth buying" in reason:
                assert given == pytest.approx(ends[-1], rel=1e-3)
            if "below the" in reason:
                assert bid <= prices[ends > given * 1.001][0]
            told.add("paid" if paid else "free" if given else "nothing")
    assert told >= {"paid", "free", "nothing"}
    assert "later" in told or curve == "step"
