import os
import subprocess
import sys

import pytest

import cipsim
from cipsim.negotiation import registry
from cipsim.studies.batch.dispatcher import WORKER_DIED
from cipsim.studies.workers import shipping
from tests.batches import contents, experiment, write_sweep

# As in a notebook, there is no main guard and no file to import the classes from.
NOTEBOOK = """
import cipsim

print("top")
SHARE = 0.25

class Part(cipsim.Mechanism):
    def solve(self, requests):
        return cipsim.Assignment(requests.rows, SHARE * self.programme.budget / 10)

@cipsim.register
class Shy(cipsim.Behaviour):
    name = "shy"
    def request(self, owner):
        return None

experiment = {"scenario": cipsim.load_scenario(), "mechanisms": [Part], "replicates": 2}
experiment["grid"] = {"behaviours.shy": [0, 0.5]}
print(cipsim.batch(experiment, "out", workers=2).summary.spent_mean.tolist())
"""

UNPICKLABLE = """
import functools, threading
import cipsim

LOCK = threading.Lock()

@functools.cache
def amount(steps=7):
    return steps and 1 + amount(steps - 1)

class Seven(cipsim.Mechanism):
    name = "seven"
    def solve(self, requests):
        with LOCK:
            return cipsim.Assignment(requests.rows, amount())
"""


def test_workers_give_the_files_of_one_process_though_one_dies(tmp_path, cli):
    command = write_sweep(tmp_path, replicates=20)
    cli(*command, "--workers", 1, "--out", tmp_path / "one")
    (tmp_path / "at-200").write_text("print")
    (tmp_path / "at-300").write_text("die once")
    assert cli(*command, "--workers", 2, "--out", tmp_path / "two", "--json").json()["failed"] == 0
    assert not (tmp_path / "at-300").exists()
    assert contents(tmp_path / "two") == contents(tmp_path / "one")


def test_a_run_that_always_kills_its_worker_is_recorded(tmp_path, cli):
    command = write_sweep(tmp_path, replicates=1)
    (tmp_path / "at-300").write_text("die")
    assert cli(*command, "--workers", 2, "--out", tmp_path / "out").status == 1
    results = cipsim.load_results(tmp_path / "out")
    assert results.failures[["point", "mechanism", "error"]].to_numpy().tolist() == [
        [1, "half", WORKER_DIED]
    ]
    assert len(results.runs) == 8


@pytest.mark.parametrize("arguments", [["script.py"], ["-c", NOTEBOOK]], ids=["script", "notebook"])
def test_classes_of_the_main_module_reach_the_workers(tmp_path, arguments):
    (tmp_path / "script.py").write_text(NOTEBOOK)
    done = subprocess.run(
        [sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("top\n[150.0, 75.0]\n", "")


def test_a_plug_in_with_a_cache_and_a_lock_reaches_the_workers(tmp_path):
    (tmp_path / "seven.py").write_text(UNPICKLABLE)
    registry.load_plugin(str(tmp_path / "seven.py"))
    results = cipsim.batch(
        experiment(mechanisms=["seven"], replicates=2), tmp_path / "out", workers=2
    )
    assert results.runs.spent.tolist() == [35, 35]


OWN_CLASSES = """
import cipsim

class Flat(cipsim.Mechanism):
    name = "flat"
    def __init__(self, programme, amount=1):
        self.programme, self.amount = programme, amount
    def solve(self, requests):
        return cipsim.Assignment(requests.rows, self.amount)

class Doubled(cipsim.Measure):
    name, label, format = "doubled", "twice what is spent", ".1f"
    def value(self, result):
        return 2 * result.infrastructures["resources"].sum()
"""


def test_a_users_measure_and_a_mechanism_reach_the_workers(tmp_path):
    out = tmp_path / "out"
    (tmp_path / "own.py").write_text(OWN_CLASSES)
    registry.load_plugin(str(tmp_path / "own.py"))
    ranges = {"mechanism.flat.amount": [1, 9], "beta": [0.3, 0.5]}
    sample = {"method": "saltelli", "points": 32, "ranges": ranges}
    keys = experiment(mechanisms=["flat"], replicates=2, sample=sample)
    results = cipsim.batch(keys, out, workers=2, settings={"measures": ["doubled"]})
    summary = results.summary
    assert summary.doubled_low.tolist() == pytest.approx(10 * summary["mechanism.flat.amount"])
    indices = results.sensitivity.query("measure == 'doubled'").total_order
    assert indices.tolist() == pytest.approx([1, 0], abs=0.15)
    described = results.to_dict()["measure_info"]["doubled"]
    assert described == {"label": "twice what is spent", "format": ".1f"}


def test_a_class_that_cannot_travel_is_refused_before_anything_is_written(tmp_path):
    class Counting(cipsim.Mechanism):
        numbers = (number for number in range(3))

        def solve(self, requests): ...

    with pytest.raises(cipsim.InputError, match="cannot be sent to workers"):
        cipsim.batch(experiment(mechanisms=[Counting]), tmp_path, workers=2)
    assert not contents(tmp_path)


def test_a_worker_of_another_version_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(shipping, "__version__", "0.0.0")
    with pytest.raises(cipsim.InputError, match="Install the same version everywhere"):
        cipsim.batch(experiment(mechanisms=["equal"], replicates=1), tmp_path)


def test_workers_that_cannot_start_do_not_hang_the_batch(tmp_path, monkeypatch):
    monkeypatch.setattr("cipsim.studies.workers.pool._become_worker", lambda _: os._exit(1))
    with pytest.raises(OSError, match="end as soon as they start"):
        cipsim.batch(experiment(), tmp_path, workers=2)
