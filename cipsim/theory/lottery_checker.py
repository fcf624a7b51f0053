"""A check that no type gains on average by any claim, from the definitions.

It reads only the raw parameters, and shares no code with the solver.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from cipsim.theory.parameters import Inspection, Parameters

_SLACK = 1e-7  # of what the type's own minimum is worth to it

Lottery = Sequence[tuple[float, int, float, bool]]  # chance, level (0: none), amount, inspected


class Flaw(NamedTuple):
    rule: Literal["chances", "room", "IC"]
    owner_type: tuple[int, int]
    amount: float  # by how much, in chance, resources or utility for each unit of scale
    claim: tuple[int, int] | None = None  # for IC, the lie that pays


def check_table(
    parameters: Parameters,
    inspection: Inspection | None,
    table: Sequence[Lottery],
    room: float,
    margin: float = 0.0,
) -> list[Flaw]:
    """Every flaw of a table, which has a lottery for each claim in the order (j, k).

    No outcome may cost more than `room`. With a `margin`, the truth must beat a claim of another
    vulnerability level by that share.
    """
    w, theta = parameters.vulnerability_weights, parameters.criticality_weights
    types = [(j + 1, k + 1) for j in range(len(w)) for k in range(len(theta))]
    lotteries = dict(zip(types, table, strict=True))
    cost, fine, detection = (
        (inspection.cost, inspection.fine, inspection.detection) if inspection else (0, 0, 0)
    )

    def expected_utility(value: float, lottery: Lottery, lying: bool) -> float:
        total = 0.0
        for chance, level, amount, inspected in lottery:
            net_value = value - parameters.beta * parameters.rates[level - 1] if level else 0
            signed = net_value * amount
            caught = detection if lying and inspected else 0
            total += chance * ((1 - caught) * max(signed, 0) - caught * fine)  # it may refuse
        return total

    flaws = []
    for (j, k), own in lotteries.items():
        chances = [outcome[0] for outcome in own]
        if (excess := max(sum(chances) - 1, -min(chances, default=0))) > _SLACK:
            flaws.append(Flaw("chances", (j, k), excess))
        outlay = max((amount + cost * inspected for _, _, amount, inspected in own), default=0)
        if outlay > room * (1 + 1e-12):
            flaws.append(Flaw("room", (j, k), outlay - room))
        value = theta[k - 1] * w[j - 1] * parameters.valuation
        truth = expected_utility(value, own, lying=False)
        for claim, lottery in lotteries.items():
            lie = expected_utility(value, lottery, lying=claim != (j, k))
            gain = lie * (1 + margin * (claim[0] != j)) - truth
            if gain > _SLACK * value * parameters.minimums[j - 1]:
                flaws.append(Flaw("IC", (j, k), gain, claim))
    return flaws
