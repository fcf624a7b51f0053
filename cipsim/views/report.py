"""One HTML file that tells what a result folder holds."""

import os
from collections.abc import Sequence
from pathlib import Path

from cipsim.arguments import several_of
from cipsim.studies.store.loading import StoredResults, load_results
from cipsim.studies.store.saving import add_files
from cipsim.views.documents import document_of
from cipsim.views.figures.export import FORMATS, to_bytes
from cipsim.views.pages import draw, page

REPORT = "report.html"


def report(folder: str | os.PathLike[str], *, figures: str | Sequence[str] = ()) -> Path:
    """Write `report.html` into a folder that --out wrote, and return its path.

    `figures` names the formats (svg, pdf, png) in which each figure is saved beside it.
    """
    _, written = write_report(folder, figures)
    return written[0]


def write_report(
    folder: str | os.PathLike[str], figures: str | Sequence[str]
) -> tuple[StoredResults, list[Path]]:
    """Returns the results that it read, and every file written, the page first."""
    formats = several_of("figures", figures, FORMATS)
    results = load_results(folder)
    document = document_of(results)
    files: dict[str, str | bytes] = {REPORT: page(document, results)}
    for picture in document.pictures() if formats else ():
        figure = draw(picture, results)
        files |= {f"{picture.name}.{format}": to_bytes(figure, format) for format in formats}
    return results, add_files(results, files)
