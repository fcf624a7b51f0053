"""What a set of contracts means for every party. Only observers use it: it reads true types."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.theory.parameters import TOLERANCE, Parameters


class Contracts(NamedTuple):
    """What some rows hold. Level 0 is a refusal. Without levels, each has its true one."""

    rows: Ints
    levels: Ints | None
    resources: Floats


NO_CONTRACTS = Contracts(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


class Outcome:
    """Arrays have an entry for every owner; one without a contract has level 0."""

    def __init__(
        self,
        parameters: Parameters,
        true_types: Ints,
        contracts: Contracts,
        scale: Floats | float = 1.0,
        exposure: Floats | float = 1.0,
        fines: Floats | float = 0.0,
    ) -> None:
        self._parameters, self._types = parameters, true_types
        self._scale, self._exposure, self.fines = scale, exposure, fines
        rows, levels, resources = contracts
        self.levels: Ints = np.zeros(len(true_types), np.int64)
        self.levels[rows] = parameters.type_levels[true_types[rows]] if levels is None else levels
        self.resources: Floats = np.zeros(len(true_types))
        self.resources[rows] = resources

    @cached_property
    def utilities(self) -> Floats:
        gains = self._parameters.owner_utilities(self._types, self.levels, self.resources)
        return gains - self.fines

    @cached_property
    def protected(self) -> Bools:
        # The last digit's slack is for a budget that only just fits.
        needed = self._parameters.type_minimums[self._types] * self._scale
        return self.resources >= needed * (1 - TOLERANCE - 1e-15)

    @cached_property
    def risks(self) -> Floats:
        return self._parameters.type_risks[self._types] * self._exposure

    @property
    def rewards(self) -> Floats:
        return self._parameters.rate_by_level[self.levels] * self.resources

    @property
    def cc_utility(self) -> float:
        return self._parameters.center_utility(self._types, self.levels, self.resources)

    @property
    def owner_utility(self) -> float:
        return float(self.utilities.sum())

    @cached_property
    def protected_risk(self) -> float:
        return float(self.risks[self.protected].sum())

    @property
    def coverage(self) -> float:
        """A draw in which nothing is at risk leaves nothing uncovered."""
        total = float(self.risks.sum())
        return self.protected_risk / total if total else 1.0
