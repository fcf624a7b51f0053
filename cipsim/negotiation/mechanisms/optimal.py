"""Play the bound's solution: each claim selects a lottery. In one year no lie pays on average.

That holds for the paper's owners, in one negotiation. Other owners take the lottery that suits
them. theory/visit_policy.py says how a table is chosen, and theory/lotteries.py how it is made.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cipsim.arrays import Ints
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.mechanisms.learning import after_claims, learn_from_choices
from cipsim.negotiation.mechanisms.visiting import ORDER, Visitor, queue_among
from cipsim.negotiation.mechanisms.wording import claimed, type_in_words
from cipsim.negotiation.plans import Choices, Explanation, Visits, visit_nobody
from cipsim.theory.lotteries import LotteryTable, Prize, draw, protecting_chance
from cipsim.theory.lottery_curves import lottery_caps, lottery_curves
from cipsim.theory.parameters import TOLERANCE

_RULE = (
    f"The center visits each owner once, from the highest {ORDER} down. Each is shown a table with "
    "a lottery for every claim, made so that no false claim pays on average in this negotiation, "
    "if owners are as the center assumes. The owner takes one lottery, and its lot selects the "
    "offer."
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


class _Draw(NamedTuple):
    table: LotteryTable
    first_claim: int  # with its request
    claim: int  # once it had seen the table
    prize: Prize | None
    caught: bool


class Optimal(Mechanism):
    name = "optimal"
    rewards_true_claims = True

    def __init__(self, programme: Programme) -> None:
        super().__init__(programme)
        self._draws: dict[int, _Draw] = {}  # by row

    def solve(self, requests: Requests) -> Visits:
        programme, rows = self.programme, requests.rows
        if not len(rows):
            return visit_nobody(Explanation(_RULE, ORDER))
        parameters, inspection = programme.parameters, programme.inspection
        queue = queue_among(programme, rows, lottery_caps(parameters, inspection))
        visitor = Visitor(programme, rows, queue, lottery_curves(queue.groups, inspection))
        decide, order = visitor.policy.visits(), visitor.rows.tolist()
        claims, lots = parameters.indices_of(requests.claims).tolist(), programme.lots.tolist()

        def menu_for(position: int, remaining: float) -> dict[int, float]:
            table, row = visitor.record(decide(position, remaining), remaining), order[position]
            if table is None:
                return {}
            claim = requests.reconsider(row, table)
            prize = draw(table[claim], lots[row])
            caught = bool(prize and prize.inspected and requests.inspect(row))
            self._draws[row] = _Draw(table, claims[row], claim, prize, caught)
            return {prize.level: prize.amount} if prize and prize.level and not caught else {}

        plan, record = (
            Visits(visitor.rows, menu_for),
            _TablesAndDraws(programme, visitor, self._draws),
        )
        plan.explanation = Explanation(
            _RULE,
            ORDER,
            reasons=record.reasons,
            tie_keys=visitor.tie_keys,
            treatments=record.table_numbers,
            lotteries=record.lotteries,
        )
        return plan

    def learn(self, choices: Sequence[Choices]) -> None:
        """From the claim in each request, where the table depended on claims; else from picks."""
        draws = {row: one for row, one in self._draws.items() if not _is_plain(one.table)}
        claims = {row: one.first_claim for row, one in draws.items()}
        caught = [row for row, one in draws.items() if one.caught and one.claim == one.first_claim]
        learn_from_choices(self, choices)
        self.beliefs[list(claims)] = after_claims(self.programme, claims, caught)[list(claims)]


class _TablesAndDraws:
    """The tables and the draws, as results show them."""

    def __init__(
        self, programme: Programme, visitor: Visitor[LotteryTable], draws: dict[int, _Draw]
    ) -> None:
        self._programme, self._visitor, self._draws = programme, visitor, draws

    def table_numbers(self) -> Ints:
        """For each row, in the order of first use, with 0 for no table."""
        by_identity = {id(one.table): one.table for one in self._draws.values()}
        distinct: dict[LotteryTable, int] = {}
        numbers = {
            key: distinct.setdefault(table, len(distinct) + 1) for key, table in by_identity.items()
        }
        by_row = np.zeros(len(self._programme.scale), np.int64)
        by_row[list(self._draws)] = [numbers[id(one.table)] for one in self._draws.values()]
        return by_row

    def lotteries(self) -> pd.DataFrame:
        """A row for each outcome. Level 0 is no contract, and each claim's chances total 1."""
        numbers, rows = self.table_numbers().tolist(), []
        tables = {numbers[row]: one.table for row, one in self._draws.items()}
        owners = Counter(numbers)
        for number, table in tables.items():
            for claim, lottery in zip(self._programme.parameters.types, table, strict=True):
                rest = round(1 - sum(prize.chance for prize in lottery), 9)
                prizes = [*lottery, Prize(rest, 0, 0.0, False)] if rest > 0 else lottery
                rows += [(number, owners[number], *claim, *prize) for prize in prizes]
        return pd.DataFrame(rows, columns=[*_COLUMNS]).astype(_COLUMNS)

    def reasons(self) -> Sequence[str]:
        visitor, numbers = self._visitor, self.table_numbers()
        reasons = [""] * len(numbers)
        for position, limit in enumerate(visitor.limits()):
            row, parts = visitor.rows.item(position), [visitor.place(position)]
            if drawn := self._draws.get(row):
                parts += self._story(drawn, numbers[row])
            was_limited = not drawn or (not drawn.caught and self._chance(drawn) < 1 - TOLERANCE)
            if was_limited:
                parts.append(limit)
            reasons[row] = " ".join(filter(None, parts))
        return reasons

    def _story(self, drawn: _Draw, number: int) -> Iterator[str]:
        if _is_plain(drawn.table):
            yield f"In table {number}, every claim wins the same contract."
            return
        programme, prize, types = self._programme, drawn.prize, self._programme.parameters.types
        claim = claimed(programme, *types[drawn.first_claim])
        if drawn.claim != drawn.first_claim:
            chosen = type_in_words(programme, *types[drawn.claim])
            claim += f", and on seeing its table changed that to {chosen}"
        yield f"{claim}. In table {number}, that claim {_odds(self._chance(drawn))}."
        if drawn.caught:
            yield "The draw called for an inspection, which showed the claim to be false."
            return
        inspected = "an inspection, which it passed, and " if prize and prize.inspected else ""
        if not (prize and prize.level):
            yield f"The draw gave it {inspected}no offer."
            return
        minimum, size = programme.parameters.type_minimums[drawn.claim], "of the minimum"
        if prize.amount > minimum * (1 + TOLERANCE):
            size = "above the minimum, so that a false claim would not pay better"
        elif prize.amount < minimum:
            size = "below the minimum, but enough that a false claim would not pay better"
        yield f"The draw gave it {inspected}an offer {size}."

    def _chance(self, drawn: _Draw) -> float:
        minimum = self._programme.parameters.type_minimums[drawn.claim]
        return protecting_chance(drawn.table[drawn.claim], minimum)


def _is_plain(table: LotteryTable) -> bool:
    """One certain contract, whatever the claim."""
    is_shared = table.count(table[0]) == len(table)
    return is_shared and any(prize.chance == 1 and not prize.inspected for prize in table[0])


def _odds(chance: float) -> str:
    if chance >= 1 - TOLERANCE:
        return "always wins its minimum"
    if not chance:
        return "never wins its minimum"
    return f"wins its minimum with a chance of {min(100 * chance, 99.9):.3g}%"
