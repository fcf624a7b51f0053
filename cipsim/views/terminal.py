"""Printing for a person. Whatever passes through here stays text: no markup, no controls."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

import rich.table
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.progress import MofNCompleteColumn, Progress, TextColumn
from rich.text import Text

from cipsim.views.wording import printable

if TYPE_CHECKING:
    from cipsim.views.blocks import Document, Table

_PARAGRAPH_WIDTH = 88
_PROSE_WIDTH = 30  # a column that is wider may be folded to this
_SECONDS_BETWEEN_LOG_LINES = 10


def say(paragraph: str = "", indent: int = 0) -> None:
    console = _console()
    width = min(console.width, _PARAGRAPH_WIDTH) - indent
    for line in Text(printable(paragraph)).wrap(console, width):
        print((" " * indent + line.plain).rstrip())


def show(document: "Document", warnings: Iterable[str] = (), notes: Iterable[str] = ()) -> None:
    from cipsim.views.blocks import Code, Table  # not above: an error must print without pandas

    say(document.title)
    say()
    say(document.finding)
    for warning in warnings:
        say()
        say(f"Warning: {warning}")
    for note in notes:
        say()
        say(note)
    for title, blocks in document.in_brief():
        say()
        if title:
            _print(Text(printable(title), style="bold"))
        for i, block in enumerate(blocks):
            if i and Table in (type(block), type(blocks[i - 1])):
                say()
            if isinstance(block, Table):
                _table(block)
            elif isinstance(block, Code):
                print(printable(block.text))
            elif isinstance(block, list):
                for point in block:
                    say(point, indent=2)
            else:
                say(str(block))


def _table(table: "Table") -> None:
    """No cell is cut short. Columns that do not fit go on in a table of their own, as in pandas."""
    rows = [list(map(printable, row)) for row in table.rows[: table.brief]]
    headers = list(map(printable, table.headers))
    widths = [
        min(max(map(cell_len, [*header.split(), *cells])), _PROSE_WIDTH)
        for header, *cells in zip(headers, *rows, strict=True)
    ]
    column_sets, room = [[0]], _console().width
    for i in range(1, len(headers)):
        if (
            len(column_sets[-1]) > 1
            and sum(widths[j] + 2 for j in column_sets[-1]) + widths[i] > room
        ):
            column_sets.append([0])
        column_sets[-1].append(i)
    for columns in column_sets:
        grid = rich.table.Table(box=None, pad_edge=False, header_style="underline")
        is_tight = sum(max(widths[i], cell_len(headers[i])) + 2 for i in columns) - 2 > room
        for i in columns:
            is_fixed = widths[i] < _PROSE_WIDTH
            grid.add_column(
                Text(headers[i]),
                justify="right" if table.is_numeric[i] else "left",
                overflow="fold",
                no_wrap=is_fixed and not is_tight,
                width=widths[i] if is_fixed and is_tight else None,
            )
        for row in rows:
            grid.add_row(*(Text(row[i]) for i in columns))
        if columns is not column_sets[0]:
            print()
        _print(grid)
    if footnote := table.footnote(len(rows)):
        say(footnote)


def _print(content: RenderableType) -> None:
    """Not by rich itself, which pads lines, and exits when a pipe is closed."""
    console = _console()
    with console.capture() as captured:
        console.print(content)
    sys.stdout.writelines(line.rstrip() + "\n" for line in captured.get().splitlines())


def tell(message: str) -> None:
    """A note, warning or error, on standard error and never wrapped."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def warn(message: str) -> None:
    tell(f"warning: {message}")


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
