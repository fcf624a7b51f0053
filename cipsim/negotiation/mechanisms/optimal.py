"""Play the bound's solution: each claim selects a lottery, and no lie pays on average."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from cipsim.arrays import Ints
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests, public_facts
from cipsim.negotiation.mechanisms.wording import NO_RISK, claimed
from cipsim.negotiation.plans import Explanation, Visits, visit_nobody
from cipsim.theory.lotteries import LotteryTable, Prize
from cipsim.theory.lottery_queue import queue_for
from cipsim.theory.parameters import TOLERANCE

_RULE = (
    "The center visits the owners by expected risk for each unit of scale. Each faces a table of "
    "lotteries that is fixed before its claim is read, and in which no false claim pays on "
    "average. The claim selects a lottery, and the owner's lot selects the offer."
)
_COLUMNS = {
    "table": "int64",
    "owners": "int64",
    "claimed_vulnerability": "int64",
    "claimed_criticality": "int64",
    "chance": "float64",
    "level": "int64",
    "amount": "float64",
    "inspected": "bool",
}


class Optimal(Mechanism):
    name = "optimal"
    rewards_true_claims = True

    def solve(self, requests: Requests) -> Visits:
        programme, rows = self.programme, requests.among(self.programme.risk_order)
        if not len(rows):
            return visit_nobody(Explanation(_RULE, "risk"))
        draws = _Draws(programme, rows, programme.parameters.indices_of(requests.claims[rows]))
        table_for = queue_for(public_facts(programme, rows), programme.inspection).visits()
        lots = programme.lots[rows].tolist()

        def menu_for(position: int, remaining: float) -> dict[int, float]:
            lotteries = table_for(position, remaining)
            if lotteries is None:
                return {}
            outcome = lotteries.draw(draws.claims[position], lots[position])
            caught = bool(outcome and outcome.inspected and requests.inspect(int(rows[position])))
            draws.made[position] = _Draw(lotteries.table, outcome, caught)
            if caught or not (outcome and outcome.level):
                return {}
            return {outcome.level: outcome.amount}

        plan = Visits(rows, menu_for)
        plan.explanation = Explanation(
            _RULE, "risk", reasons=draws.reasons, lotteries=draws.lotteries
        )
        return plan


class _Draw(NamedTuple):
    table: LotteryTable
    outcome: Prize | None
    caught: bool


class _Draws:
    """What each visit drew, by its position, and how to tell of it."""

    def __init__(self, programme: Programme, rows: Ints, claims: Ints) -> None:
        self._programme, self._rows = programme, rows
        self.claims: list[int] = claims.tolist()
        self.made: dict[int, _Draw] = {}

    def lotteries(self) -> pd.DataFrame:
        """A row for each outcome. Level 0 is no contract, and each claim's chances total 1."""
        rows = []
        for number, (table, owners) in enumerate(self._tables().values(), start=1):
            for claim, lottery in zip(self._programme.parameters.types, table, strict=True):
                rest = round(1 - sum(outcome.chance for outcome in lottery), 9)
                for outcome in [*lottery] + [Prize(rest, 0, 0.0, False)] * (rest > 0):
                    rows.append((number, owners, *claim, *outcome))
        return pd.DataFrame(rows, columns=[*_COLUMNS]).astype(_COLUMNS)

    def reasons(self) -> Sequence[str]:
        numbers = {key: number for number, key in enumerate(self._tables(), start=1)}
        reasons = [""] * len(self._programme.p)
        for position, row in enumerate(self._rows.tolist()):
            reasons[row] = f"It was number {position + 1:,} of {len(self._rows):,} to be visited. "
            if draw := self.made.get(position):
                reasons[row] += self._story(draw, self.claims[position], numbers[id(draw.table)])
            elif self._programme.required[row]:
                reasons[row] += "By then too little was left to protect it, whatever it claimed."
            elif not self._programme.expected_risk[row]:
                reasons[row] += NO_RISK
            else:
                reasons[row] += (
                    "No claim would have won it anything: what was left of the budget could not "
                    "protect it, or was expected to protect more risk elsewhere."
                )
        return reasons

    def _tables(self) -> dict[int, tuple[LotteryTable, int]]:
        """By identity, in the order of first use: each table, and how many owners faced it."""
        tables = {id(draw.table): draw.table for draw in self.made.values()}
        owners = Counter(id(draw.table) for draw in self.made.values())
        return {key: (table, owners[key]) for key, table in tables.items()}

    def _story(self, draw: _Draw, claim: int, number: int) -> str:
        parameters, names = self._programme.parameters, self._programme.level_names
        j, k = parameters.types[claim]
        minimum, outcome = parameters.minimums[j - 1], draw.outcome
        chance = sum(one.chance for one in draw.table[claim] if one.amount >= minimum)
        odds = f"wins its minimum with a chance of {min(100 * chance, 99.9):.3g}%"
        if not 0 < chance < 1 - TOLERANCE:
            odds = "always wins its minimum" if chance else "never wins its minimum"
        story = f"{claimed(self._programme, j, k)}. In table {number}, that claim {odds}. "
        if draw.caught:
            return story + "The draw called for an inspection, which showed the claim to be false."
        inspected = "an inspection, which it passed, and " * bool(outcome and outcome.inspected)
        if not (outcome and outcome.level):
            return story + f"The draw gave it {inspected}no offer."
        offer = (
            f"an offer on the terms for vulnerability {names['vulnerability'][outcome.level - 1]}"
        )
        if outcome.amount > minimum * (1 + TOLERANCE):
            offer += ", above the minimum so that a false claim would not pay better"
        elif outcome.amount < minimum:
            offer += ", below the minimum, but enough that a false claim would not pay better"
        return story + f"The draw gave it {inspected}{offer}."
