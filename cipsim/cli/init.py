import json
from pathlib import Path
from typing import Annotated

import typer

from cipsim.cli import options
from cipsim.cli.streams import answering
from cipsim.hints import command_line
from cipsim.version import FORMAT

_MOST_RANGES_SHOWN = 12

NewFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="The scenario file to write. Never overwritten.")
]
RosterFile = Annotated[
    Path | None,
    typer.Option("--roster", metavar="FILE", help="Fit it to this CSV, workbook or GeoJSON file."),
]


def init(
    file: NewFile = Path("scenario.toml"), roster: RosterFile = None, as_json: options.Json = False
) -> None:
    """Write a commented scenario to start from.

    Example: cipsim init dams.toml --roster dams.csv
    """
    from cipsim.scenario.starter import write_starter
    from cipsim.views.terminal import say, tell, warn

    starter = write_starter(file, roster)
    for note in starter.notes:
        tell(note)
    for warning in starter.warnings:
        warn(warning)
    with answering():
        if as_json:
            found = {"confirm": starter.to_confirm, "ranges": starter.ranges}
            print(json.dumps({"format": FORMAT, "file": str(file), **found}))
            return
        say(f"Wrote {file}.")
        if starter.to_confirm:
            say("Open it and confirm these guesses:")
        for item in starter.to_confirm:
            say(f"- {item}")
        if len(starter.ranges) > _MOST_RANGES_SHOWN:
            say(f"The file ends with the ranges of the {len(starter.ranges):,} numeric columns.")
        elif starter.ranges:
            say("The numeric columns:")
            for span in starter.ranges:
                say(f"- {span}")
        say(f"Run it with: {command_line('cipsim', 'run', str(file))}")
