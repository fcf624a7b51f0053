"""A folder's manifest: what it holds, how it was made, and which files are cipsim's to replace."""

import hashlib
import json
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cipsim.errors import InputError, shown
from cipsim.version import FOLDER_FORMAT, __version__

MANIFEST = "manifest.json"
DOCUMENT = "result.json"
SCENARIO = "scenario.toml"
ROSTER = "roster.parquet"


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("mesa", "numpy", "scipy", "pandas")}
    return {"cipsim": __version__, "python": platform.python_version(), **libraries}


def new_manifest(kind: str, options: dict[str, Any]) -> dict[str, Any]:
    """`files` will map each name to its SHA-256."""
    return {
        "format": FOLDER_FORMAT,
        "kind": kind,
        "seed": options.get("seed"),
        "mechanism": options.get("mechanism"),
        "options": options,
        "versions": dict(versions()),
        "complete": False,
        "notes": [],
        "tables": [],
        "files": {},
    }


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"{folder}: cannot read {MANIFEST} ({error.strerror}). Give a folder that --out wrote."
        ) from None
    except (ValueError, RecursionError):
        manifest = None
    found = manifest.get("format") if isinstance(manifest, dict) else None
    if isinstance(found, int) and found > FOLDER_FORMAT:
        raise InputError(
            f"{path}: its format is {shown(found)}, and this cipsim reads up to {FOLDER_FORMAT}. "
            "Upgrade cipsim."
        )
    if found not in range(1, FOLDER_FORMAT + 1) or not _is_well_formed(manifest):
        raise InputError(
            f"{path}: cipsim did not write this manifest, or it is damaged. Use another folder."
        )
    if manifest.pop("checksum", None) != _own_checksum(manifest):
        raise InputError(
            f"{path}: this file is damaged, or has been changed since cipsim wrote it. "
            "Restore it, or make the results again in another folder."
        )
    return dict(manifest)


def manifest_text(manifest: dict[str, Any]) -> str:
    own = _own_checksum(manifest)
    return to_json(manifest | ({"checksum": own} if own else {}), indent=2)


def to_json(document: Any, indent: int | None = None) -> str:
    return json.dumps(document, allow_nan=False, indent=indent) + "\n"


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _own_checksum(manifest: dict[str, Any]) -> str | None:
    """Of the content, whatever its layout. Format 1 has none."""
    if manifest["format"] == 1:
        return None
    return hashlib.sha256(json.dumps(manifest, sort_keys=True).encode()).hexdigest()


def _is_well_formed(manifest: dict[str, Any]) -> bool:
    shapes = {"kind": str, "options": dict, "versions": dict, "tables": list, "files": dict}
    if not all(isinstance(manifest.get(key), shape) for key, shape in shapes.items()):
        return False
    # A name with a path in it would reach outside the folder.
    names = [*manifest["files"], *manifest["tables"]]
    return all(isinstance(name, str) and name.isprintable() and name == Path(name).name
               and name not in ("", "..") for name in names)  # fmt: skip
