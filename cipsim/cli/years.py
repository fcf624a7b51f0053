from typing import Annotated

import typer

from cipsim.cli import options

Replicates = Annotated[int, typer.Option(metavar="R", help="How many populations to draw.")]
Mechanisms = Annotated[
    list[str] | None,
    typer.Option(
        "--mechanism",
        metavar="NAME",
        help="Repeatable. By default the scenario's default_mechanism, ranked and equal.",
    ),
]
Target = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="Find the least yearly budget at which the last year's open risk is at most this "
        "share of the first year's.",
    ),
]
Audit = Annotated[
    bool, typer.Option("--audit", help="Find who gains by posing as another type in year 1.")
]
Sample = Annotated[int | None, typer.Option(metavar="N", help="Audit this many owners.")]


def years(
    scenario: options.ScenarioFile = None,
    replicates: Replicates = 20,
    mechanisms: Mechanisms = None,
    target: Target = None,
    audit: Audit = False,
    sample: Sample = None,
    seed: options.Seed = 0,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Negotiate year after year. Assets wear out, and are repaired.

    Example: cipsim years --set years.count=10 --set "years.worsens=[0.2, 0.1]"
    """
    loaded = options.open_scenario(scenario, settings, roster, plugins)
    options.check_out(out, "years")

    from cipsim.studies.years import outlook
    from cipsim.views import terminal

    with terminal.progress("Years") as progress:
        result = outlook.years(
            loaded,
            replicates,
            mechanisms=mechanisms or None,
            seed=seed,
            target=target,
            audit=audit,
            sample=sample,
            progress=progress,
        )
    options.deliver(result, out, as_json)
