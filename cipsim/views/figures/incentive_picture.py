"""The incentive picture: what every type of owner would get from every contract on a menu."""

from itertools import product
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cipsim.arrays import Bools
from cipsim.findings import Findings
from cipsim.theory.parameters import Parameters
from cipsim.views.figures import style
from cipsim.views.figures.covered_types import covered_types
from cipsim.views.figures.sheet import Sheet, Size
from cipsim.views.sources import Source, opened, parameters_of, scenario_keys
from cipsim.views.wording import level_name

_MOST_PANELS, _MOST_LINES = 9, 6
_TICK_ROOM = 76  # characters across all the panels
_OWN: dict[str, Any] = {"ls": "", "marker": "o", "ms": 7, "mec": "white", "mew": 0.7, "zorder": 3}
_BETTER: dict[str, Any] = {
    "ls": "",
    "marker": "^",
    "ms": 7,
    "mfc": "white",
    "mec": style.ALERT,
    "zorder": 4,
}
_UNCOVERED: dict[str, Any] = {"ls": (0, (3, 2)), "lw": 0.9, "alpha": 0.55}
_BETTER_IF_UNCOVERED: dict[str, Any] = _BETTER | {"ms": 5, "mec": style.MUTED}


@style.styled
def incentives(findings: Source, *, size: Size = None) -> Figure:
    """Each type's utility from each contract of the latest menu. From run or solve."""
    findings, sheet = opened(findings, "run", "solve"), Sheet(size)
    menu, caption = latest_menu(findings)
    if menu.empty:
        return sheet.notice(caption)
    keys = scenario_keys(findings)
    parameters = parameters_of(keys)
    levels = _spread(parameters.levels[0], _MOST_PANELS)
    lines = _spread(parameters.levels[1], _MOST_LINES)
    colours = dict(zip(lines, style.ramp(len(lines)), strict=True))
    if (len(levels), len(lines)) != parameters.levels:
        caption += "; some types are left out"

    covered, why_not = covered_types(findings, keys)
    is_narrow = sheet.is_narrow
    sheet.note(f"Contract: its level and resources ({caption})")
    if is_partial := not covered.issuperset(product(levels, lines)):
        sheet.note(f"Dashed lines are types that the menu does not cover: {why_not}.")

    columns = 1 if is_narrow else len(levels) if len(levels) <= 4 else 3
    rows, room = ceil(len(levels) / columns), 40 if is_narrow else _TICK_ROOM // columns
    grid = sheet.panels(rows, columns, 0.5 + 1.8 * rows).ravel()
    for unused in grid[len(levels) :]:
        unused.remove()
    tempted = set()
    for i, level in enumerate(levels):
        axes = grid[i]
        name = level_name(keys, "vulnerability", level)
        axes.set_title(f"Owner of level\n{style.label(name, room - 1)}"
                       if name != str(level) else f"Owner of level {level}")  # fmt: skip
        for criticality, colour in colours.items():
            owner = level, criticality
            own = _own_contracts(findings, menu, owner)
            if _one_type(axes, parameters, menu, owner, own, colour, owner in covered):
                tempted.add(owner)
        _frame(axes, menu, level, room)
        axes.set_ylabel("" if i % columns else "Owner's utility")

    handles = [
        Line2D([], [], color=colour, label="criticality " * (k == lines[0])
               + style.label(level_name(keys, "criticality", k), 16))
        for k, colour in colours.items()
    ]  # fmt: skip
    handles.append(Line2D([], [], color=style.INK, label="its own contract", **_OWN))
    handles += [Line2D([], [], label="pays more", **_BETTER)] * bool(tempted & covered)
    handles += [Line2D([], [], color=style.MUTED, label="not covered", **_UNCOVERED)] * is_partial
    if tempted - covered:
        handles.append(Line2D([], [], label="pays more, not covered", **_BETTER_IF_UNCOVERED))
    sheet.legend(handles)
    return sheet.done()


def latest_menu(findings: Findings) -> tuple[pd.DataFrame, str]:
    """A menu's `level` and `resources`, and which menu it is, or else why there is none."""
    if findings.kind == "solve":
        menu = findings.table("menu")
        return menu, "the first menu" if len(menu) else "Nobody is admitted, so there is no menu."
    menus, picks = findings.table("menus"), findings.table("picks")
    if len(menus):
        last = menus["round"].max()
        return menus[menus["round"] == last], f"the menu of round {last}"
    if "offer1" in picks and picks["admitted"].any():
        events = findings.table("transcript")
        offers = events[(events["phase"] == "accept") & (events["event"] == "offered")]
        first = offers[offers["row"] == offers["row"].iloc[0]]
        return first, f"the first visit's menu, to {style.label(first['name'].iloc[0], 20)}"
    if picks["meant"].notna().any():
        name = style.label(findings.headline()["mechanism"])
        return menus, f"The mechanism {name} assigns resources. Owners have no menu to choose from."
    if (findings.table("infrastructures")["status"] == "waiting").any():
        return menus, "There is no menu yet."
    return menus, "Nobody is admitted, so there is no menu."


def _spread(count: int, most: int) -> list[int]:
    """Levels from the lowest to the highest: all of them, if there is room."""
    return [round(level) for level in np.linspace(1, count, min(count, most))]


def _own_contracts(findings: Findings, menu: pd.DataFrame, owner: tuple[int, int]) -> Bools:
    own: Bools = menu["level"].to_numpy() == owner[0]
    if own.sum() > 1:  # relaxed constraints can give one level several amounts
        table = findings.table("infrastructures")
        is_type = (table["level"] == owner[0]) & (table["design_criticality"] == owner[1])
        own = own & menu["resources"].isin(table["resources"][is_type.fillna(False)]).to_numpy()
    return own


def _one_type(
    axes: Axes, parameters: Parameters, menu: pd.DataFrame, owner: tuple[int, int], own: Bools,
    colour: str, is_covered: bool,
) -> bool:  # fmt: skip
    """Returns whether another contract pays more than the type's own."""
    resources, places = menu["resources"].to_numpy(float), np.arange(len(menu))
    types = np.full(len(menu), parameters.index_of[owner])
    utilities = parameters.owner_utilities(types, menu["level"].to_numpy(int), resources)
    line: dict[str, Any] = {"lw": 1.2} if is_covered else _UNCOVERED
    dot = _OWN if is_covered else _OWN | {"ms": 5.5, "alpha": 0.55, "zorder": 2}
    axes.plot(places, utilities, color=colour, marker="o", ms=2.5, **line)
    axes.plot(places[own], utilities[own], color=colour, **dot)
    tie = parameters.tie_tolerance(owner, resources.max())
    better = utilities > utilities[own].min(initial=np.inf) + tie
    axes.plot(
        places[better], utilities[better], **(_BETTER if is_covered else _BETTER_IF_UNCOVERED)
    )
    return bool(better.any())


def _frame(axes: Axes, menu: pd.DataFrame, level: int, room: int) -> None:
    rounded = [style.short_number(float(f"{amount:.3g}")) for amount in menu["resources"]]
    places = range(0, len(menu), ceil(len(menu) * (max(map(len, rounded)) + 1) / room))
    names = [f"{menu['level'].iloc[place]}\n{rounded[place]}" for place in places]
    axes.set_xticks(places, names, size=7.5)
    for place in np.flatnonzero(menu["level"].to_numpy() == level):
        axes.axvspan(place - 0.3, place + 0.3, color=style.FAINT, alpha=0.6, lw=0, zorder=0)
    axes.axhline(0, color=style.MUTED, lw=0.6, zorder=1)
    axes.set_xlim(-0.45, len(menu) - 0.55)
    axes.margins(y=0.08)
    axes.locator_params(axis="y", nbins=5)
    style.plain_numbers(axes.yaxis)
