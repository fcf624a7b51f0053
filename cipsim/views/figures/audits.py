"""Who gains by lying, what the best lie costs the rest, and what a lie earns without hindsight."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cipsim.views.figures import style
from cipsim.views.figures.intervals import whiskers
from cipsim.views.sources import Source, opened
from cipsim.views.wording import number, percent

_MOST_NAMED, _MOST_STEPS = 12, 500
_HONEST = "#c4c9cf"


@style.styled
def regrets(findings: Source) -> Figure:
    """The owners who gain most by lying, each with its best lie. From audit."""
    audit = opened(findings, "audit")
    facts = audit.headline()
    audited = audit.table("owners").dropna(subset="regret")
    audited = audited.sort_values("regret", ascending=False, kind="stable")
    gainers, colour = audited[audited["regret"] > 0], style.colour_of(facts["mechanism"])
    named = (gainers if len(gainers) and len(audited) > _MOST_NAMED else audited).head(_MOST_NAMED)
    heights = [0.55 + 0.25 * len(named)] + [1.5] * (len(gainers) > len(named))
    figure = style.new_figure(0.6 + sum(heights))
    grid = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    _named(grid[0], named, colour)
    among = f"of the {len(audited):,} audited"
    if len(gainers) > len(named):
        grid[0].set_title(f"The largest regrets {among}")
        _all_gainers(grid[1], gainers["regret"], colour)
    elif len(audited) > len(named):
        nobody = f"{len(named)} owners {among}, none of whom gains"
        grid[0].set_title(f"All who gain, {among}" if len(gainers) else nobody)
    gain = f"regret: what its best lie adds under {style.label(facts['mechanism'], 20)}"
    keys = [Patch(color=_HONEST, label="utility if truthful"), Patch(color=colour, label=gain)]
    style.legend_above(figure, keys)
    return figure


def _named(axes: Axes, owners: pd.DataFrame, colour: str) -> None:
    places = np.arange(len(owners))
    axes.barh(places, owners["utility"], 0.62, color=_HONEST)
    axes.barh(places, owners["regret"], 0.62, left=owners["utility"], color=colour)
    notes = [
        f"+{number(row['regret'])}: {style.label(row['best_lie'], 44)}"
        if row["regret"]
        else "no lie pays"
        for row in owners.to_dict("records")
    ]
    _owner_ticks(axes, owners)
    _notes(axes, notes)
    axes.set_xlabel("Owner's utility")
    if not owners[["utility", "regret"]].to_numpy().any():
        axes.set_xlim(0, 1)


def _owner_ticks(axes: Axes, owners: pd.DataFrame) -> None:
    names = [
        f"{style.label(row['name'], 24)}  ({row['true_vulnerability']}, {row['true_criticality']})"
        for row in owners.to_dict("records")
    ]
    axes.set_yticks(range(len(owners)), names)
    axes.tick_params(axis="y", length=0)
    axes.set(ylim=(len(owners) - 0.4, -0.6), ylabel="Owner\n(true type)")
    axes.grid(axis="x")
    axes.locator_params(axis="x", nbins=6)
    style.plain_numbers(axes.xaxis)


def _notes(axes: Axes, notes: list[str]) -> None:
    """A column of text to the right of the rows."""
    for place, note in enumerate(notes):
        axes.text(1.01, place, note, va="center", size=7.5, transform=axes.get_yaxis_transform())


def _all_gainers(axes: Axes, falling: "pd.Series[float]", colour: str) -> None:
    starts = np.unique(np.linspace(0, len(falling) - 1, _MOST_STEPS).astype(int))
    axes.stairs(falling.iloc[starts], [*starts, len(falling)], fill=True, color=colour, lw=0)
    axes.set(title=f"All {len(falling):,} owners who gain", xlim=(0, len(falling)))
    axes.set(xlabel="Owners, by falling regret", ylabel="Regret")
    style.plain_numbers(axes.xaxis, axes.yaxis)


@style.styled
def best_lie(findings: Source) -> Figure:
    """The most profitable lie beside the truthful run, for every party. From audit."""
    found = opened(findings, "audit").to_dict()
    if not (story := found["story"]):
        return style.notice("None of the lies that were tried pays.")
    runs = story["truthful"], story["lie"]
    panels = {
        "Its own utility": [run["utility"] for run in runs],
        "Other owners' utility": [run["owner_utility"] - run["utility"] for run in runs],
        "Center's utility": [run["cc_utility"] for run in runs],
        "Coverage": [run["coverage"] for run in runs],
    }
    figure = style.new_figure(2.2)
    for axes, (name, values) in zip(figure.subplots(1, 4), panels.items(), strict=True):
        colours = _HONEST, style.colour_of(found["mechanism"])
        bars = axes.bar(["truthful", "lying"], values, 0.62, color=colours)
        word = percent if name == "Coverage" else number
        axes.bar_label(bars, [word(value) for value in values], padding=2, size=8)
        axes.set(ylabel=name, yticks=[], xlim=(-0.6, 1.6))
        axes.set_ylim(1.2 * min(0, *values), 1.18 * max(0, *values) or 1)
        axes.tick_params(length=0)
    who = f"{style.label(story['name'])}, of type {tuple(story['true_type'])}"
    figure.suptitle(f"{who}: {style.label(story['best_lie'], 56)}", size=9)
    return figure


@style.styled
def interim_gains(findings: Source) -> Figure:
    """What a lie chosen in advance earns, beside hindsight. From audit with `interim`."""
    audit = opened(findings, "audit")
    owners = audit.table("interim")
    if owners.empty:
        return style.notice("This audit was made without --interim.")
    named = owners.sort_values(["gain", "hindsight"], ascending=False).head(_MOST_NAMED)
    figure = style.new_figure(1.2 + 0.28 * len(named))
    axes, keys = figure.add_subplot(), []
    for name, text, shift, colour, marker in (
        (
            "gain",
            "lie chosen in advance",
            -0.15,
            style.colour_of(audit.headline()["mechanism"]),
            "o",
        ),
        ("hindsight", "best lie in hindsight", 0.15, style.MUTED, "x"),
    ):
        axes.errorbar(named[name], np.arange(len(named)) + shift, xerr=whiskers(named, name, ""),
                      ls="", marker=marker, color=colour, elinewidth=1)  # fmt: skip
        keys.append(Line2D([], [], ls="", marker=marker, color=colour, label=text))
    axes.axvline(0, color=style.MUTED, lw=0.6, zorder=1)
    _owner_ticks(axes, named)
    _notes(axes, named["lie"].fillna("stays truthful").tolist())
    axes.set_xlabel("Mean gain over the others' possible types, with 95% interval")
    if len(owners) > len(named):
        axes.set_title(f"The largest gains of the {len(owners):,} examined")
    style.legend_above(figure, keys)
    return figure
