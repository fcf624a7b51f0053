"""Over the years: the risk that stays open, and the assets' condition."""

from math import ceil

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size
from cipsim.views.sources import Levels, Source, opened

_MOST_MARKED = 20  # years


@style.styled
def open_risk(findings: Source, *, ax: Axes | None = None, size: Size = None) -> Figure:
    """Each mechanism's open risk by year, with 95% bands. From years."""
    outlook, builder = opened(findings, "years"), FigureBuilder(size, ax)
    table, axes = outlook.table("years"), builder.panel(2.8)
    for name, rows in table.groupby("mechanism", sort=False):
        colour = style.colour_of(str(name))
        marker = style.marker_of(str(name)) if len(rows) <= _MOST_MARKED else ""
        axes.plot(rows["year"], rows["open_risk_mean"], color=colour, marker=marker, ms=4)
        ends = rows["open_risk_low"].astype(float), rows["open_risk_high"].astype(float)
        axes.fill_between(rows["year"], *ends, color=colour, alpha=0.15, lw=0)
    axes.set(xlabel="Year", ylabel="Open risk, after the year's funding", ylim=(0, None))
    axes.grid(axis="y")
    _whole_years(axes)
    style.plain_numbers(axes.yaxis)
    builder.legend([style.mechanism_key(name) for name in table["mechanism"].unique()])
    return builder.done()


@style.styled
def condition(findings: Source, *, size: Size = None) -> Figure:
    """The share of assets at each vulnerability level as each year starts. From years."""
    outlook, builder = opened(findings, "years"), FigureBuilder(size)
    table, levels = outlook.table("years"), Levels(outlook)
    worst_first = range(len(outlook.facts()["levels"]["vulnerability"]), 0, -1)
    colours = dict(zip(reversed(worst_first), style.ramp(len(worst_first)), strict=True))
    groups = list(table.groupby("mechanism", sort=False))
    columns = min(len(groups), 2 if builder.is_narrow else 3)
    rows = ceil(len(groups) / columns)
    grid = builder.panels(rows, columns, 0.4 + 1.9 * rows, sharey=True)
    for axes, (name, own) in zip(grid.flat, groups, strict=False):
        below = 0 * own["year"].to_numpy(float)
        for level in worst_first:  # at the bottom, where its share is easiest to read
            share = own[f"level{level}_mean"].to_numpy()
            axes.bar(own["year"], share, 0.9, below, color=colours[level], lw=0)
            below = below + share
        axes.set(xlabel="Year", ylim=(0, 1))
        axes.set_title(style.label(name), loc="left")
        _whole_years(axes)
        style.format_axis(axes.yaxis, is_share=True)
    for axes in grid.flat[len(groups) :]:
        axes.set_axis_off()
    for axes in grid[:, 0]:
        axes.set_ylabel("Share of assets")
    builder.legend(
        [
            Patch(color=colour, label=style.label(levels.condition(level)))
            for level, colour in colours.items()
        ]
    )
    return builder.done()


def _whole_years(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
