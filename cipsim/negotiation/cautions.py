"""Where a negotiation's outcome could mislead: the facts, and the sentences that warn of them."""

from collections.abc import Callable, Iterator, Mapping
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Ints
from cipsim.errors import quoted, shown
from cipsim.negotiation.record import Record
from cipsim.plural import counted
from cipsim.scenario.population import Population
from cipsim.theory.parameters import Parameters

RISK_REMEDY = 'To follow the ratings, set exclusion = "likeliest".'
INCENTIVE_REMEDY = "Their cost depends on beta; the mechanism tariff needs no such menu."
COSTLY = 1.5  # times the minimums: from here a least menu costs far more than they do
_MOST_NAMED = 10
_DIGITS = 7  # of a least budget


class Selection(NamedTuple):
    """Whom a mechanism served and left out, in a negotiation or in a first menu."""

    parameters: Parameters
    population: Population
    served: Bools
    left_out: Bools
    order: str | None
    least_menu: Mapping[int, float] | None

    @classmethod
    def of(cls, record: Record) -> "Selection":
        served, facts = record.outcome.resources > 0, (record.order, record.explanation.least_menu)
        return cls(
            record.programme.parameters, record.population, served, record.is_left_out, *facts
        )

    def is_inverted(self) -> bool:
        """Whether an order by criticality left one out, and served one that is rated lower."""
        if self.order not in ("probability", "expected"):
            return False
        highest_out = self.population.rated_levels[1][self.left_out].max(initial=0)
        return bool(np.count_nonzero(self._served_below(highest_out)))

    def _served_below(self, level: int) -> Bools:
        """A required one does not count: it is served whatever its rating."""
        ratings = self.population.rated_levels[1]
        return (ratings < level) & (ratings > 0) & self.served & ~self.population.required

    def is_costly(self) -> bool:
        """Whether some are left out while the least menu costs far more than the minimums."""
        minimums, menu = self.parameters.minimums, self.least_menu or {}
        if all(amount < COSTLY * minimums[level - 1] for level, amount in menu.items()):
            return False
        return bool(self.left_out.any()) and self._incentive_factor() >= COSTLY

    def _incentive_factor(self) -> float:
        minimums, menu = self.parameters.minimums, self.least_menu or {}
        least = [menu.get(level, minimum) for level, minimum in enumerate(minimums, start=1)]
        counts = (self.population.scale * (self.served | self.left_out)) @ self.population.p
        return float(counts @ least / (counts @ minimums))

    def unserved_required(self) -> Ints:
        return (self.left_out & self.population.required).nonzero()[0]

    def warnings(self, names: Mapping[str, tuple[str, ...]], budget: float | None) -> Iterator[str]:
        """`names` are the levels', and `budget` is the least that serves all the required."""
        who = self.population.names
        if self.is_inverted():
            ratings = self.population.rated_levels[1]
            worst = int(np.where(self.left_out, ratings, 0).argmax())
            below = self._served_below(ratings[worst])
            served = int(np.where(below, ratings, ratings[worst]).argmin())
            rows = np.flatnonzero(self.left_out & (ratings > ratings[served]))
            high, low = (names["criticality"][ratings[row] - 1] for row in (worst, served))
            whose = "The paper's order" if self.order == "probability" else "This order"
            yield (
                f"{whose} of exclusion leaves out {counted(len(rows), 'asset')} rated "
                f"more critical than one that it serves: {shown(who[worst])} ({high}) is left out, "
                f"and {shown(who[served])} ({low}) is served. {RISK_REMEDY}"
            )
        if len(rows := self.unserved_required()):
            listed = quoted([who[row] for row in rows.tolist()], _MOST_NAMED)
            remedy = "No budget makes this mechanism serve them all."
            if budget:
                remedy = f"The least budget that serves all the required ones is {budget:,.12g}."
            yield f"Required, but not served: {listed}. {remedy}"
        if self.is_costly():
            factor = self._incentive_factor()
            yield (
                f"Incentive constraints make the least menu cost {factor:,.1f} times the minimums, "
                f"which is why so many are left out: {int(self.left_out.sum()):,} of "
                f"{len(who):,}. {INCENTIVE_REMEDY}"
            )


def refusal_warnings(refused: int) -> Iterator[str]:
    if refused:
        yield (
            f"{counted(refused, 'owner')} refused a contract. Equal allocation and ranked "
            "give owners no such choice, so the comparison is not like for like."
        )


def least_budget(short: float, is_enough: Callable[[float], bool]) -> float | None:
    """The budget above `short` at which `is_enough` turns true, by bisection, or None."""
    low, high = short, 2 * short
    while not is_enough(high):
        low, high = high, high * high / short  # the factor doubles its digits
        if high > short * 2.0**70:
            return None
    digits = Context(_DIGITS, ROUND_CEILING)
    while True:
        middle = float(digits.create_decimal((low * high) ** 0.5))
        if not low < middle < high:
            return float(digits.create_decimal(f"{high:.14g}"))
        low, high = (low, middle) if is_enough(middle) else (middle, high)
