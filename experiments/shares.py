"""Each mechanism's share of the bound, as the budget and the number of CIs vary.

python experiments/shares.py results/shares/summary.csv
"""

import sys
from itertools import product
from pathlib import Path

import pandas as pd

import cipsim

MECHANISMS = ["equal", "ranked", "knapsack", "contract", "posted", "triage", "optimal"]
REPLICATES = {10: 400, 100: 200, 1000: 30}
BUDGETS = (15, 30, 50, 100)


def shares_of_bound(scenario, mechanisms, replicates):
    """A row for each mechanism. `bound` and `first_best` are shares of the total risk."""
    found = cipsim.frontier(scenario, replicates, mechanisms=mechanisms, seed=1)
    return found.summary.filter(regex="^(mechanism|share_|coverage_)").assign(
        bound=found.bound / found.total_risk,
        first_best=found.first_best / found.total_risk,
        replicates=replicates,
    )


def study(size, budget):
    settings = {"population.size": size, "budget_per_infrastructure": budget}
    path = Path(__file__).with_name("thirty_owners.toml")
    scenario = cipsim.load_scenario(path, settings=settings)
    return shares_of_bound(scenario, MECHANISMS, REPLICATES[size]).assign(**settings)


if __name__ == "__main__":
    table = pd.concat(study(*point) for point in product(REPLICATES, BUDGETS))
    table.to_csv(sys.argv[1] if len(sys.argv) > 1 else sys.stdout, index=False, float_format="%.5g")
