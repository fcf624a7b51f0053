from typing import Annotated

import typer

from cipsim.cli import options

Replicates = Annotated[
    int | None,
    typer.Option(
        metavar="R", help="How many populations to draw: 100, or as few as 5 for large ones."
    ),
]
Mechanisms = Annotated[
    list[str] | None,
    typer.Option("--mechanism", metavar="NAME", help="Measure only this one. Repeatable."),
]
Budgets = Annotated[
    bool, typer.Option("--budgets", help="Add coverage against budget, from none to ample.")
]
ChosenBudgets = Annotated[
    list[float] | None,
    typer.Option(
        "--budget", metavar="AMOUNT", help="Like --budgets, but at this whole budget. Repeatable."
    ),
]
Target = Annotated[
    float | None,
    typer.Option(metavar="COVERAGE", help="Find the least budget that reaches this, such as 0.9."),
]


def frontier(
    scenario: options.ScenarioFile = None,
    replicates: Replicates = None,
    mechanisms: Mechanisms = None,
    budgets: Budgets = False,
    chosen_budgets: ChosenBudgets = None,
    target: Target = None,
    seed: options.Seed = 0,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find the most risk that can be protected. Gives each mechanism's share of it.

    Example: cipsim frontier --budgets --target 0.9 --set population.size=100
    """
    loaded = options.open_scenario(scenario, settings, roster, plugins)
    options.check_out(out, "frontier")

    from cipsim.studies import frontier as study
    from cipsim.views import terminal

    with terminal.progress("Negotiations") as progress:
        found = study.frontier(
            loaded,
            replicates,
            mechanisms=mechanisms or None,
            seed=seed,
            budgets=chosen_budgets or budgets,
            target=target,
            progress=progress,
        )
    options.deliver(found, out, as_json)
