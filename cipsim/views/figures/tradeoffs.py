"""The center's utility against coverage, for every mechanism."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cipsim.errors import InputError, shown
from cipsim.views.figures import style
from cipsim.views.figures.intervals import format_measure, mechanism_key, whiskers
from cipsim.views.sources import Source, opened
from cipsim.views.sweeps import measure_name


@style.styled
def tradeoff(findings: Source, *, point: int | None = None) -> Figure:
    """Utility against coverage, with 95% intervals. From compare, or one `point` of a batch."""
    summary = opened(findings, "compare", "batch").table("summary")
    points = summary["point"] if "point" in summary else pd.Series(0, summary.index)
    if point is not None and point not in points.to_numpy():
        raise InputError(f"point: these results have no point {shown(point)}. See summary.csv.")
    summary = summary[points == (points.iloc[0] if point is None else point)]
    summary = summary[summary["cc_utility_mean"].notna()]
    if summary.empty:
        return style.notice("Every run of this point failed.")
    figure = style.new_figure(max(3.3, 1.2 + 0.25 * len(summary)))
    if len(summary) > 1 and summary["ratio_to_equal_mean"].notna().any():
        left, right = figure.subplots(1, 2, width_ratios=[3, 2])
        _ratios(right, summary.sort_values("ratio_to_equal_mean", kind="stable"))
        left.set_title("(a) Means")
    else:
        left = figure.add_subplot()
    _means(left, summary)
    style.legend_above(figure, [mechanism_key(name, line=False) for name in summary["mechanism"]])
    return figure


def _means(axes: Axes, summary: pd.DataFrame) -> None:
    for name, row in summary.groupby("mechanism", sort=False):
        axes.errorbar(
            row["coverage_mean"], row["cc_utility_mean"], whiskers(row, "cc_utility"),
            whiskers(row, "coverage"), ms=6, mec="white", mew=0.5, elinewidth=1,
            color=style.colour_of(str(name)), marker=style.marker_of(str(name)), clip_on=False,
        )  # fmt: skip
    axes.set(xlabel=measure_name("coverage"), ylabel=measure_name("cc_utility"))
    axes.margins(0.1)
    low, high = axes.get_xlim()
    axes.set_xlim(max(low, -0.01), min(high, 1.01))
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]), top=max(0, 1.04 * axes.get_ylim()[1]))
    axes.grid()
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    format_measure(axes.xaxis, "coverage")
    format_measure(axes.yaxis, "cc_utility")


def _ratios(axes: Axes, summary: pd.DataFrame) -> None:
    for place, (name, row) in enumerate(summary.groupby("mechanism", sort=False)):
        axes.errorbar(
            row["ratio_to_equal_mean"], place, xerr=whiskers(row, "ratio_to_equal"), ms=6,
            mec="white", mew=0.5, elinewidth=1, color=style.colour_of(str(name)),
            marker=style.marker_of(str(name)),
        )  # fmt: skip
    axes.axvline(1, color=style.colour_of("equal"), lw=0.8, zorder=1)
    axes.set_yticks(range(len(summary)), [style.label(name, 16) for name in summary["mechanism"]])
    axes.tick_params(axis="y", length=0)
    axes.set(title="(b) Paired with equal", xlabel=measure_name("ratio_to_equal"))
    axes.margins(x=0.1)
    axes.set_ylim(-0.6, len(summary) - 0.4)
    axes.grid(axis="y")
    axes.locator_params(axis="x", nbins=5)
    format_measure(axes.xaxis, "ratio_to_equal")
