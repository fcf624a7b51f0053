"""The loss to an attacker under each mechanism, as the attacker becomes more strategic.

python experiments/attacker.py > results/attacker/summary.csv

The other cases change one thing, against a fully strategic attacker. `minus_knapsack` is the paired
difference in loss.
"""

import sys

import numpy as np
import pandas as pd

import cipsim
from cipsim.studies.estimates import mean_interval

SEED, REPLICATES, SIZE = 1, 30, 20
CLOSE_REPLICATES = 150  # with a spread, `tariff` and `knapsack` are hard to tell apart
MECHANISMS = ["equal", "contract", "knapsack", "tariff", "oracle"]
USUAL = {
    "population.size": SIZE,
    "budget_per_infrastructure": 60,
    "exclusion": "risk",
    "protection.curve": "exponential",
    "attacker.strategic": 1,
}
EXPOSURES = np.random.default_rng(SEED).lognormal(0, 1, SIZE).tolist()
UNEVEN = {
    "population": None,
    "infrastructure": [
        {"name": f"Asset {row + 1}", "p": np.roll([0.8, 0.1, 0.1], row).tolist(), "q": [0.25] * 4}
        | {"exposure": exposure}
        for row, exposure in enumerate(EXPOSURES)
    ],
}
CASES = {
    **{f"strategic_{chance}": {"attacker.strategic": chance} for chance in (0, 0.5, 1)},
    "step": {"protection.curve": "step"},
    "ample": {"budget_per_infrastructure": 100},
    "uneven": UNEVEN,
    "spread": {"beta_spread": 0.5},
    "hidden_spread": {"truth.beta_spread": 0.5},
}


def rows():
    for case, settings in CASES.items():
        scenario = cipsim.load_scenario(settings=USUAL).with_settings(settings)
        replicates = CLOSE_REPLICATES if "spread" in case else REPLICATES
        runs = cipsim.compare(scenario, replicates, mechanisms=MECHANISMS, seed=SEED).runs
        losses = runs.pivot(index="replicate", columns="mechanism", values="attack_loss")
        coverage = runs.groupby("mechanism")["coverage"].mean()
        for name in MECHANISMS:
            row = {"case": case, "mechanism": name, "coverage_mean": coverage[name]}
            gaps = losses[name] - losses["knapsack"]
            for column, values in {"attack_loss": losses[name], "minus_knapsack": gaps}.items():
                interval = mean_interval(values)
                row |= {f"{column}_{end}": value for end, value in interval._asdict().items()}
            yield row


if __name__ == "__main__":
    pd.DataFrame(rows()).to_csv(sys.stdout, index=False, float_format="%.4g", lineterminator="\n")
