from typing import Annotated

import typer

from cipsim.cli import options

Replicates = Annotated[int, typer.Option(metavar="R", help="How many populations to draw.")]
Mechanisms = Annotated[
    list[str] | None,
    typer.Option(
        "--mechanism", metavar="NAME", help="Compare only this one with equal. Repeatable."
    ),
]


def compare(
    scenario: options.ScenarioFile = None,
    replicates: Replicates = 100,
    mechanisms: Mechanisms = None,
    seed: options.Seed = 0,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run every mechanism on the same populations. Means get 95% intervals.

    Example: cipsim compare --replicates 500 --set population.size=30
    """
    loaded = options.open_scenario(scenario, settings, roster, plugins)
    options.check_out(out, "compare")

    from cipsim.studies import compare as study
    from cipsim.views import terminal

    with terminal.progress("Populations") as progress:
        comparison = study.compare(
            loaded, replicates, mechanisms=mechanisms or None, seed=seed, progress=progress
        )
    options.deliver(comparison, out, as_json)
