"""The most protection that is possible, and what each mechanism gives."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cipsim.findings import Findings, records
from cipsim.views.blocks import Row
from cipsim.views.ceilings import BOUND_HOLDS, NAMES, about_optimal, reference
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size
from cipsim.views.sources import Source, opened

_LINES: dict[str, dict[str, Any]] = {
    "first_best": {"ls": (0, (1, 1.5)), "lw": 1.2},
    "bound": {"ls": "-", "lw": 1.4},
    "bound_without_inspections": {"ls": (0, (4, 2)), "lw": 1.2},
}
_SHORT_LABELS = {"bound without inspections": "if uninspected", "the scenario's budget": "budget"}
_MOST_TOGETHER = 4  # mechanisms in one panel
_FULL_NOTES_FROM = 3.5  # inches of height


@style.styled
def frontier(findings: Source, *, size: Size = None, ax: Axes | None = None) -> Figure:
    """Coverage against budget, for the ceilings and each mechanism. From frontier.

    More than four mechanisms get a panel each, unless `ax` or a fixed height leaves no room.
    Without `budgets`, it draws each mechanism's share of the bound, or of the first best.
    """
    found, builder = opened(findings, "frontier"), FigureBuilder(size, ax)
    facts, summary = found.to_dict(), found.table("summary")
    summary = summary.sort_values("share_mean", ascending=False, kind="stable")
    if not facts["budgets"]:
        _shares(builder, facts, summary[::-1])
    elif len(summary) > _MOST_TOGETHER and builder.height is None:
        _panel_each(builder, found, records(summary))
    else:
        _together(builder, found, records(summary))
    is_low = builder.is_below(_FULL_NOTES_FROM)
    notes = []
    if facts["bound"] is not None:
        notes.append("The bound holds only at the scenario's rates." if is_low else BOUND_HOLDS)
    if summary["may_pass"].any():
        notes.append("Open marks may pass it.")
    if not is_low:
        notes.append(about_optimal(facts))
    builder.note(" ".join(notes).strip())
    return builder.done()


def _together(builder: FigureBuilder, found: Findings, rows: list[dict[str, Any]]) -> None:
    """Each curve is thinner than the one beneath it, so that equal curves all show."""
    axes = builder.panel(2.8 if builder.is_narrow else 3.9)
    keys, points = _ceilings(axes, found), found.table("budgets")
    largest = 5 if builder.is_narrow else 8
    for row, mark in zip(rows, np.linspace(3, largest, len(rows))[::-1], strict=True):
        _curve(axes, row, points, mark=mark, width=mark**2 / 22 + 0.4)
        key = style.mechanism_key(row["mechanism"])
        key.set_markerfacecolor(_fill(row))
        keys.append(key)
    axes.set(xlabel="Budget", ylabel="Coverage")
    axes.locator_params(axis="x", nbins=4 if builder.is_narrow else 8)
    for one in keys if builder.is_narrow else ():
        one.set_label(_SHORT_LABELS.get(str(one.get_label()), one.get_label()))
    builder.legend(keys)


def _panel_each(builder: FigureBuilder, found: Findings, rows: list[dict[str, Any]]) -> None:
    columns = 2 if builder.is_narrow else 3 if len(rows) in (5, 6, 9) else 4
    lines, points = ceil(len(rows) / columns), found.table("budgets")
    height = 0.4 + lines * (1.2 if builder.is_narrow else 1.45)
    grid = builder.panels(lines, columns, height, sharex=True, sharey=True).ravel()
    for place, (axes, row) in enumerate(zip(grid, rows, strict=False)):
        keys = _ceilings(axes, found, thickness=0.7)
        for _, other in points.groupby("mechanism"):
            axes.plot(other["budget"], other["coverage_mean"], color=style.FAINT, lw=1, zorder=1)
        _curve(axes, row, points, mark=3, width=1.1)
        axes.set_title(style.label(row["mechanism"], 18))
        axes.locator_params(nbins=3)
        if place + columns >= len(rows):
            axes.set_xlabel("Budget")
            axes.tick_params(labelbottom=True)
        if place % columns == 0:
            axes.set_ylabel("Coverage")
    for unused in grid[len(rows) :]:
        unused.remove()
    builder.legend([*keys, Line2D([], [], color=style.FAINT, label="the other mechanisms")])


def _ceilings(axes: Axes, found: Findings, thickness: float = 1) -> list[Artist]:
    """With the scenario's budget and any target. Returns their keys."""
    facts, ceilings = found.facts(), found.table("ceilings")
    keys: list[Artist] = []
    for column, line in _LINES.items():
        if facts[column] is not None:
            x, y, own = ceilings["budget"], ceilings[column], line | {"lw": line["lw"] * thickness}
            keys += axes.plot(x, y, color=style.INK, zorder=1.9, label=NAMES[column], **own)
    if facts["budget"] <= ceilings["budget"].max():
        label = "the scenario's budget"
        keys.append(axes.axvline(facts["budget"], color=style.MUTED, lw=0.7, label=label, zorder=1))
    if target := facts["target"]:
        coverage = target["coverage"]
        keys.append(axes.axhline(coverage, color=style.ALERT, lw=0.7, label="target", zorder=1))
    axes.set(xlim=(0, 1.04 * ceilings["budget"].max()), ylim=(-0.02, 1.03))
    axes.grid(axis="y")
    style.plain_numbers(axes.xaxis)
    style.format_axis(axes.yaxis, is_share=True)
    return keys


def _curve(axes: Axes, row: Row, points: pd.DataFrame, *, mark: float, width: float) -> None:
    name = row["mechanism"]
    own = points[points["mechanism"] == name]
    axes.errorbar(own["budget"], own["coverage_mean"], style.whiskers(own, "coverage"),
                  color=style.colour_of(name), marker=style.marker_of(name), mfc=_fill(row),
                  ms=mark, mew=0.8, lw=width, elinewidth=0.6)  # fmt: skip


def _fill(row: Row) -> str:
    return "white" if row["may_pass"] else style.colour_of(row["mechanism"])


def _shares(builder: FigureBuilder, facts: Row, summary: pd.DataFrame) -> None:
    axes, whiskers = builder.panel(0.9 + 0.24 * len(summary)), style.whiskers(summary, "share")
    for place, row in enumerate(records(summary)):
        name = row["mechanism"]
        axes.errorbar(row["share_mean"], place, xerr=whiskers[:, [place]], ms=6, mfc=_fill(row),
                      color=style.colour_of(name), marker=style.marker_of(name))  # fmt: skip
    whole = facts["bound"] or facts["first_best"]
    keys = [
        axes.axvline(facts[column] / whole, color=style.INK, label=NAMES[column], zorder=1, **line)
        for column, line in _LINES.items()
        if facts[column]
    ]
    axes.set_yticks(np.arange(len(summary)), [style.label(one, 20) for one in summary["mechanism"]])
    axes.set(xlabel=f"Share of {reference(facts)}", ylim=(-0.6, len(summary) - 0.4))
    axes.set_xlim(left=-0.02)
    axes.locator_params(axis="x", nbins=4 if builder.is_narrow else 8)
    axes.grid(axis="x")
    style.format_axis(axes.xaxis, is_share=True)
    builder.legend(keys)
