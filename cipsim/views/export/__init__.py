"""A result folder in forms for other programs. Each form has a module here."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from cipsim.arguments import several_of
from cipsim.studies.store.loading import StoredResults, load_results
from cipsim.studies.store.saving import add_files
from cipsim.views.blocks import Document
from cipsim.views.documents import document_of
from cipsim.views.export import geojson, latex, workbook

_FORMS: dict[str, Callable[[StoredResults, Document], Mapping[str, str | bytes]]] = {
    "xlsx": workbook.files,
    "latex": latex.files,
    "geojson": geojson.files,
}


def export(folder: str | os.PathLike[str], to: str | Sequence[str]) -> list[Path]:
    """Write a folder's results into it as "xlsx", "latex" or "geojson", and return the files."""
    _, written = write_export(folder, to)
    return written


def write_export(
    folder: str | os.PathLike[str], to: str | Sequence[str]
) -> tuple[StoredResults, list[Path]]:
    """Returns the results that it read, and every file written."""
    forms = several_of("to", to or "", _FORMS)
    results = load_results(folder)
    document = document_of(results)
    contents: dict[str, str | bytes] = {}
    for form in forms:
        contents |= _FORMS[form](results, document)
    return results, add_files(results, contents)
