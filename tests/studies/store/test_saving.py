import csv
import io
import json
import math

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cipsim
from cipsim.studies.store import saving
from cipsim.studies.store.saving import add_files
from cipsim.studies.store.spreadsheet import csv_bytes
from tests.batches import here
from tests.scenarios import first_setting, mistaken_center, synthetic
from tests.studies.store.folders import contents

NAMES = ["=1+2", " @x", "<b>é</b>\x1b[31m"]


@pytest.mark.parametrize(
    "make",
    [
        lambda: cipsim.run(mistaken_center(), seed=3),
        lambda: cipsim.run(synthetic(), "posted"),
        lambda: cipsim.run(synthetic(1, 1), "informed"),
        lambda: cipsim.solve(synthetic(), "relaxed"),
    ],
)
def test_a_folder_opens_whole_without_its_csv_copies(tmp_path, make):
    findings = make()
    cipsim.save(findings, tmp_path)
    for copy in tmp_path.glob("*.csv"):
        copy.unlink()
    stored = cipsim.load_results(tmp_path)
    assert stored.to_dict() == findings.to_dict()
    assert stored.objective == findings.objective
    for name in findings.table_names:
        pd.testing.assert_frame_equal(stored.table(name), findings.table(name))
    manifest = stored.manifest
    assert (manifest["format"], manifest["kind"], manifest["seed"]) == (
        3,
        findings.kind,
        findings.seed,
    )
    again = getattr(cipsim, findings.kind)(stored.scenario, **stored.options())
    assert again.to_dict() == findings.to_dict()


def test_names_are_exact_in_parquet_and_json_and_inert_in_csv(tmp_path):
    names = {f"infrastructure.{i}.name": name for i, name in enumerate(NAMES, start=1)}
    cipsim.save(cipsim.run(first_setting().with_settings(names)), tmp_path)
    stored = cipsim.load_results(tmp_path)
    assert stored.infrastructures["name"].tolist() == NAMES
    assert [row["name"] for row in stored.to_dict()["infrastructures"]] == NAMES
    with (tmp_path / "infrastructures.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["'=1+2", "' @x", NAMES[2]]


def test_saving_again_replaces_only_what_cipsim_wrote(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    cipsim.save(cipsim.run(synthetic(), seed=1), tmp_path)
    add_files(cipsim.load_results(tmp_path), {"report.html": "of seed 1"})
    cipsim.save(cipsim.run(synthetic(), seed=2), tmp_path)
    assert cipsim.load_results(tmp_path).seed == 2
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize("name", ["scenario.toml", "menus.csv", "manifest.json"])
@pytest.mark.parametrize("after_a_run", [False, True])
def test_a_users_file_is_never_replaced(tmp_path, name, after_a_run):
    if after_a_run:
        cipsim.save(cipsim.run(synthetic()), tmp_path)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(cipsim.InputError, match=name):
        cipsim.save(cipsim.run(synthetic(), seed=1), tmp_path)
    assert contents(tmp_path) == before


def test_another_kind_of_result_is_not_replaced(tmp_path):
    cipsim.save(cipsim.run(synthetic()), tmp_path)
    with pytest.raises(cipsim.InputError, match="holds the results of 'run'"):
        cipsim.save(cipsim.solve(synthetic()), tmp_path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 99}, "Upgrade"),
        ({"files": {"../x": None}}, "damaged"),
        ({"tables": 1}, "damaged"),
    ],
)
def test_a_strange_manifest_is_refused(tmp_path, change, cause):
    cipsim.save(cipsim.run(synthetic()), tmp_path)
    path = tmp_path / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(cipsim.InputError, match=cause):
        cipsim.load_results(tmp_path)


def test_a_damaged_table_is_named(tmp_path):
    cipsim.save(cipsim.run(synthetic()), tmp_path)
    (tmp_path / "menus.parquet").write_bytes(b"PAR1")
    with pytest.raises(cipsim.InputError, match=r"menus\.parquet"):
        cipsim.load_results(tmp_path).table("menus")


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.none() | st.text("a1 ,\"'\r\n\t\xa0\u2003=+-@＝é", max_size=4),
            st.floats().map(lambda number: number + 0.0),  # there is one zero
            st.none() | st.integers(-(2**63), 2**63 - 1),
            st.booleans(),
        ),
        max_size=6,
    )
)
def test_a_csv_copy_holds_every_value_with_formulas_disarmed(rows):
    types = {"=a,b": pa.string(), "float": pa.float64(), "count": pa.int64(), "flag": pa.bool_()}
    table = pa.Table.from_pylist(
        [dict(zip(types, row, strict=True)) for row in rows], pa.schema(types)
    )
    header, *lines = csv.reader(io.StringIO(csv_bytes(table).decode("utf-8-sig"), newline=""))
    assert header == ["'=a,b", "float", "count", "flag"]
    for (text, number, count, flag), line in zip(rows, lines, strict=True):
        runs = text and (text[0] in "\t\r\n" or text.lstrip()[:1] in tuple("=+-@＝"))
        assert line[0] == (f"'{text}" if runs else text or "")
        assert line[1] == "" if math.isnan(number) else float(line[1]) == number
        assert line[2:] == ["" if count is None else str(count), str(flag).lower()]


@pytest.mark.parametrize(("longest_copy", "has_copy"), [(10, True), (9, False)])
def test_a_table_is_written_part_by_part(tmp_path, monkeypatch, longest_copy, has_copy):
    monkeypatch.setattr(saving, "_ROWS_AT_ONCE", 4)
    monkeypatch.setattr(saving, "SPREADSHEET_ROWS", longest_copy)
    table = pd.DataFrame({"n": range(10), "level": pd.array([None] * 7 + [1, 2, 3], "Int64")})
    saving.write_table((table[start : start + 3] for start in range(0, 10, 3)), tmp_path, "t")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "t.parquet"), table)
    assert (tmp_path / "t.csv").exists() == has_copy
    if has_copy:
        assert pd.read_csv(tmp_path / "t.csv")["n"].tolist() == list(range(10))


def test_a_batch_is_saved_whole_into_its_own_folder_or_another(tmp_path):
    own, other = tmp_path / "own", tmp_path / "other"
    results = here(own)
    before = contents(own)
    cipsim.save(results, own)
    cipsim.save(results, other)
    assert "experiment.toml" in before
    assert contents(own) == contents(other) == before


def test_a_copy_leaves_out_a_csv_file_that_the_user_has_changed(tmp_path):
    stored = cipsim.load_results(cipsim.save(cipsim.run(synthetic()), tmp_path / "first"))
    (stored.folder / "picks.csv").write_text("mine")
    copy = cipsim.load_results(cipsim.save(stored, tmp_path / "copy"))
    assert not (copy.folder / "picks.csv").exists()
    pd.testing.assert_frame_equal(copy.picks, stored.picks)
