"""A folder's manifest: what it holds, how it was made, and which files are cipsim's to replace."""

import hashlib
import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cipsim.errors import InputError, shown
from cipsim.files import write_text
from cipsim.version import FORMAT, __version__

MANIFEST = "manifest.json"
DOCUMENT = "result.json"
SCENARIO = "scenario.toml"


def new_manifest(kind: str, options: dict[str, Any]) -> dict[str, Any]:
    """`files` maps each name to its SHA-256, or to None while it is being replaced."""
    libraries = {name: version(name) for name in ("mesa", "numpy", "scipy", "pandas")}
    return {
        "format": FORMAT,
        "kind": kind,
        "seed": options.get("seed"),
        "mechanism": options.get("mechanism"),
        "options": options,
        "versions": {"cipsim": __version__, "python": platform.python_version(), **libraries},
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
    if isinstance(found, int) and found > FORMAT:
        raise InputError(
            f"{path}: its format is {shown(found)}, and this cipsim reads up to {FORMAT}. "
            "Upgrade cipsim."
        )
    if found != FORMAT or not _is_well_formed(manifest):
        raise InputError(
            f"{path}: cipsim did not write this manifest, or it is damaged. Use another folder."
        )
    return dict(manifest)


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    write_text(folder / MANIFEST, to_json(manifest, indent=2))


def to_json(document: Any, indent: int | None = None) -> str:
    return json.dumps(document, allow_nan=False, indent=indent) + "\n"


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def require_replaceable(path: Path, files: dict[str, str | None]) -> None:
    """Refuse a file that cipsim did not write, or that has been changed since."""
    if not (path.exists() or path.is_symlink()):
        return
    if path.name not in files or not path.is_file():
        cause = "cipsim did not write this"
    elif files[path.name] not in (None, checksum(path)):
        cause = "this has been changed since cipsim wrote it"
    else:
        return
    raise InputError(f"{path}: {cause}, so it is not replaced. Move it, or use another folder.")


def _is_well_formed(manifest: dict[str, Any]) -> bool:
    shapes = {"kind": str, "options": dict, "versions": dict, "tables": list, "files": dict}
    if not all(isinstance(manifest.get(key), shape) for key, shape in shapes.items()):
        return False
    # A name with a path in it would reach outside the folder.
    names = [*manifest["files"], *manifest["tables"]]
    return all(isinstance(name, str) and name.isprintable() and name == Path(name).name
               and name not in ("", "..") for name in names)  # fmt: skip
