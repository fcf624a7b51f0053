"""Where are inspections worth their price? The bound with and without them. Prints a CSV."""

from itertools import product

from study import SEED, SYNTHETIC, compared, print_csv

import cipsim

REPLICATES = 5
BASE = SYNTHETIC.with_settings({"population.size": 1000})
INSPECTION = {"inspection": {"cost": 5, "fine": 0}}
ACCURACIES = (0.4, 0.8, 0.95)
RISKS = {"mild": [1, 1.1, 1.2, 1.3], "steep": [1, 3, 10, 30]}  # of the criticality levels
CASES = [  # risks, the budget for each asset, β and the rates
    ("mild", 50, 0.5, [3, 6, 9]),
    ("mild", 50, 0.1, [3, 6, 9]),
    ("mild", 50, 0.1, [15, 30, 45]),
    ("steep", 15, 0.5, [3, 6, 9]),
    ("steep", 15, 0.5, [3, 5.5, 8]),
    ("steep", 15, 0.5, [3.9, 7.9, 11.9]),
]


def bound(scenario):
    frontier = cipsim.frontier(scenario, REPLICATES, mechanisms=["equal"], seed=SEED)
    return frontier.bound / frontier.total_risk


def coverage(scenario, mechanism, settings):
    return compared(scenario, settings, [mechanism], REPLICATES)["coverage_mean"].item()


def study(risks, budget, beta, rates, accuracy):
    point = {"budget_per_infrastructure": budget, "beta": beta, "population.accuracy": accuracy}
    scenario = BASE.with_settings(
        point | {"criticality.risks": RISKS[risks], "vulnerability.rates": rates}
    )
    inspecting, spread = scenario.with_settings(INSPECTION), {"truth.beta_spread": 0.5}
    return {
        "risks": risks,
        "rates": ", ".join(map(str, rates)),
        **point,
        "bound": bound(scenario),
        "bound_inspecting": bound(inspecting),
        "optimal_inspecting": coverage(inspecting, "optimal", {}),
        "tariff": coverage(scenario, "tariff", {}),
        "optimal_inspecting_with_spread": coverage(inspecting, "optimal", spread),
        "tariff_with_spread": coverage(scenario, "tariff", spread),
    }


if __name__ == "__main__":
    print_csv([study(*case, accuracy) for case, accuracy in product(CASES, ACCURACIES)])
