"""Which constraints bind at an optimum, and their Lagrange multipliers.

The Lagrangian is Σ worth·x + Σ μ·(slack of a constraint) + λ·(budget − Σ count·x). Multiplied by
x_i, stationarity says that a flow along the chain is conserved, so one pass each way finds μ.
"""

from math import inf
from typing import Literal, NamedTuple

from cipsim.theory.chain import best_run
from cipsim.theory.menu import Optimum
from cipsim.theory.parameters import TOLERANCE, OwnerType, Parameters


class Binding(NamedTuple):
    """A constraint that holds with equality.

    For IC, `owner_type` is indifferent between its amount, at `position` in the chain, and the
    one of `other_level`. The multiplier is per unit of resources, or of that owner's utility.
    """

    constraint: Literal["minimum", "downward IC", "upward IC"]
    position: int
    level: int
    owner_type: OwnerType | None
    other_level: int | None
    multiplier: float


def budget_multiplier(optimum: Optimum) -> float:
    """λ: what one more unit of budget earns. At a kink this is the slope to the right."""
    counted = [i for i, count in enumerate(optimum.counts) if count]
    if not counted:
        return 0.0
    return best_run(
        optimum.ladder.chain.through(counted),
        [optimum.counts[i] for i in counted],
        [optimum.worth[i] for i in counted],
        [optimum.amounts[i] for i in counted],
    ).earns


def binding_constraints(parameters: Parameters, optimum: Optimum) -> list[Binding]:
    chain, x = optimum.ladder.chain, optimum.amounts
    at_low, at_high = chain.tight_links(x)
    at_minimum = [
        amount <= minimum * (1 + TOLERANCE)
        for amount, minimum in zip(x, chain.minimums, strict=True)
    ]
    flows, sources = _flows(optimum, at_low, at_minimum)

    def utility(owner_type: OwnerType, position: int) -> float:
        net = parameters.unit_value[owner_type] - parameters.unit_cost[owner_type.vulnerability]
        return net * x[position]

    bindings = []
    for i, level in enumerate(chain.levels):
        if at_minimum[i]:
            bindings.append(
                Binding(
                    "minimum",
                    i,
                    level,
                    owner_type=None,
                    other_level=None,
                    multiplier=sources[i] / x[i],
                )
            )
        if i and at_low[i - 1]:
            owner = optimum.ladder.links[i - 1][1]
            multiplier = max(0.0, flows[i - 1]) / utility(owner, i)
            bindings.append(
                Binding("downward IC", i, level, owner, chain.levels[i - 1], multiplier)
            )
        if i < len(at_high) and at_high[i]:
            owner = optimum.ladder.links[i][0]
            multiplier = max(0.0, -flows[i]) / utility(owner, i)
            bindings.append(Binding("upward IC", i, level, owner, chain.levels[i + 1], multiplier))
    return bindings


def _flows(
    optimum: Optimum, at_low: list[bool], at_minimum: list[bool]
) -> tuple[list[float], list[float]]:
    """The flow over each link, and what each minimum adds to it."""
    price = budget_multiplier(optimum)
    terms = list(zip(optimum.worth, optimum.counts, optimum.amounts, strict=True))
    gains = [(worth - price * count) * amount for worth, count, amount in terms]
    noise = 1e-11 * sum(abs(worth) * amount for worth, _, amount in terms)

    most_inflow = [0.0]
    for gain, is_low, is_minimum in zip(gains, at_low, at_minimum, strict=False):
        supply = inf if is_minimum else most_inflow[-1] + gain
        most_inflow.append(supply if is_low else min(supply, 0.0))

    flows, sources = [0.0] * len(gains), [0.0] * len(gains)
    for i in reversed(range(len(gains))):
        inflow = flows[i] - gains[i]
        if at_minimum[i] and inflow > most_inflow[i] + noise:
            sources[i] = inflow - most_inflow[i]
            inflow = most_inflow[i]
        if i:
            flows[i - 1] = inflow if abs(inflow) > noise else 0.0
    return flows, sources
