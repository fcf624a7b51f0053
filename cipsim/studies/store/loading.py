"""Opening a result folder."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cipsim.errors import InputError, shown
from cipsim.findings import Findings
from cipsim.negotiation.scenario import Scenario, load_scenario
from cipsim.scenario.inputs import Inputs
from cipsim.scenario.toml_files import read_toml
from cipsim.studies.store.manifest import DOCUMENT, ROSTER, SCENARIO
from cipsim.studies.store.verified import StoredFiles


class StoredResults(Findings):
    """A folder's document and tables. Each table and each single value is an attribute too."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.files = folder, StoredFiles(folder)
        self.manifest = self.files.manifest
        self.kind, self.table_names = self.manifest["kind"], tuple(self.manifest["tables"])
        if not self.manifest.get("complete"):
            raise InputError(
                f"{folder}: these results are not finished. Run the command that began them again."
            )

    def to_dict(self) -> dict[str, Any]:
        return dict(json.loads(self.files.read(DOCUMENT)))

    @property
    def warnings(self) -> list[str]:
        return list(self.to_dict().get("warnings", ()))

    def options(self) -> dict[str, Any]:
        return dict(self.manifest["options"])

    @cached_property
    def scenario(self) -> Scenario | None:
        """The scenario, ready to run again. Plug-ins that it names must be loaded."""
        if SCENARIO not in self.files:
            return None
        self.files.verify(SCENARIO, *[ROSTER] * (ROSTER in self.files))
        return load_scenario(self.folder / SCENARIO)

    @cached_property
    def inputs(self) -> Inputs | None:
        """The scenario with its plug-ins' names as mere names, so that it loads without them."""
        if SCENARIO not in self.files:
            return None
        self.files.verify(SCENARIO, *[ROSTER] * (ROSTER in self.files))
        return Inputs.from_file(self.folder / SCENARIO)

    def scenario_keys(self) -> dict[str, Any]:
        """The scenario's keys as stored, which needs no plug-in."""
        if SCENARIO not in self.files:
            return {}
        self.files.verify(SCENARIO)
        return read_toml(self.folder / SCENARIO)

    def _table(self, name: str) -> pd.DataFrame:
        return self.files.table(name)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and "table_names" in vars(self):
            if name in self.table_names:
                return self._table(name)
            if name in (headline := self.headline()):
                return headline[name]
        raise AttributeError(f"these results have no table or value {name!r}")


def load_results(folder: str | os.PathLike[str]) -> StoredResults:
    """Open a folder that --out or `save` wrote. A file that has changed is refused when read."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(
            f"{shown(folder)} is not a folder. Write one with cipsim.save(result, folder)."
        )
    return StoredResults(Path(folder))
