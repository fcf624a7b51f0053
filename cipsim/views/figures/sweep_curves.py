"""A sweep's curves, and a sample's clouds of points."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from cipsim.errors import InputError, shown
from cipsim.views.figures import style
from cipsim.views.figures.intervals import format_measure, mechanism_key, whiskers
from cipsim.views.figures.tradeoffs import tradeoff
from cipsim.views.sources import Source, opened
from cipsim.views.sweeps import CASE, Sweep, Where, described, measure_name, value_name

_MOST_MARKED, _MOST_CATEGORIES, _MOST_IN_CLOUD, _MOST_WHISKERED = 25, 24, 500, 100


@style.styled
def sweep(
    findings: Source, measure: str | None = None, *, x: str | None = None, where: Where = None
) -> Figure:
    """A measure along the swept key `x`, with coverage beside it and 95% intervals. From batch.

    Other keys get a row of panels for each of their values if those are few. Otherwise they are
    held at a middle value, or at the one that `where` gives.
    """
    batch = opened(findings, "batch")
    swept = Sweep(batch)
    measures = list(dict.fromkeys([swept.measure(measure), "coverage"]))
    keys, others = swept.layout(x, where)
    if not keys:
        return tradeoff(batch, point=min(swept.rows([], where)[0]["point"], default=None))
    if keys[0] in swept.factors and swept.sampled:
        raise InputError(
            f"x: a sample is drawn along its own keys, such as {shown(swept.sampled[0])}. "
            f"Choose a value of {shown(x)} with `where`."
        )
    table, held = swept.rows(keys + others, where)
    if table["cc_utility_mean"].isna().all():
        return style.notice("No run of these points succeeded.")
    parts = (
        [part for _, part in table.groupby(others, dropna=False, sort=False)] if others else [table]
    )
    panels = [(key, part) for part in parts for key in keys]

    tall = 2.6 if len(panels) == 1 else 1.85
    is_listed = keys[0] in swept.factors and not swept.is_numeric(keys[0])
    if is_listed:
        tall = 0.8 + 0.07 * (2 + len(swept.mechanisms)) * len(_categories(swept, keys[0]))
    figure = style.new_figure(0.5 + tall * len(panels))
    shared: dict[str, Any] = {"sharey": True, "sharex": "col"} if is_listed else {"sharey": "col"}
    grid = figure.subplots(len(panels), len(measures), squeeze=False, **shared)
    for row, (key, part) in zip(grid, panels, strict=True):
        for axes, name in zip(row, measures, strict=True):
            draw = _cloud if key in swept.sampled else _listed if is_listed else _curves
            draw(axes, swept, part, key, name)
        title = described(part[others].to_dict("records")[0]) if others else ""
        row[0].set_title(style.label(title, 60), size=8)
    if not is_listed:
        low, high = grid[0, -1].get_ylim()  # an interval may pass what coverage can be
        grid[0, -1].set_ylim(max(low, -0.02), min(high, 1.02))
    has_lines = not (is_listed or swept.sampled)
    style.legend_above(figure, [mechanism_key(name, has_lines) for name in swept.mechanisms])
    note_held(figure, held)
    return figure


def note_held(figure: Figure, held: dict[str, Any]) -> None:
    if held:
        text = fill(style.label(f"At {described(held)}", 330), 115)
        figure.supxlabel(text, size=8, color=style.MUTED)


def _curves(axes: Axes, swept: Sweep, table: pd.DataFrame, key: str, measure: str) -> None:
    values = np.array(swept.values(key), dtype=float)
    for name in swept.mechanisms:
        # A point that was skipped leaves a gap, not a line drawn across it.
        rows = table[table["mechanism"] == name].drop_duplicates(key).set_index(key).reindex(values)
        colour, marker = (
            style.colour_of(name),
            style.marker_of(name) * (len(values) <= _MOST_MARKED),
        )
        ends = rows[f"{measure}_low"], rows[f"{measure}_high"]
        axes.fill_between(values, *ends, color=colour, alpha=0.18, lw=0)
        axes.plot(values, rows[f"{measure}_mean"], color=colour, marker=marker, ms=3.5)
    if values[0] > 0 and values[-1] >= 20 * values[0] and np.median(values) < values[-1] / 4:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        if len(values) <= 7:
            axes.set_xticks(values)
    else:
        is_whole = bool((values == values.round()).all())
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=is_whole, steps=[1, 2, 2.5, 5, 10]))
    _frame(axes, key, measure)


def _cloud(axes: Axes, swept: Sweep, table: pd.DataFrame, key: str, measure: str) -> None:
    for name in swept.mechanisms:
        rows = table[table["mechanism"] == name].head(_MOST_IN_CLOUD)
        colour, means = style.colour_of(name), rows[f"{measure}_mean"]
        if len(rows) <= _MOST_WHISKERED:
            ends = rows[f"{measure}_low"], rows[f"{measure}_high"]
            axes.vlines(rows[key], *ends, color=colour, alpha=0.3, lw=0.7)
        axes.plot(rows[key], means, color=colour, marker=style.marker_of(name), ls="", mew=0,
                  ms=3.5 if len(rows) <= _MOST_WHISKERED else 2.5, alpha=0.7)  # fmt: skip
    _frame(axes, key, measure)


def _frame(axes: Axes, key: str, measure: str) -> None:
    axes.set(xlabel=style.label(key, 44), ylabel=fill(style.label(measure_name(measure), 40), 17))
    axes.grid(axis="y")
    axes.locator_params(axis="y", nbins=7, steps=[1, 2, 5, 10])
    style.plain_numbers(axes.xaxis)
    format_measure(axes.yaxis, measure)


def _categories(swept: Sweep, key: str) -> list[str]:
    return [value_name(value) for value in swept.values(key)[:_MOST_CATEGORIES]]


def _listed(axes: Axes, swept: Sweep, table: pd.DataFrame, key: str, measure: str) -> None:
    """Values with no order, such as lists and words, each get a line of their own."""
    names, count = _categories(swept, key), len(swept.mechanisms)
    places = table[key].map(value_name).map({name: i for i, name in enumerate(names)})
    for i, name in enumerate(swept.mechanisms):
        is_own = (table["mechanism"] == name) & places.notna()
        rows, shift = table[is_own], 0.6 * (i + 0.5) / count - 0.3
        axes.errorbar(rows[f"{measure}_mean"], places[is_own] + shift, xerr=whiskers(rows, measure),
                      ls="", elinewidth=1, color=style.colour_of(name),
                      marker=style.marker_of(name))  # fmt: skip
    for place in range(0, len(names), 2):
        axes.axhspan(place - 0.5, place + 0.5, color=style.WASH, lw=0, zorder=0)
    axes.set_yticks(
        range(len(names)), [fill(style.label(name, 66), 36) for name in names], size=7.5
    )
    axes.tick_params(axis="y", length=0)
    axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=style.label(measure_name(measure), 36))
    if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        is_cut = len(names) < len(swept.values(key))
        name = "Case" if key == CASE else fill(style.label(key, 44), 22)
        axes.set_ylabel(name + f" (the first {len(names)})" * is_cut)
    axes.grid(axis="x")
    axes.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])
    format_measure(axes.xaxis, measure)
