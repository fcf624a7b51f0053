"""A map of who is funded. It needs no tiles, so it works offline."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox

from cipsim.arrays import Bools, Floats, Ints
from cipsim.views.figures import style
from cipsim.views.figures.allocations import required
from cipsim.views.figures.builder import FigureBuilder, Size
from cipsim.views.sources import Source, opened

# From light to dark, so that they keep their order in grey.
_COLOURS = np.array(["#f0b545", "#dd8256", "#a95f87", "#5d54a4", "#0b2f6b"])
_HOW_OFTEN = ("never funded", "in under ⅓", "in ⅓ to ⅔", "in over ⅔", "always funded")
_MOST_VECTOR_DOTS, _FEWEST_TRIMMED, _MOST_NAMED = 1000, 50, 30
_BESIDE = [
    (6, 0),
    (-6, 0),
    (0, 6),
    (0, -6),
    (5, 5),
    (-5, 5),
    (5, -5),
    (-5, -5),
]  # in points
_KM_PER_DEGREE = 111.2  # of latitude


@style.styled
def funding_map(findings: Source, *, size: Size = None, ax: Axes | None = None) -> Figure:
    """Who is funded, or how often, at each one's coordinates. From run, solve or forecast.

    From awards, it shows the applicants.
    """
    findings, builder = (
        opened(findings, "run", "solve", "forecast", "awards"),
        FigureBuilder(size, ax),
    )
    everyone = findings.table("awards" if findings.kind == "awards" else "infrastructures")
    if "longitude" not in everyone or everyone["longitude"].isna().all():
        return builder.notice("A map needs coordinates: name longitude and latitude in [roster].")
    table = everyone.dropna(subset=["longitude", "latitude"])
    x, y = _unbroken(table["longitude"].to_numpy(float)), table["latitude"].to_numpy(float)
    is_near = _is_near(x) & _is_near(y)
    names, kinds = _kinds(table[is_near], findings.kind == "forecast")
    x, y = x[is_near], y[is_near]

    stretch = 1 / np.cos(np.radians(np.clip((y.min() + y.max()) / 2, -80, 80)))
    least = 0.3 * max(np.ptp(x), np.ptp(y) * stretch) or 0.01  # for assets along one line
    shape = max(np.ptp(y) * stretch, least) / max(np.ptp(x), least)
    height = min((builder.width - 0.8) * shape, 1.1 * builder.width, 6.5)
    axes = builder.panel(height + 0.6)
    area = np.clip(0.17 * 72**2 * height**2 / shape / len(x), 1.2, 36)
    # Shuffled, so that where dots overlap no colour hides another more than its share.
    order = np.random.default_rng(0).permutation(len(x))
    axes.scatter(x[order], y[order], area, _COLOURS[kinds[order]], lw=0.3 if area > 15 else 0,
                 edgecolors="white", rasterized=len(x) > _MOST_VECTOR_DOTS)  # fmt: skip
    axes.update_datalim([(x.mean() - least / 2, y.mean()), (x.mean() + least / 2, y.mean())])
    if is_named := len(x) <= _MOST_NAMED:
        axes.margins(0.12)
    axes.set_aspect(stretch, "datalim")
    _graticule(axes, builder.is_narrow)
    _scale_bar(axes, max(np.ptp(x), least), _KM_PER_DEGREE / stretch)

    builder.legend([
        Line2D([], [], ls="", marker="o", color=_COLOURS[kind],
               label=f"{name} ({(kinds == kind).sum():,})")
        for kind, name in reversed(names.items())
    ])  # fmt: skip
    if findings.kind == "forecast":
        builder.note("The fractions are of the replicates.")
    elif findings.kind != "awards":
        is_open = "status" in everyone and everyone["status"].isin(["waiting", "offered"]).any()
        builder.note("Nothing is signed yet." if is_open else required(everyone))
    counts = len(everyone) - len(table), (~is_near).sum()
    causes = "without coordinates", "far from all the others"
    if missing := [f"{n:,} {why}" for n, why in zip(counts, causes, strict=True) if n]:
        builder.note(f"Not shown: {', and '.join(missing)}.")
    figure = builder.done()
    if is_named:
        _name_dots(axes, table["name"][is_near].tolist(), np.column_stack([x, y]))
    return figure


def _name_dots(axes: Axes, names: list[str], places: Floats) -> None:
    """Each name goes on the first side of its dot where it hides nothing, or else is left out."""
    axes.figure.figure.draw_without_rendering()  # which places the axes
    dots = axes.transData.transform(places)
    taken = [Bbox([dot, dot]).padded(2 * axes.figure.dpi / 72) for dot in dots]
    for name, place in zip(names, places, strict=True):
        for right, up in _BESIDE:
            text = axes.annotate(
                style.label(name, 24), tuple(place), (right, up), textcoords="offset points",
                ha=("right", "center", "left")[np.sign(right) + 1],
                va=("top", "center", "bottom")[np.sign(up) + 1],
                size=7.5, in_layout=False, parse_math=False, usetex=False,
            )  # fmt: skip
            box = text.get_window_extent()
            is_inside = axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max)
            if is_inside and not box.count_overlaps(taken):
                taken.append(box)
                break
            text.remove()


def _kinds(table: pd.DataFrame, is_forecast: bool) -> tuple[dict[int, str], Ints]:
    """The legend's entries and each row's, as places in `_COLOURS`."""
    if not is_forecast:
        amounts = table["resources" if "resources" in table else "grant"]
        return {0: "not funded", 4: "funded"}, np.where(amounts > 0, 4, 0)
    share = table["funded"].to_numpy(float)
    steps = [share > 0, share >= 1 / 3, share > 2 / 3, share >= 1]
    return dict(enumerate(_HOW_OFTEN)), np.sum(steps, axis=0)


def _unbroken(longitudes: Floats) -> Floats:
    """The globe is cut where it is emptiest, so that the Aleutians stay together."""
    rising = np.sort(longitudes)
    west = rising[np.diff(rising, prepend=rising[-1] - 360).argmax()]
    return np.where(longitudes < west, longitudes + 360, longitudes)


def _is_near(degrees: Floats) -> Bools:
    """One asset filed at 0°, 0° would shrink all the others to a spot."""
    low, high = np.quantile(degrees, [0.02, 0.98], method="nearest")
    reach = max(2 * (high - low), 1) if len(degrees) >= _FEWEST_TRIMMED else np.inf
    near: Bools = (low - reach <= degrees) & (degrees <= high + reach)
    return near


def _graticule(axes: Axes, is_narrow: bool) -> None:
    for axis, letters in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
        axis.set_major_locator(MaxNLocator(4 if is_narrow else 7, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda at, _, ends=letters: _degrees(at, ends)))
    axes.set(xlabel="Longitude", ylabel="Latitude")
    axes.grid()
    axes.set_axisbelow(True)


def _degrees(value: float, letters: str) -> str:
    value = round((value + 180) % 360 - 180, 6)
    side = letters[1] if value < 0 else letters[0]
    return f"{abs(value):.8g}°{side if value % 180 else ''}"


def _scale_bar(axes: Axes, degrees_across: float, km_per_degree: float) -> None:
    """True at the map's middle latitude. It stands above the map, where it hides no asset."""
    quarter = degrees_across * km_per_degree / 4
    power = 10 ** np.floor(np.log10(quarter))
    km = max(step * power for step in (1, 2, 5) if step * power <= quarter)
    left, above = axes.dataLim.x0, axes.get_xaxis_transform()
    ends = [left, left + km / km_per_degree]
    axes.plot(ends, [1.02] * 2, "|-", color=style.INK, lw=1, transform=above, clip_on=False)
    axes.annotate(
        f"{style.short_number(km)} km", (ends[1], 1.02), xycoords=above, xytext=(4, 0),
        textcoords="offset points", va="center", size=7.5, annotation_clip=False,
    )  # fmt: skip
