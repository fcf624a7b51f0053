"""A sweep over two keys, as heat maps."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from cipsim.errors import InputError
from cipsim.views.figures import style
from cipsim.views.figures.intervals import format_measure, whiskers
from cipsim.views.figures.sweep_curves import note_held
from cipsim.views.sources import Source, opened
from cipsim.views.sweeps import Sweep, Where, measure_name, value_name
from cipsim.views.wording import number, percent

_MOST_TICKS, _MOST_WRITTEN, _MOST_VECTOR_CELLS = 7, 7, 900


@style.styled
def heat_map(
    findings: Source,
    measure: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    where: Where = None,
) -> Figure:
    """A measure over two swept keys, with coverage beside it, for each mechanism. From batch."""
    swept = Sweep(opened(findings, "batch"))
    measures = list(dict.fromkeys([swept.measure(measure), "coverage"]))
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
    table = table[table["mechanism"].isin(names) & table["cc_utility_mean"].notna()]
    if table.empty:
        return style.notice("No run of these points succeeded.")

    figure = style.new_figure(0.95 + 2.05 * len(names))
    grid = figure.subplots(len(names), len(measures), squeeze=False, sharex=True, sharey=True)
    for column, one, colours in zip(grid.T, measures, ("Purples", "YlGn"), strict=False):
        scale = Normalize(table[f"{one}_mean"].min(), table[f"{one}_mean"].max())
        for axes, name in zip(column, names, strict=True):
            rows = table[table["mechanism"] == name]
            mesh = _map(axes, swept, rows, keys, one, colours, scale)
            axes.set_title(style.label(name, 20) + _precision(rows, one))
        bar = figure.colorbar(
            mesh, ax=list(column), location="top", aspect=30, pad=0.05 / len(names)
        )
        bar.set_label(style.label(measure_name(one), 44))
        bar.ax.locator_params(nbins=5)
        format_measure(bar.ax.xaxis, one)
        column[-1].set_xlabel(style.label(keys[0], 44))
    for axes in grid[:, 0]:
        axes.set_ylabel(style.label(keys[1]))
    note_held(figure, held)
    return figure


def _map(
    axes: Axes, swept: Sweep, rows: pd.DataFrame, keys: list[str], measure: str, colours: str,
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
            axes.text(column, row, _short(value, measure), ha="center", va="center_baseline",
                      size=6.5, color="white" if is_dark else style.INK)  # fmt: skip
    _ticks(axes.xaxis, across)
    _ticks(axes.yaxis, up)
    if max(map(len, across)) > 5:
        for text in axes.get_xticklabels():
            text.set(rotation=30, ha="right")
    axes.tick_params(length=0)
    axes.spines[:].set(visible=True, color=style.FAINT)
    return mesh


def _ticks(axis: Axis, names: list[str]) -> None:
    places = range(0, len(names), -(-len(names) // _MOST_TICKS))
    axis.set_ticks(places, [style.label(names[place], 22) for place in places], size=7.5)


def _short(value: float, measure: str, digits: int = 3) -> str:
    if np.isnan(value):
        return number(None)
    if measure.startswith("coverage"):
        return percent(value)
    if measure.startswith("ratio_to_"):
        return f"{value:,.{2 if value >= 0.01 else 3}f}"
    return style.short_number(float(f"{value:.{digits}g}"))


def _precision(rows: pd.DataFrame, measure: str) -> str:
    """A map has no room for intervals, so it gives the widest."""
    widest = whiskers(rows, measure).max(initial=0)
    return f" (each within ± {_short(widest, measure, 2)})" if widest > 0 else ""
