"""What every mechanism of a grant programme owes. A new one owes it all, until excused here."""

import json
import pickle
from itertools import product

import numpy as np
import pytest

import cipsim
from cipsim.negotiation import registry
from tests.grants import synthetic
from tests.obligations import assert_being_required_never_costs_protection, run

SHARE_AMONG_ALL = {"equal"}
OPTIONS = {"mimic": {"acts_as": [1, 1]}}


def every_mechanism(but=()):
    assert set(but) <= set(registry.FOR_GRANTS)
    return pytest.mark.parametrize("mechanism", [n for n in registry.FOR_GRANTS if n not in but])


def programme(assets, budget, grant=None, **keys):
    """Unless `keys` spread the bids, every owner would pay 70% of its cost."""
    terms = {"least_share": 0.35, "most_share": 0.65, "typical_bid": 0.7} | (grant or {})
    rows = [{"name": f"asset {i}", "p": [1], "q": [1]} | one for i, one in enumerate(assets)]
    return cipsim.Scenario(budget=budget, grant=terms, infrastructure=rows, **keys)


def uneven_assets(seed, size=7, unit=1):
    rng = np.random.default_rng(seed)
    return [
        {"cost": 100 * unit * rng.lognormal(), "exposure": rng.lognormal(), "operator": f"O{i % 2}"}
        for i in range(size)
    ]


def uneven(seed, unit=1, **keys):
    """On a short budget. Odd seeds have a cap and a largest grant."""
    limits = {"largest": 120 * unit, "cap": {"column": "operator", "most": 150 * unit}}
    terms = {"typical_bid": 0.5} | (limits if seed % 2 else {})
    return programme(uneven_assets(seed, unit=unit), 230 * unit, terms, beta_spread=0.4, **keys)


@every_mechanism()
@pytest.mark.parametrize("behaviour", registry.names("behaviour"))
def test_it_keeps_every_limit_whoever_the_owners_are(mechanism, behaviour):
    keys = {"grant.largest": 400_000, "grant.cap": {"column": "operator", "most": 600_000}}
    keys["behaviours"] = {behaviour: {"share": 0.4, **OPTIONS.get(behaviour, {})}}
    for seed in range(2):
        scenario = synthetic(curvature=1 - seed / 5, **keys)
        result = cipsim.run(scenario, mechanism, seed)
        table = result.infrastructures
        assert 0 < result.spent == pytest.approx(table["grant"].sum())
        assert result.spent <= scenario.budget * (1 + 1e-9)
        assert table["grant"].max() <= 400_000 * (1 + 1e-9)
        assert table.groupby("operator")["grant"].sum().max() <= 600_000 * (1 + 1e-9)
        assert table["share"].min() >= 0.35 - 1e-9
        assert table.loc[table["behaviour"] == "truthful", "utility"].min() >= -1e-3
        assert run(scenario, mechanism, seed).infrastructures.equals(table)
    assert pickle.loads(pickle.dumps(result)).infrastructures.equals(table)


@every_mechanism()
def test_marking_an_asset_required_never_costs_it_its_protection(mechanism):
    assert_being_required_never_costs_protection(mechanism, uneven, seeds=12)


@every_mechanism(but=SHARE_AMONG_ALL)
def test_a_required_asset_comes_before_a_greater_risk(mechanism):
    assets = [{"cost": 100, "exposure": 1000}, {"cost": 100, "required": True}]
    assert run(programme(assets, 66), mechanism).outcome.protected.tolist() == [False, True]


@every_mechanism(but=SHARE_AMONG_ALL)
def test_it_spends_nothing_on_what_has_no_risk(mechanism):
    assets = [{"cost": 100, "exposure": i % 2} for i in range(4)]
    result = run(programme(assets, 1000), mechanism)
    assert result.outcome.outlays == pytest.approx([0, 65, 0, 65])


@every_mechanism(but=SHARE_AMONG_ALL)
@pytest.mark.parametrize("ties", ["lottery", "row"])
@pytest.mark.parametrize("size", [6, 80])
def test_ties_go_by_the_scenarios_rule_and_are_reported(mechanism, ties, size):
    scenario = programme([{"cost": 100}] * size, 65 * size / 2, {"most_share": 0.35}, ties=ties)
    for seed in range(2):
        result, order = run(scenario, mechanism, seed), scenario.draw(seed).tie_order
        assert np.flatnonzero(result.outcome.protected).tolist() == sorted(order[: size // 2])
        assert result.infrastructures["tied_with"].tolist() == [size - 1] * size


@every_mechanism()
def test_a_tie_that_decided_nothing_is_not_reported(mechanism):
    assert run(programme([{"cost": 100}] * 6, 390), mechanism).facts()["tied"] == 0
    assert run(uneven(0), mechanism).facts()["tied"] == 0


@every_mechanism()
@pytest.mark.parametrize("size", [5, 70])
@pytest.mark.parametrize("terms", [{}, {"cap": {"column": "operator", "most": 120}}])
def test_the_order_of_the_rows_does_not_matter(mechanism, size, terms):
    assets = uneven_assets(size, size)
    forward, backward = (
        run(programme(rows, 30 * size, terms), mechanism) for rows in (assets, assets[::-1])
    )
    assert forward.spent > 0
    assert forward.outcome.outlays == pytest.approx(backward.outcome.outlays[::-1])


@every_mechanism()
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_of_money_does_not_matter(mechanism, unit):
    for seed in range(6):
        plain, scaled = (run(uneven(seed, one), mechanism, seed).outcome for one in (1, unit))
        assert scaled.protected.tolist() == plain.protected.tolist()
        assert scaled.outlays / unit == pytest.approx(plain.outlays, rel=1e-8)


@every_mechanism()
def test_no_false_bid_pays(mechanism):
    for seed in range(4):
        scenario = uneven(seed)
        population, honest = scenario.draw(seed), run(scenario, mechanism, seed).outcome.utilities
        assert honest.any()
        for row, factor in product(range(scenario.size), (0.5, 0.9, 1.1, 2)):
            lying = population.with_behaviours({row: cipsim.make_behaviour("shade", factor=factor)})
            gained = run(scenario, mechanism, seed, lying).outcome.utilities[row]
            assert gained <= honest[row] + 1e-6


EDGES = {
    "one asset": programme([{"cost": 100}], 100),
    "nobody applies": synthetic(4, behaviours={"absent": 1}),
    "all decline": synthetic(4, behaviours={"refuse": 1}),
    "a budget for nobody": programme([{"cost": 100}] * 2, 1),
    "nobody can pay": programme([{"cost": 100}] * 2, 100, {"typical_bid": 0.1}),
}


@every_mechanism()
@pytest.mark.parametrize("edge", EDGES)
def test_edge_cases_give_every_table_at_every_step(mechanism, edge):
    model = cipsim.NegotiationModel(EDGES[edge], mechanism)
    while model.running:
        model.step()
        snapshot = model.snapshot()
        tables = {name: snapshot.table(name) for name in snapshot.table_names}
        assert len(tables["infrastructures"]) == EDGES[edge].size
    document = json.loads(json.dumps(model.result().to_dict(), allow_nan=False))
    assert document["coverage"] == (1 if edge == "one asset" else 0)
    assert all(row["reason"] for row in document["infrastructures"])


@every_mechanism(but={"oracle"})
def test_it_cannot_reach_true_types(mechanism):
    programme = cipsim.NegotiationModel(synthetic(), mechanism).center.mechanism.programme
    with pytest.raises(cipsim.InputError, match="needs_true_types"):
        _ = programme.true_types
