import numpy as np
import pytest

import cipsim
from cipsim import limits
from tests.scenarios import first_setting, synthetic


def test_with_certain_beliefs_foresight_is_hindsight():
    table = cipsim.audit(first_setting(), interim=True, draws=4).interim
    for column in ("gain", "gain_low", "gain_high", "hindsight"):
        assert table[column].tolist() == pytest.approx([0, 0, 90])
    assert table["lie"].dropna().tolist() == ["acts as (2, 1)"]


def test_the_others_come_from_the_beliefs_and_not_from_the_file():
    scenario = first_setting().with_settings(
        {"infrastructure.2.p": [0.75, 0, 0.25], "infrastructure.2.true_vulnerability": 3}
    )
    # Claiming 3.9 for 1, against the others' 1 + 3 or 3 + 3, at a net 0.5 a unit.
    gains = [0.5 * 500 * (3.9 / (3.9 + rest) - 1 / (1 + rest)) for rest in (1 + 3, 3 + 3)]
    first = cipsim.audit(scenario, "claims", interim=True, draws=200).interim.iloc[0]
    assert first["gain_low"] < 0.75 * gains[0] + 0.25 * gains[1] < first["gain_high"]
    assert gains[1] < first["gain_low"]


def test_a_lie_that_is_a_fair_gamble_shows_no_gain():
    class Lottery(cipsim.Mechanism):
        """Each claim has a ticket of its own, and all tickets have the same odds."""

        def solve(self, requests):
            tickets = self.programme.rng.random((4, 5))
            return cipsim.Assignment([0], tickets[tuple(requests.claims[0])])

    scenario = synthetic(1)
    audits = [cipsim.audit(scenario, Lottery, seed, interim=True, draws=8) for seed in range(40)]
    gains, hindsight = ([a.interim[name][0] for a in audits] for name in ("gain", "hindsight"))
    assert abs(np.mean(gains)) < 2.5 * np.std(gains) / 40**0.5 < np.mean(hindsight) / 2


def test_when_work_is_short_the_most_tempted_come_first(monkeypatch):
    monkeypatch.setattr(limits, "REPLAY_WORK", 10_000)
    found = cipsim.audit(first_setting(), interim=True, draws=4)
    assert found.interim["name"].tolist() == ["CI 3"]
    with pytest.raises(cipsim.InputError, match="Lower --draws"):
        cipsim.audit(first_setting(), interim=True, draws=400)
