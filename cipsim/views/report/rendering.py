"""A page as HTML that needs no other file and may load none."""

import base64
import hashlib
from collections import defaultdict
from collections.abc import Iterable
from importlib import resources
from itertools import count
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from cipsim import limits
from cipsim.studies.store.loading import StoredResults
from cipsim.views.figures.export import to_svg
from cipsim.views.report.assumptions import assumptions
from cipsim.views.report.page import Entry, Page, Section
from cipsim.views.report.reproducing import how_to_reproduce
from cipsim.views.wording import printable

_TOO_MANY = "There are too many infrastructures for one page. The folder's tables have each."


def render(page: Page, results: StoredResults) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cipsim.views.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {
        "printable": printable,
        "svg": _svg,
        "kind": lambda block: type(block).__name__,
    }
    script, closing = _asset("lookup.js"), [*assumptions(results), how_to_reproduce(results)]
    if page.size > limits.LOOKED_UP:
        closing.insert(0, Section("No look-up", [_TOO_MANY]))
    return environment.get_template("page.html").render(
        page=page,
        sections=[section for section in page.sections if any(section.blocks)],
        closing=closing,
        lookup=_packed(page.entries) if 0 < page.size <= limits.LOOKED_UP else None,
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _as_text(value: object) -> object:
    return value if isinstance(value, Markup) else printable(value)


def _svg(figure: Figure, caption: str) -> Markup:
    return Markup(to_svg(figure, printable(caption)))


def _asset(name: str) -> Markup:
    return Markup(resources.files(__package__).joinpath("templates", name).read_text("utf-8"))


def _packed(entries: Iterable[Entry]) -> dict[str, Any]:
    """Thousands of infrastructures share their sentences, so each is stored once."""
    texts: dict[str, int] = defaultdict(count().__next__)
    facts: dict[tuple[int, ...], int] = defaultdict(count().__next__)
    packed = [
        [printable(entry.name), texts[entry.outcome]]
        + [
            facts[tuple(texts[text] for text in (heading, *sentences))]
            for heading, sentences in entry.facts.items()
            if sentences
        ]
        for entry in entries
    ]
    return {"texts": [printable(text) for text in texts], "facts": list(facts), "entries": packed}
