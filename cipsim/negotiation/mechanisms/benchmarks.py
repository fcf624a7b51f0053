"""Four allocations without choice, to measure the menus against."""

import numpy as np

from cipsim.arrays import Floats, Ints
from cipsim.negotiation.mechanisms.interface import Mechanism, Requests
from cipsim.negotiation.mechanisms.plans import Assignment
from cipsim.registry import register
from cipsim.theory.beliefs import expectation
from cipsim.theory.parameters import TOLERANCE


def _in_proportion(rows: Ints, weights: Floats, budget: float) -> Assignment:
    return Assignment(rows, budget * weights / weights.sum())


@register
class Equal(Mechanism):
    """The paper's baseline."""

    name = "equal"
    reads_claims = False

    def solve(self, requests: Requests) -> Assignment:
        rows = requests.rows
        return _in_proportion(rows, np.ones(len(rows)), self.programme.budget)


@register
class Proportional(Mechanism):
    """In proportion to expected θ times expected w."""

    name = "proportional"
    reads_claims = False

    def solve(self, requests: Requests) -> Assignment:
        rows = requests.rows
        weights = expectation(self.beliefs[rows], self.programme.parameters.importance)
        return _in_proportion(rows, weights, self.programme.budget)


@register
class Claims(Mechanism):
    """In proportion to claimed θ·w, which rewards exaggeration."""

    name = "claims"

    def solve(self, requests: Requests) -> Assignment:
        rows, parameters = requests.rows, self.programme.parameters
        claimed = parameters.indices_of(requests.claims[rows])
        return _in_proportion(rows, parameters.importance[claimed], self.programme.budget)


@register
class Informed(Mechanism):
    """Knows the types: minimums for the most critical, and the rest where it earns most."""

    name = "informed"
    needs_true_types = True
    reads_claims = False

    def solve(self, requests: Requests) -> Assignment:
        parameters, budget = self.programme.parameters, self.programme.budget
        truth, rows = self.programme.true_types, requests.rows
        rows = rows[np.argsort(-truth[rows, 1], kind="stable")]
        types = parameters.indices_of(truth[rows])
        fits = parameters.type_minimums[types].cumsum() <= budget * (1 + TOLERANCE)
        rows, types = rows[fits], types[fits]
        resources = parameters.type_minimums[types]
        if (rest := budget - resources.sum()) < 0:
            resources *= budget / resources.sum()
        elif len(rows):
            worth = parameters.unit_worth[types]
            best = worth >= worth.max() - 1e-12 * abs(worth.max())
            resources[best] += rest / best.sum()
        return Assignment(rows, resources)
