from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cipsim.cli import options
from cipsim.hints import command_line

if TYPE_CHECKING:
    from cipsim.studies.store.loading import StoredResults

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
Extend = Annotated[
    bool,
    typer.Option("--extend", help="Add replicates, points or mechanisms to the folder's batch."),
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
    extend: Extend = False,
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
    from cipsim.studies.batch.design import Design
    from cipsim.studies.batch.experiment import load_experiment
    from cipsim.studies.batch.older import with_defaults_of
    from cipsim.studies.batch.running import carry_out, check_workers
    from cipsim.views import terminal

    check_workers(workers, cluster)
    options.load_plugins(plugins)
    overrides = {"mechanisms": mechanisms or None, "replicates": replicates, "seed": seed}
    loaded = load_experiment(experiment, overrides, parse_settings(settings or ()), roster)
    loaded = with_defaults_of(out, loaded)
    options.tell_about(loaded.scenario)
    for warning in loaded.warnings:
        terminal.warn(warning)
    with terminal.progress("Checking points") as progress:
        design = Design(loaded, owners, skip_invalid, progress)
    try:
        with terminal.progress("Runs") as progress:
            results = carry_out(
                design,
                out,
                extend=extend,
                workers=workers,
                cluster=cluster,
                progress=progress,
                warn=terminal.warn,
            )
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"Interrupted. {_RESUME}") from None
    except OSError as error:
        raise OSError(f"{str(error).rstrip('.')}. {_RESUME}") from error

    options.deliver(results, None, as_json)
    terminal.tell(
        f"The results are in {out}. For a page to hand on: {command_line('cipsim', 'report', out)}"
    )
    if results.failed:
        _tell_failures(results, plugins or [])
        raise typer.Exit(1)


def _tell_failures(results: "StoredResults", plugins: list[str]) -> None:
    from cipsim.plural import counted
    from cipsim.studies.batch.tables import replay_command
    from cipsim.views.terminal import tell

    tell(
        f"error: {results.failed:,} of {counted(results.run_count, 'run')} failed, and the means "
        "leave them out. failures.csv lists them; the same command tries them again."
    )
    folder = command_line(results.folder)
    loading = "".join(f" --plugin {command_line(plugin)}" for plugin in plugins)
    for row in results.table("failures").head(3).to_dict("records"):
        command = replay_command(folder, row["point"], row["replicate"], row["mechanism"])
        tell(f"- {row['error']}\n  {command}{loading}")
    if results.sensitivity_refused:
        tell(results.sensitivity_refused)
