"""What a finished folder holds, as it was stored."""

import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pandas as pd

from cipsim.scenario.inputs import Inputs
from cipsim.studies.store.manifest import DOCUMENT
from cipsim.studies.store.verified import StoredFiles

Facts = dict[str, Any]


class Contents:
    def __init__(self, files: StoredFiles) -> None:
        self.files = files

    @property
    def table_names(self) -> tuple[str, ...]:
        return tuple(self.files.manifest["tables"])

    def facts(self) -> Facts:
        """The document, whose list of every asset may lack columns that their table has."""
        return dict(json.loads(self.files.read(DOCUMENT)))

    def document(self) -> Facts:
        return self.facts()

    def table(self, name: str) -> pd.DataFrame:
        return self.files.table(name)

    def table_parts(self, name: str) -> Iterator[pd.DataFrame]:
        return self.files.table_parts(name)

    def plug_ins(self) -> list[str]:
        return list(self.files.manifest.get("plug_ins", ()))

    @cached_property
    def inputs(self) -> Inputs:
        return self.files.scenario(Inputs)
