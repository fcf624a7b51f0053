"""Draws the table of truth.py.

python experiments/truth_figure.py results/truth/summary.csv results/truth/coverage.png
"""

import sys

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cipsim.views.figures import style

MECHANISMS = ["tariff", "optimal", "triage", "contract", "knapsack"]
KEYS = {  # each with its label and the value that the center assumes
    "truth.beta": ("true β", 0.5),
    "truth.beta_spread": ("true spread of β", 0),
    "truth.curvature": ("true curvature", 1),
}


def draw_panel(axes, table, key, assumed):
    values = table["setting"].replace("base", f"{key} = {assumed}")
    table = table.assign(value=values.str.extract(rf"^{key} = ([\d.]+)$")[0].astype(float))
    table = table.dropna(subset="value").sort_values("value")
    axes.axvline(assumed, color=style.MUTED, linestyle=":", linewidth=1)
    for mechanism in MECHANISMS:
        rows, colour = table[table["mechanism"] == mechanism], style.colour_of(mechanism)
        axes.fill_between(
            "value", "coverage_low", "coverage_high", data=rows, color=colour, alpha=0.15, lw=0
        )
        look = {"color": colour, "marker": style.marker_of(mechanism), "markersize": 4}
        axes.plot("value", "coverage_mean", data=rows, label=mechanism, **look)
    axes.set_ylim(0, 0.85)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def draw(summary):
    scenarios = summary[summary["scenario"] != "ten_assets"].groupby("scenario", sort=False)
    figure = Figure(figsize=(style.WIDTH, 0.6 + 2.3 * len(scenarios)), layout="constrained")
    grid = figure.subplots(len(scenarios), len(KEYS), sharex="col", sharey=True, squeeze=False)
    for row, (name, table) in zip(grid, scenarios, strict=True):
        row[0].set_ylabel(f"coverage: {name}")
        for axes, (key, (_, assumed)) in zip(row, KEYS.items(), strict=True):
            draw_panel(axes, table, key, assumed)
    for axes, (label, _) in zip(grid[-1], KEYS.values(), strict=True):
        axes.set_xlabel(label)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


if __name__ == "__main__":
    with style.in_style():
        draw(pd.read_csv(sys.argv[1])).savefig(sys.argv[2], dpi=130)
