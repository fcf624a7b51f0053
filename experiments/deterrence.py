"""The least rate of inspection that keeps every owner honest under `spot_check`, and its cost.

python experiments/deterrence.py > results/deterrence/summary.csv

A lie is worth G if it is believed, and the truth is worth U. With certain detection, a rate r and
a fine F, the lie does not pay when (1 − r)·G − r·F ≤ U. Which claims the budget still reaches, and
so G and U, is read off truthful runs at that rate.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import cipsim
from cipsim.negotiation.bulk import negotiate
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.estimates import mean_interval
from cipsim.theory.preferences import Preferences

SEED, REPLICATES, REDRAWS = 1, 20, 500
BUDGETS, FINES, COST = (30, 50), (0, 50, 200, 1000, 5000), 5
SEEDS = [replicate_seed(SEED, replicate) for replicate in range(REPLICATES)]
BASE = cipsim.load_scenario(
    Path(__file__).with_name("thirty_owners.toml"), settings={"population.size": 500}
)


def with_rate(scenario, rate):
    return scenario.with_settings({"mechanism.spot_check.rate": rate})


def runs(scenario, mechanism=cipsim.SpotCheck):
    return [negotiate(scenario, mechanism, seed) for seed in SEEDS]


def hardest_lie(run):
    """The rate that deters every lie in this truthful run; the liar's row; and its claim."""
    parameters, fine = run.programme.parameters, run.programme.inspection.fine
    types, served = run.population.true_types, run.outcome.resources > 0
    lies = []
    for claim in np.unique(types[served]):
        level = parameters.type_levels[claim]
        amount = parameters.minimums[level - 1]
        owners = Preferences.as_in_paper(parameters)
        believed = owners.utilities(types, amount, parameters.payment(level, amount))
        # Like claims are served in row order, until the budget runs out.
        left_out = np.flatnonzero((types == claim) & ~served)
        last = np.flatnonzero((types == claim) & served)[-1] if len(left_out) else len(types)
        is_reached = np.arange(len(types)) < last
        pays = (types != claim) & is_reached & (believed > run.outcome.utilities)
        rates = np.divide(
            believed - run.outcome.utilities, believed + fine, np.zeros(len(types)), where=pays
        )
        lies.append((rates.max(), claim, rates.argmax()))
    rate, claim, row = max(lies)  # of equal lies, the highest claim is served soonest
    return rate, int(row), parameters.types[claim]


def least_rate(scenario):
    """Inspections use up budget and leave more owners with nothing to lose, so repeat."""
    rate = 0
    while True:
        truthful = runs(with_rate(scenario, rate))
        hardest = max(truthful, key=lambda run: hardest_lie(run)[0])
        if hardest_lie(hardest)[0] <= rate:
            return rate, truthful, hardest
        rate = float(hardest_lie(hardest)[0])


def simulated_gain(scenario, run):
    """The hardest lie, played out with the inspections drawn anew."""
    _, row, claim = hardest_lie(run)
    lying = run.population.with_behaviours({row: cipsim.make_behaviour("mimic", acts_as=claim)})
    replays = (negotiate(scenario, cipsim.SpotCheck, seed, lying) for seed in range(REDRAWS))
    return mean_interval(
        [one.outcome.utilities[row] - run.outcome.utilities[row] for one in replays]
    )


def coverages(results):
    return np.array([result.coverage for result in results])


def study(budget, fine):
    settings = {"budget_per_infrastructure": budget, "inspection": {"cost": COST, "fine": fine}}
    scenario = BASE.with_settings(settings)
    rate, truthful, hardest = least_rate(scenario)
    believed = coverages(runs(with_rate(scenario, 0)))
    intervals = {
        "coverage_lost": mean_interval(believed - coverages(truthful)),
        "gain_at_rate": simulated_gain(with_rate(scenario, rate), hardest),
        "gain_at_half_rate": simulated_gain(with_rate(scenario, rate / 2), hardest),
    }
    return {
        "budget_per_infrastructure": budget,
        "fine": fine,
        "least_rate": rate,
        "coverage": coverages(truthful).mean(),
        "coverage_if_honest_unchecked": believed.mean(),
        "optimal_coverage": coverages(runs(scenario, cipsim.Optimal)).mean(),
        "triage_coverage": coverages(runs(scenario, cipsim.Triage)).mean(),
    } | {
        f"{name}_{end}": value
        for name, interval in intervals.items()
        for end, value in interval._asdict().items()
    }


if __name__ == "__main__":
    rows = [study(*point) for point in product(BUDGETS, FINES)]
    pd.DataFrame(rows).to_csv(sys.stdout, index=False, float_format="%.4g", lineterminator="\n")
