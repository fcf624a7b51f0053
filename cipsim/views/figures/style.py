"""One look for every figure, without pyplot and without changing the user's own settings.

A figure function is decorated with `@styled`, starts from a `FigureBuilder`, and passes whatever a
user wrote through `label()`. Dollar signs then stay text; so does all other text, so write Greek
letters as they are, not in TeX.
"""

import re
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib import colormaps, font_manager
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, PercentFormatter

from cipsim.arrays import Floats
from cipsim.views.wording import printable

WIDTH = 7.2  # inches: the text of a two-column page
NARROW_WIDTH = 3.7  # on a phone, this gives text the size that WIDTH gives it on a desktop

INK, MUTED, FAINT, WASH = "#1f2328", "#656d76", "#e4e7eb", "#f3f5f7"
ALERT = "#b2182b"

# From Okabe and Ito's palette and Tol's, which are safe for the colour-blind.
_MECHANISMS = {
    "contract": ("#0072B2", "o"),
    "posted": ("#009E73", "s"),
    "equal": ("#8c8c8c", "D"),
    "proportional": ("#E69F00", "^"),
    "claims": ("#D55E00", "v"),
    "informed": ("#CC79A7", "X"),
    "ranked": ("#664422", "<"),
    "knapsack": ("#999933", ">"),
    "oracle": ("#56B4E9", "*"),
    "triage": ("#882255", "P"),
    "tariff": ("#117733", "d"),
    "spot_check": ("#EE6677", "p"),
    "auction": ("#0072B2", "o"),  # it never meets `contract`
    "optimal": ("#332288", "h"),
}
_OTHER_COLOURS = ("#AA4499", "#44AA99", "#6699CC", "#997700", "#555555", "#EE3377")
_OTHER_MARKERS = ("8", "H")

# For letters that matplotlib's own font lacks, if the machine has them.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Hiragino Sans", "Microsoft YaHei", "Arial Unicode MS")
_PLAIN_TEXT = {"text.parse_math": False, "text.usetex": False}
_SETTINGS = {
    "font.size": 8.5,
    "text.color": INK,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.wspace": 0.04,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    **{f"{axis}tick.color": MUTED for axis in "xy"},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "savefig.dpi": 200,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
}

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
_one_at_a_time = threading.RLock()  # matplotlib's settings and fonts are shared by all threads


@contextmanager
def in_style(is_users_axes: bool = False) -> Iterator[None]:
    """On the user's own axes, a figure takes the user's fonts."""
    styles: list[Any] = (
        [_PLAIN_TEXT] if is_users_axes else ["default", _PLAIN_TEXT, _SETTINGS, _fonts()]
    )
    with _one_at_a_time, matplotlib.style.context(styles), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        yield


@cache
def _fonts() -> dict[str, list[str]]:
    installed = set(font_manager.get_font_names())
    fallbacks = [name for name in _FALLBACK_FONTS if name in installed]
    return {"font.family": ["DejaVu Sans", *fallbacks]}


def styled(draw: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """Run a function under cipsim's settings, and put the user's back afterwards."""

    @wraps(draw)
    def styled_draw(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Value:
        with in_style(is_users_axes=options.get("ax") is not None):
            return draw(*arguments, **options)

    return styled_draw


def colour_of(mechanism: str) -> str:
    """The same in every figure and process, for plug-ins too."""
    return _look(mechanism)[0]


def marker_of(mechanism: str) -> str:
    """Tells mechanisms apart without colour."""
    return _look(mechanism)[1]


def _look(name: str) -> tuple[str, str]:
    code = zlib.crc32(name.encode(errors="replace"))
    other = _OTHER_COLOURS[code % len(_OTHER_COLOURS)], _OTHER_MARKERS[code % len(_OTHER_MARKERS)]
    return _MECHANISMS.get(name, other)


def mechanism_key(mechanism: str, line: bool = True) -> Line2D:
    """For a legend."""
    return Line2D([], [], color=colour_of(mechanism), marker=marker_of(mechanism),
                  ls="-" if line else "", label=label(mechanism, 20))  # fmt: skip


def ramp(count: int) -> list[str]:
    """Colours for ordered things such as levels, from light to dark."""
    shades = np.linspace(0.74, 0.14, count) if count > 1 else [0.3]
    return [to_hex(colormaps["magma"](shade)) for shade in shades]


def label(text: object, longest: int = 30) -> str:
    """A user's text on one short line. Both ends are kept, since names often differ last."""
    plain = re.sub("[\ufffe\uffff]", "\ufffd", printable(text))  # XML has no room for these two
    if len(plain) <= longest:
        return plain
    tail = longest // 3
    return f"{plain[: longest - tail - 1]}…{plain[-tail:]}"


def plain_numbers(*axes: Axis) -> None:
    """Ticks such as 12,500, 2.5M and 1e-09, with no factor set apart from them."""
    for axis in axes:
        axis.set_major_formatter(FuncFormatter(lambda value, _: short_number(value)))


def short_number(value: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M")):
        if size <= abs(value) < 1000 * size:
            return f"{value / size:.6g}{suffix}".replace("-", "−")
    return f"{value + 0.0:,.6g}".replace("-", "−")


def format_axis(axis: Axis, is_share: bool) -> None:
    if is_share:
        axis.set_major_formatter(PercentFormatter(1))
    else:
        plain_numbers(axis)


def whiskers(rows: pd.DataFrame, name: str, middle: str = "_mean") -> Floats:
    """(2, rows): how far the interval reaches below and above. 0 where there is none."""
    low, mean, high = (
        rows[name + end].to_numpy(float, na_value=np.nan) for end in ("_low", middle, "_high")
    )
    return np.nan_to_num(np.abs([mean - low, high - mean]))
