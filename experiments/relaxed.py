"""How often does the paper's relaxed problem give a menu that is not incentive compatible?

Prints a CSV.
"""

from itertools import product

from scipy.stats import binomtest
from study import SYNTHETIC, print_csv

import cipsim

POPULATIONS = 100
BETAS, SIZES, BUDGETS = (0.3, 0.5), (3, 10, 30), (50, 100, 200)


def study(beta, size, budget):
    settings = {"beta": beta, "population.size": size, "budget_per_infrastructure": budget}
    # The paper's constraints use known types.
    scenario = SYNTHETIC.with_settings(settings | {"population.accuracy": 1})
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
    print_csv([study(*point) for point in product(BETAS, SIZES, BUDGETS)])
