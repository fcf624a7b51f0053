"""What do owners cost who shade, misreport or err, whether or not it pays them? Prints a CSV.

python experiments/liars.py dams_risk.toml

It studies the synthetic population, and each inventory that is named.
"""

from itertools import product

import pandas as pd
from study import SYNTHETIC, compared, in_words, inventories_given, labelled, print_csv

MECHANISMS = ["knapsack", "contract", "triage", "optimal", "tariff", "spot_check"]
SYNTHETIC_REPLICATES, INVENTORY_REPLICATES = 60, 10
SHARES = (0.1, 0.25, 0.5, 1)
NOISY = {"behaviours.noisy.share": 1, "behaviours.noisy.rationality": 20}
CASES = [
    {},
    *({"behaviours.overstate": share} for share in SHARES),
    {"behaviours.understate": 0.25},
    NOISY,
    {"truth.beta_spread": 0.5},
    {"truth.beta_spread": 0.5, "behaviours.overstate": 0.25},
]
FALSE_BIDS = [  # which only tariff reads
    {"behaviours.shade.share": share, "behaviours.shade.factor": factor}
    for factor, share in product((0.8, 0.5, 2), SHARES)
]


def study(name, scenario, replicates):
    for settings in CASES + FALSE_BIDS:
        mechanisms = MECHANISMS if settings in CASES else ["knapsack", "tariff"]
        table = compared(scenario, settings, mechanisms, replicates)
        yield labelled(table, scenario=name, setting=in_words(settings))


if __name__ == "__main__":
    tables = [*study("synthetic", SYNTHETIC, SYNTHETIC_REPLICATES)]
    for named in inventories_given().items():
        tables += study(*named, INVENTORY_REPLICATES)
    print_csv(pd.concat(tables))
