"""One round of awards, by a simulation's rule but on the owners' real bids."""

import os
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cipsim.arrays import Floats, Ints
from cipsim.errors import InputError, quoted, shown
from cipsim.findings import Findings, records
from cipsim.negotiation.grants import reasons
from cipsim.negotiation.grants.decisions import Call, Decision, FallingRate, Packing
from cipsim.negotiation.grants.wording import money, share_at_most
from cipsim.negotiation.mechanisms.grants import ranking
from cipsim.negotiation.scenario import Scenario
from cipsim.negotiation.tables import asset_columns, kept_columns
from cipsim.plural import counted
from cipsim.scenario.applications import Application, Applications, read_applications
from cipsim.scenario.streams import as_seed
from cipsim.studies.awards.earlier import EarlierRound
from cipsim.studies.awards.register import Register
from cipsim.theory.exclusion import decided_by_ties
from cipsim.theory.grants.terms import whole_units

MECHANISMS = ("auction", "ranked", "knapsack")
STATUSES = AWARDED, WAITING, TOO_MUCH, DECLINED, INELIGIBLE = (
    "awarded",
    "waiting",
    "asks too much",
    "declined",
    "ineligible",
)
_COLUMNS = {
    **dict.fromkeys(("name", "status"), "str"),
    "cost": "float64",
    "grant": "int64",
    **dict.fromkeys(("share", "bid", "benefit"), "float64"),
    **dict.fromkeys(("waiting_place", "round", "lot"), "Int64"),
    "reason": "str",
}
_APPLICATIONS = {"name": "str", "bid": "float64", "cost": "float64", "declined": "bool"}
_UNLIKELY_RATIO = 100  # between a checked cost and the register's: one is in other units
_NOTICED_ROUNDING = 0.01  # of a grant


class Awards(Findings):
    kind = "awards"
    table_names = ("awards", "applications")

    def __init__(
        self,
        scenario: Scenario,
        register: Register,
        read: Applications,
        *,
        mechanism: str,
        seed: int,
        earlier: EarlierRound | None,
    ) -> None:
        self.scenario, self.mechanism, self.seed = scenario, mechanism, seed
        self._register, self._read, self._earlier = register, read, earlier
        self.round = earlier.number + 1 if earlier else 1
        self._applications = earlier.updated_by(read.each) if earlier else read.each
        self._promised = earlier.promised(read.each) if earlier else {}
        self._row_of = {name: row for row, name in enumerate(register.names)}
        ineligible = scenario.inventory.ineligible
        self._failures = dict(
            zip(
                ineligible.names,
                zip(ineligible.conditions, ineligible.cells, strict=True),
                strict=True,
            )
        )
        self._bids, self._call = self._call_for_applications()
        self._decision = self._decide()
        self._grants = whole_units(self._decision.grants)

    def _call_for_applications(self) -> tuple[Floats, Call]:
        """Among those who have not declined, hold no award, and would accept their ceiling."""
        register, terms = self._register, self._register.rules.terms
        if gone := [
            one.name
            for one in self._applications
            if one.name not in self._row_of
            and (one.name in self._promised or one.name not in self._failures)
        ]:
            raise InputError(
                f"keep: the earlier round has {quoted(gone, 5)}, which this scenario lacks or "
                "finds ineligible. Use the earlier round's register and conditions."
            )
        costs, benefits = register.projects.costs.copy(), register.projects.benefits.copy()
        bids, held = np.full(len(costs), np.nan), np.zeros(len(costs))
        for name, bid, cost, declined in self._applications:
            if (row := self._row_of.get(name)) is None:
                continue
            if cost is not None:
                costs[row], benefits[row] = cost, register.whole_benefits[row]
            if name in self._promised:
                held[row] = self._promised[name]["grant"]
            elif not declined:
                bids[row] = bid
        if held.sum() > self.scenario.budget:
            raise InputError(
                f"keep: the earlier round's awards come to {money(held.sum())}, and the budget is "
                f"{money(self.scenario.budget)}. Give the whole budget, not what is left of it."
            )
        projects = replace(register.projects, costs=costs, benefits=benefits)
        funds = register.rules.funds(self.scenario.budget).less(projects.groups, held)
        is_willing = terms.asks(costs, bids) <= terms.ceilings(costs)
        # Those who ask too much change nothing under the other rules, which can then tell them
        # what would have won.
        takes_part = is_willing if self.mechanism == "knapsack" else ~np.isnan(bids)
        self._is_willing = is_willing
        return bids, Call(register.rules, projects, funds, np.flatnonzero(takes_part))

    def _decide(self) -> Decision:
        decision: Decision
        if self.mechanism == "auction":
            decision = FallingRate(self._call, self._bids)
        elif self.mechanism == "knapsack":
            decision = Packing(self._call)
        else:
            score = self.scenario.spec.mechanism.get("ranked", {}).get("score")
            decision = ranking(
                self._call, self._register.risks, self.scenario.inventory.kept, score
            )
        decision.make_offers(lambda row, work, grant: bool(self._is_willing[row]))
        return decision

    @property
    def rate(self) -> float | None:
        return self._decision.rate

    @property
    def spent(self) -> int:
        return int(self.awards["grant"].sum())

    @cached_property
    def awards(self) -> pd.DataFrame:
        """A row for each application: the awarded, then the waiting list, then the others."""
        rows = [self._promised.get(one.name) or self._outcome(one) for one in self._applications]
        table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
        places = table["name"].map(self._row_of)
        on_record = pd.DataFrame(asset_columns(self.scenario.inventory, is_grant=True))
        on_record = on_record.astype(dict.fromkeys(on_record.select_dtypes(bool), "boolean"))
        table = table.join(on_record.reindex(places).set_axis(table.index))
        keys = table.assign(stage=table["status"].map(STATUSES.index), place=places)
        order = keys.sort_values(["stage", "waiting_place", "round", "place", "name"]).index
        return table.loc[order].reset_index(drop=True)

    @cached_property
    def applications(self) -> pd.DataFrame:
        """As they were read. It is itself a file of applications."""
        return pd.DataFrame(self._applications, columns=list(_APPLICATIONS)).astype(_APPLICATIONS)

    def _outcome(self, application: Application) -> dict[str, Any]:
        name, bid, checked_cost, declined = application
        found = {"name": name, "bid": bid, "cost": checked_cost, "grant": 0}
        if (row := self._row_of.get(name)) is None:
            condition, cell = self._failures[name]
            has = f"has “{cell}”" if cell else "has nothing there"
            reason = f"It is not eligible: {condition}, and the register {has}."
            return found | {"status": INELIGIBLE, "reason": reason}

        projects, terms = self._call.projects, self._register.rules.terms
        cost, grant = projects.costs.item(row), int(self._grants[row])
        found |= {"cost": cost, "benefit": projects.benefits.item(row)}
        if self.scenario.spec.ties != "row":
            found["lot"] = projects.tie_ranks.item(row) + 1
        if declined or bid is None:
            given_up = self._earlier.grant_of(name) if self._earlier else 0
            what = f" the grant of {money(given_up)}" if given_up else ""
            return found | {"status": DECLINED, "reason": f"Its owner has declined{what}."}

        asked = f", and so asked for at least {money(cost - cost * bid)}" if bid < 1 else ""
        sentences = [
            f"The project costs {money(cost)}.",
            f"Its owner offered to pay up to {share_at_most(bid)} of that{asked}.",
        ]
        if self._decision.was_offered[row] and self._is_willing[row]:
            found |= {"status": AWARDED, "grant": grant, "share": 1 - grant / cost}
            found["round"] = self.round
            sentences.append(reasons.offered("granted", cost, cost, grant))
        elif not projects.benefits[row]:
            found["status"] = INELIGIBLE
        elif self._is_willing[row]:
            found |= {"status": WAITING, "waiting_place": self._waiting_places[row]}
            sentences.append(
                f"It gets no grant now, and is number {self._waiting_places[row]:,} of "
                f"{len(self._waiting_places):,} on the waiting list."
            )
        else:
            found["status"] = TOO_MUCH
            sentences.append("It gets no grant.")
        if self._earlier and found["status"] in (AWARDED, WAITING):
            left = money(self._call.funds.budget)
            sentences.append(f"In round {self.round}, the budget was the {left} not yet promised.")
        if found["status"] == TOO_MUCH and self.mechanism != "auction":
            sentences += [reasons.too_much(terms, cost), self._would_have_won(row)]
        else:
            sentences.append(self._causes[row])
        if (others := self._tied_with.item(row)) and self._is_willing[row]:
            sentences.append(reasons.tied(others, self._ties, found["status"] == AWARDED))
        return found | {"reason": " ".join(sentences)}

    def _would_have_won(self, row: int) -> str:
        """Under a rule that offers the ceiling, for an owner who would not accept it."""
        if self.mechanism == "knapsack":
            return "An offer to pay that share would have had it considered."
        if self._decision.was_offered[row]:
            return (
                "With the other applications unchanged, an offer to pay that share would have won."
            )
        return "No share would have won, since too little was left by its place on the list."

    @cached_property
    def _causes(self) -> list[str]:
        return self._decision.reasons()

    @cached_property
    def _waiting_places(self) -> dict[int, int]:
        waiting = self._decision.waiting[self._is_willing[self._decision.waiting]]
        return {row: place for place, row in enumerate(waiting.tolist(), start=1)}

    @cached_property
    def _tied_with(self) -> Ints:
        return decided_by_ties(self._decision.tie_keys(), self._decision.was_offered * 1.0)

    @cached_property
    def _ties(self) -> Any:
        return self.scenario.spec.model_dump(include={"ties"})["ties"]

    def _warnings(self) -> list[str]:
        register, exact = self._register, self._decision.grants
        warnings = list(self._read.warnings)
        ratios = self._call.projects.costs / register.projects.costs
        is_odd = np.maximum(ratios, 1 / ratios) >= _UNLIKELY_RATIO
        if odd := [register.names[row] for row in np.flatnonzero(is_odd)]:
            warnings.append(
                f"The cost in {counted(len(odd), 'application')} is at least {_UNLIKELY_RATIO} "
                f"times more or less than the register's: {quoted(odd, 5)}. "
                "Check that both are in the same unit of money."
            )
        if (exact - self._grants > _NOTICED_ROUNDING * exact).any():
            warnings.append(
                "Grants are rounded down to whole units of money, which here takes over 1% off "
                "some. If amounts are in thousands or millions, write them out."
            )
        return warnings + (self._earlier.warnings(self._read.each) if self._earlier else [])

    def headline(self) -> dict[str, Any]:
        return {
            "mechanism": self.mechanism,
            "seed": self.seed,
            "round": self.round,
            "budget": self.scenario.budget,
            "rate": self.rate,
            "spent": self.spent,
        }

    def facts(self) -> dict[str, Any]:
        rules = self._register.rules.to_dict()
        del rules["typical_bid"]  # only simulations use it
        document = self._document(
            **self.headline(),
            size=self.scenario.size,
            total_risk=float(self._register.risks.sum()),
            rule=self._decision.rule,
            grant=rules,
            ties=self._ties,
            tied=int(np.count_nonzero(self._tied_with)),
            kept=list(kept_columns(self.scenario.inventory, is_grant=True)),
            warnings=self._warnings(),
        )
        return document | {"notes": [*document["notes"], *self._read.notes]}

    def to_dict(self) -> dict[str, Any]:
        return self.facts() | {"awards": records(self.awards)}

    def options(self) -> dict[str, Any]:
        """As from inside its own folder, with the earlier round's beside it."""
        options = {"applications": "applications.parquet", "mechanism": self.mechanism}
        keep = {"keep": f"../{self._earlier.name}"} if self._earlier else {}
        return options | {"seed": self.seed} | keep


def awards(
    scenario: Scenario,
    applications: str | os.PathLike[str],
    *,
    mechanism: str | None = None,
    seed: int | None = None,
    keep: str | os.PathLike[str] | None = None,
) -> Awards:
    """Turn a file of real applications into awards. `seed` draws only the lots for ties.

    `keep` is an earlier round's folder. Its awards stand unless declined, and its mechanism and
    seed are the defaults.
    """
    if not isinstance(applications, str | os.PathLike):
        raise InputError(f"applications: {shown(applications)} is not a file. Give its path.")
    earlier = None if keep is None else EarlierRound(keep)
    seed = as_seed((earlier.seed if earlier else 0) if seed is None else seed)
    register = Register(scenario, seed)
    mechanism = mechanism or (earlier.mechanism if earlier else scenario.spec.default_mechanism)
    if mechanism not in MECHANISMS:
        raise InputError(
            f"mechanism: {shown(mechanism)} cannot decide real applications. "
            f"Choose from: {', '.join(MECHANISMS)}."
        )
    read = read_applications(Path(applications), scenario)
    return Awards(scenario, register, read, mechanism=mechanism, seed=seed, earlier=earlier)
