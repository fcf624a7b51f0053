"""What a set of contracts means for every party. Only observers use it: it reads the truth."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.scenario.population import Population
from cipsim.theory.preferences import owner_utilities
from cipsim.theory.protection import meets_need


class Contracts(NamedTuple):
    """What some rows hold. Level 0 is a refusal.

    Without levels, each has its true one. Without payments, each pays its level's rate.
    """

    rows: Ints
    levels: Ints | None
    resources: Floats
    payments: Floats | None = None

    def only(self, kept: Bools) -> "Contracts":
        levels = None if self.levels is None else self.levels[kept]
        payments = None if self.payments is None else self.payments[kept]
        return Contracts(self.rows[kept], levels, self.resources[kept], payments)


NO_CONTRACTS = Contracts(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


class Outcome:
    """Arrays have an entry for every owner; one without a contract has level 0."""

    def __init__(
        self, population: Population, contracts: Contracts, fines: Floats | float = 0.0
    ) -> None:
        parameters, types = population.parameters, population.true_types
        self._population, self._parameters, self._types = population, parameters, types
        self.fines = fines
        rows, levels, resources, payments = contracts
        levels = parameters.type_levels[types[rows]] if levels is None else levels
        self.levels: Ints = np.zeros(len(types), np.int64)
        self.resources: Floats = np.zeros(len(types))
        self.payments: Floats = np.zeros(len(types))
        self.levels[rows], self.resources[rows] = levels, resources
        self.payments[rows] = (
            parameters.payment(levels, resources) if payments is None else payments
        )

    @property
    def is_grant(self) -> bool:
        return self._population.grant is not None

    @property
    def outlays(self) -> Floats:
        """What the budget pays for each: its resources, or in a grant programme its grant."""
        return self.resources - self.payments if self.is_grant else self.resources

    @cached_property
    def has_own_prices(self) -> bool:
        """Whether some contract is paid for at another rate than its level's."""
        at_rates = self._parameters.payment(self.levels, self.resources)
        return bool(np.count_nonzero(abs(self.payments - at_rates) > 1e-12 * at_rates))

    @cached_property
    def utilities(self) -> Floats:
        population, scale = self._population, self._population.scale
        gains = owner_utilities(
            self._parameters,
            self._types,
            betas=population.betas,
            curvature=population.curvature,
            amounts=self.resources / scale,
            payments=self.payments / scale,
        )
        return gains * scale - self.fines

    @cached_property
    def shares_of_need(self) -> Floats:
        return self.resources / self._parameters.type_minimums[self._types] / self._population.scale

    @cached_property
    def protected(self) -> Bools:
        return meets_need(self.shares_of_need)

    @cached_property
    def protection(self) -> Floats:
        """g, the share of each one's risk that is removed."""
        return self._population.protection.share(self.shares_of_need)

    @cached_property
    def risks(self) -> Floats:
        return self._parameters.type_risks[self._types] * self._population.exposure

    @cached_property
    def open_risks(self) -> Floats:
        return self.risks * (1 - self.protection)

    @property
    def cc_utility(self) -> float:
        gains = self._parameters.importance[self._types] * (self.payments - self.resources)
        return float(gains.sum()) + 0.0  # + 0.0 turns −0 into 0

    @property
    def owner_utility(self) -> float:
        return float(self.utilities.sum())

    @cached_property
    def protected_risk(self) -> float:
        return float((self.risks * self.protection).sum())

    @property
    def coverage(self) -> float:
        """A draw in which nothing is at risk leaves nothing uncovered."""
        total = float(self.risks.sum())
        return self.protected_risk / total if total else 1.0
