"""Each mechanism's coverage and the bound, for scenarios with rosters. Prints a CSV.

python experiments/inventories.py dams_risk.toml bridges_risk.toml
"""

import sys

import pandas as pd
from study import SEED, compared, in_words, inventories_given, labelled, print_csv, wrong_about

import cipsim

REPLICATES = 10
ASKING_NOTHING = ["equal", "ranked", "knapsack", "oracle"]
ASKING = ["contract", "posted", "triage", "optimal", "tariff"]
CASES = [
    ({"exclusion": "likeliest"}, ["contract"]),
    ({"exclusion": "probability"}, ["contract"]),
    ({"roster.accuracy": 0.95}, ["knapsack", "tariff"]),
]


def study(name, scenario):
    frontier = cipsim.frontier(scenario, 1, mechanisms=["equal"], seed=SEED)
    table = compared(scenario, {}, ASKING_NOTHING + ASKING, REPLICATES)
    yield labelled(table, scenario=name, setting="base", bound=frontier.bound / frontier.total_risk)
    for settings, mechanisms in [(wrong_about(scenario), ASKING_NOTHING + ASKING), *CASES]:
        table = compared(scenario, settings, mechanisms, REPLICATES)
        yield labelled(table, scenario=name, setting=in_words(settings))


if __name__ == "__main__":
    if not (scenarios := inventories_given()):
        sys.exit(__doc__)
    print_csv(pd.concat(table for named in scenarios.items() for table in study(*named)))
