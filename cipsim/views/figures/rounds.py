"""The negotiation over time: the menus, the owners' answers, and what each phase was worth."""

from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from cipsim.findings import Findings, records
from cipsim.views.figures import style
from cipsim.views.figures.allocations import MOST_NAMED, inspected
from cipsim.views.figures.builder import FigureBuilder, Size, say_instead
from cipsim.views.figures.menus import by_unit, offered, why_no_menu
from cipsim.views.sources import Levels, Source, of_contracts, opened

_ANSWERS = {
    "accepted": "#c6e0f0",
    "assigned": "#c6e0f0",
    "waiting": "#e6eff5",
    "switched": "#f0b429",
    "refused": "#e58a7d",
    "caught": "#c792d6",
    "excluded": "#a9aeb5",
}
_MOST_NAMED_ROUNDS, _MOST_NAMED_STEPS, _MOST_NAMED_LEVELS = 8, 21, 6
_MOST_VECTOR_VISITS = 500


@style.styled
def negotiation(findings: Source, *, size: Size = None) -> Figure:
    """Menus by round, who switched or was excluded, and utilities by phase. From run.

    A low `size` leaves room for the menus only.
    """
    findings, builder = of_contracts(opened(findings, "run")), FigureBuilder(size)
    figure = builder.figure
    steps, answered = findings.table("steps"), findings.table("picks")
    if steps.empty:
        return builder.notice("The negotiation has not begun.")
    count = len(findings.table("infrastructures"))
    is_named = count <= MOST_NAMED and steps["round"].max() <= _MOST_NAMED_ROUNDS
    top = max(2.6, 1.1 + 0.17 * count) if is_named else 2.6
    if builder.is_below(top + (3.6 if builder.is_narrow else 1.8)):
        _menus(builder.panel(top), findings)
        return builder.done()
    if builder.is_narrow:
        builder.grow(4.2 + top)
        first, upper, lower = figure.subfigures(
            3, squeeze=False, height_ratios=[1.9, top, 3.3]
        ).flat
        left, right = first.subplots(), upper.subplots()
    else:
        builder.grow(top + 1.9)
        upper, lower = figure.subfigures(2, squeeze=False, height_ratios=[top, 2.9]).flat
        left, right = upper.subplots(1, 2)
    left.set_title("(a) Menus")
    _menus(left, findings)
    right.set_title("(b) Answers")
    if answered.empty:
        say_instead(right, "Nobody has been considered.")
    else:
        if is_named:
            _answers_by_name(right, answered, findings.table("inspection_log"))
        else:
            _answers_counted(right, answered)
        seen = set(answered["answer"])
        handles = [
            Patch(color=colour, label=name) for name, colour in _ANSWERS.items() if name in seen
        ]
        columns = min(len(handles), 3) if builder.is_narrow else len(handles)
        upper.legend(handles=handles, loc="outside lower right", ncols=columns, handlelength=1)
    utilities, coverage = lower.subplots(2, sharex=True, height_ratios=[2, 1])
    _phases(
        builder,
        utilities,
        coverage,
        steps=steps,
        colour=style.colour_of(findings.headline()["mechanism"]),
    )
    builder.note(inspected(findings.headline()))
    return builder.done()


def _menus(axes: Axes, findings: Findings) -> None:
    amounts, turn = offered(findings)
    if amounts.empty:
        say_instead(axes, why_no_menu(findings))
        return
    names, count = Levels(findings), len(findings.facts()["parameters"]["minimums"])
    colours, levels = style.ramp(count), [int(level) for level in amounts.columns[::-1]]
    named = levels if len(levels) <= _MOST_NAMED_LEVELS else [levels[0], levels[-1]]
    is_few = len(amounts) <= 30
    look: dict[str, Any] = {"marker": "o" if is_few else "", "ms": 4}
    if turn == "visit":  # a menu made for one owner does not lead on to the next one's
        look = {"ls": "", "marker": "o", "mew": 0, "ms": 4.5 if is_few else 2}
        look["rasterized"] = len(amounts) > _MOST_VECTOR_VISITS
    for level in levels:
        name = style.label(names.name(level), 18)
        name = name if name == str(level) else f"{level} ({name})"
        axes.plot(amounts.index, amounts[level], color=colours[level - 1],
                  label=name if level in named else None, **look)  # fmt: skip
    axes.legend(title="Level", loc="upper left", bbox_to_anchor=(1, 1), handlelength=1,
                alignment="left", borderaxespad=0, fontsize=7.5, title_fontsize=7.5,
                markerscale=4 / look["ms"])  # fmt: skip
    axes.set(xlabel=turn.capitalize(), ylabel=f"Resources offered{by_unit(findings)}")
    axes.set_ylim(0, 1.08 * amounts.max().max())
    _count_from_one(axes, int(amounts.index.max()))


def _answers_by_name(axes: Axes, answered: pd.DataFrame, inspections: pd.DataFrame) -> None:
    owners = answered.drop_duplicates("row")
    place = {row: i for i, row in enumerate(owners["row"])}
    places, rounds = answered["row"].map(place), int(answered["round"].max())
    colours = answered["answer"].map(_ANSWERS)
    axes.barh(places, 0.94, 0.86, left=answered["round"] - 0.47, color=colours)
    checked = set(zip(inspections["round"], inspections["row"], strict=True))
    for y, row in zip(places, records(answered), strict=True):
        words = {"switched": f"{row['meant']}→{row['pick']}", "refused": "no", "excluded": "out"}
        text = words.get(row["answer"], str(row["pick"] or row["meant"] or ""))
        if (row["round"], row["row"]) in checked:
            text = "caught" if row["answer"] == "caught" else f"{text}, inspected"
        axes.text(row["round"], y, text, ha="center", va="center_baseline",
                  size=7 if rounds < 6 else 6.5)  # fmt: skip
    axes.set_yticks(
        range(len(owners)), [style.label(name, 18) for name in owners["name"]], size=7.5
    )
    axes.set_xticks(range(1, rounds + 1))
    axes.set(xlim=(0.5, rounds + 0.5), ylim=(len(owners) - 0.5, -0.5), xlabel="Round")
    axes.set_title("(b) Levels picked")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _answers_counted(axes: Axes, answered: pd.DataFrame) -> None:
    counts = answered.groupby(["round", "answer"]).size().unstack(fill_value=0)
    below = np.zeros(len(counts))
    for name, colour in _ANSWERS.items():
        if name in counts:
            heights = counts[name].to_numpy()
            axes.bar(counts.index, heights, 0.8, bottom=below, color=colour)
            below = below + heights
    is_labelled = "switched" in counts and len(counts) <= 4  # too few to see can force a round
    if is_labelled:
        for number, count, top in zip(counts.index, counts["switched"], below, strict=True):
            axes.text(number, top, f"{count:,}\nswitched", ha="center", va="bottom", size=6.5)
    axes.set_ylim(0, below.max() * (1.25 if is_labelled else 1.05))
    axes.set(xlabel="Round", ylabel="Assets")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    _count_from_one(axes, len(counts))


def _count_from_one(axes: Axes, last: int) -> None:
    axes.set_xlim(0.5 - 0.01 * last, 1.01 * last + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(6 if last < 100 else 3, integer=True, min_n_ticks=1))
    axes.grid(axis="y")
    style.plain_numbers(axes.xaxis, axes.yaxis)


def _phases(
    builder: FigureBuilder, utilities: Axes, coverage: Axes, steps: pd.DataFrame, colour: str
) -> None:
    is_named = len(steps) <= _MOST_NAMED_STEPS
    line: dict[str, Any] = {"drawstyle": "steps-mid", "marker": "o" if is_named else "", "ms": 3}
    utilities.plot(steps["step"], steps["cc_utility"], color=colour, label="control center", **line)
    utilities.plot(steps["step"], steps["owner_utility"], color=style.INK, ls=(0, (3, 1.5)), lw=1,
                   label="all owners", **line)  # fmt: skip
    utilities.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    title = "(c) If signed at each phase"
    utilities.set_title(title, pad=20 if builder.is_narrow else None)  # clear of the legend
    utilities.set_ylabel("Utility")
    if not steps[["cc_utility", "owner_utility"]].to_numpy().any():
        utilities.set_ylim(-0.05, 1)
    utilities.margins(y=0.1)
    utilities.locator_params(axis="y", nbins=4)
    style.plain_numbers(utilities.yaxis)
    coverage.plot(steps["step"], steps["coverage"], color=colour, **line)
    coverage.set(ylabel="Coverage", ylim=(-0.08, 1.1), yticks=[0, 0.5, 1])
    coverage.yaxis.set_major_formatter(PercentFormatter(1))
    coverage.set_xlim(0.5, max(len(steps), 6) + 0.5)
    coverage.set_xlabel("Phase, with every other round shaded" if is_named else "Step")
    if is_named:
        names = [phase.replace("declaration", "declare") for phase in steps["phase"]]
        is_crowded = len(steps) > 15 or builder.is_narrow
        coverage.set_xticks(steps["step"], names, size=7.5, rotation=90 if is_crowded else 0)
    for axes in (utilities, coverage):
        axes.grid(axis="y")
        for number, group in groupby(steps.to_dict("records"), lambda step: step["round"]):
            if number % 2:
                span = [step["step"] for step in group if step["phase"] not in ("sign", "attack")]
                axes.axvspan(span[0] - 0.5, span[-1] + 0.5, color=style.WASH, lw=0, zorder=0)
