import gc
import json

import pandas as pd
import pytest
from scipy import stats

import cipsim
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.batch import tables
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
    monkeypatch.setattr(tables, "_GROUP_CELLS", 200)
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
    summary = cipsim.compare(synthetic(5), 3, mechanisms=["contract"]).summary
    pd.testing.assert_frame_equal(here(tmp_path).summary[list(summary)], summary)


def test_the_files_do_not_depend_on_where_chunks_end(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_GROUP_CELLS", 200)
    keys = {"owners": True, "grid": {"beta": [0.3, 0.4]}, "replicates": 9}
    here(tmp_path / "long", **keys)
    monkeypatch.setattr("cipsim.studies.batch.runs._MOST_RUNS", 3)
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
    assert ",'=1+2," in (tmp_path / "summary.csv").read_text("utf-8-sig")


def test_no_run_leaves_objects_behind(tmp_path):
    counts = []

    def count(done, total):
        if done == total or (done > 20 and not counts):
            gc.collect()
            counts.append(len(gc.get_objects()))

    here(tmp_path, progress=count, replicates=400)
    assert counts[1] - counts[0] < 500
