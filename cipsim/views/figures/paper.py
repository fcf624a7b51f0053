"""The paper's three figures, from a result of `paper`."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from cipsim.errors import InputError, shown, suggestion
from cipsim.studies.paper.claims import GAIN_WITH_MORE, GAIN_WITH_THREE
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size
from cipsim.views.sources import Source, opened
from cipsim.views.wording import number

_CONTRACT, _EQUAL = style.colour_of("contract"), style.colour_of("equal")
_CLAIMED: dict[str, Any] = {"color": "#f0d9a8", "lw": 0}
_RULES = {"fixed": "Budget fixed at 500", "growing": "Budget up by 150 with each asset"}


@style.styled
def paper_gain(findings: Source, setting: str = "defaults", *, size: Size = None) -> Figure:
    """Figure 1: the center's utility relative to equal allocation, and coverage, by size."""
    table = _rows(findings, "center_utility", setting)
    builder = FigureBuilder(size)
    heights = [2.4] if builder.is_below(3.3) else [2.4, 1]  # coverage only if there is room
    tall = 3.3 if builder.is_narrow else 3.9
    grid = builder.panels(len(heights), 2, tall, sharex=True, sharey="row", height_ratios=heights)
    for (rule, title), (top, *below) in zip(_RULES.items(), grid.T, strict=True):
        rows = table[table["budget_rule"] == rule]
        _line(top, rows["size"], rows["ratio_to_equal"], "contract")
        _line(top, rows["size"], [1] * len(rows), "equal")
        top.set_title(title)
        for bottom in below:
            _line(bottom, rows["size"], rows["equal_coverage"], "equal")
            _line(bottom, rows["size"], rows["coverage"], "contract")
            bottom.set(ylim=(0, 1.12), ylabel="Coverage" if top is grid[0, 0] else "")
            bottom.yaxis.set_major_formatter(PercentFormatter(1))
        [top, *below][-1].set(xlabel="Number of assets", xticks=rows["size"])
    first, last = table["size"].min(), table["size"].max()
    low, high = GAIN_WITH_MORE
    grid[0, 0].fill_between([first + 0.8, last + 0.2], 1 + low, 1 + high, **_CLAIMED)
    claimed = [0.985 + GAIN_WITH_THREE, 1.015 + GAIN_WITH_THREE]
    grid[0, 0].fill_between([first - 0.25, first + 0.25], *claimed, **_CLAIMED)
    grid[0, 0].set_ylabel("Center's utility ÷ equal's")
    handles = [*grid[0, 0].get_lines(), Patch(label="what the paper reports", **_CLAIMED)]
    builder.legend(handles)
    return _captioned(builder, setting)


@style.styled
def paper_utilities(findings: Source, setting: str = "defaults", *, size: Size = None) -> Figure:
    """Figure 2: four assets' utilities and resources, by contract and by equal shares."""
    table = _rows(findings, "owner_utilities", setting)
    builder = FigureBuilder(size)
    is_stacked = builder.is_narrow and not builder.is_below(3.5)
    left, right = (builder.panels(2, 1, 3.8) if is_stacked else builder.panels(1, 2, 2.6)).flat
    is_crowded = builder.is_narrow and not is_stacked
    levels = table["level"]
    for axes, column, name in (
        (left, "utility", "Owner's utility"),
        (right, "resources", "Resources"),
    ):
        for shift, prefix, colour in ((-0.19, "", _CONTRACT), (0.19, "equal_", _EQUAL)):
            bars = axes.bar(levels + shift, table[prefix + column], 0.36, color=colour)
            labels = [number(float(f"{value:.4g}")) for value in table[prefix + column]]
            axes.bar_label(bars, labels, size=7, padding=2, rotation=90 if is_crowded else 0)
        axes.set(xlabel="Asset, by vulnerability level", ylabel=name, xticks=levels)
        axes.margins(y=0.35 if is_crowded else 0.12)
        style.plain_numbers(axes.yaxis)
    right.hlines(table["minimum"], levels - 0.42, levels + 0.42, color=style.INK, lw=1, ls=":")
    handles = [
        Patch(color=_CONTRACT, label="contract"),
        Patch(color=_EQUAL, label="equal"),
        Line2D([], [], color=style.INK, lw=1, ls=":", label="the level's minimum"),
    ]
    builder.legend(handles)
    return _captioned(builder, setting)


@style.styled
def paper_choices(findings: Source, setting: str = "defaults", *, size: Size = None) -> Figure:
    """Figure 3: what each of the four assets would get from each contract."""
    table = _rows(findings, "choices", setting)
    builder = FigureBuilder(size)
    grid = builder.panels(2, 2, 3.6) if builder.is_narrow else builder.panels(1, 4, 2.5)
    for axes, (level, rows) in zip(grid.flat, table.groupby("level"), strict=True):
        is_own = rows["contract"] == level
        colours = [_CONTRACT if own else "#c4c9cf" for own in is_own]
        bars = axes.bar(rows["contract"], rows["utility"], 0.7, color=colours)
        labels = [number(float(f"{value:.3g}")).replace("-", "−") for value in rows["utility"]]
        axes.bar_label(bars, labels, size=7, padding=2)
        axes.axhline(0, color=style.MUTED, lw=0.6)
        axes.set_title(f"Owner of level {level}", size=8.5)
        axes.set(xlabel="Contract taken" if axes in grid[-1] else "", xticks=rows["contract"])
        axes.use_sticky_edges = False
        axes.margins(y=0.55 if builder.is_below(3.5) else 0.2)
        axes.locator_params(axis="y", nbins=5)
        style.plain_numbers(axes.yaxis)
        if builder.is_narrow:  # the bars carry their values
            axes.set_yticks([])
    for axes in grid[:, 0]:
        axes.set_ylabel("Owner's utility")
    handles = [Patch(color=_CONTRACT, label="its own"), Patch(color="#c4c9cf", label="another's")]
    builder.legend(handles)
    return _captioned(builder, setting)


PAPER_FIGURES = paper_gain, paper_utilities, paper_choices


def _rows(findings: Source, name: str, setting: str) -> pd.DataFrame:
    table = opened(findings, "paper").table(name)
    if setting not in (known := table["setting"].unique().tolist()):
        raise InputError(
            f"setting: there is no {shown(setting)}. {suggestion(str(setting), known)}"
        )
    return table[table["setting"] == setting]


def _line(axes: Axes, x: pd.Series, y: pd.Series | list[int], mechanism: str) -> None:
    axes.plot(x, y, color=style.colour_of(mechanism), marker=style.marker_of(mechanism),
              label=mechanism)  # fmt: skip
    axes.grid(True, axis="y")


def _captioned(builder: FigureBuilder, setting: str) -> Figure:
    whose = "cipsim's defaults" if setting == "defaults" else f"{setting}, fitted to the claims"
    builder.note(f"Parameters that the paper does not state: {whose}")
    return builder.done()
