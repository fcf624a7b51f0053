"""The most risk that a truthful mechanism can expect to protect, for every budget at once.

Only the budget ties the CIs together. Each belief has one concave curve of protected risk against
cost; a CI stretches it by its scale and its exposure; and the best use of a budget buys the
steepest pieces of all the CIs' curves first.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cipsim import limits
from cipsim.arrays import Floats, Ints, distinct_rows, frozen
from cipsim.errors import InputError
from cipsim.plural import counted
from cipsim.theory.beliefs import joint
from cipsim.theory.lotteries import LotteryProgram
from cipsim.theory.parameters import Inspection, Parameters

_PRECISION = 1e-8  # of a belief's expected risk


class Curve(NamedTuple):
    """The corners of a concave curve from (0, 0). Beyond the last it is flat."""

    costs: Floats
    risks: Floats

    def at(self, budgets: ArrayLike) -> Floats:
        risks: Floats = np.interp(np.asarray(budgets, dtype=float), self.costs, self.risks)
        return risks


class Stakes(NamedTuple):
    """CIs that have the same belief and the same exposure for each unit of scale, added up."""

    beliefs: Floats  # the distinct ones
    belief_of: Ints  # this and the rest have an entry for each kind of CI
    scale: Floats
    exposure: Floats

    def total_risk(self, parameters: Parameters) -> float:
        return float(self.exposure @ (self.beliefs @ parameters.type_risks)[self.belief_of])


def distinct_beliefs(p: Floats, q: Floats) -> tuple[Floats, Ints]:
    """The distinct joint beliefs, and each CI's place among them. Too many are refused."""
    firsts, places = distinct_rows(np.hstack([p, q]))
    require_solvable(len(firsts), p.shape[1] * q.shape[1])
    return joint(p[firsts], q[firsts]), places


def require_solvable(beliefs: int, types: int) -> None:
    """A belief takes time in proportion to the cube of its types."""
    if types > limits.LOTTERY_TYPES:
        raise InputError(
            f"the scenario has {types:,} types (vulnerability levels × criticality levels), and "
            f"the bound's program is solved for at most {limits.LOTTERY_TYPES}. Merge some levels."
        )
    if beliefs > (most := min(limits.LOTTERY_BELIEFS, limits.LOTTERY_WORK // types**3)):
        raise InputError(
            f"the scenario has {beliefs:,} distinct beliefs, and with {counted(types, 'type')} the "
            f"bound's program is solved for at most {most:,}. Round the probabilities, give "
            "ratings instead, or merge some levels."
        )


def stakes(p: Floats, q: Floats, scale: Floats, exposure: Floats) -> Stakes:
    """From a row for each CI."""
    beliefs, belief_of = distinct_beliefs(p, q)
    firsts, kinds = distinct_rows(np.column_stack([belief_of, exposure / scale]))
    if len(firsts) > (most := limits.LOTTERY_CELLS // beliefs.shape[1]):
        raise InputError(
            f"the infrastructures have {len(firsts):,} combinations of a belief and an exposure "
            f"for each unit of scale, and the bound's program is solved for at most {most:,}. "
            "Round the scales and exposures."
        )
    scale, exposure = (np.bincount(kinds, one).astype(float) for one in (scale, exposure))
    return Stakes(beliefs, belief_of[firsts], scale, exposure)


def bound(parameters: Parameters, at_stake: Stakes, inspection: Inspection | None = None) -> Curve:
    return _merged(at_stake, lambda belief: _truthful(parameters, inspection, tuple(belief)))


def first_best(parameters: Parameters, at_stake: Stakes) -> Curve:
    """With types in plain sight, each is protected for exactly its minimum."""
    minimums, risks = parameters.type_minimums, parameters.type_risks
    return _merged(at_stake, lambda belief: (belief * minimums, belief * risks))


@lru_cache(maxsize=4096)
def _truthful(
    parameters: Parameters, inspection: Inspection | None, belief: tuple[float, ...]
) -> tuple[Floats, Floats]:
    chances = np.array(belief)
    worth = chances * parameters.type_risks
    corners = LotteryProgram(parameters, inspection, chances, worth, chances > 0).corners(
        _PRECISION
    )
    costs, risks = np.diff([corner[:2] for corner in corners], axis=0).T
    return frozen(costs), frozen(risks)


def _merged(at_stake: Stakes, pieces_of: Callable[[Floats], tuple[Floats, Floats]]) -> Curve:
    """`pieces_of` gives what each piece of a belief's curve costs, and the risk that it adds."""
    all_costs, all_risks = [], []
    for place, belief in enumerate(at_stake.beliefs):
        costs, risks = pieces_of(belief)
        kinds = at_stake.belief_of == place
        all_costs.append(np.outer(at_stake.scale[kinds], costs).ravel())
        all_risks.append(np.outer(at_stake.exposure[kinds], risks).ravel())
    costs, risks = np.concatenate(all_costs), np.concatenate(all_risks)
    costs, risks = costs[risks > 0], risks[risks > 0]
    steepest_first = np.argsort(costs / risks, kind="stable")
    return Curve(np.r_[0, costs[steepest_first].cumsum()], np.r_[0, risks[steepest_first].cumsum()])
