"""Today's code gives what the first release gave. Never remake numbers.json."""

import json
from pathlib import Path

import pytest

from tests.release import pinning

PINS = json.loads(Path(__file__).with_name("numbers.json").read_text())


def assert_as_pinned(results, name, kind):
    for found, pinned in zip(
        pinning.summed(results, PINS["columns"][kind]), PINS[name], strict=True
    ):
        assert found == pytest.approx(pinned, abs=1e-4, rel=0), name


@pytest.mark.parametrize("mechanism", pinning.MECHANISMS)
def test_runs(mechanism):
    pinning.register()
    for behaviour in pinning.BEHAVIOURS:
        assert_as_pinned(pinning.runs(mechanism, behaviour), f"{mechanism} {behaviour}", "run")


def test_studies():
    for name, result in pinning.studies().items():
        assert_as_pinned([result], name, name)
