"""The best allocation that asks nothing: the required assets, then an attacker, then all risk."""

from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats, significant
from cipsim.theory.attack import Loss, expected_attack_loss, search_threshold
from cipsim.theory.parameters import TOLERANCE
from cipsim.theory.protection import Protection
from cipsim.theory.spending import Candidates, Spending

# Among thousands of assets some grave one is nearly sure to stay open. A relative gain below this
# against the attacker is not worth any protection of the rest.
_SAME_LOSS = 1e-3


class Stages(NamedTuple):
    """An allocation, by the order in which the budget is spent."""

    on_required: Spending
    on_attacker: Spending | None
    on_risk: Spending

    @property
    def amounts(self) -> Floats:
        return self.on_risk.amounts


def allocate(
    candidates: Candidates,
    protection: Protection,
    budget: float,
    strategic: float | None = None,
    others: Candidates | None = None,
) -> Stages:
    """With `strategic`, it plans for an attacker, who may also pick the unfunded `others`."""
    on_required = _on_required(candidates, protection, budget)
    no_ceilings = np.full(len(candidates.scale), np.inf)

    def spend(loss: Loss, held: Floats) -> Spending:
        left = _left(budget, held)
        return Spending(
            candidates, protection, loss, floors=held, ceilings=no_ceilings, budget=left
        )

    held = _with_riskless(on_required)
    plain = Stages(on_required, None, spend(Loss(), held))
    if not strategic or not len(held):
        return plain

    chances = np.vstack([one.chances for one in (candidates, others) if one])

    def open_risks(amounts: Floats) -> Floats:
        own = candidates.open_risks(protection, amounts)
        return np.vstack([own, others.risks]) if others else own

    tried = [plain]

    def bound_at(threshold: float) -> float:
        loss = Loss(strategic, threshold, len(chances))
        on_attacker = spend(loss, held)
        tried.append(Stages(on_required, on_attacker, spend(Loss(), on_attacker.amounts)))
        counted = (chances * loss.of(open_risks(on_attacker.amounts))).sum()
        return strategic * threshold + float(counted)

    possible = open_risks(np.zeros(len(held)))[chances > 0]
    search_threshold(bound_at, possible, is_step=protection.curve == "step")
    # The search goes by a bound. Of the allocations that it met, take the best by the loss itself.
    left_open = [open_risks(one.amounts) for one in tried]
    losses = np.array([expected_attack_loss(one, chances, strategic) for one in left_open])
    totals = significant(np.array([(one * chances).sum() for one in left_open]))
    return tried[np.where(losses <= losses.min() * (1 + _SAME_LOSS), totals, np.inf).argmin()]


def _on_required(candidates: Candidates, protection: Protection, budget: float) -> Spending:
    """The required share the budget so as to protect most risk, each up to its highest need."""
    ceilings = candidates.highest_needs * candidates.required
    nothing = np.zeros(len(ceilings))
    share = budget if ceilings.any() else 0.0
    return Spending(candidates, protection, Loss(), floors=nothing, ceilings=ceilings, budget=share)


def _with_riskless(on_required: Spending) -> Floats:
    """A required asset that has no risk comes last of them."""
    candidates, amounts = on_required.candidates, on_required.amounts.copy()
    left = on_required.budget * (1 + TOLERANCE / 2) - amounts.sum()
    for row in np.flatnonzero(candidates.required & (candidates.expected(candidates.risks) == 0)):
        if (need := on_required.ceilings[row]) <= left:
            amounts[row], left = need, left - need
    return amounts


def _left(budget: float, amounts: Floats) -> float:
    """What rounding leaves of a spent budget is nothing."""
    left = budget - float(amounts.sum())
    return left if left > budget * 1e-12 else 0.0
