"""Printing for a person. Whatever passes through here stays text: no markup, no controls."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TextColumn
from rich.table import Table
from rich.text import Text

from cipsim.views.wording import printable

_PARAGRAPH_WIDTH = 88
_SECONDS_BETWEEN_LOG_LINES = 10


def say(paragraph: str = "") -> None:
    console = _console()
    for line in Text(printable(paragraph)).wrap(console, min(console.width, _PARAGRAPH_WIDTH)):
        console.print(line.plain.rstrip(), soft_wrap=True)


def heading(title: str) -> None:
    console = _console()
    console.print()
    console.print(Text(printable(title), style="bold"), soft_wrap=True)


def table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)
) -> None:
    """Columns align to the right, but for those in `left`. No cell is ever cut short."""
    grid = Table(box=None, pad_edge=False, header_style="underline")
    for i, header in enumerate(headers):
        grid.add_column(
            Text(printable(header)), justify="left" if i in left else "right", overflow="fold"
        )
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    console = _console()
    with console.capture() as captured:
        console.print(grid)
    sys.stdout.writelines(line.rstrip() + "\n" for line in captured.get().splitlines())


def tell(message: str) -> None:
    """A note, warning or error, on standard error and never wrapped."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total): a bar with time left, or in a log a line now and then."""
    console = _console(stderr=True)
    _, *columns = Progress.get_default_columns()
    label = TextColumn("{task.description}", markup=False)
    bar = Progress(label, MofNCompleteColumn(), *columns, console=console, transient=True,
                   disable=not console.is_terminal, redirect_stdout=False)  # fmt: skip
    task, began_with, first = bar.add_task(description, total=None), None, None
    logged_at = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal began_with, first, logged_at
        now = time.monotonic()
        began_with = done if began_with is None else began_with
        if first is None or first[0] == began_with < done:
            # Neither resumed work nor the wait for workers to start is a measure of speed.
            first = done, now
            bar.reset(task, total=total, completed=done)
        bar.update(task, completed=done, total=total)
        is_due = now - logged_at >= _SECONDS_BETWEEN_LOG_LINES and done > first[0]
        if is_due and not console.is_terminal:
            left = (total - done) * (now - first[1]) / (done - first[0])
            tell(f"{description}: {done:,} of {total:,}, {timedelta(seconds=round(left))} left")
            logged_at = now

    with bar:
        yield report


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200  # a file or a pipe has no edge to fold a table at
    return console
