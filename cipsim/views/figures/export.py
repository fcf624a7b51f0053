"""A figure as a file, or as part of a page."""

import io
import os
import re
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from cipsim.errors import InputError
from cipsim.files import atomic

FORMATS = ("svg", "pdf", "png")
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def to_bytes(figure: Figure, format: str) -> bytes:
    """The same figure always gives the same bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, metadata=_UNDATED.get(format))
    return buffer.getvalue()


def to_svg(figure: Figure, description: str = "") -> str:
    """An <svg> element to put in a page. `description` is read out in place of it."""
    svg = to_bytes(figure, "svg").decode()
    svg = re.sub(r"(?s)<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], count=1)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)  # every figure would bring the same ids
    svg = re.sub(r"""(<text style="[^"]*'DejaVu Sans'[^;"]*)""", r"\1, Arial, sans-serif", svg)
    return svg.replace("<svg", f'<svg role="img" aria-label="{escape(description)}"', 1)


def save(figure: Figure, path: str | os.PathLike[str]) -> Path:
    """Write a figure as SVG, PDF or PNG, by the path's ending."""
    path = Path(path)
    format = path.suffix[1:].lower()
    if format not in FORMATS:
        raise InputError(f"{path}: not a figure's format. End the name in .svg, .pdf or .png.")
    with atomic(path) as temporary:
        temporary.write_bytes(to_bytes(figure, format))
    return path
