"""A real Dask scheduler and real workers, on loopback and on ports that the system chooses."""

import json
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import cipsim
from cipsim.studies.workers import cluster
from tests.batches import contents, experiment, wait_for, waiting_process, write_sweep

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def scheduler(self):
        file = self.folder / "scheduler.json"
        self.start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        return json.loads(file.read_text())["address"]

    def worker(self, address, *options):
        options = [*options, "--nthreads", "1", "--no-nanny", "--local-directory", self.folder]
        return self.start("worker", address, *options)


@pytest.fixture
def dask(tmp_path_factory):
    started = Dask(tmp_path_factory.mktemp("dask"))
    yield started
    for process in started.processes:
        process.kill()
        process.wait()


def test_a_cluster_gives_the_local_files_though_a_worker_is_killed(tmp_path, cli, dask):
    cli(*write_sweep(tmp_path, replicates=20), "--workers", 1, "--out", tmp_path / "local")
    address = dask.scheduler()
    workers = {worker.pid: worker for worker in (dask.worker(address), dask.worker(address))}
    (tmp_path / "at-300").write_text("wait once")

    def kill_a_worker():
        workers[waiting_process(tmp_path)].kill()

    with ThreadPoolExecutor() as threads:
        killing = threads.submit(kill_a_worker)
        cipsim.batch(tmp_path / "sweep.toml", tmp_path / "dask", cluster=address, owners=True)
        killing.result()
    assert contents(tmp_path / "dask") == contents(tmp_path / "local")
    alive = [psutil.Process(process.pid) for process in dask.processes if process.poll() is None]
    assert len(alive) == 2
    assert {one.laddr.ip for process in alive for one in process.net_connections()} == {"127.0.0.1"}


def test_losing_every_worker_or_the_scheduler_ends_the_batch(tmp_path, dask, monkeypatch):
    address = dask.scheduler()
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "SECONDS_OF_PATIENCE", 0)
        with pytest.raises(OSError, match="has had no worker"):
            cipsim.batch(experiment(), tmp_path, cluster=address)
    with pytest.raises(OSError, match="no longer answers"):
        cipsim.batch(
            experiment(), tmp_path, cluster=address, progress=lambda *_: dask.processes[0].kill()
        )
    assert len(cipsim.batch(experiment(), tmp_path, workers=1).runs) == 6


# The command, with less patience.
HASTY = (
    "from cipsim.studies.workers import cluster; from cipsim.__main__ import main\n"
    "cluster.SECONDS_TO_ANSWER, cluster.SECONDS_OF_PATIENCE = 3, 7; main()"
)


def hasty(*arguments):
    command = [sys.executable, "-c", HASTY, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def statuses(address):
    with distributed.Client(address, set_as_default=False) as client:
        return sorted(one["status"] for one in client.scheduler_info()["workers"].values())


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_frozen_scheduler_is_named_and_the_batch_stops_resumably(tmp_path, cli, dask):
    address, command = dask.scheduler(), [*write_sweep(tmp_path), "--out", tmp_path / "out"]
    dask.worker(address)
    wait_for(lambda: statuses(address))
    (tmp_path / "at-400").write_text("wait once")
    with hasty(*command, "--cluster", address) as process:
        try:
            waiting_process(tmp_path)
            dask.processes[0].send_signal(signal.SIGSTOP)
            _, message = process.communicate(timeout=90)
        finally:
            process.kill()
    told = [line for line in message.splitlines() if not line.startswith("Runs:")]
    assert [line.partition(":")[0] for line in told[-2:]] == ["warning", "error"], message
    assert all("no longer answers" in line for line in told)
    assert (process.returncode, "the same command resumes" in message) == (1, True)
    assert cli(*command, "--workers", 1).status == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_scheduler_that_is_frozen_from_the_start_is_named(tmp_path, dask):
    address, command = dask.scheduler(), [*write_sweep(tmp_path), "--out", tmp_path / "out"]
    dask.processes[0].send_signal(signal.SIGSTOP)
    with hasty(*command, "--cluster", address) as process:
        try:
            _, message = process.communicate(timeout=90)
        finally:
            process.kill()
    assert (process.returncode, len(message.splitlines())) == (2, 1), message
    assert "is frozen" in message


# Dask pauses a worker at 80% of its limit, and Python alone takes more than this.
TOO_LITTLE = ["--memory-limit", "20MB"]


def test_paused_workers_are_named_and_the_batch_stops_resumably(tmp_path, cli, dask):
    address, command = dask.scheduler(), [*write_sweep(tmp_path), "--out", tmp_path / "out"]
    dask.worker(address, *TOO_LITTLE)
    wait_for(lambda: statuses(address) == ["paused"])
    with hasty(*command, "--cluster", address) as process:
        _, message = process.communicate(timeout=90)
    assert (process.returncode, message.count("paused every worker")) == (1, 2), message
    assert "Traceback" not in message
    assert cli(*command, "--workers", 1).status == 0


# Pauses itself as it takes its first task, as a worker does whose memory fills just then.
PAUSING = """
from distributed.core import Status

def dask_setup(worker):
    take = worker.stream_handlers["compute-task"]
    def pause_and_take(**task):
        worker.memory_manager.memory_pause_fraction = 0.0
        worker.status = Status.paused
        take(**task)
    worker.stream_handlers["compute-task"] = pause_and_take
"""


def test_a_paused_workers_runs_go_to_another(tmp_path, dask):
    address = dask.scheduler()
    dask.worker(address, "--preload", PAUSING, "--memory-limit", "2GB")
    wait_for(lambda: statuses(address))
    with ThreadPoolExecutor() as threads:
        running = threads.submit(cipsim.batch, experiment(), tmp_path, cluster=address)
        wait_for(lambda: statuses(address) == ["paused"])
        dask.worker(address)
        try:
            assert len(running.result(timeout=90).runs) == 6
        finally:
            dask.processes[0].kill()


OTHER_PYTHON = """
import platform
platform.python_version_tuple, platform.python_version = lambda: ("3", "99", "0"), lambda: "3.99.0"
"""


def test_another_python_is_refused_a_plug_in_and_recorded_without_one(tmp_path, cli, dask):
    address = dask.scheduler()
    dask.worker(address, "--preload", OTHER_PYTHON)
    wait_for(lambda: statuses(address))
    manifest = cipsim.batch(experiment(), tmp_path / "built-in", cluster=address).manifest
    assert manifest["worker_versions"] == [manifest["versions"] | {"python": "3.99.0"}]
    refused = cli(*write_sweep(tmp_path), "--cluster", address, "--out", tmp_path / "out")
    assert (refused.status, "a worker has Python 3.99" in refused.err) == (2, True)
    assert not (tmp_path / "out").exists()


def test_a_worker_that_lacks_a_library_is_named_and_survives(tmp_path, dask):
    address = dask.scheduler()
    worker = dask.worker(address, "--preload", "import sys; sys.modules['pydantic'] = None")
    with pytest.raises(cipsim.InputError, match=r"a worker cannot load the batch.*pydantic"):
        cipsim.batch(experiment(), tmp_path, cluster=address)
    assert worker.poll() is None


def test_an_address_without_a_scheduler_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_ANSWER", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(cipsim.InputError, match="no Dask scheduler answers"):
            cipsim.batch(experiment(), tmp_path, cluster=address)
    assert not contents(tmp_path)


def test_without_the_extra_the_error_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(cipsim.InputError, match="cluster extra"):
        cipsim.batch(experiment(), tmp_path, cluster="unused")
