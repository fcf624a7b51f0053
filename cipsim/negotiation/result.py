"""The result of one negotiation. Measures and tables are computed when first read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cipsim.errors import InputError
from cipsim.findings import Findings, records
from cipsim.negotiation import tables
from cipsim.negotiation.cautions import Selection, least_budget, refusal_warnings
from cipsim.negotiation.measures import describe_measures, value_of
from cipsim.negotiation.mechanisms.benchmarks import Equal, Ranked
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.record import Record
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.population import Population

Rerun = Callable[[Scenario, type[Mechanism], int, Population, float], "Result"]


@dataclass(eq=False, repr=False)
class Result(Record, Findings):
    """Each of the scenario's measures is an attribute, such as `coverage`."""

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
        "steps",
        "covered",
        "inspection_log",
        "lotteries",
        "beta_estimates",
    )

    scenario: Scenario
    _rerun: Rerun

    infrastructures = cached_property(tables.infrastructures)
    beliefs = cached_property(tables.beliefs)
    history = cached_property(tables.history)
    menus = cached_property(tables.menus)
    constraints = cached_property(tables.constraints)
    picks = cached_property(tables.picks)
    transcript = cached_property(tables.transcript)
    utilities = cached_property(tables.utilities)
    steps = cached_property(tables.steps)
    covered = cached_property(tables.covered)
    inspection_log = cached_property(tables.inspection_log)
    lotteries = cached_property(tables.lotteries)
    beta_estimates = cached_property(tables.beta_estimates)

    def __post_init__(self) -> None:
        self._measures = self.scenario.measures
        self._values: dict[str, float] = {}
        self._under_way: set[str] = set()

    def __getattr__(self, name: str) -> float:
        if name not in vars(self).get("_measures", ()):
            return float(object.__getattribute__(self, name))  # raises the usual error
        return self._value(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._measures]

    def measures(self) -> dict[str, float]:
        """A measure that reads them while it is being worked out gets the others."""
        return {name: self._value(name) for name in self._measures if name not in self._under_way}

    @cached_property
    def equal(self) -> "Result":
        """Equal allocation on the same draws."""
        return self if self.mechanism_class is Equal else self._again(Equal, self.budget)

    @cached_property
    def ranked(self) -> "Result":
        """The built-in `ranked` on the same draws."""
        return self if self.mechanism_class is Ranked else self._again(Ranked, self.budget)

    @property
    def ratio_to_equal(self) -> float | None:
        return self.cc_utility / self.equal.cc_utility if self.equal.cc_utility > 0 else None

    @cached_property
    def equal_allocation(self) -> pd.DataFrame:
        outcome = self.equal.outcome
        columns = {"resources": outcome.resources, "utility": outcome.utilities}
        names = self.infrastructures["name"]
        safety = {"protected": outcome.protected, "protection": outcome.protection}
        return pd.DataFrame({"name": names, **columns, **safety})

    @cached_property
    def required_budget(self) -> float | None:
        """If a required asset is left out, the least budget that serves them all on these draws."""

        def serves_all(budget: float) -> bool:
            again = self._again(self.mechanism_class, budget)
            return not (again.is_left_out & self.population.required).any()

        is_short = self.finished and (self.is_left_out & self.population.required).any()
        return least_budget(self.budget, serves_all) if is_short else None

    @cached_property
    def own_warnings(self) -> tuple[str, ...]:
        """Those that do not concern the comparison with a benchmark."""
        notes = (*self.scenario.warnings, *self.explanation.notes)
        if not self.finished:
            return notes
        found = Selection.of(self).warnings(self.scenario.level_names, self.required_budget)
        return (*notes, *found)

    @property
    def warnings(self) -> tuple[str, ...]:
        refused = int(self.has_refused.sum()) if self.finished else 0
        return (*self.own_warnings, *self._years_unplayed(), *refusal_warnings(refused))

    def table_parts(self, name: str) -> Iterator[pd.DataFrame]:
        return (
            tables.in_parts(self, name) if name in tables.LONG_TABLES else super().table_parts(name)
        )

    def facts(self) -> dict[str, Any]:
        required = Selection.of(self).unserved_required().tolist()
        return self._document(
            **self.headline(),
            ratio_to_equal=self.ratio_to_equal,
            equal=self.equal.measures(),
            ranked=self.ranked.measures(),
            history=records(self.history),
            menus=records(self.menus),
            **tables.scenario_facts(self.scenario),
            measure_info=describe_measures(self._measures),
            **self.mechanism_info(),
            order=self.order,
            **self._attack_facts(),
            tied=int(np.count_nonzero(self.tied_with)),
            required=int(self.population.required.sum()),
            required_protected=int((self.population.required & self.outcome.protected).sum()),
            unserved_required=[self.population.names[row] for row in required],
            required_budget=self.required_budget,
            warnings=list(self.warnings),
        )

    def to_dict(self) -> dict[str, Any]:
        return self.facts() | {"infrastructures": records(self.infrastructures)}

    def options(self) -> dict[str, Any]:
        return {"mechanism": self.mechanism, "seed": self.seed}

    def headline(self) -> dict[str, Any]:
        return self.options() | {"budget": self.budget} | self.measures()

    def _attack_facts(self) -> dict[str, Any]:
        if self.population.strategic is None:
            return {}
        return {"target": self.target, "target_row": self.target_row}

    def _value(self, name: str) -> float:
        if name not in self._values:
            if name in self._under_way:
                raise InputError(f"the measure {name!r} needs its own value. Read other measures.")
            self._under_way.add(name)
            try:
                self._values[name] = value_of(self._measures[name], self)
            finally:
                self._under_way.remove(name)
        return self._values[name]

    def _again(self, mechanism: type[Mechanism], budget: float) -> "Result":
        return self._rerun(self.scenario, mechanism, self.seed, self.population, budget)
