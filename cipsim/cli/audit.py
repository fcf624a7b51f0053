from typing import Annotated

import typer

from cipsim.cli import options

DeviationsOption = Annotated[
    str,
    typer.Option(
        metavar="mimic|all",
        help="mimic: each other type, and false bids; a lower bound. all: every claim and pick.",
    ),
]
InterimOption = Annotated[
    bool | None,
    typer.Option(
        "--interim/--no-interim",
        help="Add what a lie earns without knowing the others' types or its own luck. "
        "By default, briefly and only for a mechanism that uses chance.",
        show_default=False,
    ),
]
PairsOption = Annotated[bool, typer.Option("--pairs", help="Add what two owners gain together.")]
OperatorsOption = Annotated[
    bool,
    typer.Option("--operators", help="Add what each operator gains with all of its assets."),
]
CoalitionOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Add what the named assets gain together. Repeat for each."),
]
DrawsOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="Draws of the others' types and of luck, for --interim (200)."),
]
SampleOption = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Audit N owners at random, 200 or more. By default, all that work allows."
    ),
]

_REPLAYS_WORTH_TELLING = 200


def audit(
    scenario: options.ScenarioFile = None,
    mechanism: options.MechanismName = None,
    deviations: DeviationsOption = "mimic",
    interim: InterimOption = None,
    pairs: PairsOption = False,
    operators: OperatorsOption = False,
    coalition: CoalitionOption = None,
    draws: DrawsOption = None,
    sample: SampleOption = None,
    seed: options.Seed = 0,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find who gains by which lie, and how much.

    Example: cipsim audit --mechanism contract --deviations all
    """
    loaded = options.open_scenario(scenario, settings, roster, plugins)
    options.check_out(out, "audit")

    from cipsim.studies.audit import auditor
    from cipsim.views import terminal

    with terminal.progress("Replaying") as bar:

        def progress(done: int, total: int) -> None:
            if done == 0 and total >= _REPLAYS_WORTH_TELLING:
                terminal.tell(f"Estimated work: {total:,} replays of the negotiation.")
            bar(done, total)

        found = auditor.audit(
            loaded,
            mechanism,
            seed,
            deviations,
            interim=interim,
            pairs=pairs,
            operators=operators,
            coalition=coalition or (),
            draws=draws,
            sample=sample,
            progress=progress,
        )
    options.deliver(found, out, as_json)
