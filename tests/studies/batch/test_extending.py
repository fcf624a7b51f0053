import errno
import shutil
from pathlib import Path

import pytest

import cipsim
from tests.batches import contents, experiment, here, write_sweep
from tests.scenarios import synthetic

SMALL = {"grid": {"beta": [0.3, 0.5], "budget": [200, 400]}, "replicates": 2}
LARGE = {
    "grid": {"beta": [0.3, 0.4, 0.5], "budget": [100, 200, 400]},
    "replicates": 3,
    "mechanisms": ["posted", "equal", "contract"],
}
WITH_RATE = synthetic(5).with_settings({"mechanism.spot_check.rate": 0.5})


def extend(folder, owners=True, stop_after=None, **keys):
    """Returns how many runs were made."""
    reports = []

    def progress(done, total):
        reports.append(done)
        if stop_after is not None and done >= stop_after:
            raise KeyboardInterrupt

    options = {"workers": 1, "owners": owners, "extend": True, "progress": progress}
    cipsim.batch(experiment(**keys), folder, **options)
    return reports[-1] - reports[0] if reports else 0


def sampled(method, points):
    ranges = {"beta": [0.2, 0.5]}
    return {"grid": None, "sample": {"method": method, "points": points, "ranges": ranges}}


@pytest.mark.parametrize(
    ("before", "after", "new_runs"),
    [
        ({}, {}, 0),
        ({}, {"replicates": 5}, 24),
        ({}, {"grid": {"beta": [0.3, 0.4, 0.5], "budget": [200, 400]}}, 8),
        ({}, {"grid": {"budget": [400.0, 200], "beta": [0.5, 0.3]}}, 0),
        ({}, {"mechanisms": ["equal", "posted", "contract"]}, 8),
        ({}, {"baseline": "contract"}, 0),
        ({}, {"grid": SMALL["grid"] | {"learning": [False, True]}}, 16),
        ({}, {"grid": SMALL["grid"] | {"behaviours.greedy": [0, 0.5]}}, 16),
        ({}, {"case": [{}, {"inspection": {"cost": 5}}]}, 16),
        ({}, {"mechanisms": ["contract", "equal", "spot_check"], "scenario": WITH_RATE}, 8),
        ({"case": [{}, {"inspection": {"cost": 5}}]}, {"replicates": 3}, 16),
        ({}, LARGE, 81 - 16),
        ({"regret": "mimic", "grid": None}, {"replicates": 3}, 2),
        (sampled("saltelli", 2), sampled("saltelli", 4), 24),
    ],
    ids=str,
)
def test_only_the_missing_runs_are_made_and_the_files_are_a_fresh_batchs(
    tmp_path, before, after, new_runs
):
    here(tmp_path / "grown", owners=True, **SMALL | before)
    assert extend(tmp_path / "grown", **SMALL | before | after) == new_runs
    here(tmp_path / "fresh", owners=True, **SMALL | before | after)
    assert contents(tmp_path / "grown") == contents(tmp_path / "fresh")


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return contents(here(tmp_path_factory.mktemp("large"), owners=True, **LARGE).folder)


def test_an_interruption_loses_neither_the_old_results_nor_the_new(tmp_path, large):
    before = here(tmp_path, owners=True, **SMALL).runs
    with pytest.raises(KeyboardInterrupt):
        extend(tmp_path, stop_after=30, **LARGE)
    assert here(tmp_path, owners=True, **SMALL).runs.equals(before)
    assert 0 < extend(tmp_path, **LARGE) <= 81 - 30
    assert contents(tmp_path) == large


@pytest.mark.parametrize("moves", [0, 4, 14, 18])
def test_so_does_a_failure_while_the_files_are_replaced(tmp_path, large, monkeypatch, moves):
    before, allowed, replace = (
        here(tmp_path, owners=True, **SMALL).runs,
        [*range(moves)],
        Path.replace,
    )

    def failing(source, target):
        if not allowed:
            raise OSError(errno.ENOSPC, "No space left on device")
        allowed.pop()
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing)
        with pytest.raises(OSError, match="No space"):
            extend(tmp_path, **LARGE)
    assert cipsim.load_results(tmp_path).runs.equals(before)
    assert extend(tmp_path, **LARGE) == 0
    assert contents(tmp_path) == large


def test_an_unfinished_batch_can_be_extended(tmp_path, large):
    with pytest.raises(KeyboardInterrupt):
        extend(tmp_path, stop_after=5, **SMALL)
    assert extend(tmp_path, **LARGE) <= 81 - 5
    assert contents(tmp_path) == large


def test_a_run_of_many_owners_is_carried_over_whole(tmp_path):
    keys = {"scenario": synthetic(3000), "replicates": 2}
    here(tmp_path / "grown", owners=True, **keys)
    assert extend(tmp_path / "grown", **keys | {"replicates": 3}) == 2
    here(tmp_path / "fresh", owners=True, **keys | {"replicates": 3})
    assert contents(tmp_path / "grown") == contents(tmp_path / "fresh")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed was 0 and is 1"),
        ({"regret": "mimic"}, "regret was not set and is 'mimic'"),
        ({"owners": False}, "owners was True and is False"),
        ({"replicates": 1}, "replicates would fall from 2 to 1"),
        ({"mechanisms": ["posted", "equal"]}, "mechanisms would lose contract"),
        ({"grid": {"beta": [0.3], "budget": [200, 400]}}, r"2 of its 4 points.*beta = 0\.5"),
        (sampled("lhs", 4), "4 of its 4 points"),
        ({"scenario": synthetic(6)}, r"scenario's population\.size was 5 and is 6"),
    ],
)
def test_a_change_that_loses_rows_is_refused_untouched(tmp_path, change, named):
    here(tmp_path, owners=True, **SMALL)
    before = contents(tmp_path)
    with pytest.raises(cipsim.InputError, match=named):
        extend(tmp_path, **LARGE | change)
    assert contents(tmp_path) == before


def test_a_damaged_table_is_not_built_on(tmp_path):
    here(tmp_path / "other", owners=True, **SMALL, seed=1)
    here(tmp_path / "own", owners=True, **SMALL)
    shutil.copy(tmp_path / "other" / "runs.parquet", tmp_path / "own")
    with pytest.raises(cipsim.InputError, match=r"runs\.parquet: .*changed"):
        extend(tmp_path / "own", **LARGE)


def test_a_plug_in_file_may_gain_a_class_but_not_change_one(tmp_path, cli):
    command = [*write_sweep(tmp_path), "--workers", 1, "--out", tmp_path / "out"]
    cli(*command, "--mechanism", "half")
    plug_in, more = tmp_path / "mine.py", ["--mechanism", "half", "--mechanism", "twin"]
    plug_in.write_text(plug_in.read_text() + 'class Twin(Half):\n    name = "twin"\n')
    refused = cli(*command, *more)
    assert (refused.status, "differs in: mechanisms. --extend" in refused.err) == (2, True)
    assert cli(*command, *more, "--extend", "--json").json()["run_count"] == 24
    plug_in.write_text(plug_in.read_text().replace("SHARE = 0.5", "SHARE = 0.25"))
    assert "half no longer gives" in cli(*command, *more, "--extend", "--replicates", 9).err
