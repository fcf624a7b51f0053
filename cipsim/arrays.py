"""The array types that the package passes around, and two helpers for them."""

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


def distinct(codes: Ints) -> tuple[Ints, Ints]:
    """The distinct codes, rising, and each code's place among them. None is negative."""
    if codes.max(initial=0) > 8 * len(codes) + 1024:
        values, places = np.unique(codes, return_inverse=True)
        return values, places
    is_used = np.bincount(codes) > 0  # counting is linear, where sorting is not
    return is_used.nonzero()[0], (is_used.cumsum() - 1)[codes]
