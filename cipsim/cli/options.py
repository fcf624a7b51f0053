"""The arguments and steps that several commands share."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cipsim.cli.streams import answering, is_read_with_errors
from cipsim.hints import command_line

if TYPE_CHECKING:
    from cipsim.findings import Findings
    from cipsim.negotiation.scenario import Scenario


def folder(text: str) -> Path:
    """An empty name, as an unset shell variable gives, must not stand for the working folder."""
    if not text:
        raise typer.BadParameter("the name is empty. Name a folder, or give . for this one.")
    return Path(text)


ScenarioFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="SCENARIO",
        help="A scenario file. Without one, the built-in scenario.",
        show_default=False,
    ),
]
MechanismName = Annotated[
    str | None,
    typer.Option(
        "--mechanism",
        metavar="NAME",
        help="contract, posted, triage, tariff, optimal, spot_check, equal, proportional, claims, "
        "ranked, knapsack, informed, oracle, auction (for grants), or a plug-in's name. By "
        "default, the scenario's default_mechanism.",
        show_default=False,
    ),
]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="The seed of every random draw.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a scenario key, such as beta=0.4. Repeatable."
    ),
]
RosterFile = Annotated[
    Path | None,
    typer.Option("--roster", metavar="FILE", help="Read this inventory instead of the scenario's."),
]
Plugins = Annotated[
    list[str] | None,
    typer.Option(
        "--plugin",
        metavar="MODULE_OR_FILE",
        help="Load your own behaviours, mechanisms and measures. Repeatable.",
    ),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", parser=folder, help="Write the results to this folder."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def load_plugins(plugins: list[str] | None) -> None:
    from cipsim.negotiation.registry import load_plugin

    if plugins and "" not in sys.path:
        sys.path.append("")  # a module beside the user's files, but never ahead of a library
    for plugin in plugins or ():
        load_plugin(plugin)


def open_scenario(
    file: Path | None, settings: list[str] | None, roster: Path | None, plugins: list[str] | None
) -> "Scenario":
    from cipsim.negotiation.scenario import load_scenario
    from cipsim.scenario.settings import parse_settings

    load_plugins(plugins)
    scenario = load_scenario(file, settings=parse_settings(settings or ()), roster=roster)
    tell_about(scenario)
    return scenario


def tell_about(scenario: "Scenario") -> None:
    from cipsim.views.terminal import tell, warn

    for note in scenario.notes:
        tell(note)
    for warning in scenario.warnings:  # now, before a long wait
        warn(warning)


@contextmanager
def telling_warnings() -> Iterator[None]:
    """Print what a function warns a program of, without Python's file and line."""
    from cipsim.views.terminal import warn

    with warnings.catch_warnings(record=True, action="default", category=RuntimeWarning) as caught:
        yield
    for warning in caught:
        warn(str(warning.message))


def check_out(out: Path | None, kind: str) -> None:
    """Refuse an unusable --out before the work, not after it."""
    if out:
        from cipsim.studies.store.replacing import check_destination

        check_destination(out, kind)


def deliver(result: "Findings", out: Path | None, as_json: bool) -> None:
    """Save first, so that a closed pipe loses nothing; then print."""
    from cipsim.studies.store.manifest import to_json
    from cipsim.studies.store.saving import save
    from cipsim.views import terminal
    from cipsim.views.documents import document_of
    from cipsim.views.sources import inputs_of

    if out:
        save(result, out)
    # Made before `answering`, since a plug-in may run and print meanwhile.
    answer = to_json(result.to_dict()) if as_json else document_of(result)
    warnings, notes = result.warnings, result.notes
    with answering():
        if isinstance(answer, str):
            sys.stdout.write(answer)
        elif is_read_with_errors(sys.stdout):
            terminal.show(answer)
        else:  # a file must carry its own
            terminal.show(answer, warnings, notes)
    inputs = inputs_of(result)
    for warning in warnings:
        if not (inputs and warning in inputs.warnings):  # told when the scenario was read
            terminal.warn(warning)
    if out:
        report = command_line("cipsim", "report", out)
        terminal.tell(f"Wrote {out}. For a page to hand on: {report}")
