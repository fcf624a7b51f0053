"""The [roster] table of a scenario."""

from collections.abc import Callable, Hashable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WrapValidator,
    model_validator,
)

from cipsim.errors import shown
from cipsim.scenario.axes import AXES, Accuracies, Spellings
from cipsim.scenario.shapes import Flag, NotNegative, Number, Positive, Text, TomlTable, Whole

BELIEF_PREFIX = {"vulnerability": "p", "criticality": "q"}


def kept_role(header: str) -> str:
    return f"keep[{header}]"


def where_role(header: str) -> str:
    return f"where[{header}]"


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


def _one_message(remedy: str) -> WrapValidator:
    """For a union or a pattern, of which pydantic's own words say little to a user."""

    def validate(value: Any, handler: Callable[[Any], Any]) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"{shown(value)} is not allowed. Give {remedy}.") from None

    return WrapValidator(validate)


_Name = Annotated[Text, Field(pattern=r"\S"), _one_message("a name, in quotes")]
_Line = Annotated[Whole, Field(ge=1, lt=10**9)]
_Scale = Annotated[Positive | Literal["median"], _one_message('a number above 0, or "median"')]
_Exposure = Annotated[NotNegative | Literal["median"], _one_message('0 or more, or "median"')]
_Keep = Annotated[Literal["all"] | Spellings, _one_message('a list of columns, or "all"')]


class RequiredColumn(TomlTable):
    column: _Name = Field(title="column of required assets")
    values: Spellings | None = Field(
        None, title="required values", description="The cells that mean yes.", min_length=1
    )


_Required = Annotated[
    RequiredColumn, BeforeValidator(lambda key: {"column": key} if isinstance(key, str) else key)
]


def _key(title: str, description: str) -> Any:
    return Field(None, title=title, description=description)


class Condition(TomlTable):
    """What a row must have in one column. A bare list stands for `values`."""

    model_config = ConfigDict(serialize_by_alias=True)

    values: Spellings | None = _key("allowed values", "The cells that pass.")
    excluded: Spellings | None = Field(
        None, alias="not", title="excluded values", description="The cells that fail."
    )
    least: Number | None = _key("least value", "The lowest number that passes.")
    most: Number | None = _key("greatest value", "The highest number that passes.")
    year: Whole | None = _key("year", "The year of the dates that pass.")

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return given
        return {"values": given if isinstance(given, list | tuple) else [given]}

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.values or self.excluded) and {self.least, self.most, self.year} == {None}:
            raise ValueError(
                'this is no condition. Give a list such as ["High"], { not = ["Federal"] } or '
                "{ least = 15, most = 100 }."
            )
        return self


class Layout(TomlTable):
    """Where the table is in its file. What is left out is detected."""

    sheet: _Name | None = _key("sheet", "Which sheet of a workbook holds the table.")
    encoding: Annotated[Text, AfterValidator(_encoding)] | None = _key(
        "encoding", "A text file's encoding, by its Python name."
    )
    separator: Annotated[Text, AfterValidator(_separator)] | None = _key(
        "separator", "What separates the cells of a text file."
    )
    header_line: _Line | None = _key("header line", "The header's line, counted from 1.")

    def or_set(self, key: str) -> str:
        """A further remedy. A file that no scenario describes has no keys to set."""
        return f", or set roster.{key}" if isinstance(self, RosterSpec) else ""


class RosterSpec(Layout):
    file: _Name = Field(title="roster", description="The inventory, relative to the scenario.")
    name: _Name = Field(title="name column", description="The column of names.")
    vulnerability: _Name | None = _key("vulnerability column", "Its rating column.")
    criticality: _Name | None = _key("criticality column", "Its rating column.")
    unrated: Spellings = Field((), title="unrated cells", description="Cells that mean no value.")
    accuracy: Accuracies | None = _key("accuracy", "The probability that a rating is right.")
    true_accuracy: Accuracies | None = _key(
        "true accuracy", "The accuracy with which true levels are drawn."
    )
    scale: _Name | None = _key("scale column", "The column of sizes.")
    exposure: _Name | None = _key("exposure column", "The column of what is at stake.")
    scale_if_missing: _Scale | None = _key("scale if missing", "For a row without a scale.")
    exposure_if_missing: _Exposure | None = _key(
        "exposure if missing", "For a row without an exposure."
    )
    cost: _Name | None = _key("cost column", "The column of the projects' costs, under [grant].")
    cost_if_missing: _Scale | None = _key("cost if missing", "For a row without a cost.")
    required: _Required | None = _key("required column", "Who must be served if the budget can.")
    operator: _Name | None = _key("operator column", "The column that says who owns each row.")
    longitude: _Name | None = _key("longitude column", "Decimal degrees east.")
    latitude: _Name | None = _key("latitude column", "Decimal degrees north.")
    keep: _Keep = Field((), title="kept columns", description="Columns to carry into results.")
    where: dict[Text, Condition] = Field(
        {}, title="conditions", description="What a row must have to be part of the scenario."
    )
    distinct_rows: Flag = Field(
        False, title="distinct rows", description="Rows that share a name are different assets."
    )
    decimal: Literal[".", ","] | None = _key("decimal mark", "That of numbers written as text.")
    last_line: _Line | None = _key("last line", "The table's last line.")

    @model_validator(mode="after")
    def _companions(self) -> Self:
        for key, companion in [
            ("scale_if_missing", "scale"),
            ("exposure_if_missing", "exposure"),
            ("cost_if_missing", "cost"),
            ("longitude", "latitude"),
            ("latitude", "longitude"),
        ]:
            if getattr(self, key) is not None and getattr(self, companion) is None:
                raise ValueError(
                    f"{key} is set, but {companion} is not. Name a column in roster.{companion}, "
                    f"or remove roster.{key}."
                )
        return self

    def named_columns(self) -> dict[str, str]:
        """The header that the scenario gives each role."""
        roles = ("name", *AXES, "scale", "exposure", "cost", "operator", "longitude", "latitude")
        named = {role: header for role in roles if (header := getattr(self, role))}
        if self.required:
            named["required"] = self.required.column
        named |= {where_role(header): header for header in self.where}
        return named | {kept_role(header): header for header in self.keep if self.keep != "all"}

    def reading_key(self) -> Hashable:
        """Specs with equal keys read the same RosterTable from the same file."""
        layout = (getattr(self, key) for key in Layout.model_fields)
        return (self.file, *self.named_columns().items(), self.keep, *layout)


def stored_section(section: Mapping[str, Any], file_name: str) -> dict[str, Any]:
    """The [roster] table that reads the same inventory from `RosterTable.write_parquet`'s file."""
    kept = {key: value for key, value in section.items() if key not in Layout.model_fields}
    return kept | {"file": file_name}
