import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from cipsim.cli import options
from cipsim.cli.streams import answering
from cipsim.version import FORMAT

NewFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="The scenario file to write. Never overwritten.")
]
Inventory = Annotated[
    Path | None,
    typer.Option("--roster", metavar="FILE", help="Fit the scenario to this CSV file or workbook."),
]


def init(
    file: NewFile = Path("scenario.toml"), roster: Inventory = None, as_json: options.Json = False
) -> None:
    """Write a commented scenario to start from.

    Example: cipsim init dams.toml --roster dams.csv
    """
    from cipsim.scenario.starter import write_starter
    from cipsim.views.terminal import say, tell

    starter = write_starter(file, roster)
    for note in starter.notes:
        tell(note)
    for warning in starter.warnings:
        tell(f"warning: {warning}")
    with answering():
        if as_json:
            print(json.dumps({"format": FORMAT, "file": str(file), "confirm": starter.to_confirm}))
            return
        say(f"Wrote {file}.")
        if starter.to_confirm:
            say("Open it and confirm these guesses:")
        for item in starter.to_confirm:
            say(f"- {item}")
        say(f"Run it with: cipsim run {shlex.quote(str(file))}")
