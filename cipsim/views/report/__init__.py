"""One HTML file that tells what a result folder holds. Each kind of result has a module here."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from cipsim.errors import InputError, shown, suggestion
from cipsim.studies.store.loading import StoredResults, load_results
from cipsim.studies.store.saving import add_files
from cipsim.views.figures.export import FORMATS, to_bytes
from cipsim.views.report import audit, batch, compare, paper, play, run, solve
from cipsim.views.report.page import Page
from cipsim.views.report.rendering import render

REPORT = "report.html"

_PAGES: dict[str, Callable[[StoredResults], Page]] = {
    "run": run.page,
    "solve": solve.page,
    "compare": compare.page,
    "batch": batch.page,
    "audit": audit.page,
    "play": play.page,
    "paper": paper.page,
}


def report(folder: str | os.PathLike[str], *, figures: str | Sequence[str] = ()) -> Path:
    """Write `report.html` into a folder that --out wrote, and return its path.

    `figures` names the formats (svg, pdf, png) in which each figure is saved beside it.
    """
    return write_report(folder, figures)[0]


def write_report(folder: str | os.PathLike[str], figures: str | Sequence[str]) -> list[Path]:
    """Returns every file written, the page first."""
    formats = _formats(figures)
    if not isinstance(folder, str | os.PathLike):
        raise InputError(
            f"report: {shown(folder)} is not a folder. Write one with cipsim.save(result, folder)."
        )
    results = load_results(folder)
    if results.kind not in _PAGES:
        raise InputError(
            f"{results.folder}: this cipsim has no report for {shown(results.kind)}. "
            "Upgrade cipsim, or give another folder."
        )
    page = _PAGES[results.kind](results)
    figure_files = {
        f"{picture.name}.{format}": to_bytes(picture.figure, format)
        for picture in page.pictures
        for format in formats
    }
    return add_files(results, {REPORT: render(page, results)} | figure_files)


def _formats(figures: str | Sequence[str]) -> list[str]:
    given = figures if isinstance(figures, list | tuple) else [figures]
    formats = [part.strip().lower() for entry in given for part in str(entry).split(",")]
    for format in formats:
        if format not in FORMATS:
            raise InputError(
                f"figures: {shown(format)} is not a format. {suggestion(format, FORMATS)}"
            )
    return list(dict.fromkeys(formats))
