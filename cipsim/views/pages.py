"""A document as HTML: a page that needs no other file and may load none, or a notebook's cell."""

import base64
import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from importlib import resources
from itertools import chain, count
from math import ceil
from typing import TYPE_CHECKING, Any

import jinja2
from markupsafe import Markup

from cipsim import limits
from cipsim.findings import Findings
from cipsim.scenario.inventory import Ineligible
from cipsim.studies.store.loading import StoredResults
from cipsim.views.assumptions import assumptions
from cipsim.views.blocks import Document, Entry, Picture, Section, Table
from cipsim.views.documents import document_of
from cipsim.views.reproducing import how_to_reproduce
from cipsim.views.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TOO_MANY = "There are too many assets for one page. The folder's tables have each."
_PHONE_WIDTH = 42  # characters of a table
_PHONE_TRACKS = 6  # of the grid in which a phone lays out one row


def page(document: Document, results: StoredResults) -> str:
    script = Markup("\n").join(map(_file, ("text.js", "tables.js", "lookup.js")))
    lookup = document.lookup
    closing = [*assumptions(results, document.drawn), how_to_reproduce(results)]
    if lookup and lookup.size > limits.LOOKED_UP:
        closing.insert(0, Section("No look-up", [_TOO_MANY]))
        lookup = None
    entries = lookup and chain(lookup.entries(), _ineligible(results))
    return _template("page.html").render(
        document=document,
        warnings=results.warnings,
        sections=[section for section in document.sections if any(section.blocks)],
        closing=closing,
        is_simulated=results.kind != "awards",
        drawings={picture.name: _svgs(picture, results) for picture in document.pictures()},
        lookup=entries and _packed(entries),
        style=_file("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _ineligible(results: StoredResults) -> Iterator[Entry]:
    """A roster's rows that fail [roster.where], unless they are too many for one page."""
    rows = results.inputs.inventory.ineligible if results.inputs else Ineligible()
    if len(rows.names) > limits.LOOKED_UP:
        return
    for name, condition, cell in zip(rows.names, rows.conditions, rows.cells, strict=True):
        found = f"This row has “{cell}”." if cell else "This row's cell is empty."
        yield Entry(name, f"Ineligible: {condition}", {"Why": [f"{condition}.", found]})


def notebook_cell(result: Findings) -> str:
    return _template("cell.html").render(document=document_of(result), warnings=result.warnings)


def draw(picture: Picture, result: Findings, size: float | None = None) -> "Figure":
    from cipsim.views import figures  # a notebook's cell needs no matplotlib

    function = getattr(figures, picture.function or picture.name)
    figure: Figure = function(result, size=size, **picture.options)
    return figure


def _svgs(picture: Picture, result: Findings) -> list[Markup]:
    """For a wide screen, and for a phone."""
    from cipsim.views.figures import export, style

    both = draw(picture, result), draw(picture, result, size=style.NARROW_WIDTH)
    return [Markup(export.to_svg(figure, printable(picture.caption))) for figure in both]


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cipsim.views"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {
        "printable": printable,
        "phone_tracks": _phone_tracks,
        "later_rows": _later_rows,
        "kind": lambda block: type(block).__name__,
    }
    return environment.get_template(name)


def _later_rows(table: Table) -> list[list[str]]:
    """Those that a page holds as data, and shows when the reader asks or searches."""
    if not (table.whole and len(table.rows) < table.total <= limits.LOOKED_UP):
        return []
    return [list(map(printable, row)) for row in table.whole().rows[len(table.rows) :]]


def _phone_tracks(table: Table) -> list[int]:
    """A phone shows each row of a wide table as a grid. These are the tracks of each column."""
    columns = zip(table.headers, *table.rows, strict=True)
    widths = [max(map(len, [*header.split(), *cells])) + 1 for header, *cells in columns]
    # Beside numbers alone, the rows' names may wrap.
    words = [word for row in (table.headers, *table.rows) for word in row[0].split()]
    first = max(map(len, words), default=0) + 1 if all(table.is_numeric[1:]) else widths[0]
    if first + sum(widths[1:]) <= _PHONE_WIDTH:
        return []
    return [min(max(ceil(_PHONE_TRACKS * w / _PHONE_WIDTH), 2), _PHONE_TRACKS) for w in widths]


def _as_text(value: object) -> object:
    return value if isinstance(value, Markup) else printable(value)


def _file(name: str) -> Markup:
    return Markup(resources.files(__package__).joinpath("templates", name).read_text("utf-8"))


def _packed(entries: Iterable[Entry]) -> dict[str, Any]:
    """Thousands of assets share their sentences, so each is stored once."""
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
