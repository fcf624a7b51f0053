"""Folders as releases wrote them. They must open, whole, in every later version."""

import shutil
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest

import cipsim
from cipsim.studies.store.manifest import checksum

STORED = Path(__file__).parent / "stored"
SENTENCES = ["why", "first_reason", "reason", "claim", "test"]  # columns whose wording may improve
FOLDERS = sorted(path.relative_to(STORED).as_posix() for path in STORED.glob("format-?/*"))
each_folder = pytest.mark.parametrize("name", FOLDERS)


@pytest.fixture
def copy_of(tmp_path):
    return lambda name: shutil.copytree(STORED / name, tmp_path / name)


@each_folder
def test_a_folder_opens_whole_and_gets_a_report_and_exports(copy_of, name):
    folder = copy_of(name)
    stored = cipsim.load_results(folder)
    assert stored.kind == stored.to_dict()["kind"] == folder.name.partition("-")[0]
    assert {path.name: checksum(path) for path in folder.iterdir() if path.stem != "manifest"} == (
        stored.manifest["files"]
    )
    for stem in stored.manifest["tables"]:
        table = stored.files.table(stem)
        if (copy := folder / f"{stem}.csv").exists():
            written = pd.read_csv(copy)
            assert (list(table), len(table)) == (list(written), len(written))
    assert "How to reproduce" in cipsim.report(folder).read_text(encoding="utf-8")
    workbook, latex, *_ = cipsim.export(folder, ["xlsx", "latex"])
    assert len(pd.read_excel(workbook, sheet_name=None, engine="calamine")) > 1
    assert r"\toprule" in latex.read_text(encoding="utf-8")


def without_what_the_dropped_settings_changed(table):
    """Three verdicts rested on leaving them out, and those claims now have counterexamples."""
    refuted = table.iloc[:, 0].str.contains("beats.equal|utilities.rise|high.gain.low.lose")
    return table[~refuted].reset_index(drop=True)


def made_again(stored, tmp_path):
    if stored.kind == "batch":
        options = {"workers": 1, "owners": True, "settings": stored.older_defaults}
        return cipsim.batch(stored.folder / "experiment.toml", tmp_path / "again", **options)
    scenario = [] if stored.kind == "paper" else [stored.scenario]
    with chdir(stored.folder):  # options may name its files
        return getattr(cipsim, stored.kind)(*scenario, **stored.options())


@each_folder
def test_stored_inputs_still_give_every_key_column_and_number(copy_of, tmp_path, name):
    stored = cipsim.load_results(copy_of(name))
    again = made_again(stored, tmp_path)
    assert again.to_dict().keys() >= stored.to_dict().keys()
    for table in stored.manifest["tables"]:
        before, now = stored.files.table(table), again.table(table)
        if name == "format-1/paper" and table in ("claims", "settings"):
            before, now = map(without_what_the_dropped_settings_changed, (before, now))
        if stored.kind == "paper":
            before, now = (one.replace("CI", "asset", regex=True) for one in (before, now))
        before = before.drop(columns=SENTENCES, errors="ignore")
        pd.testing.assert_frame_equal(now[list(before)], before, check_dtype=False)


@pytest.mark.parametrize("name", [name for name in FOLDERS if name.endswith("/batch")])
def test_a_stored_batch_replays(copy_of, name):
    folder = copy_of(name)
    last = cipsim.load_results(folder).runs.iloc[-2]
    result = cipsim.replay(folder, int(last["point"]), int(last["replicate"]), last["mechanism"])
    assert result.cc_utility == pytest.approx(last["cc_utility"])
