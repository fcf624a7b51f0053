"""How an operator's gain from lying grows with its share of the assets. Prints a CSV.

python experiments/operators.py [SCENARIO OPERATOR]

In the synthetic population the operator has the first rows, which are a random sample. In an
inventory it has the assets whose `operator` is the one named, and every other asset is truthful.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from study import SEED, SYNTHETIC, print_csv

import cipsim
from cipsim.negotiation.bulk import negotiate
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.estimates import mean_interval, ratio_interval

SYNTHETIC_POPULATIONS, INVENTORY_POPULATIONS = 12, 4
SIZES = 4, 25, 50
FACTORS = 0.98, 0.9, 0.8, 0.5, 0.2


def audited(scenario, mechanism, seed, rows):
    names = scenario.draw(seed).names
    audit = cipsim.audit(scenario, mechanism, seed, coalition=[names[row] for row in rows])
    return audit.operators.iloc[0].to_dict()


def shaded(scenario, mechanism, seed, rows):
    """The best in hindsight of a few lies, since an audit's search of bids takes minutes.

    The operator lowers by one factor all its bids, or only those that win it nothing.
    """
    mechanism = scenario.mechanism(mechanism)
    honest = negotiate(scenario, mechanism, seed)
    losers = [row for row in rows if honest.outcome.resources[row] == 0]
    runs = [honest]
    for liars, factor in product((rows, losers), FACTORS):
        lies = dict.fromkeys(liars, cipsim.make_behaviour("shade", factor=factor))
        runs.append(negotiate(scenario, mechanism, seed, honest.population.with_behaviours(lies)))
    utilities = [run.outcome.utilities[rows].sum() for run in runs]
    best = int(np.argmax(utilities))
    return {
        "utility": utilities[0],
        "gain": utilities[best] - utilities[0],
        "coverage_change": runs[best].coverage - honest.coverage,
    }


SEARCHES = {"contract": audited, "triage": audited, "tariff": shaded}


def honest_coverage(scenario, mechanism, seeds):
    mechanism = scenario.mechanism(mechanism)
    return np.mean([negotiate(scenario, mechanism, seed).coverage for seed in seeds])


def summarise(name, scenario, mechanism, rows, populations):
    seeds = [replicate_seed(SEED, replicate) for replicate in range(populations)]
    found = pd.DataFrame(SEARCHES[mechanism](scenario, mechanism, seed, rows) for seed in seeds)
    intervals = {
        "relative_gain": ratio_interval(found["gain"], found["utility"]),
        "coverage_change": mean_interval(found["coverage_change"]),
    }
    return {
        "scenario": name,
        "mechanism": mechanism,
        "assets": len(rows),
        "populations": populations,
        "gaining": (found["gain"] > 0).sum(),
        "honest_coverage": honest_coverage(scenario, mechanism, seeds),
        "knapsack_coverage": honest_coverage(scenario, "knapsack", seeds),
    } | {
        f"{measure}_{end}": value
        for measure, interval in intervals.items()
        for end, value in interval._asdict().items()
    }


def on_inventory(path, operator):
    scenario = cipsim.load_scenario(path)
    operators = scenario.draw(SEED).operators
    rows = [row for row, name in enumerate(operators) if name == operator]
    if not rows:
        sys.exit(f"No asset has the operator {operator!r}. There are: {sorted(set(operators))}")
    return [summarise("inventory", scenario, "tariff", rows, INVENTORY_POPULATIONS)]


if __name__ == "__main__":
    table = on_inventory(*sys.argv[1:]) if sys.argv[1:] else []
    table += [
        summarise("synthetic", SYNTHETIC, mechanism, [*range(size)], SYNTHETIC_POPULATIONS)
        for mechanism, size in product(SEARCHES, SIZES)
    ]
    print_csv(table)
