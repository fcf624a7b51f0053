"""Contracts against equal allocation under each curve of protection. Prints a CSV.

python experiments/curves.py dams_risk.toml

It studies the synthetic population, and each inventory that is named.
"""

from itertools import product

import pandas as pd
from study import SYNTHETIC, compared, inventories_given, labelled, print_csv

CURVES = ["step", "linear", "exponential"]
PLAN_FOR_THE_CURVE = ["knapsack", "tariff"]
IGNORE_THE_CURVE = ["equal", "contract", "triage"]
SYNTHETIC_REPLICATES, INVENTORY_REPLICATES = 60, 10


def study(name, scenario, replicates):
    for true, assumed in product(CURVES, CURVES):
        settings = {"protection.curve": assumed, "truth.protection.curve": true}
        mechanisms = PLAN_FOR_THE_CURVE
        if true == assumed:
            mechanisms = IGNORE_THE_CURVE + PLAN_FOR_THE_CURVE
        table = compared(scenario, settings, mechanisms, replicates)
        yield labelled(table, scenario=name, true=true, assumed=assumed)


if __name__ == "__main__":
    tables = [*study("synthetic", SYNTHETIC, SYNTHETIC_REPLICATES)]
    for named in inventories_given().items():
        tables += study(*named, INVENTORY_REPLICATES)
    print_csv(pd.concat(tables))
