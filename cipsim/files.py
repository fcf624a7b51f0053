"""Writing a file so that it is either whole or untouched."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cipsim.errors import InputError

TEMPORARY_SUFFIX = ".cipsim-partial"

# Faults of the machine, not of the place that the user named.
_NOT_BAD_INPUT = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO}


class DiskError(OSError):
    """The disk is full or failing."""

    def __str__(self) -> str:
        return (
            f"{self.filename}: cannot write ({self.strerror}). "
            "Free some space, or use another disk."
        )


@contextmanager
def writing_to(place: Path) -> Iterator[None]:
    """Name `place` in any failure. One that cannot be written to is bad input."""
    try:
        yield
    except DiskError:
        raise
    except OSError as error:
        if error.errno in _NOT_BAD_INPUT:
            raise DiskError(error.errno, os.strerror(error.errno), str(place)) from None
        cause = "a file is in the way" if error.errno == errno.EEXIST else error.strerror or error
        raise InputError(
            f"{place}: cannot write there ({cause}). Choose a place that you may write to."
        ) from None


def require_writable(folder: Path) -> None:
    """Try the folder, or the nearest one above it that exists.

    Not with `tempfile`, which on Windows takes a refusal for a name clash and tries again.
    """
    with writing_to(folder):
        nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        probe = nearest / f".{uuid.uuid4().hex}{TEMPORARY_SUFFIX}"
        probe.touch(exist_ok=False)
        probe.unlink(missing_ok=True)


def flush_to_disk(path: Path) -> None:
    with path.open("r+b") as written:
        os.fsync(written.fileno())


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` if the block succeeds."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}{TEMPORARY_SUFFIX}")
    try:
        with writing_to(path):
            yield temporary
            flush_to_disk(temporary)
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
