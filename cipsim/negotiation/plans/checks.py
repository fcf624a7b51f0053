"""Holding a plan's data to the rules. Each check returns a plain copy."""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cipsim.arrays import Bools, Floats, Ints, frozen
from cipsim.errors import InputError, shown
from cipsim.theory.parameters import Parameters
from cipsim.theory.preferences import ContractTerms, priced


def whole_numbers(what: str, values: ArrayLike) -> Ints:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"its {what} {shown(values)} are not a list of whole numbers. Give one.")
    return array.astype(np.int64)


def checked_rows(given: ArrayLike, allowed: Bools) -> Ints:
    rows = whole_numbers("rows", given)
    is_admitted = np.zeros(len(allowed), bool)
    is_admitted[rows[(rows >= 0) & (rows < len(allowed))]] = True
    if np.count_nonzero(is_admitted & allowed) < len(rows):
        raise InputError(
            "it admits a row twice, or one that is not among the requests. "
            "Take each row once from requests.rows, which leaves out whoever was caught."
        )
    return frozen(rows)


def one_for_each(what: str, values: ArrayLike, rows: Ints) -> Floats:
    try:
        return np.full(len(rows), np.asarray(values, float))
    except (TypeError, ValueError):
        raise InputError(
            f"its {what} {shown(values)} do not match its {len(rows):,} rows. "
            "Give one number for each row, or one for all."
        ) from None


def checked_menu(menu: Any, parameters: Parameters) -> dict[int, ContractTerms]:
    """Lowest level first."""
    levels = parameters.levels[0]
    try:
        if all(0 < level <= levels and level == int(level) for level in menu):
            plain = priced(parameters, {int(level): menu[level] for level in sorted(menu.keys())})
            if all(0 < amount < inf and 0 <= payment < inf for amount, payment in plain.values()):
                return plain
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        pass
    raise InputError(
        f"its menu {shown(menu)} is not allowed. Map levels from 1 to {levels} to positive "
        "amounts, or to pairs of an amount and a payment of 0 or more."
    )
