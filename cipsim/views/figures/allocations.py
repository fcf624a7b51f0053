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
from cipsim.findings import Findings, records
from cipsim.plural import counted
from cipsim.views.assets import Assets
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder, Size, text_width, wrapped
from cipsim.views.sources import Source, of_contracts, opened
from cipsim.views.wording import number, percent
from cipsim.views.worlds import counts_partly

MOST_NAMED = 20  # more assets than this are drawn as groups
_MOST_STEPS = 400  # in one level's outline
_MOST_DESCRIBED_LEVELS = 8
_ROW, _BAND = 0.33, 0.8  # inches, for one asset and for one level
_EQUAL: dict[str, Any] = {"facecolor": style.colour_of("equal"), "alpha": 0.55, "lw": 0}
_NOTHING: dict[str, Any] = {"facecolor": "none", "edgecolor": "#b9bec5", "hatch": "////", "lw": 0}
_MINIMUM: dict[str, Any] = {"color": style.INK, "lw": 1.5}


@style.styled
def allocation(findings: Source, *, size: Size = None, ax: Axes | None = None) -> Figure:
    """The allocation beside equal allocation, with each level's minimum. From run or solve."""
    findings, builder = of_contracts(opened(findings, "run", "solve")), FigureBuilder(size, ax)
    facts, assets = findings.facts(), Assets(findings)
    mechanism, table = facts["mechanism"], _amounts(findings, facts, assets)
    if table.empty:
        return builder.notice("Nobody asked for protection.")
    name = style.label(mechanism)
    if (table["status"] == "waiting").any():
        name += " (no offer yet)"
    elif (table["status"] == "offered").any():
        name += " (not signed yet)"
    keys = [Patch(facecolor=style.colour_of(mechanism), label=name)]

    room = np.inf if builder.height is None else builder.height - (0 if ax else 1)
    if len(table) <= min(MOST_NAMED, room / (0.8 * _ROW)):
        table["rated"] = [assets.rating(row, "vulnerability") for row in table.index]
        _by_name(builder.panel(0.7 + _ROW * len(table)), builder, table, mechanism)
    else:
        count = table["group"].nunique()
        height = 0.7 + min(_BAND * count, 5.5)
        is_roomy = room > 0.7 * _BAND * count
        _by_level(builder.panel(height), builder, table, mechanism, is_roomy=is_roomy)
        if not table["resources"].all():
            keys.append(Patch(label="get nothing", **_NOTHING))
    if mechanism != "equal":
        keys.append(Patch(label="equal allocation", **_EQUAL))
    minimum = Line2D([], [], ls="", marker="|", ms=10, mew=1.5, color=style.INK)
    minimum.set_label("its level's minimum" if counts_partly(findings) else "minimum that protects")
    builder.legend([*keys, minimum])
    builder.note(required(table))
    builder.note(inspected(facts))
    return builder.done()


def required(table: pd.DataFrame) -> str:
    if "required" not in table or not table["required"].any():
        return ""
    rows = table[table["required"]]
    if "protected" not in rows:  # a first menu knows no true levels
        return f"Required: {len(rows):,}, of which {(rows['resources'] > 0).sum():,} admitted."
    return f"Required: {len(rows):,}, of which {rows['protected'].sum():,} protected."


def inspected(facts: Mapping[str, Any]) -> str:
    if not facts.get("inspections"):
        return ""
    return (
        f"{counted(facts['inspections'], 'inspection')} cost {number(facts['inspection_cost'])} "
        f"of the budget and caught {counted(facts['caught'], 'owner')}."
    )


def _amounts(findings: Findings, facts: Mapping[str, Any], assets: Assets) -> pd.DataFrame:
    """`solve` knows no true levels, so there each is grouped as the center believes."""
    table = findings.table("infrastructures").drop(columns=facts["kept"])
    if findings.kind == "run":
        equal = findings.table("equal_allocation")
        table = table.assign(
            group=table["true_vulnerability"],
            origin=np.where(assets.is_drawn["vulnerability"], "drawn", "true"),
            equal=equal["resources"],
            equal_protected=equal["protected"],
        )
        if counts_partly(findings):
            table = table.assign(removed=table["protection"], equal_removed=equal["protection"])
    else:
        table = table[table["status"] != "absent"]
        table = table.assign(
            group=table["design_vulnerability"].astype("int64"),
            origin="believed",
            equal=facts["budget"] / max(len(table), 1),
        )
    minimums = dict(enumerate(facts["parameters"]["minimums"], start=1))  # for a unit of scale
    table["minimum"] = table["group"].map(minimums).astype(float)
    table["group_name"] = table["group"].map({j: assets.levels.name(j) for j in minimums})
    if "risk" in table and table["risk"].any():
        table["risk_share"] = table["risk"] / table["risk"].sum()
    return table


def _by_name(axes: Axes, builder: FigureBuilder, table: pd.DataFrame, mechanism: str) -> None:
    table = table.sort_values(["group", "resources"], ascending=False, kind="stable")
    table["minimum"] *= table.get("scale", 1)
    places, is_alone = np.arange(len(table)), mechanism == "equal"
    own = places if is_alone else places - 0.12
    axes.barh(own, table["resources"], 0.46, color=style.colour_of(mechanism))
    if not is_alone:
        axes.barh(places + 0.25, table["equal"], 0.22, **_EQUAL)
    axes.vlines(table["minimum"], places - 0.42, places + 0.42, **_MINIMUM)
    rows, notes = records(table), []
    for place, row in zip(own, rows, strict=True):
        is_short = row["resources"] > 0 and not (row.get("protected", True) or row.get("removed"))
        notes.append(_outcome(row, is_short, builder.is_narrow))
        axes.annotate(
            notes[-1], (max(row["resources"], row["minimum"]), place), (4, 0), size=7,
            textcoords="offset points", va="center", in_layout=False,
            color=style.ALERT if is_short or row["status"] == "caught" else style.INK,
        )  # fmt: skip
    names = [_named(row, builder.is_narrow) for row in rows]
    axes.set_yticks(places, names, size=7)
    axes.tick_params(axis="y", length=0)
    inches = builder.width - (0 if builder.ax else text_width("\n".join(names), 7) + 0.2)
    free = np.array([max(1 - (text_width(note, 7) + 0.1) / inches, 0.2) for note in notes])
    ends = table[["resources", "minimum"]].max(axis=1) / free
    axes.set_xlim(0, max(ends.max(), 1.03 * table["equal"].max()))
    axes.set(ylim=(len(table) - 0.4, -0.6), xlabel="Resources")
    axes.grid(axis="x")
    axes.locator_params(axis="x", nbins=3 if builder.is_narrow else 7)
    style.plain_numbers(axes.xaxis)
    builder.note("Under each name is its vulnerability.")
    if "removed" in table:
        builder.note("What an amount removes is a share of that asset's own risk.")


def _named(row: Mapping[str, Any], is_narrow: bool) -> str:
    """What was recorded comes before what the simulation drew."""
    rated, own = (style.label(row[key], 24) for key in ("rated", "group_name"))
    rated = rated if rated.startswith(("likely ", "unrated")) else f"rated {rated}"
    name = style.label(row["name"], 20 if is_narrow else 36)
    if row.get("required"):
        name += " (required)"
    return f"{name}\n{rated}, {row['origin']} {own}"


def _outcome(row: Mapping[str, Any], is_short: bool, is_narrow: bool) -> str:
    phrases = [f"{number(row['resources'])}, too little" if is_short else number(row["resources"])]
    if row.get("removed"):
        phrases = [f"{number(row['resources'])}, removes {percent(row['removed'])}"]
    if not row["resources"]:
        phrases = [row["status"]]
    if row.get("fine"):
        phrases.append(f"fined {number(row['fine'])}")
    elif "exposure" in row and "risk_share" in row:
        phrases.append(f"{percent(row['risk_share'])} of the risk")
    return ("\n" if is_narrow else "; ").join(phrases)


def _by_level(
    axes: Axes, builder: FigureBuilder, table: pd.DataFrame, mechanism: str, is_roomy: bool
) -> None:
    """Each level has a band of the same height, however few it holds."""
    amounts = ["resources", "equal"]
    table[amounts] = table[amounts].div(table.get("scale", 1), axis=0)
    groups = [group for _, group in table.groupby("group")][::-1]
    is_described = len(groups) <= _MOST_DESCRIBED_LEVELS
    top = 0.1 if not is_described else 0.44 if builder.is_narrow else 0.3
    middle = 0.95 if mechanism == "equal" else 0.79
    outline: dict[str, Any] = {"fill": True, "orientation": "horizontal"}
    for place, group in reversed(list(enumerate(groups))):
        lengths, edges = _outline(group["resources"].to_numpy(), place + top, place + middle)
        axes.stairs(lengths, edges, color=style.colour_of(mechanism), lw=0, **outline)
        if mechanism != "equal":
            lengths, edges = _outline(
                group["equal"].to_numpy(), place + middle + 0.02, place + 0.95
            )
            axes.stairs(lengths, edges, **outline, **_EQUAL)
        minimum = group["minimum"].iloc[0]
        if gap := (middle - top) * (group["resources"] == 0).mean():
            axes.barh(place + middle - gap / 2, minimum, gap, **_NOTHING)
        axes.plot([minimum] * 2, [place + top, place + 0.95], **_MINIMUM)
        if is_described:
            text = _described(group, mechanism, is_roomy=is_roomy, is_narrow=builder.is_narrow)
            axes.text(0.01, place + top - 0.02, wrapped(text, builder.width - 0.5, 7.5), size=7.5,
                      va="bottom", transform=axes.get_yaxis_transform())  # fmt: skip
    ticks = [] if is_described else list(range(0, len(groups), 1 + len(groups) // 16))
    axes.set_yticks(np.add(ticks, 0.5), [str(groups[i]["group"].iloc[0]) for i in ticks], size=7)
    axes.tick_params(axis="y", length=0)
    origin = " or ".join(sorted(set(table["origin"]))).capitalize()
    axes.set(ylim=(len(groups), 0), ylabel=f"{origin} vulnerability")
    each = "for each unit of scale" if "scale" in table else "for each asset"
    least, most = table["minimum"].min(), table[amounts].to_numpy().max()
    if most > 15 * table["minimum"].max():
        axes.set_xscale("symlog", linthresh=least, linscale=0.5)
        powers = np.arange(np.ceil(np.log10(least)), np.log10(most))
        axes.xaxis.set_major_locator(FixedLocator([0, *10.0**powers], nbins=5))
        axes.xaxis.set_minor_locator(NullLocator())
        each += " (logarithmic)"
    else:
        axes.locator_params(axis="x", nbins=5)
    axes.set(xlim=(0, None), xlabel=f"Resources {each}, best served first")
    style.plain_numbers(axes.xaxis)


def _described(group: pd.DataFrame, mechanism: str, *, is_roomy: bool, is_narrow: bool) -> str:
    name = style.label(group["group_name"].iloc[0], 24)
    name = f"Level {name}" if name.isdecimal() else name
    outcome = f"{percent((group['resources'] > 0).mean())} admitted"
    if_equal = None
    if "removed" in group:
        risks = group["risk"] / group["risk"].sum()
        outcome = f"{percent((risks * group['removed']).sum())} of their risk removed"
        if_equal = (risks * group["equal_removed"]).sum()
    elif "protected" in group:
        outcome = f"{percent(group['protected'].mean())} protected"
        if_equal = group["equal_protected"].mean()
    if not is_roomy:
        return f"{name} ({len(group):,}): {outcome}"
    if if_equal is not None and mechanism != "equal":
        outcome += f" ({percent(if_equal)} if equal)"
    size = f"{len(group):,}" if is_narrow else counted(len(group), "asset")
    if "risk_share" in group:
        size += f", with {percent(group['risk_share'].sum())} of the risk"
    return f"{name}: {size}" + ("\n" if is_narrow else "; ") + outcome


def _outline(amounts: Floats, start: float, end: float) -> tuple[Floats, Floats]:
    """The amounts in falling order, as the lengths and edges of a few steps."""
    falling = np.sort(amounts)[::-1]
    starts = np.flatnonzero(np.r_[True, falling[1:] != falling[:-1]])
    if len(starts) > _MOST_STEPS:
        starts = np.linspace(0, len(falling) - 1, _MOST_STEPS).astype(int)
    return falling[starts], start + (end - start) * np.r_[starts, len(falling)] / len(falling)
