from typing import Annotated

import typer

from cipsim.cli import options

Replicates = Annotated[int, typer.Option(metavar="R", help="How many populations to draw.")]
Mechanisms = Annotated[
    list[str] | None,
    typer.Option(
        "--mechanism", metavar="NAME", help="Run only this, equal and the baseline. Repeatable."
    ),
]
Baseline = Annotated[
    str, typer.Option(metavar="NAME", help="The mechanism that the others are set against.")
]


def compare(
    scenario: options.ScenarioFile = None,
    replicates: Replicates = 100,
    mechanisms: Mechanisms = None,
    baseline: Baseline = "equal",
    seed: options.Seed = 0,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run mechanisms on the same populations. Means get 95% intervals.

    Example: cipsim compare --baseline ranked --set population.size=30
    """
    loaded = options.open_scenario(scenario, settings, roster, plugins)
    options.check_out(out, "compare")

    from cipsim.studies import compare as study
    from cipsim.views import terminal

    with terminal.progress("Populations") as progress:
        comparison = study.compare(
            loaded,
            replicates,
            mechanisms=mechanisms or None,
            seed=seed,
            progress=progress,
            baseline=baseline,
        )
    options.deliver(comparison, out, as_json)
