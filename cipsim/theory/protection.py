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
                return -np.expm1(-self.decay * fractions)

    def slope(self, fractions: Floats) -> Floats:
        """dg/dx on a curve other than the step, short of where g is 1."""
        if self.curve == "linear":
            return np.ones_like(fractions)
        return self.decay * np.exp(-self.decay * fractions)

    def fraction_leaving(self, open_shares: Floats) -> Floats:
        """The least x at which 1 − g is each of these, on a curve other than the step.

        The exponential curve never reaches 1, so there a billionth counts as nothing.
        """
        if self.curve == "linear":
            return 1 - open_shares
        return -np.log(np.maximum(open_shares, TOLERANCE)) / self.decay

    @property
    def decay(self) -> float:
        """On the exponential curve, 1 − g is exp(−decay·x)."""
        return -float(np.log1p(-self.at_minimum))
