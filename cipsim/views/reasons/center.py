"""The center's side of a reason: an asset's place in the order, and what set each amount."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from cipsim.findings import Findings, records
from cipsim.plural import counted
from cipsim.views.blocks import Row
from cipsim.views.prices import at_own_prices
from cipsim.views.reasons.owner import OwnersSide
from cipsim.views.reasons.ties import tie_reason, tie_rule
from cipsim.views.sources import Levels
from cipsim.views.wording import is_missing, number

ROUNDS_TOLD = 12  # of one owner; picks.csv has the earlier ones
_ORDERS = {
    "likeliest": "goes by criticality, and then by expected risk for each unit of scale",
    "probability": "puts last those most likely to be of the lowest criticality",
    "expected": "goes by expected criticality",
    "risk": "goes by expected risk for each unit of scale",
}


class _OrderOfService(NamedTuple):
    places: dict[int, int]  # by row, from 1
    tied_at_cut: set[int]


class Reasons:
    """The sentences about a run or a first menu. Many rows share each, but for its numbers."""

    def __init__(self, result: Findings) -> None:
        self._result, self.facts, self.levels = result, result.facts(), Levels(result)
        self.owners, self._is_run = result.table("infrastructures"), result.kind == "run"
        rounds = self.facts["history"] if self._is_run else [self.facts]
        self._last: Row = rounds[-1] if rounds else {}
        self.is_designed = self._last.get("objective") is not None
        self._amounts: dict[tuple[int, bool], str] = {}

    def of(self, row: int, owner: Row) -> list[str]:
        """`owner` is that row of the table `infrastructures`."""
        status = owner["status"]
        if status == "absent":
            return ["Its owner did not ask for protection."]
        if status == "waiting":
            return ["The negotiation has not reached it yet."]
        if not self._is_run:
            return [*self._place(row), *self._tie(row, owner), *self._first_amount(owner)]
        pick = self.picks[row][-1] if row in self.picks else {}
        if status == "caught":
            fine = f", and is fined {number(owner['fine'])}" if owner["fine"] else ""
            exposed = pick.get("why") or "An inspection showed that its owner's claim was false."
            return [exposed, f"So it gets no contract{fine}."]
        return [
            *self._centers_side(row, owner, pick),
            *self._tie(row, owner),
            *self.owners_side.choice(row, owner, pick),
            *self._aftermath(owner, pick),
            *self.owners_side.shortfall(row, owner),
        ]

    @cached_property
    def owners_side(self) -> OwnersSide:
        return OwnersSide(self._result, self.facts)

    def _centers_side(self, row: int, owner: Row, pick: Row) -> list[str]:
        if pick["why"]:
            return [pick["why"]]
        if pick.get("visit"):
            return self._turn(pick)
        if owner["status"] == "refused":
            return []
        return self._place(row) if self.is_designed else self._by_rule(owner)

    def _aftermath(self, owner: Row, pick: Row) -> list[str]:
        if pick.get("visit"):
            return []
        if owner["status"] != "refused":
            return [self._why_that_much(owner)] if self.is_designed and owner["level"] else []
        if pick["pick"] is None:
            return []
        return ["That was not the contract meant for it, which here counts as refusing."]

    def _tie(self, row: int, owner: Row) -> list[str]:
        others = owner.get("tied_with")
        if others is None:  # not on record, so only a tie at the cut can be told
            tied = self._service.tied_at_cut
            others = len(tied) - 1 if row in tied else 0
        return [tie_reason(self.facts, others)] if others else []

    def amount(self, level: int, is_least: bool = True) -> str:
        """What holds a contract's amount in place. Only a level's least amount is held."""
        if (level, is_least) not in self._amounts:
            holds = ", and ".join(dict.fromkeys(self._holds(level))) if is_least else ""
            self._amounts[level, is_least] = holds or "it takes what is left of the budget"
        return self._amounts[level, is_least]

    def cut(self) -> str:
        """Whom the last round left out, and on what ground."""
        last = self._last
        if not last.get("excluded") or (self.owners["status"] == "waiting").any():
            return ""
        text = f"Excluded: {counted(last['excluded'], 'asset')}."
        if self.facts["mechanism"] in at_own_prices(self.facts):
            text += " That includes any that were priced out."
        if self._order:
            text += f" The order of service {self._order}."
        if not is_missing(last["cost_with_next"]):
            text += (
                f" Admitting one more would cost at least {number(last['cost_with_next'])}, "
                f"and the budget is {number(self.facts['budget'])}."
            )
        if last["tied_at_cut"] and not self.facts.get("tied"):  # else the summary says so
            text += f" Among {last['tied_at_cut']:,} that tie, {tie_rule(self.facts)} decided."
        return text

    @cached_property
    def picks(self) -> dict[int, list[Row]]:
        """By row, its latest rows of the table `picks`."""
        parts = (p.groupby("row").tail(ROUNDS_TOLD) for p in self._result.table_parts("picks"))
        found: dict[int, list[Row]] = {}
        for pick in records(pd.concat(parts).groupby("row").tail(ROUNDS_TOLD)):
            found.setdefault(pick["row"], []).append(pick)
        return found

    @cached_property
    def _order(self) -> str:
        if not (order := self.facts["order"]):
            return ""
        has_required = "required" in self.owners and self.owners["required"].any()
        words = _ORDERS.get(order, f"goes by {order}")
        return f"takes the required ones first, and then {words}" if has_required else words

    @cached_property
    def _binding(self) -> list[Row]:
        if self._is_run:
            table = self._result.table("constraints").query(f"round == {self._last['round']}")
        else:
            table = self._result.table("binding")
        table = table[(table["level"] != table["other_level"]).fillna(True)]
        return list(records(table.drop_duplicates(["level", "constraint"])))

    def _holds(self, level: int) -> Iterable[str]:
        for one in self._binding:
            if one["constraint"] == "minimum":
                if one["level"] == level:
                    yield f"it is the minimum for vulnerability {self.levels.name(level)}"
            elif level in (one["level"], one["other_level"]):
                its_type = self.levels.in_words(one["vulnerability"], one["criticality"])
                switches = f"an owner of {its_type} would switch to"
                if one["level"] == level:
                    other = self.levels.name(one["other_level"])
                    yield f"with any less, {switches} the one meant for vulnerability {other}"
                else:
                    yield f"with any more, {switches} it"

    def _first_amount(self, owner: Row) -> list[str]:
        if owner["level"] is None:
            return []
        design = self.levels.in_words(owner["design_vulnerability"], owner["design_criticality"])
        least = min(c["resources"] for c in self.facts["menu"] if c["level"] == owner["level"])
        is_least = owner["resources"] <= least * owner.get("scale", 1) * (1 + 1e-9)
        return [
            f"The center takes it to be most probably of {design}.",
            self._why_that_much(owner, is_least),
        ]

    def _why_that_much(self, owner: Row, is_least: bool = True) -> str:
        amount = number(owner["resources"] / owner.get("scale", 1))
        each = " for each unit of scale" if "scale" in owner else ""
        return (
            f"Its contract gives {amount}{each}, because {self.amount(owner['level'], is_least)}."
        )

    @cached_property
    def _service(self) -> _OrderOfService:
        """Empty unless the scenario's own order decided who was admitted."""
        beliefs, status = self._result.table("beliefs"), self.owners["status"]
        rows = np.flatnonzero(~status.isin(["absent", "refused", "caught"]))
        if self._is_run:
            last = self._last["round"]
            rows = np.array([row for row, own in self.picks.items() if own[-1]["round"] == last])
        queue, cut = rows[beliefs["priority"].to_numpy()[rows].argsort()], self._last["admitted"]
        if self.facts["order"] not in _ORDERS or (status.iloc[queue[:cut]] == "excluded").any():
            return _OrderOfService({}, set())
        tied: set[int] = set()
        if self._last["tied_at_cut"]:
            tiers = beliefs["priority_tier"].to_numpy()
            tied.update(queue[tiers[queue] == tiers[queue[cut]]].tolist())
        places = {row: place for place, row in enumerate(queue.tolist(), start=1)}
        return _OrderOfService(places, tied)

    def _place(self, row: int) -> list[str]:
        places, admitted = self._service.places, self._last["admitted"]
        if row not in places:
            return [self.facts.get("rule") or "The budget decides how many are admitted."]
        reach = {len(places): "all", 0: "none"}.get(admitted, f"the first {admitted:,}")
        consequence = ", so it is left out" if places[row] > admitted else ""
        return [
            f"It is number {places[row]:,}",
            f"of {len(places):,} in an order that {self._order}. "
            f"The budget reaches {reach}{consequence}.",
        ]

    def _turn(self, pick: Row) -> list[str]:
        order = f", in an order that {self._order}" if self._order else ""
        consequence = "" if pick["admitted"] else ", and the center had no contract for it"
        return [
            f"It was visit {pick['visit']:,}",
            f"of {self._visits:,}{order}.",
            f"Earlier picks had left {number(self._left(pick))} of the budget{consequence}.",
        ]

    def _left(self, pick: Row) -> float:
        is_rounding = pick["remaining"] < 1e-9 * self.facts["budget"]
        return 0 if is_rounding else pick["remaining"]

    @cached_property
    def _visits(self) -> int:
        return max(picks[-1].get("visit") or 0 for picks in self.picks.values())

    def _by_rule(self, owner: Row) -> list[str]:
        is_in = owner["level"] is not None
        if rule := self.facts["rule"]:
            return [rule, f"That gives it {number(owner['resources']) if is_in else 'nothing'}."]
        did = "set this amount" if is_in else "did not admit it"
        return [f"The mechanism {self.facts['mechanism']} {did}, and records no reason."]
