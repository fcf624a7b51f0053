"""The share g of an asset's risk that an amount T removes, by x = T/n, where n is its need."""

from typing import Literal, NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats
from cipsim.theory.parameters import TOLERANCE

Curve = Literal["step", "linear", "exponential"]


def meets_need(fractions: Floats) -> Bools:
    # The last digit's slack is for a budget that only just fits.
    return fractions >= 1 - TOLERANCE - 1e-15


class Protection(NamedTuple):
    curve: Curve = "step"
    at_minimum: float = 0.9  # g at x = 1, on the exponential curve

    def share(self, fractions: Floats) -> Floats:
        """g for each x."""
        match self.curve:
            case "step":
                return meets_need(fractions).astype(float)
            case "linear":
                return np.minimum(fractions, 1.0)
            case "exponential":
                return -np.expm1(fractions * np.log1p(-self.at_minimum))
