"""What a grant programme may pay for a project, and the money that it has."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cipsim.arrays import Bools, Floats, Ints

SLACK = 1e-12  # relative: above the error of a sum, and below one unit of any real budget


def within(amounts: ArrayLike, limits: Floats | float) -> Bools:
    fits: Bools = np.less_equal(amounts, limits * (1 + SLACK))
    return fits


class Terms(NamedTuple):
    """The shares are of a project's cost, and are paid by its owner."""

    least_share: float
    most_share: float
    largest: float = math.inf

    def ceilings(self, costs: Floats) -> Floats:
        return np.minimum(costs - costs * self.least_share, self.largest)

    def floors(self, costs: Floats) -> Floats:
        return np.minimum(costs - costs * self.most_share, self.largest)

    def asks(self, costs: Floats, bids: Floats) -> Floats:
        """The least grant that each owner would take, and at least the floor.

        One that differs from the floor or the ceiling only by rounding is exactly that.
        """
        wanted, floors, ceilings = costs - costs * bids, self.floors(costs), self.ceilings(costs)
        wanted = np.where(within(wanted, ceilings), np.minimum(wanted, ceilings), wanted)
        return np.where(within(wanted, floors), floors, wanted)


@dataclass(frozen=True, eq=False)
class Projects:
    """The public facts about each applicant's project."""

    costs: Floats
    benefits: Floats
    required: Bools
    groups: Ints  # indices into `Funds.caps`
    tie_ranks: Ints  # distinct; of two that tie, the lower is served first

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, rows: Ints | Bools) -> "Projects":
        return Projects(
            costs=self.costs[rows],
            benefits=self.benefits[rows],
            required=self.required[rows],
            groups=self.groups[rows],
            tie_ranks=self.tie_ranks[rows],
        )


@dataclass(frozen=True, eq=False)
class Funds:
    budget: float
    caps: Floats  # for each group's grants together; infinite where there is none

    def less(self, groups: Ints, grants: Floats) -> "Funds":
        by_group = np.bincount(groups, grants, minlength=len(self.caps))
        return Funds(max(self.budget - float(grants.sum()), 0), np.maximum(self.caps - by_group, 0))


def each_that_fits(groups: Ints, grants: Floats, funds: Funds) -> Bools:
    """Go down a list, and pay each grant that fits what is left of the budget and of its cap."""
    left, caps_left = funds.budget * (1 + SLACK), (funds.caps * (1 + SLACK)).tolist()
    paid = np.zeros(len(grants), bool)
    for place, (group, grant) in enumerate(zip(groups.tolist(), grants.tolist(), strict=True)):
        if grant <= left and grant <= caps_left[group]:
            paid[place] = True
            left -= grant
            caps_left[group] -= grant
    return paid


def whole_units(grants: Floats) -> Floats:
    """Rounded down, so that they still fit. 649,999.9999999 is 650,000."""
    rounded: Floats = np.floor(grants.round(6))
    return rounded
