"""Batches that earlier releases began or finished, given the command that began them."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import cipsim
from cipsim.negotiation import registry
from tests.batches import contents

STORED = Path(__file__).parents[2] / "stored"
UPGRADE_STEP = {"ties": "row", "vulnerability.risks": "weights"}  # they spell out exclusion
LABELS = ["point", "replicate", "mechanism"]

pytestmark = pytest.mark.filterwarnings("ignore:.*earlier release")


class Older:
    def __init__(self, name, tmp_path):
        self.original, self._scratch = STORED / name, tmp_path
        self.folder = shutil.copytree(self.original, tmp_path / "older")
        self.found_done = None

    def carry_on(self, progress=None, **options):
        reports = []
        options = {
            "workers": 1,
            "progress": progress or (lambda done, _: reports.append(done)),
        } | options
        results = cipsim.batch(self.original / "experiment.toml", self.folder, **options)
        self.found_done = reports[0] if reports else None
        return results

    def afresh(self, settings, **options):
        file = self.original / "experiment.toml"
        return cipsim.batch(file, self._scratch / "fresh", workers=1, settings=settings, **options)

    def stored(self, table):
        return pd.read_parquet(self.original / f"{table}.parquet")


@pytest.fixture
def older(tmp_path):
    return lambda name: Older(name, tmp_path)


def assert_within(part, whole):
    """Every cell that `part` has."""
    part = part.dropna(axis=1)
    pd.testing.assert_frame_equal(whole[list(part)], part, check_dtype=False)


def test_the_upgrade_step_gives_the_last_releases_numbers(older):
    """Of all the paper's mechanisms, with liars, each order of exclusion and sampled weights."""
    batch = older("format-2-batches/weights")
    assert_within(batch.stored("runs"), batch.afresh(UPGRADE_STEP).runs)


def test_every_run_replays_though_the_weights_are_swept(older):
    batch = older("format-2-batches/weights")
    for row in batch.stored("runs").query("replicate == 1").to_dict("records"):
        result = cipsim.replay(batch.folder, *(row[label] for label in LABELS))
        assert (result.coverage, result.cc_utility) == pytest.approx(
            (row["coverage"], row["cc_utility"])
        )


@pytest.mark.parametrize("name", ["format-1/batch", "format-2/batch"])
def test_a_finished_batch_is_shown_as_it_is_and_says_which_defaults_it_keeps(older, name):
    batch = older(name)
    with pytest.warns(RuntimeWarning, match='ties = "row"'):
        batch.carry_on(owners=True)
    assert contents(batch.folder) == contents(batch.original)


@pytest.mark.parametrize(
    ("name", "owners", "kept"),
    [
        ("format-1/batch", True, 0),
        ("format-2/batch", True, 8),
        ("format-2-batches/weights", False, 72),
    ],
)
def test_a_finished_batch_is_extended_and_again_later(older, name, owners, kept):
    batch = older(name)
    settings = cipsim.load_results(batch.folder).older_defaults
    batch.carry_on(replicates=4, extend=True, owners=owners)
    assert batch.found_done == kept
    grown = batch.carry_on(replicates=5, extend=True, owners=owners)
    fresh = batch.afresh(settings, replicates=5, owners=owners)
    for table in ("runs", "owners") if owners else ("runs",):
        before = batch.stored(table)
        kept_rows = grown.table(table).merge(before[LABELS].drop_duplicates())
        pd.testing.assert_frame_equal(kept_rows[list(before)], before, check_dtype=False)
        assert_within(grown.table(table), fresh.table(table))
    last = grown.runs.iloc[-1]
    assert cipsim.replay(batch.folder, *last[LABELS].tolist()).coverage == last["coverage"]
    assert cipsim.report(batch.folder).exists()


def test_a_measure_that_older_runs_lack_is_null_there_and_named(older):
    grown = older("format-2/batch").carry_on(replicates=3, extend=True, owners=True)
    assert grown.runs["owner_payments"].isna().equals(grown.runs["replicate"] < 2)
    assert any("lack owner_payments" in warning for warning in grown.warnings)


def test_todays_defaults_are_another_experiment(older):
    batch = older("format-2/batch")
    with pytest.raises(cipsim.InputError, match="ties was 'row' and is 'lottery'"):
        batch.carry_on(replicates=3, extend=True, owners=True, settings={"ties": "lottery"})
    assert contents(batch.folder) == contents(batch.original)


def load_plug_ins(folder, amount):
    text = (STORED / "format-2-batches" / "mine.py").read_text()
    (folder / f"mine{amount}.py").write_text(text.replace("AMOUNT = 7", f"AMOUNT = {amount}"))
    registry.load_plugin(str(folder / f"mine{amount}.py"))


def test_an_unfinished_batch_keeps_its_finished_runs(older, tmp_path):
    """It has 21. The 7 of spot_check are made again, since that has been revised."""

    def interrupt(done, total):
        if done > 21:
            raise KeyboardInterrupt

    batch = older("format-2-batches/unfinished")
    load_plug_ins(tmp_path, 8)
    with pytest.raises(cipsim.InputError, match="flat no longer gives its stored row"):
        batch.carry_on(owners=True)
    load_plug_ins(tmp_path, 7)
    with pytest.raises(KeyboardInterrupt):
        batch.carry_on(owners=True, progress=interrupt)
    ended = batch.carry_on(owners=True)
    assert (batch.found_done, ended.runs["owner_payments"].isna().sum()) == (22, 14)
    fresh = batch.afresh({"ties": "row"}, owners=True)
    assert ended.owners["true_beta"].equals(fresh.owners["true_beta"])
    for table in ("runs", "owners", "behaviour_runs"):
        assert_within(ended.table(table), fresh.table(table))


def test_runs_of_a_revised_mechanism_are_neither_mixed_with_todays_nor_lost(older):
    batch = older("format-2-batches/triage")
    for _ in range(2):
        with pytest.raises(cipsim.InputError, match="triage no longer gives its stored row"):
            batch.carry_on()
    journal = Path(".cipsim-batch", "runs.sqlite")
    assert rows_of(batch.original / journal) <= rows_of(batch.folder / journal)
    assert (batch.folder / "manifest.json").read_text() == (
        batch.original / "manifest.json"
    ).read_text()


def rows_of(journal):
    with closing(sqlite3.connect(f"{journal.as_uri()}?immutable=1", uri=True)) as database:
        return set(database.execute("SELECT * FROM runs"))


def test_an_unfinished_format_1_batch_resumes(older, tmp_path):
    batch, roster = older("format-1-batches/unfinished"), tmp_path / "dams.csv"
    roster.write_text("Dams of the county\nID;Condition;Hazard\n007;1;3\nB;2;3\nC;3;1\nD;2;2\n")
    options = {"owners": True, "roster": roster}
    with pytest.raises(cipsim.InputError, match=r"differs in: scenario\."):
        batch.carry_on(settings={"valuation": 3}, **options)
    assert batch.carry_on(**options).runs.equals(batch.afresh(UPGRADE_STEP, **options).runs)


def test_a_built_in_mechanism_is_not_taken_for_the_plug_in_whose_name_it_took(older):
    batch = older("format-1-batches/plug-in")
    with pytest.raises(cipsim.InputError, match="differs in: plug-in code"):
        batch.carry_on()
    with pytest.raises(cipsim.InputError, match="a class of your own"):
        cipsim.replay(batch.folder, mechanism="ranked")
    assert cipsim.load_results(batch.folder).plug_ins == ["ranked"]
