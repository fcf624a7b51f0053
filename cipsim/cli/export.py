from typing import Annotated

import typer

from cipsim.cli import options
from cipsim.cli.report import Folder, hand_over

Forms = Annotated[
    list[str],
    typer.Option(
        "--to",
        metavar="xlsx|latex|geojson",
        help="The form to write in DIR. Repeatable, or with commas.",
    ),
]


def export(folder: Folder, to: Forms, as_json: options.Json = False) -> None:
    """Write the results as a workbook, as LaTeX tables or as GeoJSON.

    Example: cipsim export dams --to xlsx
    """
    from cipsim.views.export import write_export

    with options.telling_warnings():
        results, written = write_export(folder, to)
    hand_over(written, results.warnings, as_json)
