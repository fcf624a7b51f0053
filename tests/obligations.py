"""What the suites of contracts' and of grants' mechanisms have in common."""

import numpy as np

from cipsim.negotiation.bulk import negotiate


def run(scenario, mechanism, seed=0, population=None):
    return negotiate(scenario, scenario.mechanism(mechanism), seed, population)


def assert_being_required_never_costs_protection(mechanism, scenario_of, seeds):
    for seed in range(seeds):
        scenario = scenario_of(seed)
        if seed % 3 == 0:
            scenario = scenario.with_settings({"infrastructure.1.required": True})
        for row in np.flatnonzero(run(scenario, mechanism, seed).outcome.protected).tolist():
            marked = scenario.with_settings({f"infrastructure.{row + 1}.required": True})
            assert run(marked, mechanism, seed).outcome.protected[row], (seed, row)
