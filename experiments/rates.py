"""What does the choice of rates do for contract, triage and the bound? Prints a CSV."""

import math

import pandas as pd
from study import SEED, SYNTHETIC, compared, labelled, print_csv

import cipsim

REPLICATES = 100
BASE = SYNTHETIC.with_settings({"budget_per_infrastructure": 50})
MECHANISMS = ["knapsack", "contract", "triage"]
CASES = [  # β and the rates
    (0.5, [3, 6, 9]),
    (0.5, [3, 5.5, 8]),
    (0.5, [3, 5, 7]),
    (0.5, [3, 4, 5]),
    (0.1, [3, 6, 9]),
    (0.1, [15, 27.5, 40]),
]
ERRORS = (0.8, 1, 1.2)  # the true β over the assumed one


def study(beta, rates):
    scenario = BASE.with_settings({"beta": beta, "vulnerability.rates": rates})
    frontier = cipsim.frontier(scenario, REPLICATES, mechanisms=["equal"], seed=SEED)
    for error in ERRORS:
        yield labelled(
            compared(scenario, {"truth.beta": beta * error}, MECHANISMS, REPLICATES),
            beta=beta,
            rates=", ".join(map(str, rates)),
            true_over_assumed=error,
            bound=frontier.bound / frontier.total_risk if error == 1 else math.nan,
        )


if __name__ == "__main__":
    print_csv(pd.concat(table for case in CASES for table in study(*case)))
