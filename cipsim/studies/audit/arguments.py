"""Checking an argument that names one of a few options."""

from collections.abc import Iterable

from cipsim.errors import InputError, shown, suggestion


def one_of(place: str, value: object, names: Iterable[str]) -> str:
    if not (isinstance(value, str) and value in names):
        raise InputError(f"{place}: {shown(value)} is not known. {suggestion(str(value), names)}")
    return value
