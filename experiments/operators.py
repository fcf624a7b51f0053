"""How an operator's gain from lying grows with its share of the assets. Prints a CSV.

The operator owns the first rows of a synthetic population, so its assets are a random sample.
"""

import sys
from itertools import product

import pandas as pd

import cipsim
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.estimates import mean_interval, ratio_interval

SEED, POPULATIONS, OWNERS = 1, 12, 100
MECHANISMS = "contract", "posted", "triage"
SIZES = 1, 4, 25, 50, 100


def summarise(mechanism: str, size: int) -> dict[str, object]:
    scenario = cipsim.load_scenario(settings={"population.size": OWNERS})
    names = [f"CI {row + 1}" for row in range(size)]
    found = pd.concat(
        cipsim.audit(scenario, mechanism, replicate_seed(SEED, i), coalition=names).operators
        for i in range(POPULATIONS)
    )
    row = {"mechanism": mechanism, "share": size / OWNERS, "populations": POPULATIONS}
    row |= {"gaining": (found["gain"] > 0).sum(), "exact": found["exact"].sum()}
    intervals = {
        "relative_gain": ratio_interval(found["gain"], found["utility"]),
        **{
            name: mean_interval(found[name])
            for name in ("gain", "cc_utility_change", "coverage_change")
        },
    }
    for name, interval in intervals.items():
        row |= dict(zip((name, f"{name}_low", f"{name}_high"), interval, strict=True))
    return row


if __name__ == "__main__":
    rows = [summarise(*design) for design in product(MECHANISMS, SIZES)]
    pd.DataFrame(rows).to_csv(sys.stdout, index=False, float_format="%.6g", lineterminator="\n")
