from pathlib import Path
from typing import Annotated

import typer

from cipsim.cli import options

_RESUME = "Finished runs are kept, and the same command resumes."

ExperimentFile = Annotated[
    Path, typer.Argument(metavar="EXPERIMENT", help="An experiment file.", show_default=False)
]
Out = Annotated[
    Path,
    typer.Option(
        "--out",
        metavar="DIR",
        parser=options.folder,
        help="The batch's folder.",
        show_default=False,
    ),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many processes. By default, one a core.")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]
Owners = Annotated[bool, typer.Option("--owners", help="Keep a row for each owner in each run.")]
SkipInvalid = Annotated[
    bool, typer.Option("--skip-invalid", help="Record invalid points, and run the others.")
]
Mechanisms = Annotated[
    list[str] | None,
    typer.Option("--mechanism", metavar="NAME", help="In place of the file's. Repeatable."),
]
Replicates = Annotated[int | None, typer.Option(metavar="R", help="In place of the file's.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="In place of the file's.")]


def batch(
    experiment: ExperimentFile,
    out: Out,
    workers: Workers = None,
    cluster: Cluster = None,
    owners: Owners = False,
    skip_invalid: SkipInvalid = False,
    mechanisms: Mechanisms = None,
    replicates: Replicates = None,
    seed: Seed = None,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    as_json: options.Json = False,
) -> None:
    """Run a sweep over a scenario's keys. Run again, it resumes.

    Example: cipsim batch sweep.toml --out sweep --workers 4
    """
    from cipsim.scenario.settings import parse_settings
    from cipsim.studies.batch.experiment import load_experiment
    from cipsim.studies.batch.plan import Plan
    from cipsim.studies.batch.running import carry_out
    from cipsim.studies.workers.pool import check_workers
    from cipsim.views import terminal
    from cipsim.views.text.batch import show_batch, tell_failures

    check_workers(workers, cluster)
    options.load_plugins(plugins)
    overrides = {"mechanisms": mechanisms or None, "replicates": replicates, "seed": seed}
    loaded = load_experiment(experiment, overrides, parse_settings(settings or ()), roster)
    options.tell_about(loaded.scenario)
    for warning in loaded.points.sample.warnings if loaded.points.sample else ():
        terminal.tell(f"warning: {warning}")
    with terminal.progress("Checking points") as progress:
        plan = Plan(loaded, owners, skip_invalid, progress)
    try:
        with terminal.progress("Runs") as progress:
            results = carry_out(plan, out, workers, cluster, progress)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"Interrupted. {_RESUME}") from None
    except OSError as error:
        raise OSError(f"{error}. {_RESUME}") from error

    options.deliver(results, show_batch, None, as_json)
    terminal.tell(f"The results are in {out}. For a page to hand on: cipsim report {out}")
    if results.failed:
        tell_failures(results, plugins or ())
        raise typer.Exit(1)
