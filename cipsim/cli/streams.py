"""Standard output holds a command's answer alone, whatever a plug-in or library prints."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TextIO

_answers: list[TextIO] = []


@contextmanager
def working() -> Iterator[None]:
    """Send whatever is printed to standard error, but for what is printed while `answering`."""
    _answers.append(sys.stdout)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _answers.pop()


@contextmanager
def answering() -> Iterator[None]:
    with redirect_stdout(_answers[-1] if _answers else sys.stdout):
        yield
        sys.stdout.flush()


def is_read_with_errors(stream: TextIO) -> bool:
    """Whether its reader sees standard error too: on a screen, or after `2>&1`."""
    try:
        own, errors = os.fstat(stream.fileno()), os.fstat(sys.stderr.fileno())
    except io.UnsupportedOperation:  # a program holds it in memory
        return False
    # Windows numbers every pipe 0.
    return stream.isatty() or (own.st_ino != 0 and os.path.samestat(own, errors))
