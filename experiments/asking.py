"""When does asking owners protect more than the best use of the ratings? Prints a CSV."""

import pandas as pd
from study import SYNTHETIC, compared, in_words, labelled, print_csv, wrong_about

MECHANISMS = ["ranked", "knapsack", "contract", "triage", "optimal", "tariff", "oracle"]
REPLICATES = {10: 200, 100: 60, 1000: 10}
CASES = [
    {},
    *({"population.accuracy": accuracy} for accuracy in (0.5, 0.95, 1)),
    {"population.true_accuracy": 0.5},
    *({"budget_per_infrastructure": budget} for budget in (15, 50, 100)),
    *({"population.size": size} for size in (10, 1000)),
    *({"beta": beta} for beta in (0.1, 0.6)),
    {"criticality.risks": [1, 3, 10, 30]},
]


def study(settings):
    scenario = SYNTHETIC.with_settings(settings)
    replicates = REPLICATES[scenario.size]
    for owners, truth in {"as assumed": {}, "otherwise": wrong_about(scenario)}.items():
        table = compared(scenario, truth, MECHANISMS, replicates)
        yield labelled(table, setting=in_words(settings), owners=owners)


if __name__ == "__main__":
    print_csv(pd.concat(table for settings in CASES for table in study(settings)))
