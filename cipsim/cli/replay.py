from pathlib import Path
from typing import Annotated

import typer

from cipsim.cli import options

Folder = Annotated[
    Path, typer.Argument(metavar="DIR", help="A folder that batch wrote.", show_default=False)
]
Point = Annotated[int, typer.Option(metavar="P", help="The point, counted from 0.")]
Replicate = Annotated[int, typer.Option(metavar="R", help="The replicate, counted from 0.")]
Mechanism = Annotated[
    str | None, typer.Option(metavar="NAME", help="By default, the batch's first mechanism.")
]


def replay(
    folder: Folder,
    point: Point = 0,
    replicate: Replicate = 0,
    mechanism: Mechanism = None,
    plugins: options.Plugins = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Show one run of a batch again, as run would.

    Example: cipsim replay sweep --point 3 --replicate 17 --mechanism contract
    """
    options.load_plugins(plugins)
    options.check_out(out, "run")

    from cipsim.studies.batch import stored

    with options.telling_warnings():
        result = stored.replay(folder, point, replicate, mechanism)
    options.tell_about(result.scenario)
    options.deliver(result, out, as_json)
