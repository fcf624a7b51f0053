"""What does false criticality cost a center that believes claims?

python experiments/false_criticality.py > results/false_criticality/summary.csv
"""

import sys
from itertools import product
from pathlib import Path

import pandas as pd

import cipsim

SEED, REPLICATES = 1, 100
RISKS = {"mild": [1, 1.1, 1.2, 1.3], "steep": [1, 3, 10, 30]}  # of the criticality levels
BUDGETS, LIARS = (15, 30, 50), (0, 0.25, 0.5, 1)
BASE = cipsim.load_scenario(
    Path(__file__).with_name("thirty_owners.toml"),
    settings={"population.size": 200, "exclusion": "risk"},
)


@cipsim.register
class MostCritical(cipsim.Behaviour):
    """Claims its true vulnerability and the highest criticality, and picks truthfully."""

    name = "most_critical"
    stateless = answers_by_type = True

    def request(self, owner):
        return owner.true_type.vulnerability, owner.parameters.levels[1]


def study(risks, budget, liars):
    settings = {
        "criticality.risks": RISKS[risks],
        "budget_per_infrastructure": budget,
        "behaviours.most_critical": liars,
    }
    # The others read no claims, so these lies do not move them.
    names = ["spot_check"] + ["ranked", "triage"] * (liars == 0)
    found = cipsim.compare(BASE.with_settings(settings), REPLICATES, mechanisms=names, seed=SEED)
    columns = ["mechanism", "coverage_mean", "coverage_low", "coverage_high"]
    for row in found.summary.loc[found.summary["mechanism"].isin(names), columns].itertuples(False):
        yield {"risks": risks, "budget_per_infrastructure": budget, "liars": liars} | row._asdict()


if __name__ == "__main__":
    rows = [row for point in product(RISKS, BUDGETS, LIARS) for row in study(*point)]
    pd.DataFrame(rows).to_csv(sys.stdout, index=False, float_format="%.4g", lineterminator="\n")
