"""Why `knapsack` or `oracle` gave each asset what it did, and no more."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isclose

import numpy as np

from cipsim.arrays import Ints
from cipsim.negotiation.mechanisms.interface import Programme
from cipsim.negotiation.mechanisms.wording import amount, amount_left, digits_to_tell
from cipsim.theory.allocation import Stages
from cipsim.theory.protection import meets_need
from cipsim.theory.spending import Spending


@dataclass(frozen=True)
class KnapsackReasons:
    """Called for a sentence or three on each of the N rows."""

    programme: Programme
    risk: str  # what is protected, in words
    rows: Ints  # those of the allocation
    allocation: Stages

    def __call__(self) -> list[str]:
        reasons = [""] * len(self.programme.scale)
        parts = zip(self.rows.tolist(), self._grants(), self._limits(), strict=True)
        for row, grant, limit in parts:
            first = "It is required, so it comes first." if self.programme.required[row] else ""
            reasons[row] = " ".join(filter(None, [first, grant, limit]))
        return reasons

    def _grants(self) -> Iterator[str]:
        """What each got, and what that does."""
        spending, names = self.allocation.on_risk, self.programme.level_names["vulnerability"]
        assets, amounts = spending.candidates, spending.amounts
        risks = assets.expected(assets.risks)
        removed = risks - assets.expected(assets.open_risks(spending.protection, amounts))
        is_met = meets_need(amounts[:, None] / assets.needs)
        levels = (self.programme.parameters.type_levels * is_met).max(axis=1)
        chances = assets.expected(is_met.astype(float))
        columns = np.array([amounts, risks, removed, levels, chances])
        for given, risk, protected, level, chance in columns.T.tolist():
            if not given:
                yield "" if risk else f"It has no {self.risk}, so money would protect nothing."
                continue
            grant = f"It gets {amount(given, 4)}"
            if spending.protection.curve == "step":
                grant += f", enough for a vulnerability up to {names[int(level) - 1]}"
                if chance < 1 - 1e-12:
                    grant += f", which has a chance of {_percent(chance)}"
            if risk:
                part = "all" if isclose(protected, risk) else _percent(protected / risk)
                grant += f". That protects {part} of its {self.risk} of {amount(risk, 3)}"
            yield f"{grant}."

    def _limits(self) -> list[str]:
        """Why each got no more, by the first sum that could have given it more."""
        limits, amounts = [""] * len(self.rows), self.allocation.amounts
        for spending in filter(None, self.allocation):
            cutoff, returns, costs = spending.margin(amounts)
            for place in np.flatnonzero(returns).tolist():
                if not limits[place]:
                    more = "more " if amounts[place] else ""
                    cost, gain = float(costs[place]), float(returns[place])
                    limits[place] = self._limit(spending, more, cutoff=cutoff, cost=cost, gain=gain)
        if self.allocation.on_attacker:
            level = amount(self.allocation.on_attacker.loss.threshold, 3)
            aim = f"Against an attacker, the center aims to bring each open risk down to {level}."
            return [f"{aim} {limit}" if limit else "" for limit in limits]
        return limits

    def _limit(
        self, spending: Spending, more: str, *, cutoff: float, cost: float, gain: float
    ) -> str:
        """`gain` is the return on the asset's best further purchase, and `cost` is its cost."""
        if more and not cost and isclose(gain, cutoff, rel_tol=0.01):
            gain = cutoff  # on a curve, slices make the two only nearly equal
        digits = digits_to_tell(gain, cutoff)
        effect = f"protect {amount(gain, digits)} of {self.risk}"
        if spending is self.allocation.on_attacker:
            effect = f"remove {amount(gain, digits)} of the loss to the attacker"
        purchase = f"{more}money".capitalize()
        if cost:
            purchase = f"{'Another' if more else 'A grant of'} {amount(cost, 4)}"
        purchase += f" would {effect} for each unit spent"

        if not spending.budget or cost > spending.budget:
            return f"{purchase}, but {self._funds(spending)}."
        money = self._money(spending)
        if isclose(gain, cutoff, rel_tol=1e-6) or (gain > cutoff and not cost):
            return f"{purchase}. That is the return at which {money} runs out."
        if gain < cutoff:
            return f"{purchase}, but {money} runs out at a return of {amount(cutoff, digits)}."
        left = self.programme.budget - self.allocation.amounts.sum()
        return (
            f"{purchase}, but only {amount_left(self.programme, left, 4)} is left, and no way was "
            "found to make room that does better in all."
        )

    def _money(self, spending: Spending) -> str:
        if spending is self.allocation.on_required:
            return "the budget for the required ones"
        earlier = self._served_before(spending)
        return f"the budget left by {earlier}" if earlier else "the budget"

    def _funds(self, spending: Spending) -> str:
        if not (earlier := self._served_before(spending)):
            return f"the whole budget is {amount(spending.budget, 4)}"
        if not spending.budget:
            return f"the whole budget went to {earlier}"
        return f"only {amount(spending.budget, 4)} was left after {earlier}"

    def _served_before(self, spending: Spending) -> str:
        """What had money before this sum."""
        on_required, on_attacker, on_risk = self.allocation
        earlier = []
        if spending is not on_required and (on_attacker or on_risk).floors.any():
            earlier.append("the required ones")
        if spending is on_risk and on_attacker and (on_risk.floors > on_attacker.floors).any():
            earlier.append("that aim")
        return " and ".join(earlier)


def _percent(share: float) -> str:
    """Short of all, never rounded to all."""
    return "over 99.9%" if share > 0.999 else f"{100 * share:.3g}%"
