"""The center's utility against coverage, for every mechanism."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cipsim.errors import InputError, shown
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size
from cipsim.views.figures.style import whiskers
from cipsim.views.measures import Measures
from cipsim.views.prices import true_rates_note
from cipsim.views.sources import Source, opened
from cipsim.views.wording import capitalised


@style.styled
def tradeoff(
    findings: Source, *, point: int | None = None, size: Size = None, ax: Axes | None = None
) -> Figure:
    """Utility against coverage, with 95% intervals. From compare, or one `point` of a batch.

    A second panel has the loss to any attacker, or else the ratios to the baseline, unless `ax` or
    a low `size` leaves no room. A grant programme has the owners' share in place of the utility.
    """
    findings, builder = opened(findings, "compare", "batch"), FigureBuilder(size, ax)
    summary, baseline = findings.table("summary"), findings.facts().get("baseline") or "equal"
    points = summary["point"] if "point" in summary else pd.Series(0, summary.index)
    if point is not None and point not in points.to_numpy():
        raise InputError(f"point: these results have no point {shown(point)}. See summary.csv.")
    summary = summary[points == (points.iloc[0] if point is None else point)]
    summary = summary[summary["coverage_mean"].notna()]
    if summary.empty:
        return builder.notice("Every run of this point failed.")
    measures = Measures(findings)
    paired = f"coverage_minus_{baseline}" if measures.is_grant else f"ratio_to_{baseline}"
    second = "attack_loss" if measures.has_attacker else paired
    ranked = summary.dropna(subset=f"{second}_mean")
    listed = 0.8 + 0.2 * len(summary)
    is_low = builder.is_narrow and builder.is_below(2.2 + listed)
    if ax or is_low or len(ranked) < 2:
        means = builder.panel(2.6 if builder.is_narrow else 3.1)
    else:
        means, ranking = (
            builder.panels(2, 1, 2.4 + listed, height_ratios=[2.4, listed - 0.4])
            if builder.is_narrow
            else builder.panels(1, 2, max(3.1, listed), width_ratios=[3, 2])
        ).flat
        means.set_title("(a) Means")
        _ranking(ranking, ranked, second)
        ranking.set_xlabel(style.label(capitalised(measures.label(second)), 60))
        if measures.has_attacker:
            ranking.set_title("(b) Lower is better")
            ranking.set_xlim(left=0)
            ranking.invert_yaxis()  # the best at the top
        else:
            ranking.set_title(f"(b) Paired with {style.label(baseline, 20)}")
            style.format_axis(ranking.xaxis, is_share=measures.is_grant)
            ranking.axvline(
                0 if measures.is_grant else 1, color=style.colour_of(baseline), lw=0.8, zorder=1
            )
    _means(means, summary, measures)
    builder.legend([style.mechanism_key(name, line=False) for name in summary["mechanism"]])
    builder.note(true_rates_note(findings.facts()))
    return builder.done()


def _means(axes: Axes, summary: pd.DataFrame, measures: Measures) -> None:
    height = "owners_share" if measures.is_grant else "cc_utility"
    for name, row in summary.groupby("mechanism", sort=False):
        dot, *_ = axes.errorbar(
            row["coverage_mean"], row[f"{height}_mean"], whiskers(row, height),
            whiskers(row, "coverage"), ms=6, mec="white", mew=0.5, elinewidth=1,
            color=style.colour_of(str(name)), marker=style.marker_of(str(name)),
        )  # fmt: skip
        dot.set_clip_on(False)  # it may sit on 100%, which its interval may pass
    axes.set(xlabel="Coverage", ylabel=capitalised(measures.label(height)))
    axes.margins(0.1)
    low, high = axes.get_xlim()
    axes.set_xlim(max(low, -0.01), min(high, 1.01))
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]), top=max(0, 1.04 * axes.get_ylim()[1]))
    axes.grid()
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    style.format_axis(axes.xaxis, is_share=True)
    style.format_axis(axes.yaxis, is_share=measures.is_grant)


def _ranking(axes: Axes, summary: pd.DataFrame, measure: str) -> None:
    summary = summary.sort_values(f"{measure}_mean", kind="stable")
    for place, (name, row) in enumerate(summary.groupby("mechanism", sort=False)):
        axes.errorbar(
            row[f"{measure}_mean"], place, xerr=whiskers(row, measure), ms=6,
            mec="white", mew=0.5, elinewidth=1, color=style.colour_of(str(name)),
            marker=style.marker_of(str(name)),
        )  # fmt: skip
    axes.set_yticks(range(len(summary)), [style.label(name, 16) for name in summary["mechanism"]])
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.1)
    axes.set_ylim(-0.6, len(summary) - 0.4)
    axes.grid(axis="y")
    axes.locator_params(axis="x", nbins=5)
    style.plain_numbers(axes.xaxis)
