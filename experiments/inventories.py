"""Each mechanism's coverage and share of the bound, for scenarios with rosters. Prints a CSV.

python experiments/inventories.py dams_risk.toml bridges_risk.toml
"""

import sys
from pathlib import Path

import pandas as pd
from shares import MECHANISMS, shares_of_bound

import cipsim

REPLICATES = 40
CASES = {
    "risk": ({"exclusion": "risk"}, [*MECHANISMS, "oracle"]),
    "probability": ({"exclusion": "probability"}, ["contract"]),
    "accurate": ({"roster.accuracy": 0.95}, ["knapsack", "triage"]),
}


def study(path):
    tables = []
    for case, (settings, mechanisms) in CASES.items():
        scenario = cipsim.load_scenario(path, settings=settings)
        table = shares_of_bound(scenario, mechanisms, REPLICATES)
        tables.append(table.assign(scenario=path.stem, size=scenario.size, case=case))
    return pd.concat(tables)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    table = pd.concat(study(Path(name)) for name in sys.argv[1:])
    table.to_csv(sys.stdout, index=False, float_format="%.5g", lineterminator="\n")
