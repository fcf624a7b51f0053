"""The shape of a TOML table: keys, types and bounds, checked by pydantic and worded by us."""

import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)
from pydantic_core import ErrorDetails

from cipsim import limits
from cipsim.errors import InputError, shown, suggestion


def _whole(value: Any) -> Any:
    """TOML makes a float of 1e6."""
    is_exact = isinstance(value, float) and value.is_integer() and abs(value) <= 2**53
    return int(value) if is_exact else value


_BOUNDS = {
    "greater_than": "above {gt}",
    "greater_than_equal": "of at least {ge}",
    "less_than": "below {lt}",
    "less_than_equal": "of at most {le}",
}


def worded(complaint: str) -> WrapValidator:
    """What follows the value in the message, if the bounds before this are broken."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError as error:
            if error.errors()[0]["type"] not in _BOUNDS:
                raise
            raise ValueError(f"{shown(value)} {complaint}") from None

    return WrapValidator(validate)


_LARGEST = limits.LARGEST_NUMBER
_OTHER_UNITS = worded(
    f"is outside the limits of {1 / _LARGEST:g} to {_LARGEST:g}. Choose other units."
)

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Text = Annotated[str, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]
Positive = Annotated[
    Number,
    Field(gt=0),
    worded("is not positive. Give a number above 0."),
    Field(ge=1 / _LARGEST, le=_LARGEST),
    _OTHER_UNITS,
]
NotNegative = Annotated[
    Number, Field(ge=0), worded("is negative. Give 0 or more."), Field(le=_LARGEST), _OTHER_UNITS
]
Probability = Annotated[
    Number, Field(ge=0, le=1), worded("is not a probability. Give a number from 0 to 1.")
]

_Table = TypeVar("_Table", bound="TomlTable")

_EXPECTED = {
    "bool_type": "true or false",
    "dict_type": "a table",
    "finite_number": "a finite number",
    "float_type": "a number",
    "int_type": "a whole number",
    "list_type": "a list",
    "model_type": "a table",
    "string_type": "text in quotes",
    "tuple_type": "a list",
}


class TomlTable(BaseModel):
    """A frozen table that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")


def parse(table: type[_Table], data: Mapping[str, Any]) -> _Table:
    """Check keys and types, and list every fault in one InputError."""
    try:
        return table.model_validate(data)
    except ValidationError as error:
        raise InputError(*(problem for _, problem in shape_problems(table, error))) from None


def shape_problems(table: type[TomlTable], error: ValidationError) -> Iterator[tuple[Any, str]]:
    """Each fault's top-level key and its message."""
    for detail in error.errors():
        path = detail["loc"]
        yield path[0] if path else None, f"{place_of(path)}: {cause_of(detail, table)}"


def place_of(path: Sequence[str | int]) -> str:
    """A dotted key, as --set takes it: items of a list count from 1."""
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in path)


def cause_of(detail: ErrorDetails, table: type[TomlTable] = TomlTable) -> str:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "missing":
        return "this key is required. Add it."
    if kind == "extra_forbidden":
        *parents, key = detail["loc"]
        return f"there is no such key. {suggestion(str(key), _keys_at(table, parents))}"
    if kind == "literal_error":
        allowed = str(context["expected"]).split("'")[1::2]
        return f"{shown(value)} is not allowed. {suggestion(str(value), allowed)}"
    if kind == "value_error":
        return str(context["error"])
    if kind in _BOUNDS:
        bound = _BOUNDS[kind].format(**{key: shown(limit) for key, limit in context.items()})
        return f"{shown(value)} is not allowed. Give a number {bound}."
    if kind == "model_type" and (keys := ", ".join(_keys_at(table, detail["loc"]))):
        return f"{shown(value)} is not a table. Give a table, whose keys are among: {keys}."
    if kind in _EXPECTED:
        return f"{shown(value)} is not {_EXPECTED[kind]}. Give {_EXPECTED[kind]}."
    return f"{shown(value)} is not allowed. {detail['msg']}."


def _keys_at(table: type[TomlTable], path: Sequence[str | int]) -> list[str]:
    for part in path:
        if isinstance(part, str) and part in table.model_fields:
            table = next(tables_in(table.model_fields[part].annotation), table)
    return [field.alias or key for key, field in table.model_fields.items()]


def tables_in(annotation: Any) -> Iterator[type[TomlTable]]:
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        if issubclass(annotation, TomlTable):
            yield annotation
    else:
        for argument in typing.get_args(annotation):
            yield from tables_in(argument)
