"""Folders as releases wrote them. They must open, whole, in every later version."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import cipsim
from cipsim.studies.store.manifest import checksum

STORED = Path(__file__).parent / "stored"
KINDS = ["run", "solve", "compare", "batch", "audit", "play", "paper"]


@pytest.fixture
def copy_of(tmp_path):
    return lambda kind: shutil.copytree(STORED / "format-1" / kind, tmp_path / kind)


@pytest.mark.parametrize("kind", KINDS)
def test_a_folder_opens_whole_and_gets_a_report(copy_of, kind):
    folder = copy_of(kind)
    stored = cipsim.load_results(folder)
    assert stored.kind == stored.to_dict()["kind"] == kind
    assert {path.name: checksum(path) for path in folder.iterdir() if path.stem != "manifest"} == (
        stored.manifest["files"]
    )
    for name in stored.manifest["tables"]:
        table = stored.files.table(name)
        if (copy := folder / f"{name}.csv").exists():
            written = pd.read_csv(copy)
            assert (list(table), len(table)) == (list(written), len(written))
    assert "How to reproduce" in cipsim.report(folder).read_text(encoding="utf-8")


def without_what_the_dropped_settings_changed(table):
    """Three verdicts rested on leaving them out, and those claims now have counterexamples."""
    refuted = table.iloc[:, 0].str.contains("beats.equal|utilities.rise|high.gain.low.lose")
    return table[~refuted].drop(columns="test", errors="ignore").reset_index(drop=True)


def made_again(stored, tmp_path):
    if stored.kind == "batch":
        return cipsim.batch(
            stored.folder / "experiment.toml", tmp_path / "again", workers=1, owners=True
        )
    scenario = [] if stored.kind == "paper" else [stored.scenario]
    return getattr(cipsim, stored.kind)(*scenario, **stored.options())


@pytest.mark.parametrize("kind", KINDS)
def test_stored_inputs_still_give_every_key_column_and_number(copy_of, tmp_path, kind):
    stored = cipsim.load_results(copy_of(kind))
    again = made_again(stored, tmp_path)
    assert again.to_dict().keys() >= stored.to_dict().keys()
    for name in stored.manifest["tables"]:
        before, now = stored.files.table(name), again.table(name)
        if kind == "paper" and name in ("claims", "settings"):
            before, now = map(without_what_the_dropped_settings_changed, (before, now))
        pd.testing.assert_frame_equal(now[list(before)], before, check_dtype=False)


def test_a_stored_batch_replays(copy_of):
    folder = copy_of("batch")
    last = cipsim.load_results(folder).runs.iloc[-2]
    result = cipsim.replay(folder, int(last["point"]), int(last["replicate"]), last["mechanism"])
    assert result.cc_utility == pytest.approx(last["cc_utility"])
