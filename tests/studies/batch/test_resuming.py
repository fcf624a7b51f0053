import errno
import os
import random
import re
import shutil
import signal
import socket
import sys
from pathlib import Path

import psutil
import pytest

import cipsim
from cipsim.studies.batch import running, tables
from cipsim.studies.store.saving import add_files
from tests.batches import contents, here, start, wait_for, waiting_process, write_sweep
from tests.scenarios import synthetic

KEYS = {"grid": {"beta": [0.3, 0.5]}, "replicates": 10, "owners": True}

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and file limits")


def interrupt(folder, after=5, **keys):
    def progress(done, total):
        if done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        here(folder, progress=progress, **KEYS | keys)


def first_report(folder, **keys):
    """Finish the batch, and say how many runs it found done."""
    reports = []
    here(folder, progress=lambda done, total: reports.append(done), **KEYS | keys)
    return reports[0] if reports else None


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    here(folder, **KEYS)
    return contents(folder)


@pytest.mark.parametrize("after", [0, 5, 40])
def test_an_interrupted_batch_ends_with_the_same_files(tmp_path, whole, after):
    interrupt(tmp_path, after)
    with pytest.raises(cipsim.InputError, match="not finished"):
        cipsim.load_results(tmp_path)
    assert first_report(tmp_path) >= after
    assert contents(tmp_path) == whole


@pytest.mark.parametrize("moves", [0, 1, 3, 6, 9, 14, 18])
def test_a_batch_may_end_at_any_step_of_writing(tmp_path, whole, monkeypatch, moves):
    allowed, replace = iter(range(moves)), Path.replace

    def failing(source, target):
        if next(allowed, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing)
        with pytest.raises(OSError, match="No space"):
            here(tmp_path, **KEYS)
    here(tmp_path, **KEYS)
    assert contents(tmp_path) == whole


@posix_only
def test_a_full_disk_loses_nothing(tmp_path):
    import resource

    keys, limit = KEYS | {"replicates": 300}, resource.getrlimit(resource.RLIMIT_FSIZE)
    here(tmp_path / "whole", **keys)

    def fill_the_disk(done, total):
        if done:
            resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, limit[1]))

    try:
        with pytest.raises(OSError, match="the disk may be full"):
            here(tmp_path / "out", progress=fill_the_disk, **keys)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    assert 0 < first_report(tmp_path / "out", **keys) < 1200
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


@posix_only
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_the_command_resumes_after_a_signal_and_leaves_no_worker(tmp_path, cli, ending):
    command, out = write_sweep(tmp_path), tmp_path / "out"
    cli(*command, "--workers", 1, "--out", tmp_path / "whole")
    (tmp_path / "at-400").write_text("wait")
    as_in_a_terminal = {
        "start_new_session": True,
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    }
    with start(*command, "--workers", 2, "--out", out, **as_in_a_terminal) as process:
        try:
            waiting_process(tmp_path)
            children = psutil.Process(process.pid).children()
            workers = [one for one in children if "resource_tracker" not in str(one.cmdline())]
            second = cli(*command, "--out", out)
            os.killpg(process.pid, getattr(signal, ending))
            _, message = process.communicate(timeout=180)
        finally:
            process.kill()
    assert (second.status, "a batch is running" in second.err) == (2, True)
    assert "Traceback" not in message
    if ending == "SIGINT":
        assert (process.returncode, "the same command resumes" in message) == (1, True)
    assert len(workers) == 2
    wait_for(lambda: not any(map(is_alive, children)))
    (tmp_path / "at-400").unlink()
    assert cli(*command, "--workers", 1, "--out", out).status == 0
    assert contents(out) == contents(tmp_path / "whole")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_folder_in_use_is_refused_untouched(tmp_path):
    def state():
        # Some versions of filelock touch the empty lock file whenever they try it.
        paths = (path for path in tmp_path.rglob("*") if path.name != "lock")
        return contents(tmp_path), {path: path.stat().st_mtime_ns for path in paths}

    def try_again(done, total):
        before = state()
        with pytest.raises(cipsim.InputError, match="a batch is running"):
            here(tmp_path)
        assert state() == before

    assert len(here(tmp_path, progress=try_again).runs) == 6


@pytest.mark.parametrize("is_finished", [False, True])
@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed"),
        ({"replicates": 11}, "replicates"),
        ({"owners": False}, "owners"),
        ({"mechanisms": ["equal"]}, "mechanisms"),
        ({"grid": {"beta": [0.3, 0.4]}}, "points"),
        ({"scenario": synthetic(6)}, "scenario"),
    ],
)
def test_another_experiment_is_refused_untouched(tmp_path, is_finished, change, named):
    here(tmp_path, **KEYS) if is_finished else interrupt(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(
        cipsim.InputError, match=f"another experiment, which differs in: {named}\\."
    ):
        here(tmp_path, **KEYS | change)
    assert contents(tmp_path) == before


def test_an_edited_plug_in_makes_another_experiment(tmp_path, cli):
    command = [*write_sweep(tmp_path), "--workers", 1, "--out", tmp_path / "out"]
    assert cli(*command).status == cli(*command).status == 0
    plug_in = tmp_path / "mine.py"
    plug_in.write_text(plug_in.read_text().replace("min(offer.menu)", "max(offer.menu, default=1)"))
    assert "differs in: plug-in code" in cli(*command).err


def test_a_finished_batch_is_left_as_it_is(tmp_path):
    here(tmp_path, **KEYS)
    add_files(cipsim.load_results(tmp_path), {"report.html": "<p>"})
    (tmp_path / "summary.csv").write_text("saved by a spreadsheet")
    before = contents(tmp_path)
    assert first_report(tmp_path) is None
    cipsim.batch(tmp_path / "experiment.toml", tmp_path, owners=True)
    assert contents(tmp_path) == before


def test_a_lost_table_is_made_again(tmp_path, whole):
    here(tmp_path, **KEYS)
    add_files(cipsim.load_results(tmp_path), {"report.html": "<p>"})
    (tmp_path / "runs.parquet").unlink()
    here(tmp_path, **KEYS)
    assert contents(tmp_path) == whole


@pytest.mark.parametrize(
    "name", ["summary.csv", "runs.parquet", "experiment.toml", "manifest.json"]
)
def test_a_file_of_the_users_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(cipsim.InputError, match="cipsim did not write"):
        here(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_nor_is_one_that_appears_while_the_batch_runs(tmp_path, monkeypatch):
    class Intruded(tables.Tables):
        def write_results(self, *arguments):
            (tmp_path / "summary.csv").write_text("mine")
            return super().write_results(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(running, "Tables", Intruded)
        with pytest.raises(cipsim.InputError, match="cipsim did not write"):
            here(tmp_path, **KEYS)
    (tmp_path / "summary.csv").rename(tmp_path / "notes.csv")
    assert first_report(tmp_path) == 40
    assert (tmp_path / "notes.csv").read_text() == "mine"


def test_a_run_folder_is_refused(tmp_path):
    cipsim.save(cipsim.run(synthetic()), tmp_path)
    with pytest.raises(cipsim.InputError, match="results of 'run'"):
        here(tmp_path)


@pytest.mark.parametrize("seed", [0, 7])
def test_an_emptied_folder_does_not_inherit_hidden_runs(tmp_path, whole, seed):
    interrupt(tmp_path, seed=seed)
    for path in tmp_path.glob("[!.]*"):
        path.unlink()
    assert first_report(tmp_path) == 0
    assert contents(tmp_path) == whole


def test_a_damaged_journal_is_named(tmp_path):
    interrupt(tmp_path)
    next(tmp_path.glob(".*/runs.sqlite")).write_text("rubbish" * 100)
    with pytest.raises(cipsim.InputError, match=r"runs\.sqlite.*Delete it"):
        here(tmp_path, **KEYS)


@pytest.mark.filterwarnings("ignore:.*damaged rows")
def test_no_flipped_bit_in_the_journal_changes_a_result(tmp_path):
    keys = {"replicates": 2, "grid": None, "owners": False}
    checksums = here(tmp_path / "whole", **keys).manifest["files"]
    interrupt(tmp_path / "begun", 4, **keys)
    journal = (tmp_path / "begun" / ".cipsim-batch" / "runs.sqlite").read_bytes()
    used, outcomes = [place for place, byte in enumerate(journal) if byte], set()
    for seed in range(25):
        rng, damaged = random.Random(seed), bytearray(journal)
        damaged[rng.choice(used)] ^= 1 << rng.randrange(8)
        folder = shutil.copytree(tmp_path / "begun", tmp_path / str(seed))
        (folder / ".cipsim-batch" / "runs.sqlite").write_bytes(damaged)
        try:
            outcomes.add(first_report(folder, **keys))
        except cipsim.InputError as error:
            outcomes.add(str(error).partition("runs.sqlite: ")[2][:43])
        else:
            assert cipsim.load_results(folder).manifest["files"] == checksums
    assert {3, "this record of the finished runs is damaged"} <= outcomes


@posix_only
@pytest.mark.filterwarnings("ignore:flock not supported")
def test_a_marker_from_another_machine_is_named_with_its_remedy(tmp_path, whole, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", unsupported)
    marker, left = tmp_path / ".cipsim-batch" / "lock", []

    def die(done, total):
        if done:
            left.append(marker.read_text().replace(socket.gethostname(), "elsewhere"))
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        here(tmp_path, progress=die, **KEYS)
    marker.write_text(left[0])
    with pytest.raises(cipsim.InputError, match=f"no file locks.*delete {re.escape(str(marker))}"):
        here(tmp_path, **KEYS)
    marker.unlink()
    assert first_report(tmp_path) > 0
    assert contents(tmp_path) == whole
