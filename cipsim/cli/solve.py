from typing import Annotated

import typer

from cipsim.cli import options

Constraints = Annotated[
    str | None,
    typer.Option(
        metavar="robust|full|local|relaxed",
        help="Which incentive constraints to keep. By default, the scenario's.",
    ),
]


def solve(
    scenario: options.ScenarioFile = None,
    constraints: Constraints = None,
    seed: options.Seed = 0,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Design the first menu, and say what sets each amount.

    Example: cipsim solve --constraints relaxed --set beta=0.3
    """
    loaded = options.open_scenario(scenario, settings, roster, plugins)
    options.check_out(out, "solve")

    from cipsim.negotiation import solution

    options.deliver(solution.solve(loaded, constraints, seed), out, as_json)
