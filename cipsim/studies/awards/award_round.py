"""Deciding one round of awards, by a simulation's rule but on the owners' real bids."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cipsim.arrays import Bools, Floats
from cipsim.errors import InputError, quoted
from cipsim.negotiation.grants.decisions import Call, Decision, FallingRate, Packing
from cipsim.negotiation.grants.wording import money
from cipsim.negotiation.mechanisms.grants import ranking
from cipsim.negotiation.scenario import Scenario
from cipsim.plural import counted
from cipsim.scenario.applications import Application
from cipsim.studies.awards.earlier import EarlierRound
from cipsim.studies.awards.register import Register
from cipsim.theory.grants.terms import Funds, Projects, whole_units

MECHANISMS = ("auction", "ranked", "knapsack")
_UNLIKELY_RATIO = 100  # between a checked cost and the register's: one is in other units
_NOTICED_ROUNDING = 0.01  # of a grant


class AwardRound:
    """Arrays have an entry for each asset of the register."""

    def __init__(
        self,
        scenario: Scenario,
        register: Register,
        applications: Sequence[Application],
        mechanism: str,
        earlier: EarlierRound | None,
    ) -> None:
        self.scenario, self.register, self.mechanism = scenario, register, mechanism
        self.earlier = earlier
        self.number = earlier.number + 1 if earlier else 1
        self.applications = earlier.updated_by(applications) if earlier else list(applications)
        self.promised = earlier.promised(applications) if earlier else {}
        self._check_register()
        self.projects = self._projects()
        self.funds, bids = self._funds_left(), self._open_bids()
        terms, costs = register.rules.terms, self.projects.costs
        self.is_willing: Bools = terms.asks(costs, bids) <= terms.ceilings(costs)
        self.asks_too_much: Bools = ~np.isnan(bids) & ~self.is_willing
        self.decision = self._decision(bids)
        self.decision.make_offers(lambda row, work, grant: self.is_willing.item(row))
        self.grants = whole_units(self.decision.grants)

    def warnings(self) -> list[str]:
        register, exact, warnings = self.register, self.decision.grants, []
        ratios = self.projects.costs / register.projects.costs
        is_odd = np.maximum(ratios, 1 / ratios) >= _UNLIKELY_RATIO
        if odd := [register.names[row] for row in np.flatnonzero(is_odd).tolist()]:
            warnings.append(
                f"The cost in {counted(len(odd), 'application')} is at least {_UNLIKELY_RATIO} "
                f"times more or less than the register's: {quoted(odd, 5)}. "
                "Check that both are in the same unit of money."
            )
        if (exact - self.grants > _NOTICED_ROUNDING * exact).any():
            warnings.append(
                "Grants are rounded down to whole units of money, which here takes over 1% off "
                "some. If amounts are in thousands or millions, write them out."
            )
        return warnings

    def _check_register(self) -> None:
        """Only an earlier round can bring in a name that the register lacks."""
        rows, failures = self.register.row_of, self.register.failures
        lacking = (one.name for one in self.applications if one.name not in rows)
        gone = [name for name in lacking if name in self.promised or name not in failures]
        if gone:
            raise InputError(
                f"keep: the earlier round has {quoted(gone, 5)}, which this scenario lacks or "
                "finds ineligible. Use the earlier round's register and conditions."
            )

    def _projects(self) -> Projects:
        """With the costs that the agency has checked."""
        register = self.register
        costs, benefits = register.projects.costs.copy(), register.projects.benefits.copy()
        for one in self.applications:
            if one.cost is not None and (row := register.row_of.get(one.name)) is not None:
                costs[row], benefits[row] = one.cost, register.whole_benefits[row]
        return replace(register.projects, costs=costs, benefits=benefits)

    def _funds_left(self) -> Funds:
        budget, held = self.scenario.budget, np.zeros(len(self.projects))
        for name, award in self.promised.items():
            held[self.register.row_of[name]] = award["grant"]
        if held.sum() > budget:
            raise InputError(
                f"keep: the earlier round's awards come to {money(held.sum())}, and the budget is "
                f"{money(budget)}. Give the whole budget, not what is left of it."
            )
        return self.register.rules.funds(budget).less(self.projects.groups, held)

    def _open_bids(self) -> Floats:
        """NaN for an asset that has not applied, has declined, or holds an award."""
        bids = np.full(len(self.projects), np.nan)
        for one in self.applications:
            row = self.register.row_of.get(one.name)
            if row is not None and not one.declined and one.name not in self.promised:
                bids[row] = one.bid
        return bids

    def _decision(self, bids: Floats) -> Decision:
        call = Call(self.register.rules, self.projects, self.funds, np.flatnonzero(~np.isnan(bids)))
        if self.mechanism == "knapsack":
            return Packing(replace(call, rows=np.flatnonzero(self.is_willing)))
        # Under these two, those who ask too much change nothing, and learn what would have won.
        if self.mechanism == "auction":
            return FallingRate(call, bids)
        score = self.scenario.spec.mechanism.get("ranked", {}).get("score")
        return ranking(call, self.register.risks, self.scenario.inventory.kept, score)
