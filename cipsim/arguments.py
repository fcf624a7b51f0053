"""Arguments that several public functions take, and their checks."""

from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import TypeGuard

from cipsim.errors import InputError, shown, suggestion

Progress = Callable[[int, int], None]  # called with (done, total)


def one_of(place: str, value: object, names: Iterable[str]) -> str:
    if not (isinstance(value, str) and value in names):
        raise InputError(f"{place}: {shown(value)} is not allowed. {suggestion(str(value), names)}")
    return value


def several_of(place: str, values: object, names: Iterable[str]) -> list[str]:
    """One name or a list of them, in any case. Commas separate names too."""
    given = values if isinstance(values, list | tuple) else [values]
    parts = [part.strip().lower() for entry in given for part in str(entry).split(",")]
    return [one_of(place, part, names) for part in dict.fromkeys(parts)]


def is_real_number(value: object) -> TypeGuard[float]:
    """A number, which True and False are not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def whole_number(place: str, value: object, least: int, most: int) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(
        f"{place}: {shown(value)} is not allowed. Give a whole number from {least:,} to {most:,}."
    )
