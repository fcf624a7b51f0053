"""Opening a result folder."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow

from cipsim.errors import InputError
from cipsim.findings import Findings
from cipsim.scenario.scenario import Scenario, load_scenario
from cipsim.scenario.toml_files import read_toml
from cipsim.studies.store.manifest import DOCUMENT, SCENARIO, read_manifest


class StoredResults(Findings):
    """A folder's document and tables. Each table and each single value is an attribute too."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, read_manifest(folder)
        self.kind, self.table_names = self.manifest["kind"], tuple(self.manifest["tables"])
        if not self.manifest.get("complete"):
            raise InputError(
                f"{folder}: these results are not finished. Run the command that began them again."
            )

    def to_dict(self) -> dict[str, Any]:
        with reading(self.folder / DOCUMENT) as path:
            return dict(json.loads(path.read_bytes()))

    def options(self) -> dict[str, Any]:
        return dict(self.manifest["options"])

    @cached_property
    def scenario(self) -> Scenario | None:
        """The scenario, ready to run again. Plug-ins that it names must be loaded."""
        return load_scenario(self.folder / SCENARIO) if SCENARIO in self.manifest["files"] else None

    def scenario_keys(self) -> dict[str, Any]:
        """The scenario's keys as stored, which needs no plug-in."""
        return read_toml(self.folder / SCENARIO) if SCENARIO in self.manifest["files"] else {}

    def _table(self, name: str) -> pd.DataFrame:
        with reading(self.folder / f"{name}.parquet") as path:
            return pd.read_parquet(path)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and "table_names" in vars(self):
            if name in self.table_names:
                return self._table(name)
            if name in (headline := self.headline()):
                return headline[name]
        raise AttributeError(f"these results have no table or value {name!r}")


def load_results(folder: str | os.PathLike[str]) -> StoredResults:
    """Open a folder that --out or `save` wrote."""
    return StoredResults(Path(folder))


@contextmanager
def reading(path: Path) -> Iterator[Path]:
    try:
        yield path
    except (OSError, TypeError, ValueError, pyarrow.ArrowException):
        raise InputError(
            f"{path}: this file is missing or damaged. Restore it, or make the results again."
        ) from None
