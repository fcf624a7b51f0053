"""Opening a result folder."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cipsim.errors import InputError, shown
from cipsim.findings import Findings
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.inputs import Inputs
from cipsim.studies.store.manifest import SCENARIO
from cipsim.studies.store.migration import in_todays_format
from cipsim.studies.store.verified import StoredFiles


class StoredResults(Findings):
    """A folder's document and tables. Each table and each single value is an attribute too."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.files = folder, StoredFiles(folder)
        self.manifest = self.files.manifest
        self.kind = self.manifest["kind"]
        if not self.manifest.get("complete"):
            raise InputError(
                f"{folder}: these results are not finished. Run the command that began them again."
            )
        self._contents = in_todays_format(self.files)
        self.table_names = self._contents.table_names

    def to_dict(self) -> dict[str, Any]:
        return self._contents.document()

    def facts(self) -> dict[str, Any]:
        return dict(self._facts)

    def options(self) -> dict[str, Any]:
        return dict(self.manifest["options"])

    def table_parts(self, name: str) -> Iterator[pd.DataFrame]:
        is_known = name in self.table_names
        return self._contents.table_parts(name) if is_known else super().table_parts(name)

    @cached_property
    def scenario(self) -> Scenario | None:
        """The scenario, ready to run again. Plug-ins that it names must be loaded."""
        return self.files.scenario(Scenario) if SCENARIO in self.files else None

    @cached_property
    def inputs(self) -> Inputs | None:
        """The scenario with names in place of classes, which needs no plug-in."""
        return self._contents.inputs if SCENARIO in self.files else None

    @property
    def plug_ins(self) -> list[str]:
        """The names of the users' classes that these results need to be made again."""
        return self._contents.plug_ins()

    @property
    def older_defaults(self) -> dict[str, Any]:
        """The settings that make an older folder's scenario.toml mean what it meant then."""
        return self.files.older_defaults(self.files.scenario_keys) if SCENARIO in self.files else {}

    @cached_property
    def _facts(self) -> dict[str, Any]:
        facts = self._contents.facts()
        return {key: value for key, value in facts.items() if key != "infrastructures"}

    def _table(self, name: str) -> pd.DataFrame:
        return self._contents.table(name)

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
