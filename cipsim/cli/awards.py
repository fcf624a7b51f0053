from pathlib import Path
from typing import Annotated

import typer

from cipsim.cli import options
from cipsim.errors import InputError
from cipsim.hints import command_line

Programme = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A scenario with [grant].", show_default=False)
]
Applications = Annotated[
    Path | None,
    typer.Option("--applications", metavar="FILE", help="Each applicant's name and bid."),
]
Blank = Annotated[
    Path | None,
    typer.Option(
        "--blank",
        metavar="FILE",
        help="Only write the eligible assets as applications to fill in (.csv or .xlsx).",
    ),
]
Keep = Annotated[
    Path | None,
    typer.Option(
        "--keep",
        metavar="DIR",
        parser=options.folder,
        help="An earlier round's folder. Its awards stand, unless they are declined.",
    ),
]
Mechanism = Annotated[
    str | None,
    typer.Option(
        "--mechanism",
        metavar="NAME",
        help="auction, ranked or knapsack. By default the earlier round's, or the scenario's.",
        show_default=False,
    ),
]
Seed = Annotated[
    int | None,
    typer.Option(
        "--seed", metavar="N", help="Of the lots for ties. By default the earlier round's, or 0."
    ),
]


def awards(
    scenario: Programme,
    applications: Applications = None,
    blank: Blank = None,
    keep: Keep = None,
    mechanism: Mechanism = None,
    seed: Seed = None,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Turn real applications for grants into awards. Each has its reason.

    Example: cipsim awards dams.toml --applications applications.xlsx --out round-1
    """
    if blank and (applications or keep or mechanism or out or as_json):
        raise InputError("--blank only writes a form. Give it without the options for a round.")
    if not (blank or applications):
        raise InputError(
            "there are no applications. Give their file with --applications FILE, "
            "or write one to fill in with --blank FILE."
        )
    if keep and out and keep.resolve() == out.resolve():
        raise InputError(
            f"--out: {out} holds the earlier round, whose record would be lost. Name a new folder."
        )
    loaded = options.open_scenario(scenario, settings, roster, plugins)

    from cipsim.studies.awards import register, result
    from cipsim.views.terminal import tell

    if applications:
        options.check_out(out, "awards")
        found = result.awards(loaded, applications, mechanism=mechanism, seed=seed, keep=keep)
        for note in found.notes[len(loaded.notes) :]:
            tell(note)
        options.deliver(found, out, as_json)
    elif blank:
        register.write_blank(loaded, blank)
        next_step = command_line("cipsim", "awards", scenario, "--applications", blank)
        tell(f"Wrote {blank}. Fill in each applicant's bid, as 0.4 or 40%, and run: {next_step}")
