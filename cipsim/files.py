"""Writing a file so that it is either whole or untouched."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cipsim.errors import InputError

TEMPORARY_SUFFIX = ".cipsim-partial"

# Faults of the machine, not of the place that the user named.
_NOT_BAD_INPUT = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO}


@contextmanager
def writing_to(place: Path) -> Iterator[None]:
    """Report a place that cannot be written to as bad input. A full disk stays an OSError."""
    try:
        yield
    except OSError as error:
        if error.errno in _NOT_BAD_INPUT:
            raise
        cause = "a file is in the way" if error.errno == errno.EEXIST else error.strerror or error
        raise InputError(
            f"{place}: cannot write there ({cause}). Choose a place that you may write to."
        ) from None


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` if the block succeeds."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}{TEMPORARY_SUFFIX}")
    try:
        with writing_to(path):
            yield temporary
            with temporary.open("r+b") as written:
                os.fsync(written.fileno())
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
