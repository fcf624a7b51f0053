"""Incentive compatibility (IC) as bounds on the ratio of neighbouring levels' amounts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from math import inf, sqrt

from cipsim.theory.chain import Chain
from cipsim.theory.parameters import OwnerType, Parameters


@dataclass(frozen=True)
class Ladder:
    """A chain, and for each link the types that are tempted to cross it."""

    chain: Chain
    links: Sequence[tuple[OwnerType, OwnerType]]  # (the type below, the type above)


def ratio_bounds(parameters: Parameters, below: OwnerType, above: OwnerType) -> tuple[float, float]:
    """The least and the most that x_above/x_below can be, if neither type is to switch."""
    if below.vulnerability == above.vulnerability:
        return 1.0, 1.0
    low, high = _indifference(parameters, below, above)
    strictness = 1 + parameters.ic_margin
    # Equation 3 may hold only within its tolerance, which can put high a hair under low.
    return low * strictness, max(high / strictness, low * strictness)


def largest_margin(parameters: Parameters) -> float:
    """The largest ic_margin that a menu over all types can meet."""
    margin = inf
    for below, above in pairwise(parameters.types):
        if below.vulnerability != above.vulnerability:
            low, high = _indifference(parameters, below, above)
            margin = min(margin, sqrt(high / low) - 1)
    return max(margin, 0.0)


@lru_cache(maxsize=1024)
def ladder_of_levels(parameters: Parameters, covered: tuple[bool, ...]) -> Ladder:
    """One amount for each level that has a covered type."""
    types = [t for t, is_covered in zip(parameters.types, covered, strict=True) if is_covered]
    links = [pair for pair in pairwise(types) if pair[0].vulnerability != pair[1].vulnerability]
    levels = sorted({owner_type.vulnerability for owner_type in types})
    return _ladder(parameters, levels, links, upward=True)


def ladder_of_owners(parameters: Parameters, types: Sequence[OwnerType], upward: bool) -> Ladder:
    """One amount for each of `types`, in rising order. Without `upward`, no upper bounds."""
    levels = [owner_type.vulnerability for owner_type in types]
    return _ladder(parameters, levels, list(pairwise(types)), upward)


def _ladder(
    parameters: Parameters,
    levels: list[int],
    links: list[tuple[OwnerType, OwnerType]],
    upward: bool,
) -> Ladder:
    bounds = [ratio_bounds(parameters, below, above) for below, above in links]
    chain = Chain(
        levels,
        minimums=[parameters.minimums[level - 1] for level in levels],
        low=[low for low, _ in bounds],
        high=[high if upward else inf for _, high in bounds],
    )
    return Ladder(chain, links)


def _indifference(
    parameters: Parameters, below: OwnerType, above: OwnerType
) -> tuple[float, float]:
    cheap = parameters.unit_cost[below.vulnerability]
    dear = parameters.unit_cost[above.vulnerability]
    a_below, a_above = parameters.unit_value[below], parameters.unit_value[above]
    high = (a_below - cheap) / (a_below - dear) if a_below > dear else inf
    return (a_above - cheap) / (a_above - dear), high
