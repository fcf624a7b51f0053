"""Where strategic owners end up, by best response and by Hedge. Prints a CSV.

Ratios are to the same mechanism and populations with truthful owners.
"""

from itertools import product

import pandas as pd
from study import SEED, SYNTHETIC, print_csv

import cipsim
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.estimates import mean_interval, ratio_interval

OWNERS = 5
POPULATIONS = {"best-response": 30, "hedge": 5}
FEWER_POPULATIONS = {("hedge", "claims"): 2}  # every claim needs its own replay
DESIGNS = [("claims", 0), ("contract", 0), ("posted", 0), ("posted", 0.1)]


def summarise(rule: str, mechanism: str, margin: float) -> dict[str, object]:
    settings = {"population.size": OWNERS, "budget_per_infrastructure": 100, "ic_margin": margin}
    scenario = SYNTHETIC.with_settings(settings)
    plays = pd.DataFrame(
        cipsim.play(scenario, mechanism, replicate_seed(SEED, replicate), rule).headline()
        for replicate in range(FEWER_POPULATIONS.get((rule, mechanism), POPULATIONS[rule]))
    )
    intervals = {
        name: mean_interval(plays[name]) for name in ("truthful_share", "cc_utility", "coverage")
    }
    intervals["kept"] = ratio_interval(plays["cc_utility"], plays["truthful_cc_utility"])
    row = {"rule": rule, "mechanism": mechanism, "ic_margin": margin, "populations": len(plays)}
    for outcome in ("equilibrium", "cycle", "unfinished"):
        row[outcome] = (plays["outcome"] == outcome).sum()
    for name, interval in intervals.items():
        row |= dict(zip((name, f"{name}_low", f"{name}_high"), interval, strict=True))
    return row | plays[["truthful_cc_utility", "truthful_coverage"]].mean().to_dict()


if __name__ == "__main__":
    print_csv([summarise(rule, *design) for rule, design in product(POPULATIONS, DESIGNS)])
