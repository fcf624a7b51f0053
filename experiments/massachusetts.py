"""Ten years of Massachusetts' bridges: the budget that holds the line, and whom to repair first.

python experiments/massachusetts.py massachusetts_bridges.csv > results/massachusetts/summary.csv

The file has the columns bridgeID, data_year, min_health and area. Repairing a poor bridge costs
100; by area, one of the mean area does. `least_budget` is sought only in the cases of `HOLDING`.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import cipsim

SEED, REPLICATES, MEAN_AREA = 1, 3, 631
MINIMUMS = np.array([20, 60, 100])
USUAL = {"confirm": None, "budget": 5000, "roster.accuracy": 1, "years.rated_every": 1}
HOLDING = {
    "usual": ({}, ["ranked"]),
    "doubtful": ({"roster.accuracy": 0.8, "years.rated_every": 2}, ["ranked", "triage"]),
    "flat_risks": ({"vulnerability.risks": [1, 3, 9]}, ["ranked"]),
    "by_area": (
        {
            "roster.scale": "area",
            "roster.exposure": "area",
            "vulnerability.minimums": (MINIMUMS / MEAN_AREA).tolist(),
        },
        ["ranked"],
    ),
}
FAIR_COSTS = (60, 30, 20, 15, 10)


class FairFirst(cipsim.Mechanism):
    """Repair the fair bridges before they become poor, and then the poor."""

    name = "fair_first"
    reads_claims = False

    def solve(self, requests):
        programme = self.programme
        levels = programme.p.argmax(axis=1)
        rows = np.concatenate(
            [programme.tie_order[levels[programme.tie_order] == j] for j in (1, 2)]
        )
        amounts = np.array(programme.parameters.minimums)[levels[rows]]
        fits = amounts.cumsum() <= programme.budget
        return cipsim.Assignment(rows[fits], amounts[fits])


def cases():
    """Each one's name, settings, mechanisms and target."""
    for name, (settings, mechanisms) in HOLDING.items():
        yield name, settings, mechanisms, 1
    orders = ["ranked", FairFirst]
    for cost in FAIR_COSTS:
        settings = {"vulnerability.minimums": [cost / 3, cost, 100]}
        yield f"fair_costs_{cost}", settings, orders, None
    yield (
        "flat_risks_order",
        HOLDING["flat_risks"][0] | {"vulnerability.minimums": [10, 30, 100]},
        orders,
        None,
    )
    yield (
        "thirty_years",
        {"vulnerability.minimums": [20 / 3, 20, 100], "years.count": 30},
        orders,
        None,
    )


def table(fitted, case, settings, mechanisms, target):
    scenario = fitted.with_settings(settings)
    outlook = cipsim.years(scenario, REPLICATES, mechanisms=mechanisms, seed=SEED, target=target)
    by_year = outlook.years.groupby("mechanism")[["open_risk_mean", "level3_mean"]]
    ends = by_year.first().add_prefix("first_").join(by_year.last().add_prefix("last_"))
    return outlook.summary.join(ends, on="mechanism").assign(case=case)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with TemporaryDirectory() as folder:
        file = Path(folder, "bridges.toml")
        cipsim.init(file, roster=Path(sys.argv[1]).resolve(), year="data_year")
        fitted = cipsim.load_scenario(file, settings=USUAL)
    summary = pd.concat(table(fitted, *case) for case in cases()).set_index("case")
    summary.to_csv(sys.stdout, float_format="%.5g", lineterminator="\n")
