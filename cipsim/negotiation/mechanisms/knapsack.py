"""The most protected risk that the budget buys without asking: by ratings, or by the truth."""

from abc import abstractmethod
from functools import partial

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.plans import Assignment, Explanation
from cipsim.theory.beliefs import expectation
from cipsim.theory.knapsack import NOTHING, pack_required_first


class _Packing(Mechanism):
    """Gives each CI nothing, or some level's minimum."""

    reads_claims = False
    _rule: str
    _risk: str  # what is maximised, in words

    @abstractmethod
    def _beliefs(self) -> tuple[Floats, Floats]:
        """About vulnerability and about criticality."""

    def solve(self, requests: Requests) -> Assignment:
        programme, parameters, rows = self.programme, self.programme.parameters, requests.rows
        p, q = (belief[rows] for belief in self._beliefs())
        minimums = np.array(parameters.minimums, float)
        reach = minimums.searchsorted(minimums, side="right") - 1  # levels may share a minimum
        stake = programme.exposure[rows] * expectation(q, np.array(parameters.criticality_risks))
        gains = (p * parameters.vulnerability_risks).cumsum(axis=1)[:, reach] * stake[:, None]
        costs = programme.scale[rows, None] * minimums
        chosen = pack_required_first(
            costs, gains, p > 0, programme.required[rows], programme.budget
        )
        funded = chosen != NOTHING
        amounts = costs[funded, chosen[funded]]
        plan = Assignment(rows[funded], amounts / max(amounts.sum() / programme.budget, 1))
        levels = np.where(funded, reach[chosen], NOTHING)
        is_short = gains[np.arange(len(rows)), chosen] * funded < gains[:, -1]
        plan.explanation = Explanation(
            self._rule,
            f"{self._risk} protected for each unit of budget",
            reasons=partial(_reasons, programme, self._risk, rows, levels, is_short),
        )
        return plan


class Knapsack(_Packing):
    """The best that asking nothing can do."""

    name = "knapsack"
    _risk = "expected risk"
    _rule = (
        "The center asks nothing. Each gets nothing or some level's minimum, so that the budget "
        "protects the most risk that the ratings lead it to expect."
    )

    def _beliefs(self) -> tuple[Floats, Floats]:
        return self.programme.p, self.programme.q


class Oracle(_Packing):
    """The best that any allocation can do."""

    name = "oracle"
    needs_true_types = True
    _risk = "true risk"
    _rule = (
        "The center knows the true levels. Each gets nothing or its minimum, so that the budget "
        "protects the most risk."
    )

    def _beliefs(self) -> tuple[Floats, Floats]:
        (m, k), (j, c) = self.programme.parameters.levels, self.programme.true_types.T - 1
        return np.eye(m)[j], np.eye(k)[c]


def _reasons(
    programme: Programme, risk: str, rows: Ints, levels: Ints, is_short: Bools
) -> list[str]:
    reasons, names = [""] * len(programme.p), programme.level_names["vulnerability"]
    any_required = programme.required[rows].any()
    for row, level, short in zip(rows.tolist(), levels.tolist(), is_short.tolist(), strict=True):
        is_required = programme.required[row]
        elsewhere = "at other required ones" if is_required else "elsewhere"
        otherwise = f"does not fit, or the money protects as much {risk} or more {elsewhere}."
        if level != NOTHING:
            reason = f"It gets enough for a vulnerability up to {names[level]}."
            reason += f" More {otherwise}" if short else f" That protects all of its {risk}."
        elif short or is_required:
            reason = f"What would protect it {otherwise}"
        else:
            reason = f"It has no {risk}, so money would protect nothing there."
        if is_required:
            reason = f"It is required, so it comes first. {reason}"
        elif short and any_required:
            reason = f"The required ones come first. {reason}"
        reasons[row] = reason
    return reasons
