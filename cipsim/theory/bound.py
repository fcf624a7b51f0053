"""The most risk that can be protected on average, for every budget at once.

The first best is the most if types are known. The bound is the most while no lie pays, at the
paper's rates, owners and step. Only the budget ties the assets together. Each belief has one
concave curve of protected risk against cost; an asset stretches it by its scale and its exposure;
and the best use of a budget buys the steepest pieces of all the assets' curves first.
"""

from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from cipsim import limits
from cipsim.arrays import Floats, Ints, distinct_rows, frozen
from cipsim.errors import InputError
from cipsim.plural import counted
from cipsim.theory.beliefs import joint
from cipsim.theory.lotteries import LotteryProgram
from cipsim.theory.parameters import Inspection, Parameters
from cipsim.theory.protection import Protection

_PRECISION = 1e-8  # of a belief's expected risk


class Ceiling(Protocol):
    def at(self, budgets: ArrayLike) -> Floats:
        """The most expected risk that each budget protects."""


class Corners(NamedTuple):
    """The corners of a concave curve from (0, 0). Beyond the last it is flat."""

    costs: Floats
    risks: Floats

    def at(self, budgets: ArrayLike) -> Floats:
        risks: Floats = np.interp(np.asarray(budgets, dtype=float), self.costs, self.risks)
        return risks


class Exponential:
    """Pieces of risk, of which spending x times its width leaves exp(−x) open.

    The first unit spent on a piece returns risk / width. The best use of a budget brings every
    return above some cutoff down to it, which costs width·log(return / cutoff) for each such piece.
    """

    def __init__(self, widths: Floats, risks: Floats) -> None:
        order = np.argsort(widths / risks)
        log_returns = np.log(risks / widths)[order]
        self._widths, self._risks = widths[order].cumsum(), risks[order].cumsum()
        # The budget at which the cutoff has fallen to each piece's return.
        self._starts = np.append(0, (self._widths[:-1] * -np.diff(log_returns)).cumsum())
        self._log_returns = log_returns

    def at(self, budgets: ArrayLike) -> Floats:
        budgets = np.asarray(budgets, dtype=float)
        last = self._starts.searchsorted(budgets, side="right") - 1
        fall = (budgets - self._starts[last]) / self._widths[last]
        still_open = self._widths[last] * np.exp(self._log_returns[last] - fall)
        risks: Floats = np.maximum(self._risks[last] - still_open, 0)
        return risks


class Stakes(NamedTuple):
    """Assets that have the same belief and the same exposure for each unit of scale, added up."""

    beliefs: Floats  # the distinct ones
    belief_of: Ints  # this and the rest have an entry for each kind of asset
    scale: Floats
    exposure: Floats

    def total_risk(self, parameters: Parameters) -> float:
        return float(self.exposure @ (self.beliefs @ parameters.type_risks)[self.belief_of])


def require_solvable(beliefs: int, types: int) -> None:
    """A belief takes time in proportion to the cube of its types."""
    if types > limits.LOTTERY_TYPES:
        raise InputError(
            f"the scenario has {types:,} types (vulnerability levels × criticality levels), and "
            f"the bound's program is solved for at most {limits.LOTTERY_TYPES}. Merge some levels."
        )
    if beliefs > (most := min(limits.LOTTERY_BELIEFS, limits.LOTTERY_WORK // types**3)):
        remedy = "Merge some levels, or give fewer distinct p and q by rounding them"
        if most < types:  # ratings alone make a belief for each type
            remedy = f"Merge some levels, down to about {int(limits.LOTTERY_WORK**0.25)} types"
        raise InputError(
            f"the scenario has {beliefs:,} distinct beliefs, and with {counted(types, 'type')} the "
            f"bound's program is solved for at most {most:,}. {remedy}."
        )


def stakes(p: Floats, q: Floats, scale: Floats, exposure: Floats) -> Stakes:
    """From a row for each asset."""
    firsts, belief_of = distinct_rows(np.hstack([p, q]))
    beliefs = joint(p[firsts], q[firsts])
    firsts, kinds = distinct_rows(np.column_stack([belief_of, exposure / scale]))
    if len(firsts) > (most := limits.LOTTERY_CELLS // beliefs.shape[1]):
        raise InputError(
            f"the assets have {len(firsts):,} combinations of a belief and an exposure "
            f"for each unit of scale, and the first best is found for at most {most:,}. "
            "Round the scales and exposures."
        )
    scale, exposure = (np.bincount(kinds, one).astype(float) for one in (scale, exposure))
    return Stakes(beliefs, belief_of[firsts], scale, exposure)


def bound(
    parameters: Parameters, at_stake: Stakes, inspection: Inspection | None = None
) -> Corners:
    all_costs, all_risks = [], []
    for place, belief in enumerate(at_stake.beliefs):
        costs, risks = _truthful(parameters, inspection, tuple(belief))
        kinds = at_stake.belief_of == place
        all_costs.append(np.outer(at_stake.scale[kinds], costs).ravel())
        all_risks.append(np.outer(at_stake.exposure[kinds], risks).ravel())
    return _steepest_first(np.concatenate(all_costs), np.concatenate(all_risks))


def first_best(parameters: Parameters, at_stake: Stakes, protection: Protection) -> Ceiling:
    """With types in plain sight.

    A budget that is met on average can buy part of a step, so the step is as the linear curve.
    """
    chances = at_stake.beliefs[at_stake.belief_of]
    needs = chances * np.outer(at_stake.scale, parameters.type_minimums)
    risks = chances * np.outer(at_stake.exposure, parameters.type_risks)
    if protection.curve == "exponential" and risks.any():
        return Exponential(needs[risks > 0] / protection.decay, risks[risks > 0])
    return _steepest_first(needs.ravel(), risks.ravel())


@lru_cache(maxsize=4096)
def _truthful(
    parameters: Parameters, inspection: Inspection | None, belief: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """What each piece of a belief's curve costs, and the risk that it adds."""
    chances = np.array(belief)
    worth = chances * parameters.type_risks
    program = LotteryProgram(parameters, inspection, chances, worth, honest=chances > 0)
    corners = [(corner.cost, corner.worth) for corner in program.corners(_PRECISION)]
    costs, risks = np.diff(corners, axis=0).T
    return frozen(costs), frozen(risks)


def _steepest_first(costs: Floats, risks: Floats) -> Corners:
    costs, risks = costs[risks > 0], risks[risks > 0]
    order = np.argsort(costs / risks, kind="stable")
    return Corners(np.r_[0, costs[order].cumsum()], np.r_[0, risks[order].cumsum()])
