"""A sweep over two keys, as heat maps."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from cipsim.errors import InputError
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size, text_width, wrapped
from cipsim.views.figures.sweep_curves import note_rates, note_settings, value_labels
from cipsim.views.sources import Source, opened
from cipsim.views.sweeps import Sweep, Where, key_name, value_name

_MOST_TICKS, _MOST_WRITTEN, _MOST_VECTOR_CELLS = 7, 7, 900


@style.styled
def heat_map(
    findings: Source,
    measure: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    where: Where = None,
    mechanism: str | None = None,
    size: Size = None,
    ax: Axes | None = None,
) -> Figure:
    """A measure over two swept keys, with coverage beside it, for each mechanism. From batch.

    A narrow figure has the measure alone. `ax` gets it for `mechanism`, or for the first.
    """
    swept, builder = Sweep(opened(findings, "batch")), FigureBuilder(size, ax)
    measures = list(dict.fromkeys([swept.measure(measure), "coverage"]))
    measures = measures[: 1 if ax or builder.is_narrow else 2]
    free = [key for key in swept.free(where) if key not in (x, y)]
    keys = [
        swept.key(place, key) if key is not None else free.pop(0) if free else ""
        for place, key in (("x", x), ("y", y))
    ]
    if swept.sampled or "" in keys or keys[0] == keys[1]:
        raise InputError(
            "heat_map: it needs two different keys of a grid, and no sample. Use figures.sweep."
        )
    table, held = swept.rows(keys, where)
    is_relative = measures[0].endswith((f"_to_{swept.baseline}", f"_minus_{swept.baseline}"))
    names = swept.compared if is_relative else swept.mechanisms
    names = [swept.mechanism(mechanism)] if mechanism else names[:1] if ax else names
    table = table[table["mechanism"].isin(names) & table["coverage_mean"].notna()]
    if table.empty:
        return builder.notice("No run of these points succeeded.")

    width = builder.width / len(measures)
    across, up = [
        [wrapped(label, 0.35 * width, 7.5) for label in value_labels(swept, key, 60)]
        for key in keys
    ]
    lines = sum(label.count("\n") + 1 for label in up[:_MOST_TICKS])
    height = 0.95 + max(2.05, 0.5 + 0.17 * lines) * len(names)
    grid = builder.panels(len(names), len(measures), height, sharex=True, sharey=True)
    for column, one, colours in zip(grid.T, measures, ("Purples", "YlGn"), strict=False):
        scale = Normalize(table[f"{one}_mean"].min(), table[f"{one}_mean"].max())
        for axes, name in zip(column, names, strict=True):
            rows = table[table["mechanism"] == name]
            mesh = _map(axes, swept, rows, keys=keys, measure=one, colours=colours, scale=scale)
            _ticks(axes, across, up, 0.7 * width)
            widest = style.whiskers(rows, one).max(initial=0)  # a map has no room for intervals
            within = f" (each within ± {swept.measure_text(one, widest, 2)})" if widest > 0 else ""
            axes.set_title(style.label(name, 20) + within)
        bar = builder.figure.colorbar(
            mesh, ax=list(column), location="top", aspect=30, pad=0.15 if ax else 0.05 / len(names)
        )
        bar.set_label(style.label(swept.measure_name(one), 60))
        bar.ax.locator_params(nbins=4)
        style.format_axis(bar.ax.xaxis, swept.measures.is_share(one))
        column[-1].set_xlabel(style.label(key_name(keys[0]), 80))
    for axes in grid[:, 0]:
        axes.set_ylabel(style.label(key_name(keys[1]), 80))
    note_settings(builder, swept, keys, held)
    note_rates(builder, swept, measures[0])
    return builder.done()


def _map(
    axes: Axes, swept: Sweep, rows: pd.DataFrame, *, keys: list[str], measure: str, colours: str,
    scale: Normalize,
) -> QuadMesh:  # fmt: skip
    across, up = ([value_name(value) for value in swept.values(key)] for key in keys)
    cells = np.full((len(up), len(across)), np.nan)
    j, i = (
        pd.Index(names).get_indexer(pd.Index(rows[key].map(value_name)))
        for key, names in zip(keys, (across, up), strict=True)
    )
    cells[i, j] = rows[f"{measure}_mean"]
    centres = range(len(across)), range(len(up))
    mesh = axes.pcolormesh(*centres, cells, cmap=colours, norm=scale, edgecolors="face", lw=0.2,
                           rasterized=cells.size > _MOST_VECTOR_CELLS)  # fmt: skip
    if max(cells.shape) <= _MOST_WRITTEN:
        for (row, column), value in np.ndenumerate(cells):
            is_dark = not np.isnan(value) and scale(value) > 0.6
            axes.text(column, row, swept.measure_text(measure, value), ha="center", size=6.5,
                      va="center_baseline", color="white" if is_dark else style.INK)  # fmt: skip
    return mesh


def _ticks(axes: Axes, across: list[str], up: list[str], inches: float) -> None:
    for axis, names in ((axes.xaxis, across), (axes.yaxis, up)):
        every = ceil(len(names) / _MOST_TICKS)
        axis.set_ticks(range(0, len(names), every), names[::every], size=7.5)
    is_crowded = text_width("\n".join(across), 7.5) * len(axes.get_xticks()) > 0.9 * inches
    axes.tick_params(axis="x", labelbottom=True, labelrotation=90 if is_crowded else 0)
    axes.tick_params(length=0)
    axes.spines[:].set(visible=True, color=style.FAINT)
