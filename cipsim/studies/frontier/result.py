"""What `frontier` finds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from cipsim.findings import Findings, records
from cipsim.negotiation.scenario import Scenario
from cipsim.negotiation.tables import scenario_facts
from cipsim.studies.estimates import ENDS


@dataclass(eq=False, repr=False, kw_only=True)
class Frontier(Findings):
    """`bound`, `first_best` and `total_risk` are expected risks.

    `bound` is None unless the owners and the step are the paper's. Shares are then of `first_best`.
    """

    kind = "frontier"

    scenario: Scenario
    seed: int
    replicates: int
    bound: float | None
    first_best: float
    total_risk: float
    bound_without_inspections: float | None
    target: dict[str, Any] | None  # the coverage, the ceilings' least budgets, the search's end
    summary: pd.DataFrame
    runs: pd.DataFrame
    budgets: pd.DataFrame  # each mechanism's coverage at each budget
    ceilings: pd.DataFrame  # and the coverage of the first best and the bound, at many more
    _mechanism_info: dict[str, dict[str, Any]]
    _budgets_option: bool | list[float]
    _warnings: list[str]

    table_names = ("summary", "runs", "budgets", "ceilings")

    @cached_property
    def mechanisms(self) -> dict[str, dict[str, Any]]:
        estimated = [
            name.removesuffix("_mean") for name in self.summary.filter(like="_mean").columns
        ]
        return {
            row["mechanism"]: {
                **{name: {end: row[f"{name}_{end}"] for end in ENDS} for name in estimated},
                **{name: row[name] for name in ("may_pass", "why", "least_budget")},
            }
            for row in records(self.summary)
        }

    def headline(self) -> dict[str, Any]:
        names = ("bound", "first_best", "total_risk", "replicates", "seed")
        sizes = {"size": self.scenario.size, "budget": self.scenario.budget}
        return {name: getattr(self, name) for name in names} | sizes

    def to_dict(self) -> dict[str, Any]:
        return self._document(
            **self.headline(),
            **scenario_facts(self.scenario),
            bound_without_inspections=self.bound_without_inspections,
            mechanisms=self.mechanisms,
            mechanism_info=self._mechanism_info,
            target=self.target,
            budgets=records(self.budgets),
            warnings=self._warnings,
        )

    def options(self) -> dict[str, Any]:
        return {
            "mechanisms": [*self.mechanisms],
            "replicates": self.replicates,
            "seed": self.seed,
            "budgets": self._budgets_option,
            "target": self.target and self.target["coverage"],
        }
