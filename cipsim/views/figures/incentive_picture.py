"""The incentive picture: what every type of owner would get from every contract on a menu."""

from itertools import product
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cipsim.arrays import Bools
from cipsim.findings import Findings
from cipsim.theory.parameters import Parameters
from cipsim.theory.preferences import Preferences, truthful_choices
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size
from cipsim.views.figures.menus import by_unit, offered, why_no_menu
from cipsim.views.sources import Levels, Source, inputs_of, opened

_MOST_PANELS, _MOST_LINES = 9, 6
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


class _Menu(NamedTuple):
    contracts: pd.DataFrame  # `level` and `resources`
    title: str
    covered: pd.DataFrame | None = None  # the types that it was designed to keep honest
    is_shared: bool = True  # otherwise no contract is meant for any type


@style.styled
def incentives(findings: Source, *, row: int | None = None, size: Size = None) -> Figure:
    """Each type's utility from each contract of the latest menu. From run or solve.

    With the `row` of an asset in a run, the menu is the last that its owner saw.
    """
    findings, builder = opened(findings, "run", "solve"), FigureBuilder(size)
    if (menu := _latest_menu(findings)) is None:
        return builder.notice(why_no_menu(findings))
    if row is not None and (menu := _menu_of(findings, row)) is None:
        name = style.label(findings.table("infrastructures")["name"].iloc[row])
        return builder.notice(f"{name} has been offered no contract.")
    inputs, names = inputs_of(findings), Levels(findings)
    assert inputs
    parameters = inputs.parameters
    is_small = builder.is_narrow and builder.is_below(4)
    levels = _spread(parameters.levels[0], 2 if is_small else _MOST_PANELS)
    lines = _spread(parameters.levels[1], _MOST_LINES)
    colours = dict(zip(lines, style.ramp(len(lines)), strict=True))
    builder.note(
        f"The contracts of {menu.title}: each one's level, and its resources{by_unit(findings)}."
        + " Some types are left out." * ((len(levels), len(lines)) != parameters.levels)
    )
    covered = set(product(levels, lines))
    if menu.covered is not None and len(menu.covered):
        covered &= set(zip(menu.covered["vulnerability"], menu.covered["criticality"], strict=True))
    if is_partial := len(covered) < len(levels) * len(lines):
        why = "none is the most probable type of an admitted owner"
        if findings.options().get("constraints", inputs.spec.constraints) == "robust":
            why = "the center rules them out for every admitted owner"
        builder.note(f"Dashed lines are types that the menu does not cover: {why}.")

    columns = len(levels) if len(levels) <= 4 else 3
    if builder.is_narrow:
        columns = min(len(levels), 1 if len(levels) <= 3 and builder.height is None else 2)
    rows, tempted = ceil(len(levels) / columns), set()
    grid = builder.panels(rows, columns, 0.3 + (1.6 if builder.is_narrow else 2) * rows).ravel()
    for unused in grid[len(levels) :]:
        unused.remove()
    for i, (axes, level) in enumerate(zip(grid, levels, strict=False)):
        name = style.label(names.name(level), 24)
        axes.set_title(f"Owner of level {level}" + f" ({name})" * (name != str(level)), size=8.5)
        for criticality, colour in colours.items():
            owner = level, criticality
            own = _own_contracts(findings, parameters, menu, owner)
            if _one_type(axes, parameters, menu.contracts, owner, own, colour, owner in covered):
                tempted.add(owner)
        _frame(axes, menu.contracts, level, 12 * builder.width / columns - 5)
        axes.set_ylabel("" if i % columns else f"Owner's utility{by_unit(findings)}")

    handles = [
        Line2D([], [], color=colour, label="criticality " * (k == lines[0])
               + style.label(names.name(k, "criticality"), 24))
        for k, colour in colours.items()
    ]  # fmt: skip
    own_name = "its own contract" if menu.is_shared else "the one it would take"
    handles.append(Line2D([], [], color=style.INK, label=own_name, **_OWN))
    handles += [Line2D([], [], label="pays more", **_BETTER)] * bool(tempted & covered)
    handles += [Line2D([], [], color=style.MUTED, label="not covered", **_UNCOVERED)] * is_partial
    if tempted - covered:
        handles.append(Line2D([], [], label="pays more, not covered", **_BETTER_IF_UNCOVERED))
    builder.legend(handles)
    return builder.done()


def _latest_menu(findings: Findings) -> _Menu | None:
    """Where each visit has its own, the first."""
    if findings.kind == "solve":
        contracts = findings.table("menu")
        menu = _Menu(contracts, "the first menu", findings.table("covered"))
        return menu if len(contracts) else None
    amounts, turn = offered(findings)
    if amounts.empty:
        return None
    return _menu_at(findings, amounts.iloc[-1 if turn == "round" else 0], turn)


def _menu_of(run: Findings, row: int) -> _Menu | None:
    amounts, turn = offered(run)
    picks = run.table("picks")
    own = picks[(picks["row"] == row) & (picks["answer"] != "excluded")]
    seen = amounts[amounts.index.isin(own[turn].dropna())]
    return _menu_at(run, seen.iloc[-1], turn) if len(seen) else None


def _menu_at(run: Findings, amounts: "pd.Series[float]", turn: str) -> _Menu:
    """`amounts` is by level, and is named by its round or visit."""
    amounts, number = amounts.dropna(), amounts.name
    contracts = pd.DataFrame({"level": amounts.index, "resources": amounts.to_numpy()})
    if turn == "round":
        covered = run.table("covered")
        return _Menu(contracts, f"round {number}", covered[covered["round"] == number])
    picks = run.table("picks")
    name = style.label(picks["name"][picks["visit"] == number].iloc[-1], 20)
    return _Menu(contracts, f"visit {number}, to {name}", is_shared=False)


def _spread(count: int, most: int) -> list[int]:
    """Levels from the lowest to the highest: all of them, if there is room."""
    return [round(level) for level in np.linspace(1, count, min(count, most))]


def _own_contracts(
    findings: Findings, parameters: Parameters, menu: _Menu, owner: tuple[int, int]
) -> Bools:
    levels, amounts = menu.contracts["level"], menu.contracts["resources"]
    level: int | None = owner[0]
    if not menu.is_shared:
        level = truthful_choices(parameters, dict(zip(levels, amounts, strict=True)))[owner]
    own: Bools = levels.to_numpy() == level
    if own.sum() > 1:  # relaxed constraints can give one level several amounts
        table = findings.table("infrastructures")
        is_type = (table["level"] == owner[0]) & (table["design_criticality"] == owner[1])
        held = (table["resources"] / table.get("scale", 1))[is_type.fillna(False)].to_numpy()
        own = own & np.isclose(amounts.to_numpy()[:, None], held, rtol=1e-12, atol=0).any(axis=1)
    return own


def _one_type(
    axes: Axes, parameters: Parameters, menu: pd.DataFrame, owner: tuple[int, int], own: Bools,
    colour: str, is_covered: bool,
) -> bool:  # fmt: skip
    """Returns whether another contract pays more than the type's own."""
    resources, places = menu["resources"].to_numpy(float), np.arange(len(menu))
    types = np.full(len(menu), parameters.index_of[owner])
    payments = parameters.payment(menu["level"].to_numpy(int), resources)
    utilities = Preferences.as_in_paper(parameters).utilities(types, resources, payments)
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


def _frame(axes: Axes, menu: pd.DataFrame, level: int, room: float) -> None:
    """`room` is in characters."""
    rounded = [style.short_number(float(f"{amount:.3g}")) for amount in menu["resources"]]
    places = range(0, len(menu), ceil(len(menu) * (max(map(len, rounded)) + 1) / max(room, 1)))
    names = [f"{menu['level'].iloc[place]}\n{rounded[place]}" for place in places]
    axes.set_xticks(places, names, size=7.5)
    for place in np.flatnonzero(menu["level"].to_numpy() == level):
        axes.axvspan(place - 0.3, place + 0.3, color=style.FAINT, alpha=0.6, lw=0, zorder=0)
    axes.axhline(0, color=style.MUTED, lw=0.6, zorder=1)
    axes.set_xlim(-0.45, len(menu) - 0.55)
    axes.margins(y=0.08)
    axes.locator_params(axis="y", nbins=5)
    style.plain_numbers(axes.yaxis)
