from typing import Annotated

import typer

from cipsim.cli import options

Rule = Annotated[
    str,
    typer.Option(
        metavar="best-response|hedge",
        help="best-response: switch in turn until nobody gains. hedge: learn from payoffs.",
    ),
]
Iterations = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="The most passes of best-response (50), or hedge's negotiations (200)."
    ),
]
LearningRate = Annotated[
    float | None,
    typer.Option(metavar="RATE", help="Hedge's rate. By default, the one that suits --iterations."),
]


def play(
    scenario: options.ScenarioFile = None,
    rule: Rule = "best-response",
    mechanism: options.MechanismName = None,
    iterations: Iterations = None,
    learning_rate: LearningRate = None,
    seed: options.Seed = 0,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Let the owners play strategically. Shows an equilibrium, a cycle, or learning curves.

    Example: cipsim play --rule hedge --mechanism claims
    """
    loaded = options.open_scenario(scenario, settings, roster, plugins)
    options.check_out(out, "play")

    from cipsim.studies.play import rules
    from cipsim.views import terminal

    with terminal.progress("Playing") as progress:
        played = rules.play(
            loaded,
            mechanism,
            seed,
            rule,
            iterations=iterations,
            learning_rate=learning_rate,
            progress=progress,
        )
    options.deliver(played, out, as_json)
