"""Changing a folder all at once or not at all, and only where its files are cipsim's.

A writer holds the folder's lock, prepares the new files aside with their manifest, moves the old
files out and the new ones in, and moves the manifest last. While a prepared manifest is still
aside, the change has not happened: whoever comes next puts the old files back.
"""

import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cipsim.errors import InputError, shown
from cipsim.files import (
    TEMPORARY_SUFFIX,
    DiskError,
    flush_to_disk,
    require_writable,
    write_text,
    writing_to,
)
from cipsim.studies.store.manifest import (
    DOCUMENT,
    MANIFEST,
    SCENARIO,
    checksum,
    manifest_text,
    read_manifest,
)

_LOCK = ".cipsim-lock"
_WORKSHOP = Path(TEMPORARY_SUFFIX)
_NEW, _OLD = _WORKSHOP / "new", _WORKSHOP / "old"
_PATIENCE_SECONDS = 60


def check_destination(folder: Path, kind: str) -> dict[str, str | None]:
    """Refuse a folder that cannot take this kind of result. Returns the files to be replaced.

    Commands call it before they start work.
    """
    require_writable(folder)
    settle(folder)
    with writing_to(folder):
        if not (folder / MANIFEST).exists():
            require_replaceable(folder / DOCUMENT, {})
            require_replaceable(folder / SCENARIO, {})
            return {}
    manifest = read_manifest(folder)
    if manifest["kind"] != kind:
        raise InputError(
            f"{folder}: it holds the results of {shown(manifest['kind'])}, not {kind!r}. "
            "Use another folder."
        )
    files: dict[str, str | None] = manifest["files"]
    for name in files:
        require_replaceable(folder / name, files)
    return files


def require_replaceable(path: Path, files: Mapping[str, str | None]) -> None:
    """Refuse a file that cipsim did not write, or that has been changed since.

    Format 1 has no checksum for a file whose writing was cut short.
    """
    with _replacing_file(path):
        if not (path.exists() or path.is_symlink()):
            return
        if path.name not in files or not path.is_file():
            cause = "cipsim did not write this"
        elif files[path.name] not in (None, checksum(path)):
            cause = "this has been changed since cipsim wrote it"
        else:
            return
    raise InputError(f"{path}: {cause}, so it is not replaced. Move it, or use another folder.")


@contextmanager
def replacing(folder: Path, manifest: dict[str, Any]) -> Iterator[Path]:
    """Yield a place for files, which replace the folder's result if the block succeeds.

    The block may amend `manifest`. Without a result.json, the result counts as unfinished.
    """
    with _staging(folder) as staging:
        yield staging
        earlier = check_destination(folder, manifest["kind"])
        fresh = manifest | {"complete": (staging / DOCUMENT).exists(), "files": {}}
        _swap(folder, fresh, earlier, outgoing=earlier)


@contextmanager
def adding(folder: Path, manifest: dict[str, Any]) -> Iterator[Path]:
    """Yield a place for files made from the result that `manifest` describes, which join it."""
    with _staging(folder) as staging:
        current = read_manifest(folder)
        if not is_same_result(manifest, current):
            raise replaced(folder)
        yield staging
        _swap(folder, current, current["files"], outgoing=())


def is_same_result(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Reports and exports come and go without making it another result."""

    def essence(manifest: dict[str, Any]) -> dict[str, Any]:
        files = manifest["files"].items()
        return manifest | {"files": {name: sha for name, sha in files if is_read_back(name)}}

    return essence(one) == essence(other)


def is_read_back(name: str) -> bool:
    """Whether a file is part of the result, and not a copy or a view of it for people."""
    return name.endswith((".parquet", ".toml", ".json"))


def replaced(folder: Path) -> InputError:
    return InputError(
        f"{folder}: other results have replaced the ones that were opened there. "
        "Open the folder, or run the command, again."
    )


def settle(folder: Path) -> None:
    """Wait for a change that is under way, and undo one that was cut short, if that is allowed."""
    with suppress(InputError, OSError):  # checksums refuse whatever could not be put back
        if (folder / _NEW / MANIFEST).exists():
            with _locked(folder):
                _clear(folder)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        _clear(folder)
        try:
            with writing_to(folder):
                # Not with `tempfile`: on Windows its files stay closed to all but their owner.
                (folder / _NEW).mkdir(parents=True)
                (folder / _OLD).mkdir()
                yield folder / _NEW
        except DiskError as error:
            error.filename = error.filename.replace(str(folder / _NEW), str(folder))
            raise
        finally:
            with suppress(InputError, OSError):  # the next writer tries again
                _clear(folder)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    path = folder / _LOCK
    lock = FileLock(path, timeout=_PATIENCE_SECONDS)
    with writing_to(folder):
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{folder}: another cipsim is writing here. Wait for it to end. "
                f"If none is running, delete {path}."
            ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # on Windows the lock removes its own file
            path.unlink()
        lock.release()


def _swap(
    folder: Path,
    manifest: dict[str, Any],
    earlier: Mapping[str, str | None],
    outgoing: Iterable[str],
) -> None:
    staging, incoming = folder / _NEW, {}
    for path in sorted(staging.iterdir()):
        require_replaceable(folder / path.name, earlier)
        with writing_to(path):
            flush_to_disk(path)
        incoming[path.name] = checksum(path)
    manifest = manifest | {"files": manifest["files"] | incoming}
    write_text(staging / MANIFEST, manifest_text(manifest))
    for name in sorted({*outgoing, *incoming}):
        if (folder / name).exists():
            with _replacing_file(folder / name):
                (folder / name).replace(folder / _OLD / name)
    for name in (*incoming, MANIFEST):
        with _replacing_file(folder / name):
            (staging / name).replace(folder / name)


def _clear(folder: Path) -> None:
    """Remove what a writer left behind. The caller holds the lock, so that writer is gone."""
    with writing_to(folder):
        if (folder / _NEW / MANIFEST).exists():
            _undo(folder)
        for leftover in folder.glob(f"*{TEMPORARY_SUFFIX}"):
            if leftover.is_dir():
                shutil.rmtree(leftover)
            else:
                leftover.unlink(missing_ok=True)


def _undo(folder: Path) -> None:
    """It can itself be cut short and repeated, and it spares what a user has put there since."""
    staging, kept = folder / _NEW, {}
    if has_result := (folder / MANIFEST).exists():  # not after `rm DIR/*`, nor a first writing
        kept = read_manifest(folder)["files"]
    for name, sha in read_manifest(staging)["files"].items():
        path = folder / name
        if sha != kept.get(name) and path.is_file() and checksum(path) == sha:
            path.unlink()
    problems: list[str] = []
    for path in (folder / _OLD).iterdir() if has_result else ():
        if not (folder / path.name).exists():
            try:
                with _replacing_file(folder / path.name):
                    path.replace(folder / path.name)
            except InputError as error:  # one file must not hold up the others
                problems += error.problems
    if problems:
        raise InputError(*problems)
    (staging / MANIFEST).unlink()


@contextmanager
def _replacing_file(path: Path) -> Iterator[None]:
    with writing_to(path):
        try:
            yield
        except PermissionError as error:
            raise InputError(
                f"{path}: cannot replace this file ({error.strerror or error}). "
                "Close it in any program that has it open, or use another folder."
            ) from None
