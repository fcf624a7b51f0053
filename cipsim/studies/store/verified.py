"""A folder's files, each checked against the manifest as it is read."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import pyarrow
import pyarrow.parquet as pq

from cipsim.errors import InputError, located
from cipsim.scenario.inputs import Inputs, RosterCache
from cipsim.scenario.roster.spec import stored_section
from cipsim.scenario.settings import apply_settings
from cipsim.scenario.toml_files import read_toml
from cipsim.studies.store.manifest import SCENARIO, read_manifest
from cipsim.studies.store.older_defaults import older_defaults
from cipsim.studies.store.replacing import is_same_result, replaced, settle

_Inputs = TypeVar("_Inputs", bound=Inputs)


class StoredFiles:
    """The files as they were stored, of a finished result or not."""

    def __init__(self, folder: Path) -> None:
        settle(folder)
        self.folder, self.manifest = folder, read_manifest(folder)
        self._rosters: RosterCache = {}

    def __contains__(self, name: str) -> bool:
        return name in self.manifest["files"]

    @contextmanager
    def open(self, name: str) -> Iterator[Any]:
        """The file that was checked is the one that is read, whatever takes its name meanwhile."""
        with self._verified(name) as file:
            try:
                yield file
            except (pyarrow.ArrowException, UnicodeError):
                raise self._refusal(name) from None

    def read(self, name: str) -> bytes:
        with self.open(name) as file:
            return bytes(file.read())

    def table(self, name: str) -> pd.DataFrame:
        with self.open(f"{name}.parquet") as file:
            return pd.read_parquet(file)

    def table_parts(self, name: str) -> Iterator[pd.DataFrame]:
        with self.open(f"{name}.parquet") as file:
            table = pq.ParquetFile(file)
            for group in range(table.num_row_groups):
                yield table.read_row_group(group).to_pandas()

    def shape(self, name: str) -> tuple[int, int]:
        with self.open(f"{name}.parquet") as file:
            metadata = pq.read_metadata(file)
        return metadata.num_rows, metadata.num_columns

    def scenario(self, kind: type[_Inputs], point: Mapping[str, Any] | None = None) -> _Inputs:
        """`point` is a row of a batch's table of points."""
        source, keys = str(self.folder / SCENARIO), self.scenario_keys
        with located(source):
            if point:
                keys = apply_settings(keys, json.loads(point["settings"]))
            if point and point["roster_copy"]:
                keys["roster"] = stored_section(keys["roster"], Path(point["roster_copy"]).name)
            keys = apply_settings(keys, self.older_defaults(keys))
        return kind.from_keys(keys, source, self.folder.absolute(), self._rosters)

    @cached_property
    def scenario_keys(self) -> dict[str, Any]:
        rosters = (name for name in self.manifest["files"] if name.startswith("roster"))
        self.verify(SCENARIO, *rosters)
        return read_toml(self.folder / SCENARIO)

    def older_defaults(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        return older_defaults(keys) if self.manifest["format"] < 3 else {}

    def verify(self, *names: str) -> None:
        """For files that are then read by their paths."""
        for name in names:
            self._verified(name).close()

    def _verified(self, name: str) -> Any:
        expected = self.manifest["files"].get(name)
        try:
            # Arrow's threads can abort Python at its exit while they hold a Python file.
            file = pyarrow.OSFile(os.fsencode(self.folder / name))
        except OSError:
            raise self._refusal(name) from None
        is_intact = hashlib.file_digest(file, "sha256").hexdigest() == expected
        if not is_intact and name.endswith((".json", ".toml")):  # git may change line ends
            file.seek(0)
            is_intact = hashlib.sha256(file.read().replace(b"\r\n", b"\n")).hexdigest() == expected
        if not is_intact:
            file.close()
            raise self._refusal(name)
        file.seek(0)
        return file

    def _refusal(self, name: str) -> InputError:
        settle(self.folder)
        if not is_same_result(self.manifest, read_manifest(self.folder)):
            return replaced(self.folder)
        return InputError(
            f"{self.folder / name}: this file is missing or damaged, or has been changed since "
            "cipsim wrote it. Restore it, or make the results again in another folder."
        )
