"""Who gets what, beside equal allocation and the minimum that protects each level."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, NullLocator

from cipsim.arrays import Floats
from cipsim.findings import Findings
from cipsim.plural import counted
from cipsim.views.figures import style
from cipsim.views.figures.sheet import Sheet, Size
from cipsim.views.sources import Source, opened, scenario_keys
from cipsim.views.wording import level_name, number, percent

MOST_NAMED = 20  # more infrastructures than this are drawn as groups
_MOST_STEPS = 400  # in one level's outline
_MOST_DESCRIBED_LEVELS = 6
_EQUAL: dict[str, Any] = {"facecolor": style.colour_of("equal"), "alpha": 0.55, "lw": 0}
_NOTHING: dict[str, Any] = {"facecolor": "none", "edgecolor": "#b9bec5", "hatch": "////", "lw": 0}


@style.styled
def allocation(findings: Source, *, size: Size = None, ax: Axes | None = None) -> Figure:
    """The allocation beside equal allocation, with each level's minimum. From run or solve."""
    findings, sheet = opened(findings, "run", "solve"), Sheet(size, ax)
    keys, mechanism = scenario_keys(findings), findings.headline()["mechanism"]
    table = _amounts(findings)
    if table.empty:
        return sheet.notice("Nobody asked for protection.")
    table["minimum"] = np.array(keys["vulnerability"]["minimums"])[table["group"] - 1]
    whose = "true" if findings.kind == "run" else "believed"
    name = style.label(mechanism)
    if (table["status"] == "waiting").any():
        name += " (no offer yet)"
    elif (table["status"] == "offered").any():
        name += " (not signed yet)"

    if len(table) <= MOST_NAMED:
        _by_name(sheet.panel(0.9 + 0.3 * len(table)), sheet, table, mechanism, whose)
        minimum = Line2D([], [], ls="", marker="|", ms=10, mew=1.5, color=style.INK)
    else:
        _by_level(sheet.panel(3.2), sheet, table, mechanism, keys, whose)
        minimum = Line2D([], [], color=style.INK, ls=(0, (3, 2)), lw=1.1)
    minimum.set_label("minimum that protects")
    own = Patch(facecolor=style.colour_of(mechanism), label=name)
    beside = [Patch(label="equal allocation", **_EQUAL)] * (mechanism != "equal")
    if len(table) > MOST_NAMED and not table["resources"].all():
        beside.insert(0, Patch(label="get nothing", **_NOTHING))
    sheet.legend([own, *beside, minimum])
    return sheet.done()


def _amounts(findings: Findings) -> pd.DataFrame:
    """`solve` knows no true levels, so there each is grouped as the center believes."""
    table = findings.table("infrastructures")
    if findings.kind == "run":
        equal = findings.table("equal_allocation")
        return table.assign(
            group=table["true_vulnerability"],
            equal=equal["resources"],
            equal_protected=equal["protected"],
        )
    table = table[table["status"] != "absent"]
    share = findings.headline()["budget"] / max(len(table), 1)
    return table.assign(group=table["design_vulnerability"].astype("int64"), equal=share)


def _by_name(axes: Axes, sheet: Sheet, table: pd.DataFrame, mechanism: str, whose: str) -> None:
    table = table.sort_values(["group", "resources"], ascending=False, kind="stable")
    places, is_alone = np.arange(len(table)), mechanism == "equal"
    own = places if is_alone else places - 0.12
    axes.barh(own, table["resources"], 0.46, color=style.colour_of(mechanism))
    if not is_alone:
        axes.barh(places + 0.25, table["equal"], 0.22, **_EQUAL)
    axes.vlines(table["minimum"], places - 0.42, places + 0.42, color=style.INK, lw=1.5)
    too_little = ",\ntoo little" if sheet.is_narrow else ", too little"
    for place, row in zip(own, table.to_dict("records"), strict=True):
        text = number(row["resources"]) if row["resources"] else row["status"]
        is_short = row["resources"] > 0 and not row.get("protected", True)
        axes.annotate(
            text + too_little * is_short, (max(row["resources"], row["minimum"]), place),
            (4, 0), textcoords="offset points", va="center", size=7.5,
            color=style.ALERT if is_short else style.INK if row["resources"] else style.MUTED,
        )  # fmt: skip
    room, margin = (12, 1.4) if sheet.is_narrow else (30, 1.17)
    names = [
        f"{style.label(name, room)}  ({group})" for name, group in table[["name", "group"]].values
    ]
    axes.set_yticks(places, names)
    axes.tick_params(axis="y", length=0)
    widest = table[["resources", "equal", "minimum"]].to_numpy().max()
    axes.set(xlim=(0, margin * widest), ylim=(len(table) - 0.4, -0.6), xlabel="Resources")
    axes.set_ylabel(f"Infrastructure\n({whose} level)")
    axes.grid(axis="x")
    style.plain_numbers(axes.xaxis)


def _by_level(
    axes: Axes,
    sheet: Sheet,
    table: pd.DataFrame,
    mechanism: str,
    keys: Mapping[str, Any],
    whose: str,
) -> None:
    """Each level has the same width, however few it holds, with the best served first."""
    groups = dict(list(table.groupby("group")))
    for place, group in enumerate(groups.values()):
        left, right = place - 0.41, place + 0.41
        middle = right if mechanism == "equal" else place + 0.19
        own = _steps(group["resources"].to_numpy(), left, middle)
        axes.stairs(*own, fill=True, color=style.colour_of(mechanism), lw=0)
        if mechanism != "equal":
            axes.stairs(
                *_steps(group["equal"].to_numpy(), middle + 0.02, right), fill=True, **_EQUAL
            )
        minimum = group["minimum"].iloc[0]
        if gap := (middle - left) * (group["resources"] == 0).mean():
            axes.bar(middle - gap / 2, minimum, gap, **_NOTHING)
        axes.plot(
            [left - 0.04, right + 0.04], [minimum] * 2, color=style.INK, ls=(0, (3, 2)), lw=1.1
        )
    title = f"Infrastructures by {whose} vulnerability level, best served first"
    if sheet.is_narrow:
        title = f"{whose.capitalize()} vulnerability level, best served first"
    if len(groups) <= _MOST_DESCRIBED_LEVELS:
        room = (36 if sheet.is_narrow else 90) // len(groups)
        names = [_described(sheet, group, keys, mechanism, room) for group in groups.values()]
        if sheet.is_narrow:
            share = "protected" + " (if equal)" * (mechanism != "equal")
            title += f"\nBelow it: count, share {share if 'protected' in table else 'admitted'}"
        axes.set_xticks(range(len(groups)), names, size=8 if len(groups) < 5 else 6.5)
    else:
        axes.set_xticks(range(len(groups)), [str(level) for level in groups], size=6.5)
    axes.tick_params(axis="x", length=0)
    axes.set_xlabel(title, labelpad=8)
    axes.set(xlim=(-0.52, len(groups) - 0.48), ylabel="Resources for each")
    least, most = table["minimum"].min(), table[["resources", "equal"]].to_numpy().max()
    if most > 15 * table["minimum"].max():
        axes.set_yscale("symlog", linthresh=least, linscale=0.5)
        powers = np.arange(np.ceil(np.log10(least)), np.log10(most))
        axes.yaxis.set_major_locator(FixedLocator([0, *10.0**powers]))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_ylabel("Resources for each (logarithmic)")
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")
    style.plain_numbers(axes.yaxis)


def _described(
    sheet: Sheet, group: pd.DataFrame, keys: Mapping[str, Any], mechanism: str, room: int
) -> str:
    name = level_name(keys, "vulnerability", int(group["group"].iloc[0]))
    has_words = not sheet.is_narrow  # otherwise the axis's label has them
    lines = [style.label(name, room), f"{len(group):,}"]
    if has_words:
        lines = [style.label(f"Level {name}", room + 3), counted(len(group), "infrastructure")]
    if "protected" not in group:
        admitted = percent((group["resources"] > 0).mean())
        return "\n".join([*lines, admitted + " admitted" * has_words])
    lines.append(percent(group["protected"].mean()) + " protected" * has_words)
    if mechanism != "equal":
        lines.append(f"({percent(group['equal_protected'].mean())}{' if equal' * has_words})")
    return "\n".join(lines)


def _steps(amounts: Floats, left: float, right: float) -> tuple[Floats, Floats]:
    """The amounts in falling order, as the heights and edges of a few steps."""
    falling = np.sort(amounts)[::-1]
    starts = np.flatnonzero(np.r_[True, falling[1:] != falling[:-1]])
    if len(starts) > _MOST_STEPS:
        starts = np.linspace(0, len(falling) - 1, _MOST_STEPS).astype(int)
    return falling[starts], left + (right - left) * np.r_[starts, len(falling)] / len(falling)
