"""What do owners gain by lying to tariff if its curvature is wrong, and at what cost? Prints a CSV.

Each owner in turn takes its best lie, until none wants to change.
"""

from itertools import product

import pandas as pd
from study import SEED, SYNTHETIC, print_csv

import cipsim
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.estimates import mean_interval

POPULATIONS, PASSES = 10, 5
BASE = SYNTHETIC.with_settings({"population.size": 30, "truth.beta_spread": 0.2})
CURVES, CURVATURES = ("step", "exponential"), (0.8, 0.4)
SEEDS = [replicate_seed(SEED, replicate) for replicate in range(POPULATIONS)]
MEANS = ["truthful_share", "owner_utility", "truthful_owner_utility", "truthful_coverage"]


def study(curve, curvature):
    settings = {"protection.curve": curve, "truth.curvature": curvature}
    scenario = BASE.with_settings(settings)
    plays = pd.DataFrame(
        cipsim.play(scenario, "tariff", seed, iterations=PASSES).headline() for seed in SEEDS
    )
    lost = mean_interval(plays["truthful_coverage"] - plays["coverage"])
    knapsack = pd.Series([cipsim.run(scenario, "knapsack", seed).coverage for seed in SEEDS])
    return {
        **settings,
        "equilibria": (plays["outcome"] == "equilibrium").sum(),
        **plays[[*MEANS, "coverage"]].mean(),
        **{f"coverage_lost_{end}": value for end, value in lost._asdict().items()},
        "knapsack_coverage": knapsack.mean(),
    }


if __name__ == "__main__":
    print_csv([study(*point) for point in product(CURVES, CURVATURES)])
