"""What makes a drawn figure hard to read."""

import re
from itertools import combinations

from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.text import Text

from cipsim.views.figures import style


def drawn_texts(figure):
    """Each text that a renderer is really given, with its box in inches."""
    seen, draw = {}, Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            box = Text.get_window_extent(text, renderer)
            seen[text] = box.transformed(figure.dpi_scale_trans.inverted())

    Text.draw = noting
    try:
        with style.in_style():
            figure.draw(RendererAgg(*map(int, figure.bbox.size), figure.dpi))
    finally:
        Text.draw = draw
    return seen


def faults(figure):
    texts, page = drawn_texts(figure), figure.bbox_inches.padded(0.03)
    found = [f"small: {text}" for text in texts if text.get_fontsize() < 6.5]
    found += [
        f"cut off: {text}"
        for text, box in texts.items()
        if not (page.contains(*box.min) and page.contains(*box.max))
    ]
    found += [
        f"overlap: {one} and {other}"
        for one, other in combinations(texts, 2)
        if texts[one].padded(-0.012).overlaps(texts[other].padded(-0.012))
    ]
    for axes in figure.axes:
        if not axes.axison or axes.get_label() == "<colorbar>":
            continue
        if axes.bbox.width < 0.7 * figure.dpi or axes.bbox.height < 0.35 * figure.dpi:
            found.append(f"squeezed: {axes}")
        if axes.get_xlabel() and not texts.keys() & set(axes.get_xticklabels()):
            found.append(f"no ticks: {axes}")
        labels = axes.get_xlabel(), axes.get_ylabel()
        found += [f"a key: {label}" for label in labels if re.search(r"[a-z][_.][a-z]", label)]
    return found
