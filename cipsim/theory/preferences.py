"""What a contract is worth to an owner, and which it takes from a menu.

An owner of type (j, k) values a unit at a = θ_k·w_j·v, and needs n = s·m_j. If it gets T and pays
P, its utility is a·n·(T/n)^γ − β·P. That is in proportion to its scale s, so menus are for each
unit of scale, and scale sways nobody. The paper's owners have γ = 1 and the center's own β.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, frozen
from cipsim.theory.parameters import TOLERANCE, Parameters


class ContractTerms(NamedTuple):
    """One contract, for each unit of scale."""

    amount: float
    payment: float


Menu = Mapping[int, ContractTerms]  # by level, which is only a label
# As a mechanism gives it: an amount alone is paid for at its level's rate.
GivenMenu = Mapping[int, float | tuple[float, float]]


def priced(parameters: Parameters, menu: GivenMenu) -> dict[int, ContractTerms]:
    return {
        int(level): (
            ContractTerms(*map(float, given))
            if isinstance(given, tuple | list)
            else ContractTerms(float(given), float(parameters.payment(level, float(given))))
        )
        for level, given in menu.items()
    }


def benefit(value: Any, need: Any, curvature: float, amount: Any) -> Any:
    """a·n·(T/n)^γ, of numbers or of arrays."""
    return value * amount if curvature == 1 else value * need * (amount / need) ** curvature


class Preferences(NamedTuple):
    """One owner's, at any type that it may have or pose as."""

    parameters: Parameters
    beta: float
    curvature: float = 1.0

    @classmethod
    def as_in_paper(cls, parameters: Parameters) -> "Preferences":
        return cls(parameters, parameters.beta)

    def benefit(self, owner_type: tuple[int, int], amount: float) -> float:
        parameters = self.parameters
        value, need = parameters.unit_value[owner_type], parameters.minimums[owner_type[0] - 1]
        worth: float = benefit(value, need, self.curvature, amount)
        return worth

    def utility(self, owner_type: tuple[int, int], terms: ContractTerms) -> float:
        return self.benefit(owner_type, terms.amount) - self.beta * terms.payment

    def utilities(self, types: Ints, amounts: Floats | float, payments: Floats | float) -> Floats:
        """`utility` over arrays, with types as flat indices."""
        return owner_utilities(self.parameters, types, self.beta, self.curvature, amounts, payments)

    def bid(self, owner_type: tuple[int, int]) -> float:
        """The most that it would pay for a unit, for just its need."""
        return self.parameters.unit_value[owner_type] / self.beta

    def best_level(self, owner_type: tuple[int, int], menu: Menu) -> int | None:
        """None refuses. Ties go to signing, then to the level nearest its own, then the lower."""
        acceptable = []
        for level, terms in menu.items():
            utility = self.utility(owner_type, terms)
            tie = TOLERANCE * self.benefit(owner_type, terms.amount)
            if utility >= -tie:
                acceptable.append((utility, tie, level))
        if len(acceptable) < 2:
            return acceptable[0][2] if acceptable else None
        best, best_tie, _ = max(acceptable)
        tied = [level for utility, tie, level in acceptable if utility >= best - max(tie, best_tie)]
        return min(tied, key=lambda level: (abs(level - owner_type[0]), level))


def owner_utilities(
    parameters: Parameters,
    types: Ints,
    betas: Floats | float,
    curvature: float,
    amounts: Floats | float,
    payments: Floats | float,
) -> Floats:
    """For each unit of scale, of owners who may each have their own β."""
    values, needs = parameters.type_values[types], parameters.type_minimums[types]
    utilities: Floats = benefit(values, needs, curvature, amounts) - betas * payments
    return utilities


class TruthfulPicks(dict[tuple[int, int], int | None]):
    """Each type's best level on one menu, or None to refuse."""

    def __init__(
        self, preferences: Preferences, contracts: tuple[tuple[int, ContractTerms], ...]
    ) -> None:
        parameters, menu = preferences.parameters, dict(contracts)
        super().__init__({one: preferences.best_level(one, menu) for one in parameters.types})
        picks = np.array([level or 0 for level in self.values()])
        # (M + 1, M·K): the types that pick each level. Row 0 is refusal.
        self.explanations: Bools = frozen(np.arange(parameters.levels[0] + 1)[:, None] == picks)


def truthful_choices(parameters: Parameters, menu: GivenMenu) -> TruthfulPicks:
    """Of the paper's owners. Shared, because replicates and replays meet the same few menus."""
    contracts = tuple(priced(parameters, menu).items())
    return _recent_choices(Preferences.as_in_paper(parameters), contracts)


_recent_choices = lru_cache(maxsize=64)(TruthfulPicks)
