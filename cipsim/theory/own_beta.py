"""What a center knows of each owner's own β, given each type that the owner may be.

An owner keeps its β, so the same refusal in a second year teaches nothing new. To know that, the
center holds (N, M·K, CELLS) chances that β lies in each cell of a grid, one row for each type.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats
from cipsim.theory.world import World

# The cells' edges, as quantiles of the assumed spread: a quarter of a deviation apart.
_EDGES = np.array([0, *map(NormalDist().cdf, np.linspace(-3.5, 3.5, 29)), 1])
PRIOR = np.diff(_EDGES)
CELLS = len(PRIOR)


class BetaRanges(NamedTuple):
    """(N, M·K): a type would have done what its owner did only with a β between these."""

    least: Floats
    most: Floats

    def quantiles(self, world: World) -> Floats:
        """(2, N, M·K): the assumed chance of a β below each end."""
        from scipy.special import ndtr  # slow to import

        with np.errstate(divide="ignore"):
            logs = np.log(np.array([self.least, np.maximum(self.least, self.most)]) / world.beta)
        below: Floats = ndtr(logs / world.beta_spread)
        return below

    def chances(self, world: World) -> Floats:
        """Of each range, to a center that knows nothing of this owner's β."""
        low, high = self.quantiles(world)
        chances: Floats = high - low
        return chances


def narrowed(cells: Floats, ranges: BetaRanges, world: World) -> tuple[Floats, Floats]:
    """The cells given the ranges, and each range's chance by `cells` over that by `PRIOR`."""
    low, high = ranges.quantiles(world)[..., None]
    inside = (np.minimum(high, _EDGES[1:]) - np.maximum(low, _EDGES[:-1])).clip(0)
    both = cells * inside / PRIOR
    known, fresh = both.sum(axis=2), inside.sum(axis=2)
    return given_type(both), np.divide(known, fresh, out=np.ones_like(known), where=fresh > 0)


def given_type(both: Floats) -> Floats:
    """From the chances of a type and a cell together. A type that is ruled out keeps the prior."""
    totals = both.sum(axis=2, keepdims=True)
    cells: Floats = np.divide(both, totals, out=np.zeros_like(both) + PRIOR, where=totals > 0)
    return cells
