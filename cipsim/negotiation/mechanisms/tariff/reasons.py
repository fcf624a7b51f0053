"""Why `tariff` offered each asset what it did: its turn, its bid, its schedule, and the cause."""

import numpy as np

from cipsim.negotiation.mechanisms.tariff.sales import Sales, Turn
from cipsim.negotiation.mechanisms.wording import (
    NO_RISK,
    amount,
    amount_left,
    claimed,
    digits_to_tell,
)
from cipsim.theory.tariff.schedule import unit_worths

_MOST_UNREACHED = 3  # steps of a schedule that are told, beyond the first that was not bought


def reasons(sales: Sales) -> list[str]:
    """A few sentences for each of the N rows."""
    found, writer = [""] * len(sales.programme.scale), _Writer(sales)
    for position, turn in enumerate(sales.done):
        found[sales.turns.rows[position]] = " ".join(filter(None, writer.tell(position, turn)))
    return found


class _Writer:
    def __init__(self, sales: Sales) -> None:
        self._sales, self._programme, self._turns = sales, sales.programme, sales.turns
        programme, rows = sales.programme, sales.turns.rows
        needs = np.where(programme.beliefs[rows] > 0, programme.parameters.type_minimums, np.nan)
        has_risk = programme.parameters.type_risks > 0
        self._scale: list[float] = programme.scale[rows].tolist()
        self._needs = needs  # by turn and type, for each unit of scale; NaN if it cannot be that
        self._useful = np.where(has_risk, needs, np.nan)
        self._curve = programme.protection.curve

    def tell(self, position: int, turn: Turn) -> list[str]:
        if position >= self._turns.priced.stop:
            return [NO_RISK]
        if position < self._turns.priced.start:
            return self._required(position, turn)
        bid = amount(self._sales.bids[position], 3)
        start = [
            self._place(position),
            f"{claimed(self._programme, *self._sales.claims[position])}, and bid {bid} a unit.",
        ]
        if not turn.schedule.amounts:
            return [*start, f"Nothing was on its schedule: {self._no_more(position, turn)}."]
        start.append(f"Its schedule was {_in_words(turn, self._scale[position])}.")
        bought_all = turn.bought == len(turn.schedule.amounts)
        if not bought_all:
            start.append(self._stopped(position, turn))
        elif any(turn.schedule.prices):
            start.append("At that bid, all of it is worth buying.")
        if enough := self._enough_for_claim(position, turn):
            return [*start, enough]
        if not bought_all:
            return [*start, self._why_priced(turn)]
        if self._is_enough(position, turn.schedule.largest):
            return start
        return [*start, f"No more was on it: {self._no_more(position, turn)}."]

    def _claimed_need(self, position: int) -> float:
        vulnerability = self._sales.claims[position][0]
        minimum: float = self._programme.parameters.minimums[vulnerability - 1]
        return minimum * self._scale[position]

    def _enough_for_claim(self, position: int, turn: Turn) -> str:
        """Empty if more would protect more, were the claim true."""
        need = self._claimed_need(position)
        bought = turn.schedule.terms(turn.bought)[0] * self._scale[position]
        if self._curve == "exponential" or bought < need * (1 - 1e-9):
            return ""
        if bought <= need * (1 + 1e-9):
            return "That is what the vulnerability claimed needs."
        return (
            f"The vulnerability claimed needs only {amount(need, 4)}, but a schedule is set before "
            "the claim is read, and allows for a higher one."
        )

    def _required(self, position: int, turn: Turn) -> list[str]:
        start = "It is required, so it comes first and pays nothing, whatever it bids."
        given = turn.schedule.largest
        if given >= np.nanmax(self._needs[position]) * (1 - 1e-9):
            return [start]
        return [
            start,
            "The budget cannot cover all that the required assets may need. Shared among them so "
            "as to protect the most expected risk, it gives this one "
            f"{amount(given * self._scale[position], 4) if given else 'nothing'}.",
        ]

    def _place(self, position: int) -> str:
        turns = self._turns
        text = f"It is number {position + 1:,} of {len(turns.rows):,}, by {turns.order}"
        is_large = position < turns.priced.start + turns.large
        before = ["the required ones"] if turns.priced.start else []
        if turns.large and not is_large:
            before.append("those that may need much of the budget")
        elif is_large and turns.large < turns.priced.stop - turns.priced.start:
            text += " among those that may need much of the budget"
        return f"{text}, after {' and '.join(before)}." if before else f"{text}."

    def _stopped(self, position: int, turn: Turn) -> str:
        """Why its bid bought no further slice."""
        schedule, curvature = turn.schedule, self._programme.curvature
        worth = self._sales.demands[position]
        worth *= unit_worths(np.array(schedule.amounts), curvature)[turn.bought]
        price = schedule.prices[turn.bought]
        digits = digits_to_tell(worth, price)
        which = "next" if turn.bought else "first"
        cause = f"Its bid is below the {which} price"
        if digits > 3:
            cause += f" ({amount(worth, digits)} against {amount(price, digits)})"
        if curvature != 1:
            cause = (
                f"At that bid the {which} slice is worth {amount(worth, digits)} a unit to its "
                f"owner, and costs {amount(price, digits)}"
            )
        if not turn.bought:
            return f"{cause}, so it buys nothing."
        bought = schedule.amounts[turn.bought - 1] * self._scale[position]
        return f"{cause}, so it buys {amount(bought, 4)}."

    def _why_priced(self, turn: Turn) -> str:
        left = amount_left(self._programme, turn.remaining, 4)
        return (
            f"The {left} left might not be enough for all the assets still to come, so the prices "
            "keep it for owners whose bids point to a greater risk."
        )

    def _is_enough(self, position: int, largest: float) -> bool:
        """Whether more could not protect more, or hardly."""
        fractions = largest / self._useful[position]
        shares = self._programme.protection.share(fractions[~np.isnan(fractions)])
        return bool((shares >= (0.999 if self._curve == "exponential" else 1 - 1e-9)).all())

    def _no_more(self, position: int, turn: Turn) -> str:
        """Why its schedule ends where it does."""
        scale, largest = self._scale[position], turn.schedule.largest
        left = amount_left(self._programme, turn.remaining, 4)
        if left == "0":
            return "by its turn the budget was spent"
        if self._curve == "step":
            if (need := self._claimed_need(position)) > turn.remaining * (1 + 1e-9):
                return (
                    f"by its turn {left} was left, and the vulnerability claimed needs "
                    f"{amount(need, 4)}"
                )
            useful = self._useful[position]
            if (further := useful[useful > largest].min() * scale) > turn.remaining * (1 + 1e-9):
                step = "the next amount" if largest else "the least"
                return (
                    f"by its turn {left} was left, and {step} that could protect it is "
                    f"{amount(further, 4)}"
                )
        elif largest * scale >= turn.remaining * (1 - 1e-9):
            return "that was all of the budget left"
        money = "further money" if largest else "money"
        effect = "remove more of the loss to an attacker"
        if not self._programme.strategic:
            effect = "protect more"
        text = f"{left} was left, and {money} was expected to {effect} at later assets than here"
        if turn.shadow_price and not self._programme.strategic:
            text += f" (about {amount(turn.shadow_price, 2)} of risk for each unit)"
        return text


def _in_words(turn: Turn, scale: float) -> str:
    """Every step as far as the first that was not bought. A long rest is summed up."""
    schedule = turn.schedule
    ends = dict(zip(schedule.prices, schedule.amounts, strict=True))  # the last at each price
    steps = [
        f"up to {amount(end * scale, 4)} " + (f"at {amount(price, 3)} a unit" if price else "free")
        for price, end in ends.items()
    ]
    told = len(set(schedule.prices[: turn.bought + 1]))
    if len(steps) - told > _MOST_UNREACHED:
        largest = amount(schedule.largest * scale, 4)
        steps[told:] = [f"{len(steps) - told} dearer steps as far as {largest}"]
    return ", then ".join(steps)
