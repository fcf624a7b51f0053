"""A check of contracts against the paper's constraints, from their definitions.

It reads only the raw parameters, and shares no code with the solver.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from cipsim.theory.parameters import Parameters

_SLACK = 1e-9


class Holder(NamedTuple):
    """A type with its own level's contract, for each unit of scale. A stand-in costs nothing."""

    vulnerability: int
    criticality: int
    resources: float
    stand_in: bool = False
    scale: float = 1.0


class Violation(NamedTuple):
    constraint: Literal["IC", "IR", "minimum", "budget"]
    holder: int | None  # its place among the holders
    amount: float  # by how much, in utility or resources
    preferred: int | None = None  # for IC, the holder whose contract it would take


def check(parameters: Parameters, holders: Sequence[Holder], budget: float) -> list[Violation]:
    """Every broken constraint; for IC, each holder's best other contract."""
    if not holders:
        return []
    w, theta = parameters.vulnerability_weights, parameters.criticality_weights

    def utility(owner: Holder, contract: Holder) -> float:
        value = theta[owner.criticality - 1] * w[owner.vulnerability - 1] * parameters.valuation
        reward = parameters.rates[contract.vulnerability - 1] * contract.resources
        return value * contract.resources - parameters.beta * reward

    # Utility is linear, so only a level's largest contract can tempt an owner that IR holds for.
    largest: dict[int, int] = {}
    for i in sorted(range(len(holders)), key=lambda i: holders[i].resources):
        largest[holders[i].vulnerability] = i

    violations = []
    for i, holder in enumerate(holders):
        own = utility(holder, holder)
        gains = {
            other: utility(holder, holders[other])
            * (1 + parameters.ic_margin * (level != holder.vulnerability))
            - own
            for level, other in largest.items()
        }
        preferred = max(gains, key=gains.__getitem__)
        value = theta[holder.criticality - 1] * w[holder.vulnerability - 1] * parameters.valuation
        if gains[preferred] > _SLACK * value * max(holder.resources, holders[preferred].resources):
            violations.append(Violation("IC", i, gains[preferred], preferred))
        if own < -_SLACK * value * holder.resources:
            violations.append(Violation("IR", i, -own))
        minimum = parameters.minimums[holder.vulnerability - 1]
        if holder.resources < minimum * (1 - _SLACK):
            violations.append(Violation("minimum", i, minimum - holder.resources))
    gap = abs(sum(one.resources * one.scale for one in holders if not one.stand_in) - budget)
    if gap > _SLACK * budget:
        violations.append(Violation("budget", None, gap))
    return violations
