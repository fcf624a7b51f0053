"""The least rate of inspection that keeps every owner honest under `spot_check`, and its cost.

A lie is worth G if it is believed, and the truth is worth U. With certain detection, a rate r and
a fine F, the lie does not pay when (1 − r)·G − r·F ≤ U. Which claims the budget still reaches, and
so G and U, is read off truthful runs at that rate.
"""

import numpy as np
from study import SEED, SYNTHETIC, print_csv

import cipsim
from cipsim.negotiation.bulk import negotiate
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.estimates import mean_interval
from cipsim.theory.preferences import Preferences

REPLICATES, REDRAWS = 20, 300
FINES, COST = (0, 50, 200, 1000), 5
SEEDS = [replicate_seed(SEED, replicate) for replicate in range(REPLICATES)]
BASE = SYNTHETIC.with_settings({"population.size": 500, "budget_per_infrastructure": 50})


def with_rate(scenario, rate):
    return scenario.with_settings({"mechanism.spot_check.rate": rate})


def runs(scenario):
    return [negotiate(scenario, cipsim.SpotCheck, seed) for seed in SEEDS]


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


def study(fine):
    scenario = BASE.with_settings({"inspection": {"cost": COST, "fine": fine}})
    rate, truthful, hardest = least_rate(scenario)
    believed = coverages(runs(with_rate(scenario, 0)))
    intervals = {
        "coverage_lost": mean_interval(believed - coverages(truthful)),
        "gain_at_rate": simulated_gain(with_rate(scenario, rate), hardest),
        "gain_at_half_rate": simulated_gain(with_rate(scenario, rate / 2), hardest),
    }
    return {
        "fine": fine,
        "least_rate": rate,
        "coverage": coverages(truthful).mean(),
        "coverage_if_honest_unchecked": believed.mean(),
    } | {
        f"{name}_{end}": value
        for name, interval in intervals.items()
        for end, value in interval._asdict().items()
    }


if __name__ == "__main__":
    print_csv([study(fine) for fine in FINES])
