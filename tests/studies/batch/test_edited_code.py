"""Code as a notebook runs it: with its source or without, and again after each edit."""

import random
import subprocess
import sys

import pytest

import cipsim
from tests.batches import here
from tests.scenarios import synthetic

CELL = """
import functools
import numpy as np
import cipsim
from cipsim.studies.batch.fingerprint import fingerprint

FLOOR, WORDS, SHARES = 1, {"a", "b", "c"}, np.array([1.0, 0.5])

@functools.cache
def choose(amounts):
    return min(amounts)

class Flat(cipsim.Mechanism):
    name = "flat"
    amount = 20

    def solve(self, requests, extra=0):  # remark
        amount = choose((self.amount, 30)) * SHARES[0] + FLOOR + extra + len(WORDS)
        return cipsim.Assignment(requests.rows, amount)
"""


@pytest.fixture(params=["with source", "without"])
def sweep(request, tmp_path_factory):
    def run(cell, folder):
        file = tmp_path_factory.mktemp("cell") / "cell.py"
        if request.param == "with source":
            file.write_text(cell)
        return sweep_of(compile(cell, str(file), "exec"), folder)

    return run


def sweep_of(code, folder):
    exec(code, space := {"__name__": "__main__"})
    experiment = {"scenario": synthetic(3), "replicates": 2, "mechanisms": [space["Flat"]]}
    return cipsim.batch(experiment, folder, workers=1)


@pytest.mark.parametrize(
    "edit",
    [
        ("amount = 20", "amount = 25"),
        ("+ FLOOR", "- FLOOR"),
        ("= 1,", "= 2,"),
        ("min(", "max("),
        ("extra=0", "extra=1"),
        ("[1.0,", "[0.9,"),
        (', "c"', ""),
    ],
    ids=str,
)
def test_an_edit_is_refused(tmp_path, sweep, edit):
    sweep(CELL, tmp_path)
    assert sweep(CELL.replace("# remark", "\n# other words") + "OTHER = 3", tmp_path).run_count == 2
    with pytest.raises(cipsim.InputError, match=r"differs in: plug-in code|no longer gives its"):
        sweep(CELL.replace(*edit), tmp_path)


def stop_after(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


def test_a_batch_does_not_resume_with_other_data_behind_a_plug_in(tmp_path):
    class FromFile(cipsim.Mechanism):
        def solve(self, requests):
            return cipsim.Assignment(requests.rows, float((tmp_path / "amount").read_text()))

    (tmp_path / "amount").write_text("7")
    with pytest.raises(KeyboardInterrupt):
        here(tmp_path / "out", mechanisms=[FromFile], replicates=9, progress=stop_after(1))
    (tmp_path / "amount").write_text("8")
    with pytest.raises(cipsim.InputError, match="no longer gives its stored row"):
        here(tmp_path / "out", mechanisms=[FromFile], replicates=9)
    (tmp_path / "amount").write_text("7")
    reports = []
    options = {"replicates": 9, "progress": lambda done, total: reports.append(done)}
    assert set(here(tmp_path / "out", mechanisms=[FromFile], **options).runs.spent) == {35}
    assert reports[0] == 1


def test_a_plug_in_with_random_numbers_of_its_own_resumes(tmp_path):
    rng = random.Random(0)

    class Whimsical(cipsim.Mechanism):
        def solve(self, requests):
            return cipsim.Assignment(requests.rows, rng.random())

    with pytest.raises(KeyboardInterrupt):
        here(tmp_path, mechanisms=[Whimsical], progress=stop_after(1))
    assert len(here(tmp_path, mechanisms=[Whimsical]).runs) == 3


def test_the_same_code_is_the_same_in_every_process(monkeypatch):
    def printed(hash_seed):
        monkeypatch.setenv("PYTHONHASHSEED", hash_seed)
        return subprocess.check_output([sys.executable, "-c", CELL + "print(fingerprint(Flat))"])

    assert printed("1") == printed("2") != b"\n"


def test_a_scenario_follows_a_behaviour_that_is_registered_again():
    def register(pick):
        cipsim.register(type("Mine", (cipsim.Behaviour,), {"name": "mine", "pick": pick}))

    register(lambda self, owner, offer: offer.meant)
    scenario = synthetic(3).with_settings({"behaviours.mine": 1})
    assert cipsim.run(scenario).spent > 0
    register(lambda self, owner, offer: None)
    assert cipsim.run(scenario).spent == 0
