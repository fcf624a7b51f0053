"""Who gains by lying, what the best lie costs the rest, and what a lie earns without hindsight."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cipsim.findings import records
from cipsim.views.assets import Assets
from cipsim.views.blocks import Row
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size, wrapped
from cipsim.views.figures.style import whiskers
from cipsim.views.sources import Levels, Source, opened
from cipsim.views.wording import number, percent

_MOST_NAMED, _MOST_STEPS = 12, 500
_HONEST = "#c4c9cf"


@style.styled
def regrets(findings: Source, *, size: Size = None, ax: Axes | None = None) -> Figure:
    """The owners who gain most by lying, each with its best lie. From audit."""
    audit, builder = opened(findings, "audit"), FigureBuilder(size, ax)
    facts = audit.headline()
    audited = audit.table("owners").dropna(subset="regret")
    audited = audited.sort_values("regret", ascending=False, kind="stable")
    gainers, colour = audited[audited["regret"] > 0], style.colour_of(facts["mechanism"])
    named = gainers if len(gainers) and len(audited) > _room(builder) else audited
    if not len(gainers) and len(audited) > _room(builder):  # the first rows may all have nothing
        named = audited.sort_values("utility", ascending=False, kind="stable")
    named = named.head(_room(builder))
    has_rest = len(gainers) > len(named)
    has_curve = has_rest and ax is None and not builder.is_below(5)
    heights = [0.3 + _row_height(builder) * len(named)]
    if has_curve:
        heights.append(1.5)
    grid = builder.panels(len(heights), 1, 0.6 + sum(heights), height_ratios=heights)[:, 0]
    _named(grid[0], builder, Assets(audit), named, colour)
    among = f"of the {len(audited):,} audited"
    if has_curve:
        _all_gainers(grid[1], gainers["regret"], colour)
    if has_rest:
        grid[0].set_title(f"The largest regrets {among}")
    elif len(audited) > len(named):
        nobody = f"The {len(named)} best off {among}; none gains"
        grid[0].set_title(f"All who gain, {among}" if len(gainers) else nobody)
    gain = f"regret: what its best lie adds under {style.label(facts['mechanism'], 20)}"
    if facts["used_chance"]:
        gain += ", with hindsight"
    keys = [Patch(color=_HONEST, label="utility if truthful"), Patch(color=colour, label=gain)]
    builder.legend(keys)
    return builder.done()


def _row_height(builder: FigureBuilder) -> float:
    return 0.42 if builder.is_narrow else 0.32


def _room(builder: FigureBuilder) -> int:
    """How many owners can be named."""
    if builder.height is None:
        return _MOST_NAMED
    labels = 0 if builder.ax else 1.2
    return int(np.clip((builder.height - labels) / (0.9 * _row_height(builder)), 1, _MOST_NAMED))


def _named(
    axes: Axes, builder: FigureBuilder, assets: Assets, owners: pd.DataFrame, colour: str
) -> None:
    places = np.arange(len(owners))
    thickness = 0.34 if builder.is_narrow else 0.62
    axes.barh(places, owners["utility"], thickness, color=_HONEST)
    axes.barh(places, owners["regret"], thickness, left=owners["utility"], color=colour)
    notes = [
        f"+{number(row['regret'])}: {row['best_lie']}" if row["regret"] else "no gain found"
        for row in owners.to_dict("records")
    ]
    _owner_rows(axes, builder, assets, owners, notes)
    axes.set_xlabel("Owner's utility")
    if not owners[["utility", "regret"]].to_numpy().any():
        axes.set_xlim(0, 1)


def _owner_rows(
    axes: Axes, builder: FigureBuilder, assets: Assets, owners: pd.DataFrame, notes: list[str]
) -> None:
    """Each row's note stands to its right, or above it where the figure is narrow."""
    notes = list(map(assets.levels.named_in, notes))
    names = [_owner(assets, row, builder.is_narrow) for row in records(owners)]
    axes.set_yticks(range(len(owners)), names, size=7)
    axes.tick_params(axis="y", length=0)
    axes.set(ylim=(len(owners) - 0.5, -0.7 if builder.is_narrow else -0.6))
    axes.grid(axis="x")
    axes.locator_params(axis="x", nbins=4 if builder.is_narrow else 6)
    style.plain_numbers(axes.xaxis)
    x, rise, longest = (0.02, 0.43, 40) if builder.is_narrow else (1.01, 0, 56)
    for place, note in enumerate(notes):
        note = note.replace("acts as", "as") if builder.is_narrow else note
        if builder.is_narrow and place % 2 == 0:
            axes.axhspan(place - 0.68, place + 0.32, color=style.WASH, lw=0, zorder=0)
        axes.text(x, place - rise, style.label(note, longest), va="center", size=7,
                  transform=axes.get_yaxis_transform())  # fmt: skip


def _owner(assets: Assets, row: Row, is_narrow: bool) -> str:
    """A real asset's rating comes before the type that was drawn for it."""
    rating, own_type = assets.rating_then_type(row)
    lines = [row["name"], rating, own_type] if assets.is_real else [row["name"], own_type]
    name, *rest = (
        style.label(line, 20 if is_narrow and not assets.is_real else 32) for line in lines
    )
    return "\n".join([name, *rest] if is_narrow else [name, "; ".join(rest)])


def _all_gainers(axes: Axes, falling: "pd.Series[float]", colour: str) -> None:
    starts = np.unique(np.linspace(0, len(falling) - 1, _MOST_STEPS).astype(int))
    axes.stairs(falling.iloc[starts], [*starts, len(falling)], fill=True, color=colour, lw=0)
    axes.set(title=f"All {len(falling):,} owners who gain", xlim=(0, len(falling)))
    axes.set(xlabel="Owners, by falling regret", ylabel="Regret")
    style.plain_numbers(axes.xaxis, axes.yaxis)


@style.styled
def best_lie(findings: Source, *, size: Size = None) -> Figure:
    """The most profitable lie beside the truthful run, for every party. From audit."""
    audit, builder = opened(findings, "audit"), FigureBuilder(size)
    found = audit.to_dict()
    if not (story := found["story"]):
        return builder.notice("None of the lies that were tried pays.")
    runs = story["truthful"], story["lie"]
    panels = {
        "Its own utility": [run["utility"] for run in runs],
        "Other owners' utility": [run["owner_utility"] - run["utility"] for run in runs],
    }
    if found.get("grant"):
        panels["Its grant"] = [run["resources"] - run["payment"] for run in runs]
    else:
        panels["Center's utility"] = [run["cc_utility"] for run in runs]
    panels["Coverage"] = [run["coverage"] for run in runs]
    grid = builder.panels(2, 2, 3.2) if builder.is_narrow else builder.panels(1, 4, 2.2)
    for axes, (name, values) in zip(grid.flat, panels.items(), strict=True):
        colours = _HONEST, style.colour_of(found["mechanism"])
        bars = axes.bar(["truthful", "lying"], values, 0.62, color=colours)
        word = percent if name == "Coverage" else number
        axes.bar_label(bars, [word(value) for value in values], padding=2, size=8)
        axes.set(ylabel=name, yticks=[], xlim=(-0.6, 1.6))
        axes.set_ylim(1.2 * min(0, *values), 1.25 * max(0, *values) or 1)
        axes.tick_params(length=0)
    owner = dict(zip(("true_vulnerability", "true_criticality"), story["true_type"], strict=True))
    who = ", ".join(Assets(audit).rating_then_type(owner | {"row": story["row"]}))
    name, lie = (
        style.label(story["name"]),
        style.label(Levels(audit).named_in(story["best_lie"]), 56),
    )
    title = f"{name}, {style.label(who, 90)}: {lie}"
    if found["used_chance"]:
        title += ", with hindsight"
    builder.figure.suptitle(wrapped(title, builder.width - 0.2, 9), size=9)
    return builder.done()


@style.styled
def interim_gains(findings: Source, *, size: Size = None, ax: Axes | None = None) -> Figure:
    """What a lie chosen in advance earns, beside hindsight. From audit with `interim`."""
    audit, builder = opened(findings, "audit"), FigureBuilder(size, ax)
    owners = audit.table("interim")
    if owners.empty:
        return builder.notice("This audit was made without --interim.")
    named = owners.sort_values(["gain", "hindsight"], ascending=False).head(_room(builder))
    axes, keys = builder.panel(1 + _row_height(builder) * len(named)), []
    own = style.colour_of(audit.headline()["mechanism"])
    for name, text, shift, colour, marker in (
        ("gain", "lie chosen in advance", -0.12, own, "o"),
        ("hindsight", "best lie in hindsight", 0.12, style.MUTED, "x"),
    ):
        axes.errorbar(named[name], np.arange(len(named)) + shift, xerr=whiskers(named, name, ""),
                      ls="", marker=marker, color=colour, elinewidth=1)  # fmt: skip
        keys.append(Line2D([], [], ls="", marker=marker, color=colour, label=text))
    axes.axvline(0, color=style.MUTED, lw=0.6, zorder=1)
    _owner_rows(axes, builder, Assets(audit), named, named["lie"].fillna("stays truthful").tolist())
    axes.set_xlabel("Expected gain from the lie, with 95% interval")
    if len(owners) > len(named):
        axes.set_title(f"The largest gains of the {len(owners):,} examined")
    builder.legend(keys)
    return builder.done()
