"""Checks of the arguments that audits and plays share."""

from collections.abc import Iterable

import numpy as np

from cipsim.errors import InputError, shown, suggestion


def one_of(place: str, value: object, names: Iterable[str]) -> str:
    if not (isinstance(value, str) and value in names):
        raise InputError(f"{place}: {shown(value)} is not known. {suggestion(str(value), names)}")
    return value


def whole_number(place: str, value: object, least: int, most: int) -> int:
    if value is True or not (isinstance(value, int | np.integer) and least <= value <= most):
        raise InputError(
            f"{place}: {shown(value)} is not allowed. "
            f"Give a whole number from {least:,} to {most:,}."
        )
    return int(value)
