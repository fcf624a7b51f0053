"""How often does the paper's relaxed problem give a menu that is not incentive compatible?

python experiments/relaxed.py results/relaxed/summary.csv
"""

import sys
from itertools import product
from pathlib import Path

import pandas as pd
from scipy.stats import binomtest

import cipsim

POPULATIONS = 200
BETAS, SIZES, BUDGETS = (0.3, 0.5), (3, 10, 30), (50, 100, 200)


def study(beta, size, budget):
    settings = {"beta": beta, "population.size": size, "budget_per_infrastructure": budget}
    scenario = cipsim.load_scenario(
        Path(__file__).with_name("thirty_owners.toml"),
        settings=settings | {"population.accuracy": 1},  # the paper's constraints use known types
    )
    broken = between_levels = relaxed_total = full_total = 0
    for seed in range(POPULATIONS):
        relaxed, full = (cipsim.solve(scenario, kind, seed) for kind in ("relaxed", "full"))
        violations = relaxed.violations
        broken += len(violations) > 0
        between_levels += (violations.preferred_level != violations.vulnerability).any()
        relaxed_total += relaxed.objective
        full_total += full.objective
    low, high = binomtest(broken, POPULATIONS).proportion_ci(method="wilson")
    return settings | {
        "populations": POPULATIONS,
        "broken": broken / POPULATIONS,
        "broken_low": low,
        "broken_high": high,
        "broken_between_levels": between_levels / POPULATIONS,
        "objective_over_full": relaxed_total / full_total,
    }


if __name__ == "__main__":
    table = pd.DataFrame(study(*point) for point in product(BETAS, SIZES, BUDGETS))
    table.to_csv(sys.argv[1] if len(sys.argv) > 1 else sys.stdout, index=False, float_format="%.4g")
