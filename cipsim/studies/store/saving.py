"""Writing a result folder without destroying anything that cipsim did not write."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from cipsim.errors import InputError, shown
from cipsim.files import TEMPORARY_SUFFIX, atomic, writing_to
from cipsim.findings import Findings
from cipsim.scenario.roster.spec import stored_section
from cipsim.scenario.scenario import Scenario
from cipsim.studies.store.manifest import (
    DOCUMENT,
    MANIFEST,
    SCENARIO,
    checksum,
    new_manifest,
    read_manifest,
    require_replaceable,
    to_json,
    write_manifest,
)
from cipsim.studies.store.spreadsheet import SPREADSHEET_ROWS, write_csv

ROSTER = "roster.parquet"
_OPTIONAL_KEYS = ("constraints", "exclusion", "learning", "max_rounds", "ic_margin")


def save(result: Findings, folder: str | os.PathLike[str]) -> Path:
    """Write what --out writes. An earlier result of the same kind is replaced."""
    if not isinstance(result, Findings):
        raise InputError(f"save: {shown(result)} is not a result. Pass the result, then a folder.")
    folder = Path(folder)
    with result_folder(folder, result) as staging:
        write_findings(result, staging)
    return folder


@contextmanager
def result_folder(folder: Path, findings: Findings) -> Iterator[Path]:
    """Yield a place for files, which move into `folder` with a manifest if the block succeeds."""
    earlier = check_destination(folder, findings.kind)
    manifest = new_manifest(findings.kind, findings.options())
    manifest["tables"] = list(findings.table_names)
    if scenario := getattr(findings, "scenario", None):
        manifest["notes"] = [*scenario.notes, *scenario.warnings]
    if findings.kind == "solve":  # it takes no such option
        manifest["mechanism"] = "contract"
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(TEMPORARY_SUFFIX, ".", folder) as staging:
            yield Path(staging)
            move_in(Path(staging), folder, manifest, earlier)


def write_findings(findings: Findings, folder: Path) -> None:
    (folder / DOCUMENT).write_text(to_json(findings.to_dict()), encoding="utf-8")
    if scenario := getattr(findings, "scenario", None):
        write_scenario(scenario, folder)
    for name in findings.table_names:
        table = findings.table(name)
        table.to_parquet(folder / f"{name}.parquet", index=False, compression="zstd")
        if len(table) <= SPREADSHEET_ROWS:
            write_csv(table, folder / f"{name}.csv")


def write_scenario(scenario: Scenario, folder: Path) -> None:
    """A scenario that stands alone: defaults spelt out, and the roster's used columns beside it."""
    data = scenario.to_dict() | {key: getattr(scenario.spec, key) for key in _OPTIONAL_KEYS}
    if scenario.roster_table is not None:
        scenario.roster_table.write_parquet(folder / ROSTER)
        data["roster"] = stored_section(data["roster"], ROSTER)
    try:
        text = tomli_w.dumps(data)
    except TypeError as error:
        raise InputError(
            f"the scenario cannot be saved as TOML ({error}). "
            "Give a behaviour only numbers, text, lists and tables as options."
        ) from None
    (folder / SCENARIO).write_text(text, encoding="utf-8", newline="\n")


def check_destination(folder: Path, kind: str) -> dict[str, str | None]:
    """Refuse a folder that cannot take this kind of result. Returns the files to be replaced.

    Commands call it before they start work.
    """
    with writing_to(folder):
        nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        tempfile.TemporaryFile(dir=nearest).close()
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


def add_file(folder: Path, name: str, content: str | bytes) -> Path:
    """Add a file made from a folder's results, so that it goes when they are replaced."""
    manifest, path = read_manifest(folder), folder / name
    require_replaceable(path, manifest["files"])
    write_manifest(folder, manifest | {"files": manifest["files"] | {name: None}})
    with atomic(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)
    write_manifest(folder, manifest | {"files": manifest["files"] | {name: checksum(path)}})
    return path


def move_in(
    staging: Path,
    folder: Path,
    manifest: dict[str, Any],
    earlier: dict[str, str | None],
    complete: bool = True,
) -> None:
    files = {path.name: checksum(path) for path in sorted(staging.iterdir())}
    for name in files:
        require_replaceable(folder / name, earlier)
    # If this is cut short, the folder says so, and the same command can finish it.
    write_manifest(folder, manifest | {"files": dict.fromkeys([*earlier, *files])})
    for name in files:
        (staging / name).replace(folder / name)
    for name in earlier.keys() - files.keys():
        (folder / name).unlink(missing_ok=True)
    write_manifest(folder, manifest | {"files": files, "complete": complete})
