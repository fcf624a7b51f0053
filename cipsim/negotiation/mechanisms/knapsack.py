"""The most protection that the budget buys without asking: by ratings, or by the truth."""

from abc import abstractmethod
from functools import partial

import numpy as np

from cipsim.arrays import Floats, Ints, significant
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.mechanisms.knapsack_reasons import KnapsackReasons
from cipsim.negotiation.plans import Assignment, Explanation
from cipsim.theory.allocation import allocate
from cipsim.theory.spending import Candidates

_LARGE = 0.01  # of the budget: for a greater need, how it fits matters as well as its return


def candidates(programme: Programme, rows: Ints, beliefs: Floats | None = None) -> Candidates:
    """These rows as the solvers take them; by default, as the center believes them to be."""
    parameters = programme.parameters
    return Candidates(
        chances=(programme.beliefs if beliefs is None else beliefs)[rows],
        risks=np.outer(programme.exposure[rows], parameters.type_risks),
        minimums=parameters.type_minimums,
        scale=programme.scale[rows],
        required=programme.required[rows],
    )


class _AskingNothing(Mechanism):
    reads_claims = False
    _knowledge: str
    _risk: str  # what is protected, in words

    @abstractmethod
    def _chances(self) -> Floats:
        """(N, M·K): of each type."""

    def solve(self, requests: Requests) -> Assignment:
        programme, rows, chances = self.programme, requests.by_tie_order, self._chances()
        protection, strategic = programme.protection, programme.strategic
        allocation = allocate(
            candidates(programme, rows, chances),
            protection,
            programme.budget,
            strategic=strategic,
            others=candidates(programme, np.setdiff1d(programme.tie_order, rows), chances),
        )
        amounts = np.zeros(len(chances))
        amounts[rows] = allocation.amounts / max(allocation.amounts.sum() / programme.budget, 1)
        plan = Assignment(amounts.nonzero()[0], amounts[amounts > 0])
        aim = f"protects the most {self._risk}"
        order = f"{self._risk} protected for each unit of budget"
        if strategic:
            aim = f"leaves the least loss to an attacker, and what is left {aim}"
            order = "loss to an attacker removed for each unit of budget"
        has_ties = protection.curve != "exponential"  # there, like assets get like amounts
        gets = "nothing or some level's minimum" if protection.curve == "step" else "any amount"
        plan.explanation = Explanation(
            f"{self._knowledge} Each may get {gets}, so that the budget {aim}.",
            order,
            reasons=KnapsackReasons(programme, self._risk, rows, allocation),
            tie_keys=partial(_tie_keys, programme, chances, bool(strategic)) if has_ties else None,
            treatments=partial(significant, amounts / programme.scale),
        )
        return plan


class Knapsack(_AskingNothing):
    """The best that asking nothing can do."""

    name = "knapsack"
    _knowledge = "The center asks nothing, and goes by the ratings."
    _risk = "expected risk"

    def _chances(self) -> Floats:
        return self.programme.beliefs


class Oracle(_AskingNothing):
    """The best that any allocation can do."""

    name = "oracle"
    needs_true_types = True
    _knowledge = "The center knows the true levels."
    _risk = "true risk"

    def _chances(self) -> Floats:
        parameters = self.programme.parameters
        return parameters.certain_beliefs(parameters.indices_of(self.programme.true_types))


def _tie_keys(programme: Programme, chances: Floats, is_attacked: bool) -> Floats:
    """Assets tie if each level has the same expected risk for each unit of scale."""
    assets = candidates(programme, np.arange(len(chances)), chances)
    by_type = assets.chances * assets.risks / assets.scale[:, None]
    by_level = by_type.reshape(len(chances), *programme.parameters.levels).sum(axis=2)
    size_matters = is_attacked | (assets.highest_needs > _LARGE * programme.budget)
    risks = by_type if is_attacked else by_level
    return significant(np.column_stack([assets.required, assets.scale * size_matters, risks]))
