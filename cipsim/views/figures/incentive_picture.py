"""The incentive picture: what every type of owner would get from every contract on a menu."""

from itertools import product
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cipsim.arrays import Bools, Floats
from cipsim.findings import Findings
from cipsim.theory.preferences import ContractTerms, Preferences
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size
from cipsim.views.figures.menus import by_unit, offered, why_no_menu
from cipsim.views.sources import Levels, Source, inputs_of, is_priced_by_bids, of_contracts, opened
from cipsim.views.wording import number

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
_LOSS: dict[str, Any] = {"ls": "", "marker": "x", "ms": 8, "color": style.ALERT, "zorder": 4}
_UNCOVERED: dict[str, Any] = {"ls": (0, (3, 2)), "lw": 0.9, "alpha": 0.55}
_BETTER_IF_UNCOVERED: dict[str, Any] = _BETTER | {"ms": 5, "mec": style.MUTED}


class _Menu(NamedTuple):
    contracts: pd.DataFrame  # `level`, `resources` and `reward`, which is the payment
    title: str
    covered: pd.DataFrame | None = None  # the types that it was designed to keep honest
    visited: int | None = None  # the one row that saw it; then no contract is meant for any type


class _Prospects(NamedTuple):
    """Of one type of owner, with an entry for each contract."""

    utilities: Floats
    is_own: Bools
    is_better: Bools  # than its own
    is_loss: Bools  # its own, and worse than nothing


@style.styled
def incentives(findings: Source, *, row: int | None = None, size: Size = None) -> Figure:
    """Each type's utility from each contract of the latest menu. From run or solve.

    With the `row` of an asset in a run, the menu is the last that its owner saw. Utilities are
    the true ones: where owners differ, those of the owner in question, or else of the median one.
    """
    findings, builder = of_contracts(opened(findings, "run", "solve")), FigureBuilder(size)
    if is_priced_by_bids(findings):
        return builder.notice(
            "Each owner is offered the one amount that suits its bid, so there is no menu to "
            "choose from. An audit shows what a false bid would gain."
        )
    if (menu := _latest_menu(findings)) is None:
        return builder.notice(why_no_menu(findings))
    if row is not None and (menu := _menu_of(findings, row)) is None:
        name = style.label(findings.table("infrastructures")["name"].iloc[row])
        return builder.notice(f"{name} has been offered no contract.")
    inputs, names = inputs_of(findings), Levels(findings)
    assert inputs
    parameters = inputs.parameters
    preferences, whose = _preferences(findings, menu.visited if row is None else row)
    is_small = builder.is_narrow and builder.is_below(4)
    levels = _evenly(parameters.levels[0], 2 if is_small else _MOST_PANELS)
    lines = _evenly(parameters.levels[1], _MOST_LINES)
    colours = dict(zip(lines, style.ramp(len(lines)), strict=True))
    builder.note(
        f"The contracts of {menu.title}: each one's level, and its resources{by_unit(findings)}."
    )
    builder.note(whose)
    if (len(levels), len(lines)) != parameters.levels:
        builder.note("Some types are left out.")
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
    rows, tempted, refusing = ceil(len(levels) / columns), set(), set()
    grid = builder.panels(rows, columns, 0.3 + (1.6 if builder.is_narrow else 2) * rows).ravel()
    for unused in grid[len(levels) :]:
        unused.remove()
    for i, (axes, level) in enumerate(zip(grid, levels, strict=False)):
        name = style.label(names.name(level), 24)
        axes.set_title(
            f"Owner of level {level}" + ("" if name == str(level) else f" ({name})"), size=8.5
        )
        for criticality, colour in colours.items():
            owner = level, criticality
            prospects = _prospects(findings, preferences, menu, owner)
            _one_type(axes, prospects, colour, is_covered=owner in covered)
            if prospects.is_better.any():
                tempted.add(owner)
            if prospects.is_loss.any():
                refusing.add(owner)
        _frame(axes, menu.contracts, level, 12 * builder.width / columns - 5)
        axes.set_ylabel("" if i % columns else f"Owner's utility{by_unit(findings)}")

    labels = [style.label(names.name(k, "criticality"), 24) for k in lines]
    labels[0] = f"criticality {labels[0]}"
    handles = [
        Line2D([], [], color=colours[k], label=label)
        for k, label in zip(lines, labels, strict=True)
    ]
    own_name = "its own contract" if menu.visited is None else "the one it would take"
    handles.append(Line2D([], [], color=style.INK, label=own_name, **_OWN))
    if tempted & covered:
        handles.append(Line2D([], [], label="better for it", **_BETTER))
    if refusing:
        handles.append(Line2D([], [], label="worse than refusing", **_LOSS))
    if is_partial:
        handles.append(Line2D([], [], color=style.MUTED, label="not covered", **_UNCOVERED))
    if tempted - covered:
        handles.append(Line2D([], [], label="better for it, not covered", **_BETTER_IF_UNCOVERED))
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
    amounts, count = amounts.dropna(), amounts.name
    payments, _ = offered(run, "reward")
    contracts = pd.DataFrame(
        {"resources": amounts, "reward": payments.loc[[count]].iloc[0].dropna()}
    )
    contracts = contracts.rename_axis("level").reset_index()
    if turn == "round":
        covered = run.table("covered")
        return _Menu(contracts, f"round {count}", covered[covered["round"] == count])
    picks = run.table("picks")
    visit = picks[picks["visit"] == count].iloc[-1]
    title = f"visit {count}, to {style.label(visit['name'], 20)}"
    return _Menu(contracts, title, visited=int(visit["row"]))


def _preferences(findings: Findings, row: int | None) -> tuple[Preferences, str]:
    """The true ones, with a note unless they are those of the paper's owners."""
    inputs = inputs_of(findings)
    assert inputs
    parameters, truth = inputs.parameters, inputs.truth
    beta, whose, others = truth.beta, "the true", ""
    if truth.beta_spread and row is None:
        whose, others = (
            "the median owner's",
            " Other owners have another β, and may choose otherwise.",
        )
    elif truth.beta_spread and row is not None:
        beta, whose = findings.table("infrastructures")["true_beta"].iloc[row], "this owner's"
    preferences = Preferences(parameters, float(beta), truth.curvature)
    if preferences == Preferences.as_in_paper(parameters) and not others:
        return preferences, ""
    curvature = f" and a curvature of {number(truth.curvature)}" if truth.curvature < 1 else ""
    return preferences, (
        f"Utilities are at {whose} β of {number(beta)}{curvature}; the center assumes a β of "
        f"{number(parameters.beta)}.{others}"
    )


def _evenly(count: int, most: int) -> list[int]:
    """Levels from the lowest to the highest: all of them, if there is room."""
    return [round(level) for level in np.linspace(1, count, min(count, most))]


def _own_contracts(
    findings: Findings, preferences: Preferences, menu: _Menu, owner: tuple[int, int]
) -> Bools:
    levels, amounts = menu.contracts["level"], menu.contracts["resources"]
    level: int | None = owner[0]
    if menu.visited is not None:
        terms = map(ContractTerms, amounts, menu.contracts["reward"])
        level = preferences.best_level(owner, dict(zip(levels, terms, strict=True)))
    own: Bools = levels.to_numpy() == level
    if own.sum() > 1:  # relaxed constraints can give one level several amounts
        table = findings.table("infrastructures")
        is_type = (table["level"] == owner[0]) & (table["design_criticality"] == owner[1])
        held = (table["resources"] / table.get("scale", 1))[is_type.fillna(False)].to_numpy()
        own = own & np.isclose(amounts.to_numpy()[:, None], held, rtol=1e-12, atol=0).any(axis=1)
    return own


def _prospects(
    findings: Findings, preferences: Preferences, menu: _Menu, owner: tuple[int, int]
) -> _Prospects:
    parameters, own = preferences.parameters, _own_contracts(findings, preferences, menu, owner)
    resources, payments = menu.contracts[["resources", "reward"]].to_numpy(float).T
    types = np.full(len(resources), parameters.index_of[owner])
    utilities = preferences.utilities(types, resources, payments)
    tie = parameters.tie_tolerance(owner, resources.max())
    is_better = utilities > utilities[own].min(initial=np.inf) + tie
    return _Prospects(utilities, own, is_better, is_loss=own & (utilities < -tie))


def _one_type(axes: Axes, prospects: _Prospects, colour: str, *, is_covered: bool) -> None:
    utilities, own, better, loss = prospects
    places = np.arange(len(utilities))
    line: dict[str, Any] = {"lw": 1.2} if is_covered else _UNCOVERED
    dot = _OWN if is_covered else _OWN | {"ms": 5.5, "alpha": 0.55, "zorder": 2}
    axes.plot(places, utilities, color=colour, marker="o", ms=2.5, **line)
    axes.plot(places[own], utilities[own], color=colour, **dot)
    axes.plot(
        places[better], utilities[better], **(_BETTER if is_covered else _BETTER_IF_UNCOVERED)
    )
    if loss.any():
        axes.plot(places[loss], utilities[loss], **_LOSS)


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
