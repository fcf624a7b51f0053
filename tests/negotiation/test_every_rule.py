"""The suite that every registered behaviour and mechanism is enrolled in."""

import json

import numpy as np
import pandas as pd
import pytest

import cipsim
from cipsim.negotiation import registry
from cipsim.negotiation.bulk import negotiate
from tests.scenarios import certain, keys, random_assets, random_scenario, synthetic

MECHANISMS = registry.names("mechanism")
BEHAVIOURS = registry.names("behaviour")
OPTIONS = {"mimic": {"acts_as": [1, 1]}}


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("behaviour", BEHAVIOURS)
def test_runs_repeat_end_and_keep_the_budget(mechanism, behaviour):
    for seed in range(12):
        share = {behaviour: {"share": [0.5, 1][seed % 2], **OPTIONS.get(behaviour, {})}}
        scenario = random_scenario(seed, behaviours=share, max_rounds=3, learning=seed % 3 > 0)
        model = cipsim.NegotiationModel(scenario, mechanism, rng=seed)
        model.datacollector = None
        for _ in range(2 + 3 * 3 + 1):
            model.step()
        assert not model.running
        first, again = model.result(), cipsim.run(scenario, mechanism, seed)
        assert first.measures() == again.measures()
        assert first.outcome.resources.tolist() == again.outcome.resources.tolist()
        assert first.spent <= scenario.budget * (1 + 1e-12)


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("behaviour", BEHAVIOURS)
def test_studies_leave_the_same_record_as_agents(mechanism, behaviour):
    seed = MECHANISMS.index(mechanism) * len(BEHAVIOURS) + BEHAVIOURS.index(behaviour)
    changes = {"behaviours": {behaviour: {"share": 0.5, **OPTIONS.get(behaviour, {})}}}
    changes["inspection"] = {"cost": 1, "fine": 50, "detection": 0.8}
    changes["mechanism"] = {"spot_check": {"rate": 0.6}}
    scenario = random_assets(seed, **changes) if seed % 3 else synthetic(40, **changes)
    in_bulk = negotiate(scenario, registry.find("mechanism", mechanism), seed)
    by_agents = cipsim.run(scenario, mechanism, seed)
    assert in_bulk.measures() == by_agents.measures()
    for name in ("infrastructures", "beliefs", "picks", "transcript", "utilities"):
        assert in_bulk.table(name).equals(by_agents.table(name)), name


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1e9])
def test_units_do_not_matter(mechanism, unit):
    scenarios = [random_scenario(seed) for seed in range(10)]
    scenarios += [synthetic(12, each) for each in (20, 50, 60, 100)]
    for seed, scenario in enumerate(scenarios):
        scenario = scenario.with_settings({"behaviours.noisy": 0.3 * (seed % 2)})
        minimums = np.multiply(scenario.parameters.minimums, unit)
        changes = {"budget": scenario.budget * unit, "vulnerability.minimums": minimums}
        plain = cipsim.run(scenario, mechanism, seed).outcome
        scaled = cipsim.run(scenario.with_settings(changes), mechanism, seed).outcome
        assert scaled.levels.tolist() == plain.levels.tolist()
        assert scaled.protected.tolist() == plain.protected.tolist()
        assert scaled.resources / unit == pytest.approx(plain.resources, rel=1e-9)
        assert scaled.utilities / unit == pytest.approx(plain.utilities, rel=1e-8, abs=1e-8)


ONE_LEVEL = {"weights": [1], "rates": [3], "minimums": [20]}
EDGES = {
    "M = 1": (synthetic(4, vulnerability=ONE_LEVEL), 4),
    "K = 1": (synthetic(4, 200, criticality={"weights": [1]}), 4),
    "M = K = N = 1": (synthetic(1, vulnerability=ONE_LEVEL, criticality={"weights": [1]}), 1),
    "N < M": (certain([(2, 2)], 500), 1),
    "just enough": (certain([(3, 1), (2, 1), (1, 1)], 200), 3),
    "identical": (certain([(2, 2)] * 5, 300), 5),
    "nobody asks": (synthetic(behaviours={"absent": 1}), 0),
    "a budget for nobody": (certain([(1, 1), (3, 1)], 19), 0),
    "all unrated": (
        cipsim.Scenario(
            **keys(
                budget=3000,
                infrastructure=[{"name": "A", "p": [1 / 3] * 3, "q": [0.25] * 4}] * 6,
            )
        ),
        6,
    ),
}


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("edge", EDGES)
def test_edge_cases_give_every_table_at_every_step(mechanism, edge):
    scenario, protected = EDGES[edge]
    model, snapshots = cipsim.NegotiationModel(scenario, mechanism), []
    while model.running:
        if edge in ("nobody asks", "just enough"):
            snapshots.append((model.snapshot(), [owner.utility for owner in model.owners]))
        model.step()
    result = model.result()
    for done, (snapshot, utilities) in enumerate(snapshots):
        tables = {name: snapshot.table(name) for name in snapshot.table_names}
        assert tables["infrastructures"]["utility"].tolist() == utilities
        assert len(tables["history"]) == tables["picks"]["round"].nunique() or edge == "nobody asks"
        for name in ("transcript", "utilities", "steps"):
            so_far = result.table(name).query(f"step <= {done}")
            pd.testing.assert_frame_equal(tables[name], so_far, check_index_type=False)
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert {row["status"] for row in document["infrastructures"]} <= {
        "signed",
        "excluded",
        "absent",
    }
    assert len(result.utilities) == result.utilities["step"].max() * (scenario.size + 1)
    signed = result.transcript.query("event == 'signed'")
    assert signed["resources"].sum() == pytest.approx(result.spent)
    if mechanism in ("contract", "informed", "posted") and edge != "all unrated":
        assert result.infrastructures["protected"].sum() == protected
    elif mechanism == "contract":
        assert result.coverage == 1


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_only_informed_and_oracle_can_reach_true_types(mechanism):
    programme = cipsim.NegotiationModel(synthetic(), mechanism).center.mechanism.programme
    if mechanism in ("informed", "oracle"):
        assert programme.true_types.shape == (10, 2)
    else:
        with pytest.raises(cipsim.InputError, match="needs_true_types"):
            _ = programme.true_types
