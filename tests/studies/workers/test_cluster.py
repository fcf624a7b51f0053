"""A real Dask scheduler and real workers, on loopback and on ports that the system chooses."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import cipsim
from cipsim.studies.workers import cluster
from tests.batches import contents, experiment, wait_for, waiting_process, write_sweep

pytest.importorskip("distributed")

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

    def worker(self, address):
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", self.folder]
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
        patch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 0)
        with pytest.raises(OSError, match="has had no worker"):
            cipsim.batch(experiment(), tmp_path, cluster=address)
    with pytest.raises(OSError, match="no longer answers"):
        cipsim.batch(
            experiment(), tmp_path, cluster=address, progress=lambda *_: dask.processes[0].kill()
        )
    assert len(cipsim.batch(experiment(), tmp_path, workers=1).runs) == 6


def test_an_address_without_a_scheduler_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.2)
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
