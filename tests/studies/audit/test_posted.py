"""No single owner can game `posted`, whatever the parameters, the beliefs and the others do."""

import numpy as np
import pytest

import cipsim
from tests.scenarios import random_scenario
from tests.studies.audit import brute_force
from tests.studies.audit.plug_ins import Stubborn

BEHAVIOURS = ["overstate", "understate", "greedy", "noisy", "refuse", "absent", "stubborn"]


def _among_anyone(seed, most_owners, most_levels):
    cipsim.register(Stubborn)
    rng = np.random.default_rng([seed, 1])
    shares = dict(zip(BEHAVIOURS, rng.dirichlet(np.full(8, 0.4)), strict=False))
    rule = str(rng.choice(["probability", "expected"]))
    return random_scenario(seed, most_owners, most_levels, behaviours=shares, exclusion=rule)


def test_the_exact_audit_finds_no_regret_and_the_budget_holds():
    for seed in range(200):
        scenario = _among_anyone(seed, 12, 4)
        assert cipsim.audit(scenario, "posted", seed, "all").total_regret == 0, seed
        assert cipsim.run(scenario, "posted", seed).spent <= scenario.budget * (1 + 1e-9), seed


def test_nor_does_a_full_replay_of_every_claim_and_pick():
    # The audit takes a pick on a visit to be final. This takes nothing for granted.
    for seed in range(40):
        scenario = _among_anyone(seed, 6, 3)
        regrets = brute_force.regrets(scenario, "posted", seed, brute_force.scripts(scenario, 1))
        assert regrets == pytest.approx([0] * scenario.size, abs=brute_force.tie(scenario)), seed


def test_contract_fails_the_same_check():
    audits = (cipsim.audit(_among_anyone(seed, 12, 4), "contract", seed) for seed in range(200))
    assert any(audit.total_regret > 0 for audit in audits)
