"""What every kind of result offers, whether just computed or opened from a folder."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from cipsim import display
from cipsim.errors import InputError, shown, suggestion
from cipsim.version import FORMAT


class Findings(ABC):
    """One JSON document and some named tables. Folders and figures are made from these alone."""

    kind: str
    table_names: Sequence[str]  # each is an attribute that holds a DataFrame; the main one first
    plays_every_year = False

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""

    def facts(self) -> dict[str, Any]:
        """`to_dict()`, perhaps without its list of every asset, which can be long."""
        return self.to_dict()

    @property
    def warnings(self) -> Sequence[str]:
        """What a reader of these results could otherwise mistake."""
        return tuple(self.facts().get("warnings", ()))

    @abstractmethod
    def options(self) -> dict[str, Any]:
        """The command's options that, with the scenario, give this result again."""

    def table(self, name: str) -> pd.DataFrame:
        if name not in self.table_names:
            raise InputError(
                f"a {self.kind} result has no table {shown(name)}. "
                + suggestion(name, self.table_names)
            )
        return self._table(name)

    def table_parts(self, name: str) -> Iterator[pd.DataFrame]:
        """A table in at least one part, all with the same columns, for those too large to hold."""
        yield self.table(name)

    def _table(self, name: str) -> pd.DataFrame:
        table: pd.DataFrame = getattr(self, name)
        return table

    def _document(self, **fields: Any) -> dict[str, Any]:
        """With what reading the scenario gave to note and to warn of, so that a file has it too."""
        scenario = getattr(self, "scenario", None)
        notes, warnings = (scenario.notes, scenario.warnings) if scenario else ((), ())
        warnings = dict.fromkeys([*warnings, *self._years_unplayed(), *fields.get("warnings", ())])
        told = {"notes": list(notes), "warnings": list(warnings)}
        return {"format": FORMAT, "kind": self.kind, **fields, **told}

    def _years_unplayed(self) -> tuple[str, ...]:
        scenario = getattr(self, "scenario", None)
        years = scenario and scenario.spec.years
        if self.plays_every_year or not years or years.count == 1:
            return ()
        return (
            f"This is only the first of the scenario's {years.count} years. "
            "`cipsim years` plays them all.",
        )

    @property
    def notes(self) -> Sequence[str]:
        """How many of a roster's rows were read, skipped and unrated."""
        return tuple(self.facts().get("notes", ()))

    def headline(self) -> dict[str, Any]:
        """The document's single values."""
        return {
            key: value
            for key, value in self.facts().items()
            if key not in ("format", "kind") and not isinstance(value, dict | list)
        }

    def __repr__(self) -> str:
        fields = ", ".join(f"{key}={shown(value)}" for key, value in self.headline().items())
        return f"<{type(self).__name__}: {fields}>"

    def _repr_html_(self) -> str:
        return display.renderers["text/html"](self)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows for JSON: Python values, with None for what is missing."""
    names = [str(name) for name in table]
    rows = table.to_numpy(object, na_value=None)  # type: ignore[arg-type]  # the stubs lack None
    return [dict(zip(names, row, strict=True)) for row in rows]
