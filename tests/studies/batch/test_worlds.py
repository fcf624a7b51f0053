"""Studies against plain runs, where owners differ, protection is a curve or the center errs."""

import pandas as pd
import pytest

import cipsim
from cipsim.views.documents import document_of
from tests import grants
from tests.batches import contents, here
from tests.scenarios import synthetic

MECHANISMS = ["contract", "posted", "triage", "tariff", "knapsack", "equal"]
WORLD = {
    "budget": 500,
    "beta_spread": 0.5,
    "curvature": 0.8,
    "protection": {"curve": "exponential", "at_minimum": 0.8},
    "truth": {"beta": 0.4, "protection": {"at_minimum": 0.7}},
    "behaviours.overstate": 0.2,
}
CASES = [
    {"beta_spread": 0.6},
    {"truth.beta_spread": 0.4, "truth.curvature": 0.7},
    {"protection.curve": "linear", "truth.beta": 0.6},
    {"curvature": 0.5, "truth.protection.curve": "exponential"},
    {},
]


def test_a_batch_gives_the_plain_runs_of_each_swept_world(tmp_path):
    base = synthetic(12).with_settings({"budget": 500})
    results = here(
        tmp_path, owners=True, scenario=base, mechanisms=MECHANISMS, case=CASES, replicates=1
    )
    owners = results.owners.groupby(["point", "mechanism"])
    for row in results.runs.to_dict("records"):
        plain = cipsim.run(base.with_settings(CASES[row["point"]]), row["mechanism"], row["seed"])
        assert plain.measures() == pytest.approx({name: row[name] for name in plain.measures()})
        own = owners.get_group((row["point"], row["mechanism"])).reset_index()
        pd.testing.assert_frame_equal(
            own[list(plain.infrastructures)], plain.infrastructures, check_dtype=False
        )
    assert results.runs.query("mechanism == 'triage'")["owner_utility"].nunique() >= 4
    assert results.points["beta_spread"].tolist() == [0.6, 0, 0, 0, 0]
    assert results.points["truth.beta"].tolist() == [0.5, 0.5, 0.6, 0.5, 0.5]
    assert cipsim.report(tmp_path).exists()


def test_a_comparison_gives_the_plain_runs_with_a_spread_of_beta():
    scenario = synthetic(30).with_settings({"beta_spread": 0.5, "budget": 1200})
    for row in cipsim.compare(scenario, 2, mechanisms=MECHANISMS).runs.to_dict("records"):
        plain = cipsim.run(scenario, row["mechanism"], row["seed"]).measures()
        assert plain == pytest.approx({name: row[name] for name in plain})


def test_a_folder_keeps_its_world(tmp_path):
    scenario = synthetic(12).with_settings(WORLD)
    live = cipsim.run(scenario, "tariff")
    stored = cipsim.load_results(cipsim.save(live, tmp_path))
    assert (stored.scenario.assumed, stored.scenario.truth) == (scenario.assumed, scenario.truth)
    assert cipsim.run(stored.scenario, "tariff").to_dict() == live.to_dict() == stored.to_dict()


@pytest.mark.parametrize(
    "grid",
    [
        {"truth.beta": [0.3, 0.6], "protection.at_minimum": [0.6, 0.9]},
        {"vulnerability.minimums.3": [100, 150], "criticality.weights.2": [1.1, 1.12]},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("error:this is not the run")
def test_a_batch_replays_and_is_extended_from_its_own_files(tmp_path, grid):
    keys = {"scenario": synthetic(8).with_settings(WORLD), "grid": grid, "owners": True}
    grown = here(tmp_path / "grown", replicates=1, **keys)
    assert cipsim.replay(grown.folder, 3).coverage == grown.runs["coverage"].iloc[-2]
    options = {"workers": 1, "owners": True, "extend": True, "replicates": 2}
    cipsim.batch(grown.folder / "experiment.toml", grown.folder, **options)
    assert contents(grown.folder) == contents(here(tmp_path / "fresh", replicates=2, **keys).folder)


def test_a_batch_of_years_gives_the_discounted_open_risk(tmp_path):
    """With no wear, no repair and nothing to learn, each year repeats the first."""
    scenario = synthetic(8).with_settings({"budget": 200})
    cases = [{}, {"years": {"count": 3, "discount": 0.5, "repairs": False}}]
    results = here(tmp_path, scenario=scenario, mechanisms=["equal"], case=cases, replicates=1)
    [seed] = set(results.runs["seed"])
    assets = cipsim.run(scenario, "equal", seed).infrastructures
    one_year = assets["risk"][~assets["protected"]].sum()
    assert results.runs["open_risk"].tolist() == pytest.approx([one_year, 1.75 * one_year])
    assert any("first year's" in warning for warning in results.warnings)
    assert "discounted open risk" in cipsim.report(tmp_path).read_text()


def test_a_batch_of_years_leads_with_the_least_open_risk(tmp_path):
    scenario = synthetic(8, years={"count": 3, "worsens": [0.3, 0.2]})
    keys = {"mechanisms": ["equal", "knapsack"], "grid": {"budget": [100, 200]}, "replicates": 2}
    finding = document_of(here(tmp_path, scenario=scenario, **keys)).finding
    assert "open risk is lowest under knapsack at 2" in finding.partition("first year")[0]


def test_a_batch_of_grants_gives_the_plain_runs_and_replays(tmp_path):
    scenario = grants.synthetic()
    sample = {
        "method": "saltelli",
        "points": 2,
        "ranges": {"budget": [scenario.budget, 2 * scenario.budget]},
    }
    keys = {"mechanisms": ["auction", "ranked", "equal"], "replicates": 1, "sample": sample}
    results = here(tmp_path, owners=True, scenario=scenario, **keys)
    for row in results.runs[-3:].to_dict("records"):
        plain = cipsim.run(
            scenario.with_settings({"budget": row["budget"]}), row["mechanism"], row["seed"]
        )
        assert plain.measures().items() <= row.items()
        assert (
            cipsim.replay(tmp_path, row["point"], 0, row["mechanism"]).measures()
            == plain.measures()
        )
    assert set(results.sensitivity["measure"]) == {"coverage"}
    assert {"cost", "grant", "bid"} <= set(results.owners)
    assert "level" not in results.owners
