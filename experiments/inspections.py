"""Where are inspections worth their price? The bound and `optimal`, with and without them.

python experiments/inspections.py > results/inspections/summary.csv
"""

import sys
from itertools import product
from pathlib import Path

import pandas as pd

import cipsim
from cipsim.studies.estimates import mean_interval

SEED, REPLICATES = 1, 10
ACCURACIES = (0.4, 0.6, 0.8, 0.95)
RISKS = {"mild": [1, 1.1, 1.2, 1.3], "steep": [1, 3, 10, 30]}  # of the criticality levels
CASES = [("mild", 50, beta) for beta in (0.1, 0.3, 0.5, 0.6)]  # risks, budget for each CI, β
CASES += [("mild", 15, 0.5), ("steep", 15, 0.5), ("steep", 50, 0.5)]
TERMS = [{"cost": 5, "fine": 0}, {"cost": 5, "fine": 200}, {"cost": 20, "fine": 0}]
BASE = cipsim.load_scenario(
    Path(__file__).with_name("thirty_owners.toml"),
    settings={"population.size": 1000},
)


def measured(settings):
    return cipsim.frontier(
        BASE.with_settings(settings), REPLICATES, mechanisms=["optimal"], seed=SEED
    )


def study(risks, budget, beta, accuracy):
    point = {"budget_per_infrastructure": budget, "beta": beta, "population.accuracy": accuracy}
    settings = point | {"criticality.risks": RISKS[risks]}
    without = measured(settings)
    for terms in TERMS:
        found = measured(settings | {"inspection": terms})
        gain = mean_interval(found.runs["coverage"] - without.runs["coverage"])
        yield (
            {"risks": risks}
            | point
            | terms
            | {
                "first_best": found.first_best / found.total_risk,
                "bound_without": without.bound / without.total_risk,
                "bound": found.bound / found.total_risk,
                "bound_gain": (found.bound - without.bound) / found.total_risk,
                "optimal": found.runs["coverage"].mean(),
                **{f"optimal_gain_{end}": value for end, value in gain._asdict().items()},
            }
        )


if __name__ == "__main__":
    rows = [row for case, accuracy in product(CASES, ACCURACIES) for row in study(*case, accuracy)]
    pd.DataFrame(rows).to_csv(sys.stdout, index=False, float_format="%.4g", lineterminator="\n")
