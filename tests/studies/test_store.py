import csv
import errno
import json
from pathlib import Path

import pandas as pd
import pytest

import cipsim
from cipsim.studies.store.saving import add_file
from tests.scenarios import first_setting, mistaken_center, synthetic

NAMES = ["=1+2", " @x", "<b>é</b>\x1b[31m"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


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
        1,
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
    add_file(tmp_path, "report.html", "of seed 1")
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


def test_a_full_disk_leaves_the_earlier_result_whole(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    cipsim.save(cipsim.run(synthetic()), tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(pd.DataFrame, "to_parquet", full)
    with pytest.raises(OSError, match="No space"):
        cipsim.save(cipsim.run(synthetic(), seed=1), tmp_path)
    assert contents(tmp_path) == before


def test_a_save_cut_short_says_so_and_can_be_repeated(tmp_path, monkeypatch):
    cipsim.save(cipsim.run(synthetic()), tmp_path)
    replace = Path.replace

    def interrupted(source, target):
        if target.name == "picks.csv":
            raise KeyboardInterrupt
        return replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Path, "replace", interrupted)
        cipsim.save(cipsim.run(synthetic(), seed=1), tmp_path)
    with pytest.raises(cipsim.InputError, match="not finished"):
        cipsim.load_results(tmp_path)
    cipsim.save(cipsim.run(synthetic(), seed=1), tmp_path)
    assert cipsim.load_results(tmp_path).seed == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "Upgrade"),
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
