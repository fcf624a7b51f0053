"""The `cipsim` command, and what its exit status means: 0 done, 2 bad input, 1 anything else."""

import functools
import io
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from cipsim.cli.audit import audit
from cipsim.cli.awards import awards
from cipsim.cli.batch import batch
from cipsim.cli.compare import compare
from cipsim.cli.dashboard import dashboard
from cipsim.cli.export import export
from cipsim.cli.forecast import forecast
from cipsim.cli.frontier import frontier
from cipsim.cli.init import init
from cipsim.cli.paper import paper
from cipsim.cli.play import play
from cipsim.cli.replay import replay
from cipsim.cli.report import report
from cipsim.cli.run import run
from cipsim.cli.solve import solve
from cipsim.cli.streams import working
from cipsim.cli.years import years
from cipsim.errors import InputError
from cipsim.version import __version__

COMMANDS: list[Callable[..., None]] = [
    run,
    solve,
    init,
    compare,
    frontier,
    forecast,
    awards,
    years,
    batch,
    replay,
    paper,
    audit,
    play,
    report,
    export,
    dashboard,
]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cipsim {__version__}")
        raise typer.Exit


@app.callback()
def _cipsim(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate how a control center shares a protection budget among critical infrastructures.

    Example: cipsim run
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            with working():
                command(**arguments)
        except InputError as error:
            _fail(f"error: {error}", status=2)
        except KeyboardInterrupt as interrupt:
            _fail(str(interrupt) or "Interrupted.")
        except BrokenPipeError:
            # Python flushes standard output as it exits, and would complain again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(1) from None
        except SystemExit as ended:  # commands end by typer.Exit, so this is not cipsim's own
            _fail(f"error: {_who_exited(ended)} A plug-in must return, or raise an exception.")
        except MemoryError:
            _fail("error: the machine ran out of memory. Use fewer assets or workers.")
        except OSError as error:
            _fail(f"error: {error}")

    return guarded


def _who_exited(ended: SystemExit) -> str:
    place = traceback.extract_tb(ended.__traceback__)
    frame = next(one for one in reversed(place) if not one.filename.startswith("<frozen"))
    return (
        f"{frame.filename}, line {frame.lineno}: this called sys.exit({ended.code!r}), "
        "so there is no result."
    )


def _fail(message: str, status: int = 1) -> None:
    from cipsim.views.terminal import tell

    tell(message)
    raise typer.Exit(status)


for _command in COMMANDS:
    app.command()(_guarded(_command))


def main(arguments: Sequence[str] | None = None) -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # the shell closed it
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a terminal may lack a name's letters
    app(args=arguments, prog_name="cipsim")
