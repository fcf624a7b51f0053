from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cipsim.cli import options

if TYPE_CHECKING:
    from cipsim.studies.paper.reproduction import Reproduction


def paper(
    out: options.Out = None,
    seed: options.Seed = 0,
    samples: Annotated[
        int, typer.Option(metavar="N", help="Random settings of the unstated parameters to test.")
    ] = 1000,
    steps: Annotated[
        int, typer.Option(metavar="N", help="The most settings that a fit may try.")
    ] = 8000,
    as_json: options.Json = False,
) -> None:
    """Redraw the paper's three figures, and test each of its claims.

    Example: cipsim paper --out paper
    """
    options.check_out(out, "paper")

    from cipsim.studies.paper import reproduction
    from cipsim.views import terminal

    with terminal.progress("Settings") as progress:
        result = reproduction.paper(seed, samples, steps, progress)
    if out:
        _save(result, out)
    options.deliver(result, None, as_json)
    if out:
        terminal.tell(f"Wrote {out}: claims.csv, figure1 to figure3, and each setting's scenarios.")


def _save(result: "Reproduction", folder: Path) -> None:
    from cipsim.studies.store.saving import result_folder, write_findings
    from cipsim.views.figures.export import FORMATS, to_bytes
    from cipsim.views.figures.paper import PAPER_FIGURES

    with result_folder(folder, result) as staging:
        write_findings(result, staging)
        for number, draw in enumerate(PAPER_FIGURES, start=1):
            figure = draw(result)
            for format in FORMATS:
                (staging / f"figure{number}.{format}").write_bytes(to_bytes(figure, format))
        for name, text in result.scenario_files().items():
            (staging / name).write_text(text, encoding="utf-8", newline="\n")
