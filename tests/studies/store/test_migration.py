"""A migrated format-1 folder against the record that the same inputs give today."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import cipsim
from cipsim.studies.store.manifest import checksum
from cipsim.studies.store.older_defaults import OLDER_DEFAULTS
from tests.studies.store.folders import contents

FORMAT_1 = Path(__file__).parents[2] / "stored" / "format-1"
KINDS = ["run", "solve", "compare", "batch", "audit", "play", "paper"]

# What only a solver could tell. Each is there, null or empty.
UNKNOWN = {"rule", "ranked", "warnings", "tied", "tied_with", "priority_tier", "why"}
NEWER_MEASURES = {"owner_payments"}

MIXED = {"behaviours.understate": 0.2, "behaviours.noisy": 0.2, "behaviours.absent": 0.1}
SETTINGS = {
    "liars": MIXED,
    "short": {"budget_per_infrastructure": 20},
    "nobody": {"budget_per_infrastructure": 1},
    "costly": {"beta": 0.6, "exclusion": "expected"},
    "full": MIXED | {"constraints": "full"},
    "firm": MIXED | {"learning": False},
    "deadline": MIXED | {"max_rounds": 1},
}


def older_scenario(settings):
    return cipsim.load_scenario(settings=OLDER_DEFAULTS | settings)


def as_format_1(result, folder):
    """Save a result, and strip it to the keys, tables and columns that the first release wrote."""
    model = FORMAT_1 / result.kind
    manifest = json.loads((cipsim.save(result, folder) / "manifest.json").read_text())
    keys = json.loads((model / "result.json").read_text())
    document = {key: result.to_dict()[key] for key in keys}
    for path in [*folder.glob("*.csv"), *folder.glob("*.parquet")]:
        path.unlink()
    names = json.loads((model / "manifest.json").read_text())["tables"]
    for name in names:
        table, columns = result.table(name), pd.read_parquet(model / f"{name}.parquet").columns
        if name == "beliefs":
            table = table.drop(columns="priority_tier")
        else:
            table = table[[*columns, *table.filter(like="offer")]]
        table.to_parquet(folder / f"{name}.parquet")
    if result.kind == "run":
        document["equal"] = {key: document["equal"][key] for key in keys["equal"]}
        document["history"] = [
            {key: one[key] for key in keys["history"][0]} for one in document["history"]
        ]
    (folder / "result.json").write_text(json.dumps(document))
    files = {path.name: checksum(path) for path in folder.iterdir() if path.stem != "manifest"}
    del manifest["checksum"], manifest["plug_ins"]
    manifest |= {"format": 1, "tables": names, "files": files}
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return cipsim.load_results(folder)


def assert_same_record(stored, live):
    facts = live.facts()
    assert facts.keys() - stored.facts().keys() <= NEWER_MEASURES
    for key in stored.facts().keys() - UNKNOWN:
        assert is_within(stored.facts()[key], facts[key]), key
    assert all(live.table(name).empty for name in {*live.table_names} - {*stored.table_names})
    for name in set(stored.table_names) - {"covered"}:
        then, now = (
            one.table(name).drop(columns=UNKNOWN, errors="ignore") for one in (stored, live)
        )
        pd.testing.assert_frame_equal(then, now, check_like=True)


@pytest.mark.parametrize(
    ("mechanism", "setting"),
    [
        *(("contract", setting) for setting in SETTINGS),
        *(("posted", setting) for setting in ("liars", "nobody", "costly")),
        *((mechanism, "liars") for mechanism in ("equal", "proportional", "claims")),
        ("informed", "short"),
    ],
)
def test_a_run_gains_the_facts_of_todays_record(tmp_path, mechanism, setting):
    live = cipsim.run(older_scenario(SETTINGS[setting]), mechanism, seed=1)
    assert_same_record(as_format_1(live, tmp_path), live)


@pytest.mark.parametrize("steps", [0, 2, 3, 5])
def test_so_does_one_that_was_saved_midway(tmp_path, steps):
    model = cipsim.NegotiationModel(cipsim.load_scenario(), rng=0)
    for _ in range(steps):
        model.step()
    assert_same_record(as_format_1(model.result(), tmp_path), model.result())


@pytest.mark.parametrize("constraints", ["robust", "full", "relaxed"])
def test_and_a_first_menu(tmp_path, constraints):
    live = cipsim.solve(older_scenario(MIXED | SETTINGS["costly"]), constraints)
    assert_same_record(as_format_1(live, tmp_path), live)


@pytest.mark.parametrize("kind", ["run", "solve"])
def test_and_the_folders_that_the_first_release_wrote(kind):
    stored = cipsim.load_results(FORMAT_1 / kind)
    live = getattr(cipsim, kind)(stored.scenario, **stored.options())
    assert_same_record(stored, live)


def is_within(part, whole):
    if isinstance(part, dict):
        return all(is_within(value, whole[key]) for key, value in part.items())
    if isinstance(part, list):
        return all(is_within(*pair) for pair in zip(part, whole, strict=True))
    return part == (pytest.approx(whole, rel=1e-12) if isinstance(whole, float) else whole)


@pytest.mark.parametrize("kind", KINDS)
def test_reading_changes_neither_the_folder_nor_a_stored_number(tmp_path, kind):
    folder = shutil.copytree(FORMAT_1 / kind, tmp_path / kind)
    stored = cipsim.load_results(folder)
    assert is_within(json.loads((folder / "result.json").read_text()), stored.to_dict())
    assert (stored.warnings, stored.plug_ins) == ((), [])
    for name in stored.table_names:
        table = stored.table(name)
        if (path := folder / f"{name}.parquet").exists():
            before = pd.read_parquet(path)
            pd.testing.assert_frame_equal(table[list(before)], before, check_exact=True)
    assert contents(folder) == contents(FORMAT_1 / kind)


def test_a_comparison_describes_only_the_measures_that_it_has():
    facts = cipsim.load_results(FORMAT_1 / "compare").facts()
    assert facts["measure_info"].keys() < facts["mechanisms"]["contract"].keys()
    assert [name for name, one in facts["mechanism_info"].items() if one["informed"]] == [
        "informed"
    ]


def test_a_users_class_is_not_needed(tmp_path, monkeypatch):
    class Reversed(cipsim.Mechanism):
        name = "reversed"

        def solve(self, requests):
            return cipsim.Visits(requests.rows[::-1], lambda position, left: {1: 20.0})

    @cipsim.register
    class Shy(cipsim.Behaviour):
        name = "shy"

    live = cipsim.run(cipsim.load_scenario(settings={"behaviours.shy": 0.5}), Reversed)
    as_format_1(live, tmp_path / "old")
    cipsim.save(live, tmp_path / "new")
    picks = live.picks
    monkeypatch.undo()  # forgets the plug-ins
    for name in ("old", "new"):
        stored = cipsim.load_results(tmp_path / name)
        assert (stored.plug_ins, stored.rule, stored.plan) == (["reversed", "shy"], "", "visits")
        pd.testing.assert_frame_equal(stored.picks, picks, check_like=True)
        assert stored.inputs.size == 10
        with pytest.raises(cipsim.InputError, match="no behaviour 'shy'"):
            stored.scenario  # noqa: B018


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"kind": "solve"},
        {"options": {"mechanism": "posted", "seed": 0}},
        {"tables": []},
    ],
)
def test_a_manifest_that_contradicts_its_folder_is_refused(tmp_path, change):
    path = shutil.copytree(FORMAT_1 / "run", tmp_path / "run") / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(cipsim.InputError, match=r"manifest\.json.*does not agree"):
        cipsim.load_results(path.parent)
