"""Experiments for tests, and a plug-in that goes wrong on request."""

import subprocess
import sys
import time

import cipsim
from tests.scenarios import synthetic

PLUG_IN = '''
import os, time
from pathlib import Path

import cipsim

SHARE = 0.5


class Half(cipsim.Mechanism):
    """Spends half the budget. A file beside this one, named for a budget, makes trouble there."""

    name = "half"

    def solve(self, requests):
        budget = self.programme.budget
        order = Path(__file__).with_name(f"at-{budget:g}")
        trouble = order.read_text() if order.exists() else ""
        if trouble.endswith("once"):
            order.unlink()
        if trouble.startswith("die"):
            os._exit(9)
        if trouble == "raise":
            raise ZeroDivisionError("no luck")
        if trouble == "exit":
            raise SystemExit(3)
        if trouble.startswith("wait"):
            order.with_name("waiting").write_text(str(os.getpid()))
            time.sleep(600)
        if trouble == "print":
            print("noise")
        return cipsim.Assignment(requests.rows, SHARE * budget / len(requests.rows))


class Lowest(cipsim.Behaviour):
    name = "lowest"

    def pick(self, owner, offer):
        return min(offer.menu)
'''

SWEEP = """
scenario = "base.toml"
mechanisms = ["contract", "half", "equal"]
replicates = {replicates}

[grid]
budget = [200, 300, 400]
"behaviours.lowest" = [0.4]
"""


def experiment(**keys):
    return {"scenario": synthetic(5), "replicates": 3} | keys


def here(out, owners=False, skip_invalid=False, progress=None, **keys):
    """A small batch in this process."""
    options = {"owners": owners, "skip_invalid": skip_invalid, "progress": progress}
    return cipsim.batch(experiment(**keys), out, workers=1, **options)


def write_sweep(folder, replicates=4):
    """Returns the arguments of `cipsim`, up to --out."""
    (folder / "base.toml").write_text(synthetic(5).to_toml())
    (folder / "sweep.toml").write_text(SWEEP.format(replicates=replicates))
    (folder / "mine.py").write_text(PLUG_IN)
    return ["batch", folder / "sweep.toml", "--plugin", folder / "mine.py", "--owners"]


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def start(*arguments, **options):
    command = [sys.executable, "-m", "cipsim", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **pipes, **options)


def wait_for(condition):
    """The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + 90
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def waiting_process(folder):
    """The id of the process in which the plug-in has begun to wait."""
    path = folder / "waiting"
    return int(wait_for(lambda: path.exists() and path.read_text()))
