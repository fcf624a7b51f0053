"""One look for every figure, without pyplot and without changing the user's own settings.

A figure function is decorated with `@styled`, starts from `new_figure()`, and passes whatever a
user wrote through `label()`. Dollar signs then stay text; so does all other text, so write Greek
letters as they are, not in TeX.
"""

import re
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from textwrap import fill
from typing import Any, ParamSpec, TypeVar

import matplotlib.style
import numpy as np
from matplotlib import colormaps, font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from cipsim.views.figures.export import to_bytes
from cipsim.views.wording import printable

WIDTH = 7.2  # inches: the text of a two-column page
NARROW_WIDTH = 3.7  # on a phone, this gives text the size that WIDTH gives it on a desktop

INK, MUTED, FAINT, WASH = "#1f2328", "#656d76", "#e4e7eb", "#f3f5f7"
ALERT = "#b2182b"

# Okabe and Ito's colours for the built-in mechanisms, and Tol's for others.
_MECHANISMS = {
    "contract": ("#0072B2", "o"),
    "posted": ("#009E73", "s"),
    "equal": ("#8c8c8c", "D"),
    "proportional": ("#E69F00", "^"),
    "claims": ("#D55E00", "v"),
    "informed": ("#CC79A7", "X"),
}
_OTHER_COLOURS = ("#332288", "#56B4E9", "#882255", "#999933", "#AA4499", "#117733", "#000000")
_OTHER_MARKERS = ("P", "<", ">", "p", "h")

# For letters that matplotlib's own font lacks, if the machine has them.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Hiragino Sans", "Microsoft YaHei", "Arial Unicode MS")
_SETTINGS = {
    "text.parse_math": False,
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
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.5,
    "savefig.dpi": 200,
    "svg.fonttype": "none",
    "svg.hashsalt": "cipsim",
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
}

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
_one_at_a_time = threading.RLock()  # matplotlib's settings and fonts are shared by all threads
_narrow = ContextVar("narrow", default=False)


@contextmanager
def _in_style() -> Iterator[None]:
    styles: list[Any] = ["default", _SETTINGS, _fonts()]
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
    def in_style(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Value:
        with _in_style():
            return draw(*arguments, **options)

    return in_style


@contextmanager
def narrow(is_wanted: bool = True) -> Iterator[None]:
    """Figures drawn inside are laid out for a phone. Those of run and solve know how."""
    token = _narrow.set(is_wanted)
    try:
        yield
    finally:
        _narrow.reset(token)


def is_narrow() -> bool:
    return _narrow.get()


class _StyledFigure(Figure):
    """Keeps its look however it is saved, and shows itself in a notebook."""

    def savefig(self, fname: Any, **options: Any) -> None:
        with _in_style():
            if self.get_figwidth() == NARROW_WIDTH:  # or it would use its hidden twin's SVG ids
                matplotlib.rcParams["svg.hashsalt"] = "narrow"
            super().savefig(fname, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return to_bytes(self, "png"), {"width": round(self.get_figwidth() * 100)}


@styled
def new_figure(height: float, width: float = WIDTH) -> Figure:
    """Sizes are in inches."""
    width = NARROW_WIDTH if is_narrow() else width
    return _StyledFigure(figsize=(width, height), layout="constrained")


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


def legend_above(figure: Figure, handles: Sequence[Artist], columns: int = 6) -> None:
    figure.legend(handles=handles, loc="outside upper center", ncols=min(columns, len(handles)))


def say_instead(axes: Axes, message: str, width: int = 40) -> None:
    """Put a sentence where there is nothing to draw."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, fill(message, width), ha="center", va="center", color=MUTED,
              transform=axes.transAxes)  # fmt: skip


@styled
def notice(message: str) -> Figure:
    """A figure that only says why there is nothing to draw."""
    figure = new_figure(1.2)
    say_instead(figure.add_subplot(), message, width=45 if is_narrow() else 90)
    return figure
