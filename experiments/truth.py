"""Coverage where the center is wrong about the owners' preferences. Prints a CSV.

python experiments/truth.py dams_risk.toml

It studies the synthetic population, and each inventory that is named.
"""

import pandas as pd
from study import SYNTHETIC, compared, in_words, inventories_given, labelled, print_csv

MECHANISMS = [
    "knapsack",
    "contract",
    "posted",
    "triage",
    "optimal",
    "tariff",
    "spot_check",
    "claims",
]
SYNTHETIC_REPLICATES, INVENTORY_REPLICATES = 60, 10
CASES = [
    {},
    *({"truth.beta": beta} for beta in (0.25, 0.35, 0.4, 0.45, 0.55, 0.6, 0.7, 1)),
    *({"truth.beta_spread": spread} for spread in (0.1, 0.2, 0.5, 1)),
    *({"truth.curvature": curvature} for curvature in (0.9, 0.8, 0.6, 0.4)),
    {"truth.beta": 0.7, "truth.beta_spread": 0.5, "truth.curvature": 0.6},
]
# With few owners, tariff has few bids to learn from.
FEW = SYNTHETIC.with_settings({"population.size": 10})
FEW_REPLICATES = 200
FEW_CASES = [{}, {"truth.beta": 0.25}, {"truth.beta": 1}, {"truth.beta_spread": 1}]


def study(name, scenario, cases, replicates):
    return pd.concat(
        labelled(
            compared(scenario, settings, MECHANISMS, replicates),
            scenario=name,
            setting=in_words(settings),
        )
        for settings in cases
    )


if __name__ == "__main__":
    tables = [
        study("synthetic", SYNTHETIC, CASES, SYNTHETIC_REPLICATES),
        study("ten_assets", FEW, FEW_CASES, FEW_REPLICATES),
        *(study(*named, CASES, INVENTORY_REPLICATES) for named in inventories_given().items()),
    ]
    print_csv(pd.concat(tables))
