"""The array types that the package passes around, and helpers for them."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """Make an array read-only, so that runs and plug-ins can share it."""
    array.setflags(write=False)
    return array


def distinct_rows(table: Floats) -> tuple[Ints, Ints]:
    """The first row of each kind, and each row's kind."""
    order = np.lexsort(table.T)
    ordered = table[order]
    is_first = np.ones(len(table), bool)
    is_first[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    kinds = np.empty(len(table), np.int64)
    kinds[order] = is_first.cumsum() - 1
    return order[is_first], kinds


def significant(values: Floats) -> Floats:
    """Rounded to 36 bits, so that the last digits, which depend on units, decide no tie."""
    mantissa, exponent = np.frexp(values)
    rounded: Floats = np.ldexp(np.rint(mantissa * 2.0**36), exponent - 36)
    return rounded
