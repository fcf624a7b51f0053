import json
from collections.abc import Sequence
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
Grant = Annotated[bool, typer.Option("--grant", help="Make it a grant programme, in money.")]
YearColumn = Annotated[
    str | None,
    typer.Option(
        "--year",
        metavar="COLUMN",
        help="With a row for each asset and year: keep the latest, and estimate the worsening.",
    ),
]


def init(
    file: NewFile = Path("scenario.toml"),
    roster: RosterFile = None,
    grant: Grant = False,
    year: YearColumn = None,
    as_json: options.Json = False,
) -> None:
    """Write a commented scenario to start from.

    Example: cipsim init dams.toml --roster dams.csv
    """
    from cipsim.scenario.starter import write_starter
    from cipsim.views.terminal import say, tell, warn

    def say_list(heading: str, items: Sequence[str]) -> None:
        if items:
            say(heading)
        for item in items:
            say(f"- {item}")

    starter = write_starter(file, roster, grant=grant, year=year)
    for note in starter.notes:
        tell(note)
    for warning in starter.warnings:
        warn(warning)
    with answering():
        if as_json:
            found = {
                "guesses": starter.guesses,
                "confirm": starter.to_confirm,
                "ranges": starter.ranges,
            }
            print(json.dumps({"format": FORMAT, "file": str(file), **found}))
            return
        say(f"Wrote {file}.")
        say_list("Open it and check these guesses:", starter.guesses)
        if len(starter.ranges) > _MOST_RANGES_SHOWN:
            say(f"The file ends with the ranges of the {len(starter.ranges):,} numeric columns.")
        else:
            say_list("The numeric columns:", starter.ranges)
        say_list(
            "It does not run until you have checked these, and removed its key confirm:",
            starter.to_confirm,
        )
        command = command_line("cipsim", "run" if year is None else "years", str(file))
        say(f"{'Then run' if starter.to_confirm else 'Run'} it with: {command}")
