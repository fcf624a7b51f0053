"""What a set of contracts means for every party. Only observers use it: it reads true types."""

from functools import cached_property

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.negotiation.ledger import Contracts, Picks
from cipsim.theory.parameters import TOLERANCE, Parameters

MEASURES = (
    "rounds",
    "cc_utility",
    "objective",
    "owner_utility",
    "coverage",
    "spent",
    "mismatched",
    "gini",
)


class Outcome:
    """Arrays have an entry for every owner; one without a contract has level 0."""

    def __init__(self, parameters: Parameters, true_types: Ints, contracts: Contracts) -> None:
        self._parameters, self._types = parameters, true_types
        rows = contracts.rows
        self.levels: Ints = np.zeros(len(true_types), np.int64)
        if isinstance(contracts, Picks):
            self.levels[rows] = contracts.levels
        else:
            self.levels[rows] = parameters.type_levels[true_types[rows]]
        self.resources: Floats = np.zeros(len(true_types))
        self.resources[rows] = contracts.resources

    @cached_property
    def utilities(self) -> Floats:
        return self._parameters.owner_utilities(self._types, self.levels, self.resources)

    @cached_property
    def protected(self) -> Bools:
        # The last digit's slack is for a budget that only just fits.
        needed = self._parameters.type_minimums[self._types]
        return self.resources >= needed * (1 - TOLERANCE - 1e-15)

    @property
    def rewards(self) -> Floats:
        return self._parameters.rate_by_level[self.levels] * self.resources

    @property
    def cc_utility(self) -> float:
        return self._parameters.center_utility(self._types, self.levels, self.resources)

    @property
    def coverage(self) -> float:
        importance = self._parameters.importance[self._types]
        return float(importance[self.protected].sum() / importance.sum())

    @property
    def mismatched(self) -> float:
        signed = self.levels > 0
        wrong = signed & (self.levels != self._parameters.type_levels[self._types])
        return int(wrong.sum()) / max(int(signed.sum()), 1)


def gini(resources: Floats) -> float:
    size, total = len(resources), resources.sum()
    if total == 0:
        return 0.0
    # Summing the gaps between neighbours makes an equal split exactly 0.
    below = np.arange(1, size)
    return float((np.diff(np.sort(resources)) * below * (size - below)).sum() / (size * total))
