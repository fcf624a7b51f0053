"""Why a menu is as it is, and why each infrastructure got what it got, in the levels' names."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from cipsim.findings import Findings, records
from cipsim.plural import counted
from cipsim.views.blocks import Row
from cipsim.views.sources import Levels
from cipsim.views.wording import is_missing, number

ROUNDS_TOLD = 12  # of one owner; picks.csv has the earlier ones
_ORDERS = {
    "likeliest": "goes by criticality, and then by expected risk for each unit of scale",
    "probability": "puts last those most likely to be of the lowest criticality",
    "expected": "goes by expected criticality",
    "risk": "goes by expected risk for each unit of scale",
}


def reasons(result: Findings) -> list[str]:
    """For each infrastructure of a run or a first menu, why it got what it got."""
    why = Reasons(result)
    return [" ".join(why.of(row, owner)) for row, owner in enumerate(records(why.owners))]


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
        if not self._is_run:
            return [*self._place(row), *self._first_amount(row, owner)]
        pick = self.picks[row][-1] if row in self.picks else {}
        recorded = [pick["why"]] if pick.get("why") else []
        if status == "waiting":
            return ["The negotiation has not reached it yet."]
        if status == "caught":
            fine = f", and is fined {number(owner['fine'])}" * bool(owner["fine"])
            exposed = recorded or ["An inspection showed that its owner's claim was false."]
            return [*exposed, f"So it gets no contract{fine}."]
        if pick.get("visit"):
            return [*(recorded or self._turn(pick)), *self._visit(pick)]
        if status == "refused":
            return [*recorded, self._refusal(pick)]
        if self.is_designed:
            return [*(recorded or self._place(row)), *self._amount(owner)]
        return recorded or self._by_rule(owner)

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
        text = f"Excluded: {counted(last['excluded'], 'infrastructure')}."
        if self._order:
            text += f" The order of service {self._order}."
        if not is_missing(last["cost_with_next"]):
            text += (
                f" Admitting one more would cost at least {number(last['cost_with_next'])}, "
                f"and the budget is {number(self.facts['budget'])}."
            )
        if last["tied_at_cut"]:
            text += f" Row order decided the cut among {last['tied_at_cut']:,} that tie."
        return text

    @cached_property
    def picks(self) -> dict[int, list[Row]]:
        """By row, its latest rows of the table `picks`."""
        parts = (p.groupby("row").tail(ROUNDS_TOLD) for p in self._result.table_parts("picks"))
        found: dict[int, list[Row]] = {}
        for pick in records(pd.concat(parts).groupby("row").tail(ROUNDS_TOLD)):
            found.setdefault(pick["row"], []).append(pick)
        return found

    def contract(self, amount: float, level: int) -> str:
        return f"{number(amount)} at {self.levels.level(level)}"

    @cached_property
    def _order(self) -> str:
        if not (order := self.facts["order"]):
            return ""
        has_required = "required" in self.owners and self.owners["required"].any()
        words = _ORDERS.get(order, f"goes by {order}")
        return "takes the required ones first, and then " * bool(has_required) + words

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
                yield from ["it is that level's minimum"] * (one["level"] == level)
            elif level in (one["level"], one["other_level"]):
                who = (
                    f"an owner of {self.levels.in_words(one['vulnerability'], one['criticality'])}"
                )
                if one["level"] == level:
                    other = self.levels.level(one["other_level"])
                    yield f"with any less, {who} would switch to the contract of {other}"
                else:
                    yield f"with any more, {who} would switch to it"

    def _amount(self, owner: Row) -> list[str]:
        if owner["level"] is None:
            return []
        verb = "signed" if owner["status"] == "signed" else "is offered"
        return [
            f"Its owner {verb} the contract of {self.levels.level(owner['level'])}.",
            self._why_that_much(owner, is_least=True),
        ]

    def _first_amount(self, row: int, owner: Row) -> list[str]:
        if owner["level"] is None:
            return []
        design = self.levels.in_words(owner["design_vulnerability"], owner["design_criticality"])
        least = min(c["resources"] for c in self.facts["menu"] if c["level"] == owner["level"])
        is_least = owner["resources"] <= least * owner.get("scale", 1) * (1 + 1e-9)
        return [
            f"The center takes it to be most probably of {design}.",
            self._why_that_much(owner, is_least),
        ]

    def _why_that_much(self, owner: Row, is_least: bool) -> str:
        amount = number(owner["resources"] / owner.get("scale", 1))
        each = " for each unit of scale" * ("scale" in owner)
        return (
            f"That contract gives {amount}{each}, because {self.amount(owner['level'], is_least)}."
        )

    @cached_property
    def _queue(self) -> tuple[dict[int, int], set[int]]:
        """Each row's place in the scenario's order, if that decided, and who ties at the cut."""
        beliefs, status = self._result.table("beliefs"), self.owners["status"]
        rows = np.flatnonzero(~status.isin(["absent", "refused", "caught"]))
        if self._is_run:
            rows = np.array(
                [r for r, p in self.picks.items() if p[-1]["round"] == self._last["round"]]
            )
        queue, cut = rows[beliefs["priority"].to_numpy()[rows].argsort()], self._last["admitted"]
        if self.facts["order"] not in _ORDERS or (status.iloc[queue[:cut]] == "excluded").any():
            return {}, set()
        tied: set[int] = set()
        if self._last["tied_at_cut"]:
            tiers = beliefs["priority_tier"].to_numpy()
            tied.update(queue[tiers[queue] == tiers[queue[cut]]].tolist())
        return {row: place for place, row in enumerate(queue.tolist(), start=1)}, tied

    def _place(self, row: int) -> list[str]:
        (places, tied), admitted = self._queue, self._last["admitted"]
        if row not in places:
            return [self.facts.get("rule") or "The budget decides how many are admitted."]
        reach = {len(places): "all", 0: "none"}.get(admitted, f"the first {admitted:,}")
        sentences = [
            f"It is number {places[row]:,}",
            f"of {len(places):,} in an order that {self._order}. The budget reaches {reach}.",
            *["So it is left out."] * (places[row] > admitted),
        ]
        if row in tied:
            sentences.append("It ties with some across the cut, so its row in the list decided.")
        return sentences

    def _turn(self, pick: Row) -> list[str]:
        order = f", in an order that {self._order}" * bool(self._order)
        return [
            f"It was visit {pick['visit']:,}",
            f"of {self._visits:,}{order}.",
            f"Earlier picks had left {number(self._left(pick))} of the budget.",
        ]

    def _left(self, pick: Row) -> float:
        is_dust = pick["remaining"] < 1e-9 * self.facts["budget"]
        return 0 if is_dust else pick["remaining"]

    @cached_property
    def _visits(self) -> int:
        return max(picks[-1].get("visit") or 0 for picks in self.picks.values())

    def _visit(self, pick: Row) -> list[str]:
        if not pick["admitted"]:
            return [] if pick["why"] else ["The center had no contract for it."]
        if pick["pick"] is None:
            return ["Its owner refused."]
        return [f"Its owner took {self.contract(pick['resources'], pick['pick'])}."]

    def _refusal(self, pick: Row) -> str:
        meant = f"the contract of {self.levels.level(pick['meant'])}"
        if pick["pick"] is None:
            return f"Its owner refused {meant}, and left the negotiation."
        return (
            f"Its owner picked the contract of {self.levels.level(pick['pick'])} in place of "
            f"{meant}, which here counts as refusing."
        )

    def _by_rule(self, owner: Row) -> list[str]:
        is_in = owner["level"] is not None
        if rule := self.facts["rule"]:
            return [rule, f"That gives it {number(owner['resources']) if is_in else 'nothing'}."]
        did = "set this amount" if is_in else "did not admit it"
        return [f"The mechanism {self.facts['mechanism']} {did}, and records no reason."]


def round_story(result: Findings, round_: int) -> str:
    """What has happened so far in one round of a run, counted from 1."""
    return round_stories(result.facts(), Levels(result))[round_ - 1]


def round_stories(facts: Row, levels: Levels) -> list[str]:
    menus: dict[int, list[Row]] = {}
    for contract in facts["menus"]:
        menus.setdefault(contract["round"], []).append(contract)
    return [_round(one, menus.get(one["round"], []), levels) for one in facts["history"]]


def _round(one: Row, menu: list[Row], levels: Levels) -> str:
    start = f"Round {one['round']}{' (the deadline)' * one['deadline']}: "
    who = f"{one['admitted']:,} of {one['considered']:,}"
    if not one["considered"]:
        return start + "nobody is left."
    if one["plan"] == "visits":
        refusals = f" {counted(one['refused'], 'owner')} refused." * bool(one["refused"])
        return f"The center visits the owners one at a time, and has a menu for {who}.{refusals}"
    if not one["admitted"]:
        return start + "the center admits nobody."
    if one["plan"] == "assignment":
        return (
            f"The center assigns resources to {who}, who have no choice. "
            "Each pays the rate of its true level."
        )
    answers = []
    if one["switched"]:
        verb = "picks" if one["switched"] == 1 else "pick"
        answers.append(f"{one['switched']:,} {verb} another contract")
        answers[-1] += ", which counts as refusing" * one["firm"]
    if one["refused"]:
        answers.append(f"{one['refused']:,} {'refuses' if one['refused'] == 1 else 'refuse'}")
    if one["surprises"]:
        answers.append(f"{counted(one['surprises'], 'pick')} the center had thought impossible")
    outcome = "All accept" if any(c["picked_by"] for c in menu) else "They have not answered yet"
    amounts = ", ".join(number(contract["resources"]) for contract in menu)
    names = ", ".join(levels.name(contract["level"]) for contract in menu)
    return (
        f"{start}the center admits {who} and offers {amounts} at level{'s' * (len(menu) > 1)} "
        f"{names}. {'Then ' + '; '.join(answers) if answers else outcome}."
    )
