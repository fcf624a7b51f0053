import gc
import json

import pandas as pd
import pytest
from scipy import stats

import cipsim
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.batch import tables, writer
from tests.batches import contents, here
from tests.scenarios import first_setting, synthetic


def test_each_row_is_the_run_of_its_settings_and_seed(tmp_path):
    grid = {"behaviours.greedy": [0, 0.4], "vulnerability.minimums": [[20, 60, 100], [1, 2, 3]]}
    results = here(tmp_path, owners=True, grid=grid, seed=9)
    runs, owners = results.runs, results.owners.groupby(["point", "replicate", "mechanism"])
    assert list(runs)[:6] == ["point", "replicate", "mechanism", *grid, "seed"]
    assert runs.point.tolist() == [point for point in range(4) for _ in range(6)]
    assert results.to_dict()["keys"] == list(grid)
    for row in runs.to_dict("records"):
        assert row["seed"] == replicate_seed(9, row["replicate"])
        minimums = json.loads(row["vulnerability.minimums"])
        settings = dict(zip(grid, (row["behaviours.greedy"], minimums), strict=True))
        result = cipsim.run(synthetic(5).with_settings(settings), row["mechanism"], row["seed"])
        assert result.measures().items() <= row.items()
        stored = owners.get_group((row["point"], row["replicate"], row["mechanism"]))
        stored = stored.set_index("row")[list(result.infrastructures)].astype({"level": "Int64"})
        assert stored.to_csv() == result.infrastructures.rename_axis("row").to_csv()


def test_replicates_differ_and_share_their_draws_across_points_and_mechanisms(tmp_path):
    owners = here(tmp_path, owners=True, grid={"budget": [100, 900]}).owners
    draws = owners.groupby(["replicate", "point", "mechanism"]).true_vulnerability.agg(tuple)
    assert draws.groupby("replicate").nunique().tolist() == [1, 1, 1]
    assert draws.nunique() == 3


@pytest.mark.parametrize("block", [4, 25, 4096])
def test_the_summary_is_that_of_the_rows(tmp_path, monkeypatch, block):
    monkeypatch.setattr(tables, "BLOCK_REPLICATES", block)
    monkeypatch.setattr(writer, "_GROUP_CELLS", 200)
    keys = {"mechanisms": ["contract", "informed"], "baseline": "informed", "replicates": 10}
    results = here(tmp_path, skip_invalid=True, grid={"beta": [0.3, 0.9, 0.4, 0.5]}, **keys)
    runs = results.runs.set_index(["point", "mechanism"]).sort_index().cc_utility
    assert results.summary.point.tolist() == [0, 0, 2, 2, 3, 3]
    for row in results.summary.itertuples():
        own, informed = (runs[row.point, name] for name in (row.mechanism, "informed"))
        assert (row.replicates, row.cc_utility_mean) == (10, pytest.approx(own.mean()))
        ends = stats.ttest_1samp(own, 0).confidence_interval()
        assert (row.cc_utility_low, row.cc_utility_high) == pytest.approx(ends)
        assert row.ratio_to_informed_mean == pytest.approx(own.mean() / informed.mean())
    assert results.summary.ratio_to_equal_mean.isna().all()
    copy = pd.read_csv(tmp_path / "summary.csv")
    pd.testing.assert_frame_equal(copy, results.summary, check_dtype=False, rtol=1e-12)


def test_one_point_is_what_compare_gives(tmp_path):
    scenario = synthetic(9).with_settings({"behaviours": {"refuse": 0.2, "greedy": 0.3}})
    compared = cipsim.compare(scenario, 3, mechanisms=["contract"])
    results = here(tmp_path, scenario=scenario)
    for name in ("summary", "runs", "behaviours"):
        expected = compared.table(name)
        pd.testing.assert_frame_equal(results.table(name)[list(expected)], expected)
    assert results.facts()["mechanism_info"] == compared.facts()["mechanism_info"]
    assert list(results.warnings) == list(compared.warnings)
    assert "Owners refused contracts under contract" in results.warnings[-1]


@pytest.mark.parametrize("block", [2, 4096])
def test_who_gains_is_the_mean_of_the_owners_rows(tmp_path, monkeypatch, block):
    monkeypatch.setattr(tables, "BLOCK_REPLICATES", block)
    results = here(tmp_path, owners=True, replicates=5, grid={"behaviours.greedy": [0, 0.4, 1]})
    runs = results.owners.groupby(["point", "mechanism", "behaviour", "replicate"])
    means = runs[["utility", "resources", "protected"]].mean()
    assert len(results.behaviours) == len(means) / 5 == 8
    for row in results.behaviours.to_dict("records"):
        own = means.loc[row["point"], row["mechanism"], row["behaviour"]]
        assert [row[f"{name}_mean"] for name in own] == pytest.approx(own.mean().tolist())
        half_width = stats.t.ppf(0.975, 4) * own.utility.sem()
        assert row["utility_high"] == pytest.approx(own.utility.mean() + half_width)
    assert results.behaviours.owners.groupby(results.behaviours.point).sum().tolist() == [10] * 3


def test_an_inverted_order_is_counted_and_flagged(tmp_path):
    grid = {"exclusion": ["probability", "risk"]}
    rated = synthetic(30, budget_each=40).with_settings(
        {"criticality": {"weights": [1, 1.1, 1.2], "shares": [0.33, 0.17, 0.5]}}
    )
    results = here(tmp_path, scenario=rated, grid=grid)
    inverted = results.runs[results.runs["flags"].str.contains("inverted")]
    assert {*inverted.exclusion} == {"probability"}
    assert f"contract ({len(inverted)} of 6 runs)" in results.warnings[0]
    assert 'exclusion = "likeliest"' in results.warnings[0]


def test_the_new_keys_and_a_mechanisms_options_are_swept(tmp_path):
    cases = [{"mechanism.spot_check.rate": 1, "inspection.fine": 9}, {}]
    grid = {"inspection.cost": [2], "vulnerability.risks": [[1, 1, 1], [1, 5, 25]]}
    sample = {"method": "lhs", "points": 1, "ranges": {"population.operators": [2, 3]}}
    keys = {"mechanisms": ["spot_check"], "case": cases, "grid": grid, "sample": sample}
    results = here(tmp_path, owners=True, **keys)
    assert results.points[list(cases[0])].values.tolist() == [[1, 9]] * 2 + [[0.1, 0]] * 2
    assert results.runs.query("point == 0").inspection_cost.min() > 0
    assert {"fine", "operator", "risk"} <= set(results.owners)
    for row in results.runs.to_dict("records"):
        again = cipsim.replay(tmp_path, row["point"], row["replicate"])
        assert again.measures().items() <= row.items()
    with pytest.warns(RuntimeWarning, match="spot_check is not among the mechanisms"):
        here(tmp_path / "idle", grid={"mechanism.spot_check.rate": [1]})


def test_a_kept_column_takes_no_label_of_a_run(tmp_path):
    (tmp_path / "dams.csv").write_text("ID,Condition,Hazard,point\nA,1,3,007\nB,2,4,x\n")
    roster = {"file": tmp_path / "dams.csv", "name": "ID", "accuracy": 0.7, "keep": ["point"]}
    roster |= {"vulnerability": "Condition", "criticality": "Hazard"}
    scenario = synthetic(2).with_settings({"population": None, "roster": roster})
    owners = here(tmp_path / "out", owners=True, scenario=scenario).owners
    assert owners[["point", "point (roster)"]].values.tolist() == [[0, "007"], [0, "x"]] * 6


def test_the_files_do_not_depend_on_where_chunks_end(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_GROUP_CELLS", 200)
    keys = {"owners": True, "grid": {"beta": [0.3, 0.4]}, "replicates": 9}
    here(tmp_path / "long", **keys)
    monkeypatch.setattr("cipsim.studies.batch.dispatcher._MOST_RUNS", 3)
    here(tmp_path / "short", **keys)
    assert contents(tmp_path / "long") == contents(tmp_path / "short")


def test_an_invalid_point_is_named_or_skipped(tmp_path):
    grid = {"beta": [0.3, 0.9, 0.5]}
    with pytest.raises(cipsim.InputError, match=r"(?s)point 1 \(beta = 0.9\).*--skip-invalid"):
        here(tmp_path, grid=grid)
    assert not contents(tmp_path)
    results = here(tmp_path, skip_invalid=True, grid=grid)
    assert (results.skipped, results.run_count, {*results.runs.point}) == (1, 12, {0, 2})
    assert "individual rationality" in results.points.skipped[1]
    with pytest.raises(cipsim.InputError, match="1 was skipped"):
        cipsim.replay(tmp_path, 1)


def test_a_key_that_a_case_leaves_out_shows_the_scenarios_value(tmp_path):
    first = {"beta": 0.3, "learning": False, "behaviours.greedy": 0.2, "budget": 99}
    first |= {"population.accuracy.criticality": 1, "vulnerability.minimums.2": 70}
    row = json.loads(here(tmp_path, case=[first, {}]).points[list(first)].to_json(orient="values"))
    assert row == [list(first.values()), [0.5, True, 0, None, 0.8, 60]]


def test_regret_is_a_measure(tmp_path):
    keys = {"regret": "mimic", "replicates": 1, "mechanisms": ["contract"]}
    results = here(tmp_path, True, scenario=first_setting(), grid={"beta": [0.5, 0.3]}, **keys)
    assert results.summary.total_regret_mean.tolist() == pytest.approx([90, 0])
    assert results.runs.gainers.tolist() == [1, 0]
    assert results.owners.regret.tolist() == pytest.approx([0, 0, 90, 0, 0, 0])


def test_a_name_stays_text_in_the_spreadsheet_copy(tmp_path):
    grid = {"infrastructure.1.name": ["=1+2", "Żółw"]}
    results = here(tmp_path, scenario=first_setting(), grid=grid)
    assert results.points["infrastructure.1.name"].tolist() == ["=1+2", "Żółw"]
    assert ""","'=1+2",""" in (tmp_path / "summary.csv").read_text("utf-8-sig")


def test_no_run_leaves_objects_behind(tmp_path):
    counts = []

    def count(done, total):
        if done == total or (done > 20 and not counts):
            gc.collect()
            counts.append(len(gc.get_objects()))

    here(tmp_path, progress=count, replicates=400)
    assert counts[1] - counts[0] < 500
