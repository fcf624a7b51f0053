"""The [roster] table of a scenario."""

from collections.abc import Hashable, Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from cipsim.errors import shown
from cipsim.scenario.axes import Accuracies, Spellings
from cipsim.scenario.shapes import Table, Text, Whole


def _encoding(name: str) -> str:
    try:
        "a".encode(name).decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(
            f"{shown(name)} is not a text encoding. Give one such as 'utf-8', 'cp1252', "
            "'mac-roman' or 'shift-jis'."
        ) from None
    return name


def _separator(text: str) -> str:
    character = "\t" if text in ("tab", "\\t") else text
    if len(character) != 1 or character.isalnum() or character in '" \r\n\0':
        raise ValueError(
            f"{shown(text)} cannot separate cells. Give one character, such as ';', or 'tab'."
        )
    return character


def _line(number: int) -> int:
    if not 1 <= number < 10**9:
        raise ValueError(f"{shown(number)} is not a line of a file. Count lines from 1.")
    return number


def _filled(text: str) -> str:
    if not text.strip():
        raise ValueError("this is empty. Give a name.")
    return text


_Name = Annotated[Text, AfterValidator(_filled)]
_Line = Annotated[Whole, AfterValidator(_line)]


class Layout(Table):
    """Where the table is in its file. What is left out is detected."""

    sheet: _Name | None = None
    encoding: Annotated[Text, AfterValidator(_encoding)] | None = None
    separator: Annotated[Text, AfterValidator(_separator)] | None = None
    header_line: _Line | None = None


class RosterSpec(Layout):
    file: _Name
    name: _Name
    vulnerability: _Name | None = None
    criticality: _Name | None = None
    unrated: Spellings = ()
    accuracy: Accuracies | None = None
    true_accuracy: Accuracies | None = None
    decimal: Literal[".", ","] | None = None
    last_line: _Line | None = None

    def reading_key(self) -> Hashable:
        """Specs with equal keys read the same RosterTable from the same file."""
        layout = (getattr(self, key) for key in Layout.model_fields)
        return (self.file, self.name, self.vulnerability, self.criticality, *layout)


def stored_section(section: Mapping[str, Any], file_name: str) -> dict[str, Any]:
    """The [roster] table that reads the same inventory from `RosterTable.write_parquet`'s file."""
    kept = {key: value for key, value in section.items() if key not in Layout.model_fields}
    return kept | {"file": file_name}
