"""tariff's mean coverage beside its targets and other mechanisms. Prints a CSV.

    python experiments/tariff_coverage.py dams_risk.toml

The owners are truthful. The center knows the curve, and of the owners only the default β.
"""

import sys

import pandas as pd

import cipsim

MECHANISMS = ["knapsack", "triage", "tariff"]
# Each setting, with the least coverage wanted on the dams and among 100 synthetic assets.
WRONG = [
    ({}, 0.74, 0.59),
    ({"truth.beta": 0.4}, 0.74, 0.59),
    ({"truth.beta": 0.6}, 0.74, 0.59),
    ({"truth.beta_spread": 0.2}, 0.63, 0.56),
    ({"truth.beta_spread": 0.5}, 0.53, 0.52),
    ({"truth.curvature": 0.8}, 0.74, 0.59),
    ({"protection.curve": "exponential"}, 0.75, 0.67),
]
CURVES = ["step", "linear", "exponential"]
BELOW_KNAPSACK = 0.01  # the most that it may be, where a case has no target of its own


def cases(dams):
    """The scenario's name, path and settings, the replicates, the setting tried and the target."""

    def synthetic(size, replicates):
        return (
            f"N = {size}",
            None,
            {"population.size": size, "budget_per_infrastructure": 30},
            replicates,
        )

    on_dams = "dams", dams, {}, 6
    for setting, least_on_dams, least_of_100 in WRONG:
        yield *on_dams, setting, least_on_dams
        yield *synthetic(100, 60), setting, least_of_100
    for beta in (0.25, 0.35, 0.7, 1):
        yield *on_dams, {"truth.beta": beta}, 0.73
    for curve in CURVES:
        for where in (on_dams, synthetic(100, 60), synthetic(1000, 10)):
            yield *where, {"protection.curve": curve, "truth.beta_spread": 1}, None
    yield *synthetic(10, 400), {}, 0.54


def study(dams):
    for name, path, settings, replicates, setting, target in cases(dams):
        scenario = cipsim.load_scenario(path, settings=settings | setting)
        runs = cipsim.compare(scenario, replicates, mechanisms=MECHANISMS).table("runs")
        means = runs.groupby("mechanism")["coverage"].mean()[MECHANISMS]
        target = target or means["knapsack"] - BELOW_KNAPSACK
        words = "; ".join(f"{key} = {value}" for key, value in setting.items()) or "as assumed"
        case = {"scenario": name, "setting": words, "replicates": replicates}
        yield case | dict(means) | {"target": target, "met": means["tariff"] >= target}


if __name__ == "__main__":
    table = pd.DataFrame(study(sys.argv[1]))
    table.to_csv(sys.stdout, index=False, float_format="%.3f")
    sys.exit(0 if table["met"].all() else 1)
