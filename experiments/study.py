"""What the studies share: their scenarios, their seed and the shape of their tables."""

import sys
from pathlib import Path

import pandas as pd

import cipsim

SEED = 1
SYNTHETIC = cipsim.load_scenario(Path(__file__).with_name("hundred_assets.toml"))
_COLUMNS = (
    "^(mechanism|replicates|coverage_(mean|low|high|minus_knapsack_.*)"
    "|(cc_utility|owner_utility|owner_payments|spent)_mean)$"
)


def compared(scenario, settings, mechanisms, replicates):
    """A row for each mechanism, all on the same populations."""
    scenario = scenario.with_settings(settings)
    baseline = "knapsack" if "knapsack" in mechanisms else "equal"
    summary = cipsim.compare(
        scenario, replicates, mechanisms=mechanisms, seed=SEED, baseline=baseline
    ).summary
    return summary[summary["mechanism"].isin(mechanisms)].filter(regex=_COLUMNS)


def wrong_about(scenario):
    """Owners who differ from the assumed ones in all three ways at once."""
    beta = 1.2 * scenario.parameters.beta
    return {"truth.beta": beta, "truth.beta_spread": 0.5, "truth.curvature": 0.8}


def in_words(settings):
    return "; ".join(f"{key} = {value}" for key, value in settings.items()) or "base"


def labelled(table, **labels):
    return table.assign(**labels)[[*labels, *table.columns]]


def inventories_given():
    """The scenarios that the command line names, by their files' stems."""
    return {Path(name).stem: cipsim.load_scenario(name) for name in sys.argv[1:]}


def print_csv(table):
    pd.DataFrame(table).to_csv(sys.stdout, index=False, float_format="%.5g", lineterminator="\n")
