import pickle

import numpy as np
import pytest

import cipsim
from cipsim.negotiation.bulk import negotiate
from cipsim.theory import lottery_curves
from cipsim.theory.lotteries import LotteryProgram, Prize
from cipsim.theory.lottery_checker import check_table
from tests.scenarios import certain, keys, random_scenario, synthetic

INSPECTION = {"cost": 5, "fine": 200}


def tables_of(result):
    """As the results show them."""
    types = result.scenario.parameters.types
    for _, rows in result.lotteries.groupby("table"):
        claims = rows.groupby(["claimed_vulnerability", "claimed_criticality"])
        columns = ["chance", "level", "amount", "inspected"]
        yield [list(claims.get_group(claim)[columns].itertuples(index=False)) for claim in types]


def varied(seed):
    rng, given = np.random.default_rng(seed), random_scenario(seed, most_levels=3).to_dict()
    for one in given["infrastructure"]:
        one |= {"scale": rng.choice([0.3, 1, 4]), "exposure": rng.choice([0.1, 1, 9])}
        one["required"] = bool(rng.random() < 0.2)
    if seed % 2:
        terms = {"cost": [0, 2, 30], "fine": [0, 50, 5000], "detection": [0.4, 1]}
        given["inspection"] = {key: float(rng.choice(values)) for key, values in terms.items()}
    if seed % 3 == 0:
        given["behaviours"] = {"overstate": 0.3, "understate": 0.2, "absent": 0.1}
    return cipsim.Scenario(**given | {"budget": given["budget"] * rng.choice([0.2, 1])})


@pytest.mark.parametrize("seed", range(40))
def test_no_claim_pays_in_any_table_and_the_budget_holds(seed):
    scenario = varied(seed)
    result = cipsim.run(scenario, "optimal", seed)
    assert result.spent + result.inspection_cost <= scenario.budget * (1 + 2e-9)
    for table in tables_of(result):
        assert check_table(scenario.parameters, scenario.inspection, table, np.inf) == []
        assert [sum(outcome.chance for outcome in claim) for claim in table] == pytest.approx(
            [1] * len(table)
        )
    if seed % 3:
        assert set(result.infrastructures["status"]) <= {"signed", "excluded"}


def one_owner(true_level, acts_as, **changes):
    """Believed to be of level 1 or 2, so level 3 is ruled out. A second CI gives money a price."""
    owner = {"name": "A", "p": [0.5, 0.5, 0], "q": [1, 0, 0, 0], "exposure": 2}
    owner |= {"true_vulnerability": true_level, "true_criticality": 1}
    owner["behaviour"] = {"name": "mimic", "acts_as": [acts_as, 1]}
    others = [{"name": f"B{i}", "p": [0, 1, 0], "q": [1, 0, 0, 0]} for i in range(5)]
    return cipsim.Scenario(**keys(budget=250, infrastructure=[owner, *others]) | changes)


@pytest.mark.parametrize("true_level", [1, 2, 3])
def test_played_out_no_lie_pays_on_average(true_level):
    def utilities(acts_as):
        scenario = one_owner(true_level, acts_as, beta=0.1, inspection=INSPECTION)
        runs = (cipsim.run(scenario, "optimal", seed) for seed in range(150))
        return np.array([run.outcome.utilities[0] for run in runs])

    truth = utilities(true_level)
    for lie in {1, 2, 3} - {true_level}:
        gains = utilities(lie) - truth
        assert gains.mean() <= 3 * gains.std() / len(gains) ** 0.5 + 1e-6


def test_a_table_that_fails_the_check_is_never_used(monkeypatch):
    generous = ((), *[(Prize(1.0, 1, 20.0, False),)] * 11)
    monkeypatch.setattr(LotteryProgram, "table", lambda program, corner: generous)
    with pytest.raises(cipsim.InputError, match="failed its check"):
        cipsim.run(synthetic(beta=0.4321), "optimal")


@pytest.mark.parametrize("inspection", [{}, {"inspection": INSPECTION}])
@pytest.mark.parametrize("beta", [0.1, 0.5])
@pytest.mark.parametrize(("size", "replicates", "least"), [(100, 30, 0.93), (1000, 6, 0.97)])
def test_it_comes_close_to_the_bound(size, replicates, least, beta, inspection):
    scenario, budgets = synthetic(size, beta=beta, **inspection), [15 * size, 30 * size, 50 * size]
    found = cipsim.frontier(scenario, replicates, mechanisms=["optimal"], budgets=budgets)
    bound = found.ceilings.set_index("budget")["bound"][budgets].to_numpy()
    assert (found.budgets["coverage_mean"] >= least * bound).all()
    assert (found.budgets["share_low"] <= 1).all()


def test_each_belief_is_solved_once_for_all_replicates():
    scenario = synthetic(200, 200, beta=0.4567)
    before = lottery_curves.lottery_prospects.cache_info().misses
    found = cipsim.compare(scenario, 5, mechanisms=["optimal"])
    assert lottery_curves.lottery_prospects.cache_info().misses - before == 12
    assert found.summary["coverage_mean"][0] == 1


@pytest.mark.parametrize(
    "changes", [{}, {"beta": 0.6}, {"ic_margin": 0.05}, {"inspection": INSPECTION}]
)
def test_required_ones_are_protected_whenever_the_budget_is_sure_to_do_it(changes):
    vague = {"p": [0.6, 0.3, 0.1], "q": [0.25] * 4}
    listed = [{"name": f"other {i}", "exposure": 100} | vague for i in range(3)]
    listed += [
        {"name": f"must {i}", "scale": i, "exposure": 0, "required": True} | vague for i in (1, 2)
    ]
    scenario = cipsim.Scenario(**keys(budget=300, infrastructure=listed) | changes)
    for seed in range(25):
        assert cipsim.run(scenario, "optimal", seed).outcome.protected[3:].all()


def test_a_margin_holds_in_every_table():
    scenario = synthetic(30, 40, ic_margin=0.05)
    tables = list(tables_of(cipsim.run(scenario, "optimal")))
    assert tables
    assert not any(check_table(scenario.parameters, None, one, np.inf, 0.05) for one in tables)
    plain = tables_of(cipsim.run(synthetic(30, 40), "optimal"))
    assert any(check_table(scenario.parameters, None, one, np.inf, 0.05) for one in plain)


def test_each_reason_agrees_with_the_outcome():
    scenario = synthetic(
        80, 25, 0.5, beta=0.1, inspection={"cost": 2}, behaviours={"overstate": 0.3}
    )
    result = pickle.loads(pickle.dumps(cipsim.run(scenario, "optimal")))
    statuses = result.infrastructures["status"]
    assert {"signed", "excluded", "caught"} <= set(statuses)
    for status, reason in zip(statuses, result.explanation.reasons(), strict=True):
        assert ("an offer " in reason or "same contract" in reason) == (
            status in ("signed", "refused")
        )
        assert ("claim to be false" in reason) == (status == "caught")
    faced = result.lotteries.groupby("table")["owners"].first()
    for table, owners in faced.items():
        assert (
            sum(f"In table {table}," in reason for reason in result.explanation.reasons()) == owners
        )


def test_an_owner_who_finds_money_dearer_takes_the_lottery_that_suits_it():
    scenario = synthetic(100, 50, truth={"beta": 0.8})
    result = cipsim.run(scenario, "optimal")
    assert any("changed that to" in reason for reason in result.explanation.reasons())

    class KeepsItsClaim(cipsim.Behaviour):
        def choose_lottery(self, owner, lotteries):
            return owner.claimed_type

    blind = scenario.draw(0).with_behaviours(dict.fromkeys(range(100), KeepsItsClaim()))
    unseen = negotiate(scenario, scenario.mechanism("optimal"), 0, blind)
    assert result.outcome.utilities.sum() > 1.1 * unseen.outcome.utilities.sum()


def test_too_many_rated_levels_are_refused_with_a_remedy_that_works():
    def rated(levels):
        w = np.arange(1.0, levels + 1)
        vulnerability = {"weights": w, "rates": 3 * w, "minimums": 20 * w}
        criticality = {"weights": np.linspace(1, 1.12, 6)}
        return synthetic(1000, 1e-3, vulnerability=vulnerability, criticality=criticality)

    with pytest.raises(cipsim.InputError, match="Merge some levels, down to about 39 types"):
        cipsim.run(rated(7), "optimal")
    assert cipsim.run(rated(6), "optimal").finished


def test_known_types_get_their_minimums_and_nobody_is_inspected():
    scenario = certain([(1, 1), (2, 1), (3, 1)], 500, inspection=INSPECTION)
    result = cipsim.run(scenario, "optimal")
    assert result.outcome.resources.tolist() == [20, 60, 100]
    assert result.inspections == 0


def test_nobody_asks():
    assert cipsim.run(synthetic(behaviours={"absent": 1}), "optimal").spent == 0


def test_an_asset_without_risk_is_not_told_that_money_was_short():
    belief = {"p": [1, 0, 0], "q": [1, 0, 0, 0]}
    assets = [{"name": "Dam", **belief}, {"name": "Ruin", "exposure": 0, **belief}]
    result = cipsim.run(cipsim.Scenario(**keys(budget=1e6, infrastructure=assets)), "optimal")
    assert (
        result.picks["why"]
        .iloc[1]
        .endswith("no expected risk, so money would protect nothing there.")
    )
