"""Code as a notebook runs it: with its source or without, and again after each edit."""

import subprocess
import sys

import pytest

import cipsim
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
def test_an_edit_makes_another_experiment(tmp_path, sweep, edit):
    sweep(CELL, tmp_path)
    assert sweep(CELL.replace("# remark", "\n# other words") + "OTHER = 3", tmp_path).run_count == 2
    with pytest.raises(cipsim.InputError, match="differs in: plug-in code"):
        sweep(CELL.replace(*edit), tmp_path)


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
