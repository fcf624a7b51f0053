from typing import Annotated

import typer

from cipsim.cli import options
from cipsim.cli.compare import Replicates

By = Annotated[
    list[str] | None,
    typer.Option("--by", metavar="COLUMN", help="Give totals by this roster column. Repeatable."),
]
Add = Annotated[
    float | None,
    typer.Option("--add", metavar="AMOUNT", help="Say what this much more budget would fund."),
]
Against = Annotated[
    str | None,
    typer.Option(
        "--against", metavar="MECHANISM", help="Say who enters and leaves, compared with this one."
    ),
]


def forecast(
    scenario: options.ScenarioFile = None,
    replicates: Replicates = 100,
    mechanism: options.MechanismName = None,
    by: By = None,
    add: Add = None,
    against: Against = None,
    seed: options.Seed = 0,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Say how often each asset is funded. It draws the hidden types many times.

    Example: cipsim forecast dams.toml --mechanism triage --by County --against ranked
    """
    loaded = options.open_scenario(scenario, settings, roster, plugins)
    options.check_out(out, "forecast")

    from cipsim.studies import forecast as study
    from cipsim.views import terminal

    with terminal.progress("Replicates") as progress:
        result = study.forecast(
            loaded,
            replicates,
            mechanism=mechanism,
            seed=seed,
            by=by or (),
            add=add,
            against=against,
            progress=progress,
        )
    options.deliver(result, out, as_json)
