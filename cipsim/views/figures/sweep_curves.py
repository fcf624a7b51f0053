"""A sweep's curves, and a sample's clouds of points."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from cipsim.errors import InputError, shown
from cipsim.findings import records
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size, wrapped
from cipsim.views.figures.tradeoffs import tradeoff
from cipsim.views.prices import true_rates_note
from cipsim.views.sources import Source, opened
from cipsim.views.sweeps import CASE, MOST_PANELS, Sweep, Where, key_name, value_name

_MOST_MARKED, _MOST_CATEGORIES, _MOST_IN_CLOUD, _MOST_WHISKERED = 25, 24, 500, 100
_MOST_IN_GRID = 12
_LEAST_HEIGHT = 1.5  # inches, of a row of panels with its labels
_RING: dict[str, Any] = {"ls": "", "marker": "o", "ms": 9, "mfc": "none", "mec": style.INK}


@style.styled
def sweep(
    findings: Source,
    measure: str | None = None,
    *,
    x: str | None = None,
    where: Where = None,
    size: Size = None,
    ax: Axes | None = None,
) -> Figure:
    """A measure along the swept key `x`, with coverage beside it and 95% intervals. From batch.

    Other keys get a row of panels for each of their values if there is room. Otherwise they are
    held at a middle value, or at the one that `where` gives. `ax` gets the measure alone.
    """
    batch, builder = opened(findings, "batch"), FigureBuilder(size, ax)
    swept = Sweep(batch)
    measures = list(dict.fromkeys([swept.measure(measure), "coverage"]))[: 1 if ax else 2]
    room = MOST_PANELS if builder.height is None else int((builder.height - 0.5) / _LEAST_HEIGHT)
    keys, others = swept.keys_to_draw(x, where, 1 if ax else max(1, min(room, MOST_PANELS)))
    if keys and _is_listed(swept, keys[0]) and builder.height is not None:
        others = []  # the list needs all of a fixed height
    if not keys:
        point = min(swept.rows([], where)[0]["point"], default=None)
        return tradeoff(batch, point=point, size=size, ax=ax)
    _require_sampled(swept, keys[0])
    table, held = swept.rows(keys + others, where)
    if table["coverage_mean"].isna().all():
        return builder.notice("No run of these points succeeded.")
    rows = [(key, *setting) for setting in _by_setting(swept, table, others) for key in keys]

    is_listed = _is_listed(swept, keys[0])
    if builder.is_narrow and len(rows) == 1 and room > 1 and not is_listed:
        grid = builder.panels(len(measures), 1, 0.8 + 1.4 * len(measures)).T
    else:
        tall = (
            _list_height(builder, swept, keys[0]) if is_listed else 2.6 if len(rows) == 1 else 1.9
        )
        shared = {"sharey": True, "sharex": "col"} if is_listed else {"sharey": "col"}
        grid = builder.panels(len(rows), len(measures), tall * len(rows), **shared)
    for row, (key, title, points) in zip(grid, rows, strict=True):
        for axes, name in zip(row, measures, strict=True):
            _draw(axes, builder, swept, points, key=key, measure=name)
        _heading(row[0], title, builder.width * (0.55 if is_listed else 0.8))
    if measures[-1] == "coverage" and not is_listed:
        low, high = grid[0, -1].get_ylim()  # an interval may pass what coverage can be
        grid[0, -1].set_ylim(max(low, -0.02), min(high, 1.02))
    builder.legend(_keys(swept, keys[0]))
    note_settings(builder, swept, keys + others, held)
    note_rates(builder, swept, measures[0])
    return builder.done()


@style.styled
def sweep_grid(
    findings: Source,
    measure: str | None = None,
    *,
    mechanism: str | None = None,
    x: str | None = None,
    size: Size = None,
) -> Figure:
    """A measure at every point of a grid, with its lowest and highest mean marked. From batch.

    The marks are those of `mechanism`, or of all but the baseline. Where the panels would be too
    many, those with the marks are among the ones kept.
    """
    swept, builder = Sweep(opened(findings, "batch")), FigureBuilder(size)
    measure = swept.measure(measure)
    if swept.sampled or not swept.factors:
        raise InputError("sweep_grid: it needs a grid or cases, and no sample. Use figures.sweep.")
    [key], _ = swept.keys_to_draw(x)
    others = [other for other in swept.factors if other != key]
    table, _ = swept.rows(swept.factors, None)
    marked = swept.compared if mechanism is None else [swept.mechanism(mechanism)]
    means = table[f"{measure}_mean"][table["mechanism"].isin(marked)].dropna()
    if means.empty:
        return builder.notice("No run of these points succeeded.")
    ends = {means.idxmin(): "lowest", means.idxmax(): "highest"}
    panels = _by_setting(swept, table, others)
    wanted = sorted(range(len(panels)), key=lambda i: not panels[i][1].index.isin(ends).any())
    room = (
        _MOST_IN_GRID if builder.height is None else 2 * int((builder.height - 0.8) / _LEAST_HEIGHT)
    )
    kept = [panels[i] for i in sorted(wanted[: np.clip(room, 2, _MOST_IN_GRID)])]

    is_listed = _is_listed(swept, key)
    across = len(swept.values(others[-1])) if others else 1
    columns = 2 if builder.is_narrow or is_listed else across if across <= 4 else 3
    columns = min(columns, len(kept))
    rows = ceil(len(kept) / columns)
    tall = _list_height(builder, swept, key) if is_listed else 1.2 + 0.2 * len(others)
    grid = builder.panels(rows, columns, 0.6 + tall * rows, sharex=True, sharey=True).ravel()
    for place, (axes, (title, points)) in enumerate(zip(grid, kept, strict=False)):
        _draw(axes, builder, swept, points, key=key, measure=measure)
        axes.set_title(title.replace(", ", "\n") if len(others) > 1 else title, size=7.5)
        if place + columns < len(kept):
            axes.set_xlabel("")
        if place % columns:
            axes.set_ylabel("")
        for index in points.index.intersection(list(ends)):
            _ring(
                axes,
                swept,
                records(points.loc[[index]])[0],
                key=key,
                measure=measure,
                end=ends[index],
            )
    for unused in grid[len(kept) :]:
        unused.remove()
    grid[0].margins(*(0.2, 0) if is_listed else (0.08, 0.25))
    whose = f" of {style.label(marked[0], 20)}" if len(marked) == 1 else ""
    ring = Line2D([], [], label=f"lowest and highest mean{whose}", **_RING)
    builder.legend([*_keys(swept, key), ring])
    if len(kept) < len(panels):
        builder.note(f"{len(kept)} of the {len(panels):,} panels.")
    note_settings(builder, swept, [key], {})
    note_rates(builder, swept, measure)
    return builder.done()


def note_settings(
    builder: FigureBuilder, swept: Sweep, drawn: list[str], held: dict[str, Any]
) -> None:
    if CASE in drawn and (usual := swept.in_words(swept.usual)):
        builder.note(style.label(f"The base case, from which each differs as named: {usual}", 330))
    if held:
        builder.note(style.label(f"At {swept.in_words(held)}", 330))


def note_rates(builder: FigureBuilder, swept: Sweep, measure: str) -> None:
    if measure.startswith(("cc_utility", "ratio_to_", "objective", "owner_")):
        builder.note(true_rates_note(swept.facts))


def value_labels(swept: Sweep, key: str, longest: int) -> list[str]:
    """Values that would be cut to the same label are numbered."""
    labels = [style.label(swept.value_words(key, value), longest) for value in swept.values(key)]
    if len(set(labels)) == len(labels):
        return labels
    return [f"{number}. {label}" for number, label in enumerate(labels, start=1)]


def _require_sampled(swept: Sweep, key: str) -> None:
    if swept.sampled and key not in swept.sampled:
        raise InputError(
            f"x: a sample is drawn along its own keys, such as {shown(swept.sampled[0])}. "
            f"Choose a value of {shown(key)} with `where`."
        )


def _is_listed(swept: Sweep, key: str) -> bool:
    return key in swept.factors and not swept.is_numeric(key)


def _by_setting(
    swept: Sweep, table: pd.DataFrame, keys: list[str]
) -> list[tuple[str, pd.DataFrame]]:
    """The rows for each setting of these keys, with that setting in words."""
    if not keys:
        return [("", table)]
    groups = [rows for _, rows in table.groupby(keys, dropna=False, sort=False)]
    return [(style.label(swept.in_words(records(rows[keys])[0]), 200), rows) for rows in groups]


def _keys(swept: Sweep, key: str) -> list[Line2D]:
    has_lines = not (_is_listed(swept, key) or swept.sampled)
    return [style.mechanism_key(name, has_lines) for name in swept.mechanisms]


def _heading(axes: Axes, text: str, inches: float) -> None:
    """Unlike a title, it may run on above the next panel."""
    if text:
        text = wrapped(text, inches, 8)
        axes.set_title("\n" * text.count("\n") + " ", size=8)  # keeps the room
        axes.annotate(text, (0, 1), xycoords="axes fraction", xytext=(0, 4), va="bottom", size=8,
                      textcoords="offset points", in_layout=False)  # fmt: skip


def _draw(
    axes: Axes, builder: FigureBuilder, swept: Sweep, table: pd.DataFrame, *, key: str, measure: str
) -> None:
    name = style.label(swept.measure_name(measure), 60)
    ticks = int(np.clip(2 * builder.width * (1 if builder.ax else axes.get_position().width), 3, 6))
    axes.tick_params(labelbottom=True)
    if _is_listed(swept, key):
        _listed(axes, builder, swept, table, key=key, measure=measure)
        axes.set_xlabel(name)
        axes.grid(axis="x")
        axes.xaxis.set_major_locator(MaxNLocator(max(2, ticks - 2), steps=[1, 2, 3, 4, 5, 10]))
        style.format_axis(axes.xaxis, swept.measures.is_share(measure))
        return
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    if key in swept.sampled:
        _cloud(axes, swept, table, key=key, measure=measure)
    else:
        _curves(axes, swept, table, key=key, measure=measure, ticks=ticks)
    axes.set(xlabel=style.label(key_name(key), 80), ylabel=name)
    axes.grid(axis="y")
    axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    style.plain_numbers(axes.xaxis)
    style.format_axis(axes.yaxis, swept.measures.is_share(measure))


def _curves(
    axes: Axes, swept: Sweep, table: pd.DataFrame, key: str, measure: str, ticks: int
) -> None:
    values = np.array(swept.values(key), dtype=float)
    for name in swept.mechanisms:
        # A point that was skipped leaves a gap, not a line drawn across it.
        rows = table[table["mechanism"] == name].drop_duplicates(key).set_index(key).reindex(values)
        colour, marker = style.colour_of(name), style.marker_of(name)
        ends = rows[f"{measure}_low"], rows[f"{measure}_high"]
        axes.fill_between(values, *ends, color=colour, alpha=0.18, lw=0)
        axes.plot(values, rows[f"{measure}_mean"], color=colour, ms=3.5,
                  marker=marker if len(values) <= _MOST_MARKED else "")  # fmt: skip
    if values[0] > 0 and values[-1] >= 20 * values[0] and np.median(values) < values[-1] / 4:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        if len(values) <= 7:
            axes.set_xticks(values[:: ceil(len(values) / (ticks + 1))])
    else:
        axes.locator_params(axis="x", integer=bool((values == values.round()).all()))


def _cloud(axes: Axes, swept: Sweep, table: pd.DataFrame, key: str, measure: str) -> None:
    for name in swept.mechanisms:
        rows = table[table["mechanism"] == name].head(_MOST_IN_CLOUD)
        colour, means = style.colour_of(name), rows[f"{measure}_mean"]
        if len(rows) <= _MOST_WHISKERED:
            ends = rows[f"{measure}_low"], rows[f"{measure}_high"]
            axes.vlines(rows[key], *ends, color=colour, alpha=0.3, lw=0.7)
        axes.plot(rows[key], means, color=colour, marker=style.marker_of(name), ls="", mew=0,
                  ms=3.5 if len(rows) <= _MOST_WHISKERED else 2.5, alpha=0.7)  # fmt: skip


def _categories(builder: FigureBuilder, swept: Sweep, key: str) -> list[str]:
    """The labels of as many values as there is room for."""
    labels = value_labels(swept, key, 120)[:_MOST_CATEGORIES]
    labels = [wrapped(label, 0.33 * builder.width, 7.5) for label in labels]
    if builder.height is None:
        return labels
    room = builder.height if builder.ax else builder.height - 1.4
    return labels[: max(1, int(room / _line_height(labels)))]


def _line_height(labels: list[str]) -> float:
    return 0.02 + 0.125 * (max(label.count("\n") for label in labels) + 1)


def _list_height(builder: FigureBuilder, swept: Sweep, key: str) -> float:
    labels = _categories(builder, swept, key)
    line = max(0.04 + _line_height(labels), 0.05 * (1 + len(swept.mechanisms)))
    return 0.9 + len(labels) * line


def _place(swept: Sweep, key: str, values: Any, mechanism: str) -> Any:
    """Each value has a line of its own, and each mechanism its height within the line."""
    names = pd.Index(map(value_name, swept.values(key)))
    lines = names.get_indexer(pd.Index(map(value_name, values)))
    return lines + 0.6 * (swept.mechanisms.index(mechanism) + 0.5) / len(swept.mechanisms) - 0.3


def _listed(
    axes: Axes, builder: FigureBuilder, swept: Sweep, table: pd.DataFrame, *, key: str, measure: str
) -> None:
    """For values with no order, such as lists and words."""
    names = _categories(builder, swept, key)
    for name in swept.mechanisms:
        rows = table[table["mechanism"] == name]
        axes.errorbar(rows[f"{measure}_mean"], _place(swept, key, rows[key], name), ls="", ms=4,
                      xerr=style.whiskers(rows, measure), elinewidth=1,
                      color=style.colour_of(name), marker=style.marker_of(name))  # fmt: skip
    for place in range(0, len(names), 2):
        axes.axhspan(place - 0.5, place + 0.5, color=style.WASH, lw=0, zorder=0)
    axes.set_yticks(range(len(names)), names, size=7.5)
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(len(names) - 0.5, -0.5)
    is_cut = len(names) < len(swept.values(key))
    if axes.get_yticklabels() and (key != CASE or is_cut):
        label = style.label(key_name(key), 80)
        axes.set_ylabel(f"{label} (the first {len(names)})" if is_cut else label)


def _ring(axes: Axes, swept: Sweep, row: dict[str, Any], key: str, measure: str, end: str) -> None:
    mean = row[f"{measure}_mean"]
    if _is_listed(swept, key):
        point = mean, _place(swept, key, [row[key]], row["mechanism"])[0]
        is_left = end == "lowest"
    else:
        point = row[key], mean
        is_left = row[key] <= np.median(swept.values(key))
    axes.plot(*point, **_RING)
    shift = 6 if is_left else -6, -6 if end == "lowest" else 6
    axes.annotate(swept.measure_text(measure, mean), point, shift, textcoords="offset points",
                  ha="left" if is_left else "right", va="center", size=7.5, weight="bold",
                  in_layout=False)  # fmt: skip
