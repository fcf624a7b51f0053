"""Learning curves: how strategic play moves honesty, regret, the center's utility and coverage."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size
from cipsim.views.sources import Source, opened

_MOST_MARKED, _MOST_DRAWN, _STRETCHES = 30, 1000, 15
_PANELS = {
    "truthful_share": "Truthful play",
    "total_regret": "Total regret",
    "cc_utility": "Center's utility",
    "coverage": "Coverage",
}


@style.styled
def learning(findings: Source, *, size: Size = None) -> Figure:
    """Truthfulness, regret, the center's utility and coverage as play goes on. From play."""
    play, builder = opened(findings, "play"), FigureBuilder(size)
    facts, curve = play.headline(), play.table("curve").set_index("iteration")
    colour, is_hedge = style.colour_of(facts["mechanism"]), facts["rule"] == "hedge"
    window = len(curve) // _STRETCHES if is_hedge and len(curve) > _MOST_MARKED else 1
    every = slice(None, None, 1 + len(curve) // _MOST_DRAWN)
    honest = Line2D([], [], color=style.INK, ls=(0, (3, 2)), lw=1, label="if all are truthful")

    grid = builder.panels(2, 2, 3.2 if builder.is_narrow else 3.9, sharex=True)
    for axes, (measure, name) in zip(grid.flat, _PANELS.items(), strict=True):
        values = curve[measure]
        if (level := facts.get(f"truthful_{measure}")) is not None:
            axes.axhline(level, color=style.INK, ls=(0, (3, 2)), lw=1, zorder=3)
            if window > 1:  # each negotiation is one random draw of the learners' choices
                axes.plot(values.iloc[every], color=colour, alpha=0.25, lw=0.6)
                values = values.rolling(window, center=True, min_periods=1).mean()
        marker = "o" if len(curve) <= _MOST_MARKED else ""
        axes.plot(values.iloc[every], color=colour, marker=marker, ms=4)
        is_share = measure in ("truthful_share", "coverage")
        top = 1 if is_share else max(curve[measure].max(), level or 0)
        axes.set_ylim(
            min(curve[measure].min(), level or 0, 0) - 0.04 * abs(top or 1), 1.08 * (top or 1)
        )
        axes.set_ylabel(f"{name}, mean so far" if is_hedge and measure == "total_regret" else name)
        axes.grid(axis="y")
        axes.xaxis.set_major_locator(
            MaxNLocator(
                3 if builder.is_narrow else 6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]
            )
        )
        style.plain_numbers(axes.xaxis)
        style.format_axis(axes.yaxis, is_share)
    for axes in grid[-1]:
        axes.set_xlabel("Negotiation" if is_hedge else "Pass over the owners")
    keys = [Line2D([], [], color=colour, label=style.label(facts["mechanism"])), honest]
    if window > 1:
        text = f"single negotiations, behind a running mean of {window:,}"
        keys.append(Line2D([], [], color=colour, alpha=0.3, lw=0.8, label=text))
    builder.legend(keys)
    return builder.done()
