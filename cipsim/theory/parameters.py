"""The center's model of the economy: weights, rates and minimums. The solvers read it.

An owner of type (j, k) values a resource unit at a = θ_k·w_j·v. In this model, a contract of level
l with resources T gives it (a − β·r_l)·T, and gives the control center θ_k·w_j·(r_l − 1)·T. What
owners really get is in preferences.py.

Levels count from 1, and level 0 means no contract. Arrays over types use the flat index
(j − 1)·K + (k − 1), along which a rises.
"""

from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cipsim.arrays import Floats, Ints, frozen

TOLERANCE = 1e-9  # relative; for the budget, protection and ties between utilities


class OwnerType(NamedTuple):
    vulnerability: int
    criticality: int


class Inspection(NamedTuple):
    """The terms of an inspection. Cost and fine are for each unit of scale."""

    cost: float
    fine: float = 0.0
    detection: float = 1.0


@dataclass(frozen=True)
class Parameters:
    vulnerability_weights: tuple[float, ...]  # w
    criticality_weights: tuple[float, ...]  # θ
    rates: tuple[float, ...]  # r
    minimums: tuple[float, ...]  # m
    valuation: float  # v
    beta: float  # β
    ic_margin: float = 0.0
    vulnerability_risks: tuple[float, ...] = ()  # ρ; w_j·m_j/m_1, if left out
    criticality_risks: tuple[float, ...] = ()  # σ; θ, if left out

    def __post_init__(self) -> None:
        if not self.vulnerability_risks:
            # Risk must rise faster than cost, or money protects most at the soundest assets.
            levels = zip(self.vulnerability_weights, self.minimums, strict=True)
            risks = tuple(w * (m / self.minimums[0]) for w, m in levels)
            object.__setattr__(self, "vulnerability_risks", risks)
        if not self.criticality_risks:
            object.__setattr__(self, "criticality_risks", self.criticality_weights)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:  # the caches of menus ask for it in every round
        return hash(astuple(self))

    @cached_property
    def levels(self) -> tuple[int, int]:
        """(M, K)."""
        return len(self.vulnerability_weights), len(self.criticality_weights)

    @cached_property
    def types(self) -> tuple[OwnerType, ...]:
        m, k = self.levels
        return tuple(OwnerType(j + 1, c + 1) for j in range(m) for c in range(k))

    @cached_property
    def index_of(self) -> dict[tuple[int, int], int]:
        return {owner_type: index for index, owner_type in enumerate(self.types)}

    @cached_property
    def type_levels(self) -> Ints:
        """Each type's vulnerability level."""
        return frozen(np.array([owner_type.vulnerability for owner_type in self.types]))

    @cached_property
    def type_pairs(self) -> Ints:
        """(M·K + 1, 2): each type's two levels. Index −1, no type, gives zeros."""
        return frozen(np.array([*self.types, (0, 0)]))

    def indices_of(self, pairs: Ints) -> Ints:
        indices: Ints = (pairs[:, 0] - 1) * self.levels[1] + pairs[:, 1] - 1
        return indices

    def certain_beliefs(self, types: Ints) -> Floats:
        """(N, M·K): of a center that knows each one's type."""
        beliefs: Floats = np.eye(len(self.types))[types]
        return beliefs

    @cached_property
    def importance(self) -> Floats:
        """θ·w of each type."""
        return frozen(np.outer(self.vulnerability_weights, self.criticality_weights).ravel())

    @cached_property
    def type_risks(self) -> Floats:
        """ρ·σ of each type."""
        risks = np.outer(self.vulnerability_risks, self.criticality_risks)
        return frozen(risks.ravel().astype(float))

    @cached_property
    def type_values(self) -> Floats:
        """a of each type."""
        return frozen(self.importance * self.valuation)

    @cached_property
    def unit_value(self) -> dict[tuple[int, int], float]:
        """a, by the type's levels."""
        return dict(zip(self.types, self.type_values.tolist(), strict=True))

    @cached_property
    def unit_cost(self) -> tuple[float, ...]:
        """β·r by level."""
        return (0.0, *(self.beta * rate for rate in self.rates))

    @cached_property
    def rate_by_level(self) -> Floats:
        return frozen(np.array([0.0, *self.rates]))

    @cached_property
    def type_minimums(self) -> Floats:
        return frozen(np.array(self.minimums, dtype=float)[self.type_levels - 1])

    @cached_property
    def unit_worth(self) -> Floats:
        """θ·w·(r − 1) of each type: what a unit on its own level's contract earns the center."""
        return frozen(self.importance * (self.rate_by_level[self.type_levels] - 1))

    def tie_tolerance(self, owner_type: tuple[int, int], amount: float) -> float:
        """To this type, utilities closer than this are tied, among contracts of up to `amount`."""
        return TOLERANCE * self.unit_value[owner_type] * amount

    def payment(self, level: Any, amount: Any) -> Any:
        """r·T, what the paper charges, of numbers or of arrays."""
        return self.rate_by_level[level] * amount
