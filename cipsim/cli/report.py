import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from cipsim.cli import options
from cipsim.version import FORMAT

Folder = Annotated[
    Path, typer.Argument(metavar="DIR", help="A folder that --out wrote.", show_default=False)
]
Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--figures",
        metavar="svg|pdf|png",
        help="Also save each figure in DIR, in this format. Repeatable, or with commas.",
    ),
]


def report(folder: Folder, figures: Formats = None, as_json: options.Json = False) -> None:
    """Write a page to hand on. It is DIR/report.html, and opens offline.

    Example: cipsim report dams --figures pdf
    """
    from cipsim.views.report import write_report

    results, written = write_report(folder, figures or [])
    hand_over(written, results.warnings, as_json)


def hand_over(written: list[Path], warnings: Sequence[str], as_json: bool) -> None:
    """List the files, and repeat the warnings that they carry to whoever is about to send them."""
    from cipsim.cli.streams import answering
    from cipsim.views.terminal import warn
    from cipsim.views.wording import printable

    for warning in warnings:
        warn(warning)
    with answering():
        if as_json:
            print(json.dumps({"format": FORMAT, "files": list(map(str, written))}))
            return
        for path in written:
            print(printable(path))
