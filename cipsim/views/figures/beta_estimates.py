"""What a center that learns from bids believed about the owners' β, as the bids came in."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter

from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size
from cipsim.views.sources import Source, opened

_DASHES = (0, (3, 2))


@style.styled
def beta_estimates(findings: Source, *, size: Size = None) -> Figure:
    """The center's estimates of β and of its spread against the number of bids. From run."""
    run, builder = opened(findings, "run"), FigureBuilder(size)
    if "beta_estimates" not in run.table_names or (table := run.table("beta_estimates")).empty:
        return builder.notice("This mechanism learns nothing about β from bids.")
    facts, bids = run.facts(), table["bids"]
    colour, truth = style.colour_of(facts["mechanism"]), facts["truth"]
    is_stacked = builder.is_narrow and not builder.is_below(3)
    grid = builder.panels(2, 1, 3.4, sharex=True) if is_stacked else builder.panels(1, 2, 2.3)
    of_beta, of_spread = grid.flat

    of_beta.fill_between(bids, table["beta_low"], table["beta_high"], color=colour, alpha=0.2, lw=0)
    of_beta.set_yscale("log")
    decades = np.ptp(np.log10([truth["beta"], table["beta_low"].min(), table["beta_high"].max()]))
    of_beta.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,)))
    of_beta.yaxis.set_minor_formatter(NullFormatter())
    highest = max(table["beta_spread"].max(), truth["beta_spread"], 0.1)
    of_spread.set_ylim(-0.05 * highest, 1.1 * highest)
    for axes, name, label in ((of_beta, "beta", "β"), (of_spread, "beta_spread", "Spread of β")):
        axes.plot(bids, table[name], color=colour, marker="o", ms=2.5)
        axes.axhline(truth[name], color=style.INK, ls=_DASHES, lw=1, zorder=3)
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.set_xlim(-0.3, 1.2 * max(bids.max(), 1))
        axes.set_ylabel(label)
        axes.grid(axis="y")
        style.plain_numbers(axes.xaxis, axes.yaxis)
    for axes in grid[-1]:
        axes.set_xlabel("Bids read")
    builder.legend(
        [
            Line2D([], [], color=colour, marker="o", ms=2.5, label="the center's estimate"),
            Patch(color=colour, alpha=0.2, lw=0, label="its 95% interval"),
            Line2D([], [], color=style.INK, ls=_DASHES, lw=1, label="the truth"),
        ]
    )
    return builder.done()
