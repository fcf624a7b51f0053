"""The first menu alone, with the reasons for it and an independent check of it."""

from dataclasses import replace
from functools import cached_property, partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from cipsim.arguments import one_of
from cipsim.arrays import Ints
from cipsim.errors import InputError
from cipsim.findings import Findings, records
from cipsim.negotiation.bulk import prepare
from cipsim.negotiation.cautions import Selection
from cipsim.negotiation.mechanisms.contract import Contract
from cipsim.negotiation.record import Phase
from cipsim.negotiation.scenario import Scenario, require_scenario
from cipsim.negotiation.tables import (
    BINDING_COLUMNS,
    asset_columns,
    binding_row,
    covered_types,
    declared,
    levels_or_null,
    scenario_facts,
    typed,
    with_tiers,
)
from cipsim.scenario.streams import as_seed
from cipsim.theory.checker import Holder, check
from cipsim.theory.exclusion import tied_at_cut
from cipsim.theory.menu import design_menu, solve_with_neighbours
from cipsim.theory.multipliers import binding_constraints, budget_multiplier

CONSTRAINT_SETS = ("robust", "full", "local", "relaxed")

_VIOLATIONS = {
    "name": "str",
    "vulnerability": "int64",
    "criticality": "int64",
    "preferred_level": "int64",
    "preferred_resources": "float64",
    "gain": "float64",
    "row": "Int64",
}


class Solution(Findings):
    kind = "solve"
    table_names = ("menu", "infrastructures", "beliefs", "binding", "violations", "covered")

    def __init__(self, scenario: Scenario, constraints: str, seed: int) -> None:
        self.scenario, self.constraints, self.seed = scenario, constraints, as_seed(seed)
        negotiation = prepare(scenario, scenario.mechanism(Contract), self.seed)
        while negotiation.next_phase is not Phase.SOLVE:
            negotiation.step()
        self.budget = scenario.budget
        self._population, self._programme = negotiation.population, negotiation.programme
        parameters, beliefs = scenario.parameters, negotiation.mechanism.beliefs

        priority, scale = self._programme.priority, self._population.scale
        self._queue = queue = priority[negotiation.still_in[priority]]
        design_for = partial(design_menu, parameters, robust=constraints == "robust")
        self._design = design_for(beliefs[queue], self.budget, scale=scale[queue])
        required = queue[self._population.required[queue]]
        self._required_budget = None
        if len(required) > self._design.admitted:
            # They come first, so it is the cost of the menu that admits the last of them.
            self._required_budget = design_for(
                beliefs[required], self.budget, scale=scale[required]
            ).cost_with_all
        self._types = np.full(scenario.size, -1)
        self._types[queue] = self._design.design_types
        self._rows: Ints = np.sort(queue[: self._design.admitted])
        self._is_by_row = constraints in ("local", "relaxed") and len(self._rows) > 0
        self._amounts = np.zeros(scenario.size)  # for each unit of scale
        if self._is_by_row:
            order, self._optimum = solve_with_neighbours(
                parameters,
                beliefs[self._rows],
                self.budget,
                constraints == "local",
                scale[self._rows],
            )
            self._rows = self._rows[order]
            self._amounts[self._rows] = self._optimum.amounts
        else:
            self._optimum, menu = self._design.optimum, self._design.menu
            levels = parameters.type_levels[self._types[self._rows]]
            self._amounts[self._rows] = [menu[level] for level in levels.tolist()]

    @property
    def objective(self) -> float:
        return float(self._optimum.objective)

    @property
    def budget_multiplier(self) -> float:
        """What one more unit of budget adds to the objective, with the same assets admitted."""
        return budget_multiplier(self._optimum)

    @property
    def max_ic_violation(self) -> float:
        """The most that a covered type gains from another contract."""
        return float(self.violations["gain"].to_numpy().max(initial=0.0))

    @cached_property
    def infrastructures(self) -> pd.DataFrame:
        design = self.scenario.parameters.type_pairs[self._types]
        admitted = self._amounts > 0
        return pd.DataFrame(
            {
                "name": list(self._population.names),
                "design_vulnerability": levels_or_null(design[:, 0]),
                "design_criticality": levels_or_null(design[:, 1]),
                "status": np.select(
                    [admitted, self._types < 0], ["admitted", "absent"], "excluded"
                ),
                "level": levels_or_null(design[:, 0] * admitted),
                "resources": self._amounts * self._population.scale,
                **asset_columns(self._population.inventory),
            }
        )

    @cached_property
    def beliefs(self) -> pd.DataFrame:
        table = pd.DataFrame(declared(self._population, self._programme.priority))
        return with_tiers(table, self._programme)

    @cached_property
    def menu(self) -> pd.DataFrame:
        """A row for each distinct contract; only `relaxed` can have several at one level."""
        optimum, rates = self._optimum, self.scenario.parameters.rate_by_level
        levels = optimum.ladder.chain.levels
        meant = self.scenario.parameters.type_levels[self._types[self._rows]]
        counts = [1 if self._is_by_row else (meant == level).sum() for level in levels]
        amounts = zip(levels, optimum.amounts, counts, strict=True)
        table = typed(amounts, {"level": "int64", "resources": "float64", "meant_for": "int64"})
        table = table.groupby(["level", "resources"], as_index=False).sum()
        table.insert(2, "reward", table["resources"] * rates[table["level"].to_numpy()])
        return table

    @cached_property
    def binding(self) -> pd.DataFrame:
        """Under `local` and `relaxed` each constraint belongs to one `row`."""
        rows = [
            (*binding_row(binding), self._rows[binding.position] if self._is_by_row else None)
            for binding in binding_constraints(self.scenario.parameters, self._optimum)
        ]
        return typed(rows, BINDING_COLUMNS | {"row": "Int64"})

    @cached_property
    def violations(self) -> pd.DataFrame:
        """Each covered type that prefers another contract, found by the independent checker."""
        parameters, rows = self.scenario.parameters, sorted(self._rows.tolist())
        types = parameters.type_pairs[self._types[rows]].tolist()
        amounts = self._amounts[rows].tolist()
        owners = zip(types, amounts, self._population.scale[rows].tolist(), strict=True)
        holders = [Holder(j, k, amount, scale=scale) for (j, k), amount, scale in owners]
        if self.constraints == "robust":
            menu, covered = self._design.menu, self._design.covered
            stand_ins = compress(parameters.types, covered)
            holders += [Holder(j, k, menu[j], stand_in=True) for j, k in stand_ins]
        found = []
        for violation in check(replace(parameters, ic_margin=0), holders, self.budget):
            if violation.holder is not None and violation.preferred is not None:
                holder, preferred = holders[violation.holder], holders[violation.preferred]
                row = None if holder.stand_in else rows[violation.holder]
                name = "a stand-in" if row is None else self._population.names[row]
                contract = preferred.vulnerability, preferred.resources * holder.scale
                found.append((name, *holder[:2], *contract, violation.amount * holder.scale, row))
        return typed(found, _VIOLATIONS)

    @cached_property
    def covered(self) -> pd.DataFrame:
        return covered_types(self.scenario.parameters, {1: self._design})

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = self._selection.warnings(self.scenario.level_names, self._required_budget)
        return (*self.scenario.warnings, *found, *self._years_unplayed())

    @cached_property
    def _selection(self) -> Selection:
        served = self._amounts > 0
        facts = served, (self._types >= 0) & ~served, self._programme.exclusion
        return Selection(
            self.scenario.parameters, self._population, *facts, self._design.least_menu
        )

    def facts(self) -> dict[str, Any]:
        names = self._population.names
        return self._document(
            **self.headline(),
            **{name: records(self.table(name)) for name in ("menu", "binding", "violations")},
            **scenario_facts(self.scenario),
            order=self._programme.exclusion,
            unserved_required=[names[row] for row in self._selection.unserved_required()],
            required_budget=self._required_budget,
            warnings=list(self.warnings),
        )

    def to_dict(self) -> dict[str, Any]:
        return self.facts() | {"infrastructures": records(self.infrastructures)}

    def options(self) -> dict[str, Any]:
        return {"constraints": self.constraints, "seed": self.seed}

    def headline(self) -> dict[str, Any]:
        keys, admitted = self._programme.exclusion_keys, self._design.admitted
        return self.options() | {
            "mechanism": "contract",
            "budget": self.budget,
            "objective": self.objective,
            "budget_multiplier": self.budget_multiplier,
            "max_ic_violation": self.max_ic_violation,
            "admitted": admitted,
            "excluded": len(self._queue) - admitted,
            "tied_at_cut": tied_at_cut(keys, self._queue, admitted),
            "cost_with_next": self._design.cost_with_next,
        }


def solve(scenario: Scenario, constraints: str | None = None, seed: int = 0) -> Solution:
    """The first menu, after exclusion. By default under the scenario's own constraints."""
    if require_scenario(scenario).grant:
        raise InputError(
            "solve: it designs a menu of contracts, and a grant programme has none. Use "
            "`cipsim forecast` to simulate the programme, or `cipsim awards` on real applications."
        )
    chosen = scenario.spec.constraints if constraints is None else constraints
    return Solution(scenario, one_of("constraints", chosen, CONSTRAINT_SETS), seed)
