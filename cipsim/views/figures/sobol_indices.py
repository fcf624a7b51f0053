"""Which sampled key drives a measure: Sobol's indices."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cipsim.errors import InputError, shown, suggestion
from cipsim.findings import Findings
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size, wrapped
from cipsim.views.figures.style import whiskers
from cipsim.views.figures.sweep_curves import note_settings
from cipsim.views.sources import Source, opened
from cipsim.views.sweeps import Sweep, Where, key_name, value_name

_ORDERS = {
    "first_order": ("alone (first order)", 1.0),
    "total_order": ("in all (total order)", 0.4),
}


@style.styled
def sensitivity(
    findings: Source,
    measure: str | None = None,
    *,
    where: Where = None,
    mechanism: str | None = None,
    size: Size = None,
    ax: Axes | None = None,
) -> Figure:
    """Each key's share of a measure's variance, with 95% intervals. From a `saltelli` batch.

    A narrow figure has the measure alone. `ax` gets it for `mechanism`, or for the first.
    """
    batch, builder = opened(findings, "batch"), FigureBuilder(size, ax)
    swept = Sweep(batch)
    table, held = indices(batch, swept, where)
    chosen, known = measure or swept.measure(), table["measure"].unique().tolist()
    if chosen not in known:
        raise InputError(
            f"measure: there are no indices of {shown(chosen)}. {suggestion(str(chosen), known)}"
        )
    measures = list(dict.fromkeys([chosen, "coverage"]))[: 1 if ax or builder.is_narrow else 2]
    names = table["mechanism"][table["measure"] == chosen].unique().tolist()
    names = [swept.mechanism(mechanism)] if mechanism else names[:1] if ax else names
    height = 0.5 + len(names) * (0.55 + 0.36 * len(swept.sampled))
    grid = builder.panels(len(names), len(measures), height, sharex=True, sharey=True)
    for row, name in zip(grid, names, strict=True):
        for axes, one in zip(row, measures, strict=True):
            axes.set_title(style.label(f"{name}: {swept.measures.label(one)}", 80))
            rows = table[(table["mechanism"] == name) & (table["measure"] == one)]
            _bars(axes, rows, name, min(0.36 * builder.width, 1.6))
    for axes in grid[-1]:
        axes.set_xlabel("Share of the variance")
    colour = style.colour_of(names[0]) if len(names) == 1 else style.INK
    keys = [Patch(facecolor=colour, alpha=alpha, label=text) for text, alpha in _ORDERS.values()]
    builder.legend(keys)
    note_settings(builder, swept, [], held)
    return builder.done()


def indices(
    batch: Findings, swept: Sweep, where: Where = None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The indices of one sample, and the values of the other keys for it."""
    if "sensitivity" not in batch.table_names:
        raise InputError(
            "sensitivity: this batch has no indices. "
            'They need method = "saltelli" in [sample], and every run to succeed.'
        )
    table, (rows, held) = batch.table("sensitivity"), swept.rows([], where)
    for key in swept.facts["keys"]:
        if key not in swept.sampled:
            table = table[table[key].map(value_name) == value_name(rows[key].iloc[0])]
    return table.drop_duplicates(["mechanism", "measure", "key"]), held


def _bars(axes: Axes, rows: pd.DataFrame, mechanism: str, label_room: float) -> None:
    places = np.arange(len(rows))
    for shift, (order, (_, alpha)) in zip((-0.19, 0.19), _ORDERS.items(), strict=True):
        axes.barh(places + shift, rows[order].fillna(0), 0.36, xerr=whiskers(rows, order, ""),
                  color=style.colour_of(mechanism), alpha=alpha,
                  error_kw={"elinewidth": 0.8, "ecolor": style.INK})  # fmt: skip
    if rows["total_order"].isna().all():
        axes.text(
            0.5, 0.5, "does not vary", ha="center", color=style.MUTED, transform=axes.transAxes
        )
    labels = [wrapped(style.label(key_name(key), 60), label_room, 8) for key in rows["key"]]
    axes.set_yticks(places, labels)
    axes.tick_params(labelbottom=True)
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(len(rows) - 0.45, -0.55)
    axes.axvline(0, color=style.MUTED, lw=0.6)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
