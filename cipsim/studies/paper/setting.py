"""What the paper states about its simulations, and a `Setting` of what it leaves out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cipsim.arrays import Floats
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.population import beliefs_by_rating
from cipsim.theory.parameters import Parameters

VALUATION = 2.0
MINIMUMS = (20.0, 60.0, 100.0, 140.0)
RATE_STEP = 3.0
BUDGET = 500.0
BUDGET_STEP = 0.3 * BUDGET  # with each added asset, where the budget grows
SECOND_BUDGET = 650.0
CRITICALITIES = 4

# The paper's text gives no largest size. Eight is the most that the defaults protect with 500.
SIZES = range(3, 9)


class Case(NamedTuple):
    """One negotiation: the true types, the budget and the number of vulnerability levels."""

    types: tuple[tuple[int, int], ...]
    budget: float
    levels: int = 3

    @property
    def name(self) -> str:
        return f"m{self.levels}-n{len(self.types)}-b{self.budget:g}"


@dataclass(frozen=True)
class Setting:
    """A value for everything that the paper does not state. The defaults are cipsim's."""

    w: tuple[float, ...] = (1.0, 2.0, 3.0, 4.0)
    theta: tuple[float, ...] = (1.0, 1.1, 1.2, 1.3)
    beta: float = 0.5
    first_rate: float = 3.0
    accuracy: float = 1.0  # the center's belief in each asset's true level, on both axes
    added_levels: tuple[int, ...] = (1, 2, 3, 1, 2)  # of the assets after the first three
    criticalities: tuple[int, ...] = (1,) * SIZES[-1]  # of every asset

    def first_figure(self, size: int, growing: bool = False) -> Case:
        types = tuple(zip((1, 2, 3, *self.added_levels), self.criticalities, strict=True))
        added = BUDGET_STEP * (size - SIZES[0]) if growing else 0
        return Case(types[:size], BUDGET + added)

    def second_figure(self) -> Case:
        """The third figure has the same case."""
        return Case(tuple(enumerate(self.criticalities[:4], start=1)), SECOND_BUDGET, levels=4)

    @cached_property
    def cases(self) -> list[Case]:
        """Every negotiation behind the three figures."""
        first = [self.first_figure(size, growing) for growing in (False, True) for size in SIZES]
        return [*dict.fromkeys(first), self.second_figure()]

    @cached_property
    def parameters(self) -> dict[int, Parameters]:
        """By the number of vulnerability levels."""
        rates = tuple(round(self.first_rate + RATE_STEP * j, 9) for j in range(4))
        return {
            m: Parameters(
                vulnerability_weights=self.w[:m],
                criticality_weights=self.theta,
                rates=rates[:m],
                minimums=MINIMUMS[:m],
                valuation=VALUATION,
                beta=self.beta,
            )
            for m in (3, 4)
        }

    def beliefs(self, case: Case) -> tuple[Floats, Floats]:
        """The center's p and q."""
        j, k = np.array(case.types).T
        return self._by_level[case.levels][j], self._by_level[CRITICALITIES][k]

    @cached_property
    def _by_level(self) -> dict[int, Floats]:
        return {m: beliefs_by_rating(np.full(m, 1 / m), self.accuracy) for m in (3, 4)}

    def scenario(self, case: Case) -> Scenario:
        """The case as `cipsim run` takes it."""
        parameters = self.parameters[case.levels]
        listed = [
            {"name": f"CI {row + 1}", "p": p.round(12), "q": q.round(12)}
            | {"true_vulnerability": j, "true_criticality": k}
            for row, ((j, k), p, q) in enumerate(zip(case.types, *self.beliefs(case), strict=True))
        ]
        return Scenario(
            budget=case.budget,
            beta=self.beta,
            valuation=VALUATION,
            constraints="full",
            exclusion="probability",
            ties="row",
            vulnerability={
                "weights": parameters.vulnerability_weights,
                "rates": parameters.rates,
                "minimums": parameters.minimums,
                "risks": parameters.vulnerability_weights,
            },
            criticality={"weights": self.theta},
            infrastructure=listed,
        )

    def columns(self) -> dict[str, Any]:
        """As a table's row."""
        return {
            **{f"w{j}": w for j, w in enumerate(self.w, start=1)},
            **{f"theta{k}": theta for k, theta in enumerate(self.theta, start=1)},
            "beta": self.beta,
            "first_rate": self.first_rate,
            "accuracy": self.accuracy,
            "added_levels": " ".join(map(str, self.added_levels)),
            "criticalities": " ".join(map(str, self.criticalities)),
        }


DEFAULTS = Setting()
