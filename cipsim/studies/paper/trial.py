"""The paper's simulations under one setting.

As in the paper, everybody asks and everybody accepts: each asset's most probable type is its true
one, so the first menu is signed. That menu is all that a trial needs, which makes it quick
enough to search with. Where it does not fit the budget, assets are excluded in the paper's order.
"""

from functools import cached_property
from itertools import compress

import numpy as np

from cipsim.arrays import Floats
from cipsim.studies.paper.setting import SIZES, Case, Setting
from cipsim.theory.beliefs import expectation, joint
from cipsim.theory.chain import cost
from cipsim.theory.exclusion import criticality_keys, priority_order
from cipsim.theory.incentives import ladder_of_levels
from cipsim.theory.menu import design_menu, solve_with_neighbours
from cipsim.theory.preferences import Preferences
from cipsim.theory.protection import meets_need


class Allocation:
    """One case, by the optimal contracts and by equal shares. Arrays have a row per asset."""

    def __init__(self, setting: Setting, case: Case) -> None:
        self.case, self.parameters = case, setting.parameters[case.levels]
        self._setting, (p, self._q) = setting, setting.beliefs(case)
        self._beliefs = joint(p, self._q)
        self._types = self.parameters.indices_of(np.array(case.types))
        self.levels = self.parameters.type_levels[self._types]
        self.minimums = self.parameters.type_minimums[self._types]

    @cached_property
    def least_cost(self) -> float:
        """Of the cheapest incentive compatible menu that protects everybody."""
        covered = tuple(owner_type in self.case.types for owner_type in self.parameters.types)
        chain = ladder_of_levels(self.parameters, covered).chain
        return cost([self.levels.tolist().count(level) for level in chain.levels], chain.least)

    @cached_property
    def resources(self) -> Floats:
        queue = np.arange(len(self.levels))
        if self.least_cost > self.case.budget:
            queue = priority_order(criticality_keys(self.parameters, self._q, "probability"))
        design = design_menu(self.parameters, self._beliefs[queue], self.case.budget, robust=False)
        admitted, menu, resources = queue[: design.admitted], design.menu, np.zeros(len(queue))
        resources[admitted] = [menu[level] for level in self.levels[admitted].tolist()]
        return resources

    @cached_property
    def served(self) -> "Allocation":
        """The same case without the excluded assets."""
        if self.resources.all():
            return self
        types = tuple(compress(self.case.types, self.resources))
        return Allocation(self._setting, self.case._replace(types=types))

    @cached_property
    def equal_resources(self) -> Floats:
        return np.full(len(self.levels), self.case.budget / len(self.levels))

    def with_neighbours(self, upward: bool) -> Floats:
        """The resources under `local` constraints, or without `upward` under `relaxed`."""
        order, optimum = solve_with_neighbours(
            self.parameters, self._beliefs, self.case.budget, upward
        )
        return np.array(optimum.amounts)[order.argsort()]

    def coverage(self, resources: Floats) -> float:
        importance = self.parameters.importance[self._types]
        is_protected = meets_need(resources / self.minimums)
        return float(importance[is_protected].sum() / importance.sum())

    def objective(self, resources: Floats) -> float:
        """The center's utility as the paper defines it: expected, under its beliefs."""
        return float((self._worth * resources).sum())

    @cached_property
    def _worth(self) -> Floats:
        return expectation(self._beliefs, self.parameters.unit_worth)

    @cached_property
    def gain(self) -> float:
        return self.objective(self.resources) / self.objective(self.equal_resources) - 1

    def utilities(self, resources: Floats) -> Floats:
        """(N, N): what each asset gets from each asset's contract."""
        payments = self.parameters.payment(self.levels, resources)
        owners = Preferences.as_in_paper(self.parameters)
        return owners.utilities(self._types[:, None], resources, payments)

    @property
    def tie(self) -> float:
        """Utilities closer than this are tied."""
        return self.parameters.tie_tolerance(self.parameters.levels, float(self.resources.max()))


class Trial:
    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self._allocations: dict[Case, Allocation] = {}

    def of(self, case: Case) -> Allocation:
        if case not in self._allocations:
            self._allocations[case] = Allocation(self.setting, case)
        return self._allocations[case]

    def series(self, growing: bool) -> list[Allocation]:
        """One curve of the first figure."""
        return [self.of(self.setting.first_figure(size, growing)) for size in SIZES]

    @property
    def three(self) -> Allocation:
        return self.of(self.setting.first_figure(SIZES[0]))

    @property
    def four(self) -> Allocation:
        return self.of(self.setting.second_figure())

    @cached_property
    def shortfall(self) -> float:
        """The share by which the tightest budget misses protecting everybody; 0 if none does."""
        tightest = self.of(self.setting.first_figure(SIZES[-1])), self.four
        return max(0.0, *(one.least_cost / one.case.budget - 1 for one in tightest))
