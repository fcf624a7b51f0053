"""The result of one negotiation. Measures and tables are computed when first read."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from cipsim.arrays import Floats
from cipsim.findings import Findings, records
from cipsim.negotiation.ledger import Ledger
from cipsim.negotiation.measures import MEASURES, Outcome, gini
from cipsim.negotiation.mechanisms.interface import Programme
from cipsim.negotiation.tables import events, owners, rounds
from cipsim.scenario.population import Population
from cipsim.scenario.scenario import Scenario
from cipsim.theory.beliefs import expectation


@dataclass(eq=False, repr=False)
class Result(Findings):
    kind = "run"
    table_names = (
        "infrastructures",
        "beliefs",
        "history",
        "menus",
        "constraints",
        "picks",
        "equal_allocation",
        "transcript",
        "utilities",
    )

    scenario: Scenario
    mechanism: str
    seed: int
    population: Population
    behaviours: Sequence[type]
    ledger: Ledger
    last_beliefs: Floats
    programme: Programme
    finished: bool

    @cached_property
    def outcome(self) -> Outcome:
        return Outcome(self.scenario.parameters, self.population.true_types, self.ledger.on_table)

    @property
    def budget(self) -> float:
        return self.programme.budget

    @property
    def rounds(self) -> int:
        return len(self.ledger.rounds)

    @property
    def cc_utility(self) -> float:
        return self.outcome.cc_utility

    @property
    def owner_utility(self) -> float:
        return float(self.outcome.utilities.sum())

    @property
    def objective(self) -> float:
        coefficients = expectation(self.last_beliefs, self.scenario.parameters.unit_worth)
        return float((coefficients * self.outcome.resources).sum())

    @property
    def coverage(self) -> float:
        return self.outcome.coverage

    @property
    def spent(self) -> float:
        return float(self.outcome.resources.sum())

    @property
    def mismatched(self) -> float:
        return self.outcome.mismatched

    @property
    def gini(self) -> float:
        return gini(self.outcome.resources)

    def measures(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in MEASURES}

    @cached_property
    def equal(self) -> "Result":
        """Equal allocation on the same draws."""
        from cipsim.negotiation.model import run  # the model imports this module

        return self if self.mechanism == "equal" else run(self.scenario, "equal", self.seed)

    @property
    def ratio_to_equal(self) -> float | None:
        return self.cc_utility / self.equal.cc_utility if self.equal.cc_utility > 0 else None

    @cached_property
    def infrastructures(self) -> pd.DataFrame:
        return owners.infrastructures(self)

    @cached_property
    def beliefs(self) -> pd.DataFrame:
        return owners.beliefs(self)

    @cached_property
    def equal_allocation(self) -> pd.DataFrame:
        return self.equal.infrastructures[["name", "resources", "utility", "protected"]]

    @cached_property
    def history(self) -> pd.DataFrame:
        return rounds.history(self)

    @cached_property
    def menus(self) -> pd.DataFrame:
        return rounds.menus(self)

    @cached_property
    def constraints(self) -> pd.DataFrame:
        return rounds.constraints(self)

    @cached_property
    def picks(self) -> pd.DataFrame:
        return rounds.picks(self)

    @cached_property
    def transcript(self) -> pd.DataFrame:
        return events.transcript(self)

    @cached_property
    def utilities(self) -> pd.DataFrame:
        return events.utilities(self)

    def to_dict(self) -> dict[str, Any]:
        return self._document(
            **self.headline(),
            ratio_to_equal=self.ratio_to_equal,
            equal=self.equal.measures(),
            history=records(self.history),
            menus=records(self.menus),
            infrastructures=records(self.infrastructures),
        )

    def options(self) -> dict[str, Any]:
        return {"mechanism": self.mechanism, "seed": self.seed}

    def headline(self) -> dict[str, Any]:
        return self.options() | {"budget": self.budget} | self.measures()
