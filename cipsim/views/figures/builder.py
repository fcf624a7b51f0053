"""Where a figure is drawn: a new one of the size asked for, or axes of the user's own."""

from collections.abc import Sequence
from math import ceil
from numbers import Real
from textwrap import wrap
from typing import Any, NamedTuple, cast

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from numpy.typing import NDArray

from cipsim.errors import InputError, shown
from cipsim.views.figures import style
from cipsim.views.figures.export import to_bytes

Size = float | tuple[float, float] | None  # inches: a width, or a width and a height

_NARROW_BELOW, _SIDES = 5, (1, 100)  # inches
_SMALL_PRINT = 7.5  # points
_SPACING: dict[str, Any] = {"handlelength": 1.5, "handletextpad": 0.5, "columnspacing": 1.2}


class FigureBuilder:
    """Unless the user fixed the height, the legend and the notes add to that of the panels."""

    def __init__(self, size: Size = None, ax: Axes | None = None) -> None:
        self.ax, self._notes = ax, list[str]()
        if ax is None:
            self.width, self.height = _checked(size)
            self.figure: Figure = _StyledFigure(
                (self.width, self.height or 1), layout=_LabelFitter()
            )
            return
        if not isinstance(ax, Axes):
            raise InputError(f"ax: {shown(ax)} is not a matplotlib Axes. Give one, or no ax.")
        if size is not None:
            raise InputError("size: the figure of `ax` has its size already. Give one of the two.")
        self.figure = ax.figure.figure
        self.width, self.height = _inches(ax)

    @property
    def is_narrow(self) -> bool:
        return self.width < _NARROW_BELOW

    def is_below(self, inches: float) -> bool:
        """Whether the user fixed a lower height."""
        return self.height is not None and self.height < inches

    def grow(self, inches: float) -> None:
        if self.height is None:
            self.figure.set_figheight(self.figure.get_figheight() + inches)

    def panel(self, height: float) -> Axes:
        return cast(Axes, self.panels(1, 1, height)[0, 0])

    def panels(self, rows: int, columns: int, height: float, **options: Any) -> NDArray[Any]:
        """A grid of axes. `height` is for all of them, with their labels."""
        if self.ax is not None:
            return np.array([[self.ax]])
        self.figure.set_figheight(self.height or height)
        return cast(NDArray[Any], self.figure.subplots(rows, columns, squeeze=False, **options))

    def legend(self, handles: Sequence[Artist]) -> None:
        """Above the panels, in as few rows as fit."""
        size = FontProperties(size=matplotlib.rcParams["legend.fontsize"]).get_size_in_points()
        key = (_SPACING["handlelength"] + _SPACING["handletextpad"] + 1) * size / 72
        labels = [wrapped(str(one.get_label()), self.width - key - 0.1, size) for one in handles]
        widths = np.array([text_width(label, size) + key for label in labels])
        for rows in range(1, len(handles) + 1):
            columns = ceil(len(handles) / rows)
            if sum(column.max() for column in np.array_split(widths, columns)) < self.width - 0.1:
                break
        options = _SPACING | {"ncols": columns, "frameon": False}
        if self.ax is None:
            self.figure.legend(handles, labels, loc="outside upper center", **options)
            self.grow(0.1 + 0.17 * rows)
        else:
            above = 1 + 0.2 / _inches(self.ax)[1] if self.ax.get_title("left") else 1
            self.ax.legend(handles, labels, loc="lower center", bbox_to_anchor=(0.5, above),
                           **options)  # fmt: skip

    def note(self, text: str) -> None:
        """Small print below the panels: what a figure that travels alone must still say."""
        if text:
            self._notes.append(wrapped(text, self.width - 0.15, _SMALL_PRINT))

    def notice(self, message: str) -> Figure:
        """Only says why there is nothing to draw."""
        say_instead(self.panel(1.2), message, self.width - 0.3)
        return self.done()

    def done(self) -> Figure:
        notes = "\n".join(self._notes)
        look: dict[str, Any] = {"size": _SMALL_PRINT, "color": style.MUTED, "linespacing": 1.3}
        if self.ax is not None:
            if notes:
                self.ax.annotate(
                    notes, (0.5, 0), xycoords=("axes fraction", self.ax.xaxis.label),
                    xytext=(0, -4), textcoords="offset points", ha="center", va="top", **look,
                )  # fmt: skip
            _fit(_labels(self.ax))
            for text in self.ax.findobj(Text):  # some were made under the user's settings
                if text.get_text():
                    text.set(usetex=False, parse_math="$" not in text.get_text())
        elif notes:
            self.figure.supxlabel(notes, **look)
            self.grow(0.2 + 0.13 * notes.count("\n"))
        return self.figure


def say_instead(axes: Axes, message: str, inches: float = 2.6) -> None:
    """Put a sentence where there is nothing to draw."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, wrapped(message, inches), ha="center", va="center", color=style.MUTED,
              transform=axes.transAxes)  # fmt: skip


def text_width(text: str, size: float) -> float:
    """In inches, of its longest line."""
    font, measure = FontProperties(size=size), text_to_path.get_text_width_height_descent
    return float(max(measure(line, font, False)[0] for line in text.split("\n")) / 72)


def wrapped(text: str, inches: float, size: float = 8.5) -> str:
    """With line breaks added between words, where it is wider than `inches`."""
    lines = []
    for line in text.split("\n"):
        pieces, room = [line], len(line)
        while room > 4 and (width := text_width("\n".join(pieces), size)) > inches:
            room = max(4, min(room - 1, int(1.1 * room * inches / width)))
            glued = line.replace(" = ", "\0=\0")  # a setting stays with its value
            pieces = wrap(glued, room, break_long_words=False, break_on_hyphens=False)
            pieces = [piece.replace("\0", " ") for piece in pieces]
        lines += pieces
    return "\n".join(lines)


def _checked(size: object) -> tuple[float, float | None]:
    if size is None:
        return style.WIDTH, None
    is_pair = isinstance(size, tuple | list | np.ndarray) and len(size) == 2
    sides: list[Any] = list(cast(Sequence[Any], size)) if is_pair else [size]
    least, most = _SIDES
    if not all(isinstance(side, Real) and least <= float(side) <= most for side in sides):
        raise InputError(
            f"size: {shown(size)} is not a figure's size. Give a width or (width, height), "
            f"each from {least} to {most} inches, such as (3.5, 2.6)."
        )
    return float(sides[0]), float(sides[1]) if is_pair else None


def _inches(axes: Axes) -> tuple[float, float]:
    """The room that it has, though a map may not fill it."""
    box = axes.get_position(original=True).transformed(axes.figure.transSubfigure)
    return box.width / axes.figure.dpi, box.height / axes.figure.dpi


class _Label(NamedTuple):
    artist: Text
    text: str  # before wrapping
    axes: Axes


def _labels(*panels: Axes) -> list[_Label]:
    found = []
    for axes in panels:
        texts = [child for child in axes.get_children() if isinstance(child, Text)]
        titles = [text for text in texts if text.get_text() == axes.get_title("left")]
        for artist in (axes.xaxis.label, axes.yaxis.label, *titles):
            if artist.get_text():
                found.append(_Label(artist, artist.get_text(), axes))
    return found


def _fit(labels: list[_Label]) -> bool:
    """Wrap those that are longer than their side of the axes. Returns whether any changed."""
    before = [label.artist.get_text() for label in labels]
    for artist, text, axes in labels:
        width, height = _inches(axes)
        overhanging = {axes.xaxis.label: width + 0.1, axes.yaxis.label: height + 0.2}
        room = overhanging.get(artist, 0.97 * width)
        artist.set_text(wrapped(text, room, float(artist.get_fontsize())))
    return before != [label.artist.get_text() for label in labels]


class _LabelFitter(ConstrainedLayoutEngine):
    """How much room a label has is known only once the panels are placed."""

    def execute(self, fig: Figure) -> Any:
        labels = _labels(*fig.axes)
        super().execute(fig)
        for _ in range(2):
            if not _fit(labels):
                return
            super().execute(fig)


class _StyledFigure(Figure):
    """Keeps its look however it is saved, and shows itself in a notebook."""

    def savefig(self, fname: Any, **options: Any) -> None:
        with style.in_style():
            # A page holds a figure at two widths, and their SVG ids must differ.
            matplotlib.rcParams["svg.hashsalt"] = f"cipsim {self.get_figwidth()}"
            super().savefig(fname, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return to_bytes(self, "png"), {"width": round(self.get_figwidth() * 100)}
