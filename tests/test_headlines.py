"""The figures that the docs lead with are those of the tables in results/."""

from pathlib import Path

import pandas as pd
import pytest

import cipsim

ROOT = Path(__file__).parents[1]
SIZE, BUDGET, ACCURACY = "population.size", "budget_per_infrastructure", "population.accuracy"


def table(study, index, value="coverage_mean"):
    """A column for each mechanism."""
    summary = pd.read_csv(ROOT / "results" / study / "summary.csv")
    return summary.pivot(index=index, columns="mechanism", values=value)


def cells(values, digits=0):
    return " | ".join(f"{value:.{digits}%}" for value in values) + " |"


def rows(frame, mechanisms, digits=0):
    return [
        "".join(f"| {key:,g} " for key in keys) + f"| {cells(row, digits)}"
        for keys, row in frame[mechanisms.split()].iterrows()
    ]


asking = table("asking", ["beta", ACCURACY])
shares = table("shares", [SIZE, BUDGET], "share_mean")
ceilings = {name: table("shares", [SIZE, BUDGET], name).equal for name in ("bound", "first_best")}
cliff = table("cliff", [BUDGET, "beta"])
revenue = table("cliff", [BUDGET, "beta"], "cc_utility_mean")
imperfect = table("imperfect", "point")
real = table("inventories", ["scenario", "case"])
real_bound = table("inventories", ["scenario", "case"], "bound").contract
kept = table("posted", "point", "ratio_to_contract_mean").posted
gain = pd.read_csv(ROOT / "results/paper/gain_by_beta.csv", index_col="beta").gain
usual, dams = asking.loc[0.5, 0.8], real.loc["dams_risk", "risk"]
short = shares.drop(100, level=BUDGET)


def spread(values):
    return f"{100 * values.min():.0f} to {values.max():.0%}"


def earns(budget):
    return f"{revenue.triage[budget, 0.5] / revenue.contract[budget, 0.5]:.0%}"


FIGURES = {
    "README.md": [
        f"covers {usual.triage:.0%} of the risk, the paper's `contract` {usual.contract:.0%}, "
        f"and the best rule that asks nothing {usual.knapsack:.0%}",
        f"can expect more than {ceilings['bound'][100, 50]:.0%}",
        f"{asking.knapsack[0.5, 0.95]:.0%} against {asking.contract[0.5, 0.95]:.0%}",
        f"`triage` covers {dams.triage:.0%}, ranking by risk {dams.ranked:.0%}, and `contract` "
        f"in the paper's order {real.contract['dams_risk', 'probability']:.0%}",
        f"{gain[0.1]:.0%}, {gain[0.3]:.0%}, {gain[0.5]:.0%} and −{-gain[0.6]:.0%} at β = 0.1, 0.3,",
        f"keeps {spread(kept[[0, 1]])} of",
        f"but {spread(kept[[4, 5]])} if",
    ],
    "docs/choosing.md": [
        *(
            f"| {label} | " + cells(row[["ranked", "knapsack", "contract", "triage", "optimal"]])
            for label, row in {
                "β = 0.5, accuracy 0.8": usual,
                "accuracy 0.5": asking.loc[0.5, 0.5],
                "accuracy 0.95": asking.loc[0.5, 0.95],
                "β = 0.1": asking.loc[0.1, 0.8],
                "β = 0.6": asking.loc[0.6, 0.8],
                "3,528 dams": dams,
                "8,320 bridges": real.loc["bridges_risk", "risk"],
            }.items()
        ),
        f"{earns(50)} of what it does under `contract`. With 100 for each CI it earns {earns(100)}",
        f"covers {imperfect.triage[1]:.0%}, and `knapsack` still {imperfect.knapsack[1]:.0%}",
    ],
    "results/asking/README.md": rows(asking, "ranked knapsack contract triage optimal", 1),
    "results/shares/README.md": [
        *rows(
            shares.assign(**ceilings),
            "bound equal ranked knapsack contract posted triage optimal",
            1,
        ),
        f"`triage` reaches {spread(short.triage[100])} of the bound with 100 CIs, and "
        f"{spread(short.triage[1000])} with 1,000",
    ],
    "results/cliff/README.md": rows(cliff, "equal contract posted triage"),
    "results/imperfect/README.md": [
        cells(row[["knapsack", "contract", "posted", "triage", "optimal"]], 1)
        for _, row in imperfect.iterrows()
    ],
    "results/inventories/README.md": [
        f"| the bound | {cells(real_bound.xs('risk', level=1)[::-1], 1)}",
        f"in the paper's order | {cells(real.contract.xs('probability', level=1)[::-1], 1)}",
        *(
            f"| `{name}` | {cells(column[::-1], 1)}"
            for name, column in real.xs("risk", level=1).items()
        ),
        *(
            f"{row.triage:.0%} against {row.knapsack:.0%}"
            for _, row in real.xs("accurate", level=1).iterrows()
        ),
    ],
    "results/posted/README.md": [
        cells(pair, 1) for pair in zip(kept, table("posted", "point").posted, strict=True)
    ],
}


@pytest.mark.parametrize("page", FIGURES)
def test_a_pages_figures_are_those_of_its_study(page):
    text = " ".join((ROOT / page).read_text(encoding="utf-8").split())
    assert [figure for figure in FIGURES[page] if figure not in text] == []


def test_the_leading_figures_are_what_the_code_gives_now():
    settings = {SIZE: 100, BUDGET: 50}
    scenario = cipsim.load_scenario(ROOT / "experiments/thirty_owners.toml", settings=settings)
    names = ["triage", "contract", "knapsack"]
    summary = cipsim.compare(scenario, 100, mechanisms=names, seed=1).summary.set_index("mechanism")
    assert summary.coverage_mean[names].tolist() == pytest.approx(usual[names].tolist(), abs=5e-4)
