"""The most protection that is possible, and what each mechanism gives."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cipsim.findings import Findings, records
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size
from cipsim.views.sources import Source, opened

_CEILINGS = {
    "first_best": ("first best", (0, (1, 1.5)), 1.2),
    "bound": ("bound", "-", 2.0),
    "bound_without_inspections": ("bound without inspections", (0, (4, 2)), 1.2),
}


@style.styled
def frontier(findings: Source, *, size: Size = None, ax: Axes | None = None) -> Figure:
    """Coverage against budget, for the bound and each mechanism. From frontier.

    Without `budgets`, each mechanism's share of the bound.
    """
    found, builder = opened(findings, "frontier"), FigureBuilder(size, ax)
    summary = found.table("summary")
    if len(found.table("budgets")):
        _curves(builder, found, summary)
    else:
        _shares(builder, found, summary)
    if summary["may_pass"].any():
        builder.note("Mechanisms with open marks may pass the bound.")
    return builder.done()


def _curves(builder: FigureBuilder, found: Findings, summary: pd.DataFrame) -> None:
    facts, ceilings, points = found.to_dict(), found.table("ceilings"), found.table("budgets")
    axes, keys = builder.panel(2.8 if builder.is_narrow else 3.9), []
    for column, (name, dashes, width) in _CEILINGS.items():
        if column in ceilings:
            x, y = ceilings["budget"], ceilings[column]
            keys += axes.plot(x, y, color=style.INK, ls=dashes, lw=width, label=name, zorder=1.9)
    for row in records(summary):
        name, own = row["mechanism"], points[points["mechanism"] == row["mechanism"]]
        key, colour = style.mechanism_key(name), style.colour_of(name)
        key.set_markerfacecolor("white" if row["may_pass"] else colour)
        axes.errorbar(own["budget"], own["coverage_mean"], style.whiskers(own, "coverage"),
                      color=colour, marker=style.marker_of(name), mfc=key.get_markerfacecolor(),
                      ms=3 if builder.is_narrow else 4, mew=0.8, lw=1, elinewidth=0.6)  # fmt: skip
        keys.append(key)
    if facts["budget"] <= ceilings["budget"].max():
        label = "the scenario's budget"
        keys.append(axes.axvline(facts["budget"], color=style.MUTED, lw=0.7, label=label, zorder=1))
    if facts["target"]:
        line = axes.axhline(facts["target"]["coverage"], color=style.ALERT, lw=0.7, zorder=1)
        keys.append(Line2D([], [], color=line.get_color(), lw=0.7, label="target"))
    axes.set(xlabel="Budget", ylabel="Coverage", ylim=(-0.02, 1.03))
    axes.set_xlim(left=0)
    axes.locator_params(axis="x", nbins=4 if builder.is_narrow else 8)
    axes.grid(axis="y")
    style.plain_numbers(axes.xaxis)
    style.format_axis(axes.yaxis, is_share=True)
    builder.legend(keys)


def _shares(builder: FigureBuilder, found: Findings, summary: pd.DataFrame) -> None:
    facts, summary = found.to_dict(), summary.sort_values("share_mean", kind="stable")
    axes, whiskers = builder.panel(0.9 + 0.24 * len(summary)), style.whiskers(summary, "share")
    for place, row in enumerate(records(summary)):
        colour = style.colour_of(row["mechanism"])
        axes.errorbar(row["share_mean"], place, xerr=whiskers[:, [place]], color=colour, ms=6,
                      marker=style.marker_of(row["mechanism"]),
                      mfc="white" if row["may_pass"] else colour)  # fmt: skip
    keys = [
        axes.axvline(facts[column] / facts["bound"], color=style.INK, ls=dashes, lw=width / 1.5,
                     label=name, zorder=1)
        for column, (name, dashes, width) in _CEILINGS.items()
        if facts[column]
    ]  # fmt: skip
    axes.set_yticks(np.arange(len(summary)), [style.label(one, 20) for one in summary["mechanism"]])
    axes.set(xlabel="Share of the bound", ylim=(-0.6, len(summary) - 0.4))
    axes.set_xlim(left=-0.02)
    axes.locator_params(axis="x", nbins=4 if builder.is_narrow else 8)
    axes.grid(axis="x")
    style.format_axis(axes.xaxis, is_share=True)
    builder.legend(keys)
