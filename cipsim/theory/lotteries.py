"""The best truthful lotteries for one belief, at every price of the budget.

An owner's claim u selects a lottery over *outcomes*: a level, an amount for each unit of scale,
and whether the claim is inspected first. With π the outcomes' chances,

    maximise    Σ_t worth(t)·P(t is protected) − price·Σ_t b(t)·E(outlay for t)
    subject to  Σ π ≤ 1 for each claim,   truth(t) ≥ lie(t, u) for all t and u

A liar refuses a contract that would hurt it, and if caught gets no contract and the fine.
Utilities are linear, so two amounts are enough: the claimed level's minimum and the largest
allowed. Where there is no largest, the second is a top-up that takes no chance: the limit of a
huge amount on a vanishing chance. This is the bound's program of docs/model.md, in which a higher
floor than the claimed minimum protects no more, and a lower one protects nothing.

Its optimum leaves many types indifferent between the truth and a lie. For tables that are to be
played, two more rows for each t and u make every such tie harmless to the center:

    truth(t) − lie(t, u) ≥ δ·(the outlay that the lie adds)
    truth(t) − lie(t, u) ≥ δ·(the chance of protection that the lie loses)

Types may still share one lottery, for which both sides are 0.
"""

from collections.abc import Sequence
from itertools import product
from math import inf
from typing import NamedTuple

import highspy
import numpy as np

from cipsim.arrays import Bools, Floats, Ints, significant
from cipsim.errors import InputError
from cipsim.theory.parameters import Inspection, Parameters

_SOLVER_TOLERANCE = 1e-9
# Simplex strategy and presolve. Primal, as a new price leaves the last solution feasible; then
# dual; then with presolve, which copes with some programs on which both give up.
_ATTEMPTS = ((4, "off"), (1, "off"), (1, "on"))
_ROUNDING = 1e-12  # what is smaller, beside numbers near 1, is noise
_STRICTNESS = 1e-3  # δ, with utility in units of a·m and outlay in units of m
_FARTHEST_TIE = 9  # vulnerability levels; rows with δ for more would outgrow the memory
_RULED_OUT = 1e-6  # the weight on a ruled-out type's outlay, so that it gets no more than it must
# A fine of this many times the stakes deters with next to no inspection. A greater one changes
# no printed digit, and would swamp the other numbers.
_LARGEST_FINE = 1e6


class Prize(NamedTuple):
    """One outcome of a lottery. Level 0 is no contract."""

    chance: float
    level: int
    amount: float  # for each unit of scale
    inspected: bool


# Each claim's lottery. The chance left over is that of nothing.
LotteryTable = tuple[tuple[Prize, ...], ...]


def draw(lottery: Sequence[Prize], lot: float) -> Prize | None:
    """`lot` is uniform in [0, 1)."""
    for prize in lottery:
        lot -= prize.chance
        if lot < 0:
            return prize
    return None


def protecting_chance(lottery: Sequence[Prize], minimum: float) -> float:
    return sum(prize.chance for prize in lottery if prize.amount >= minimum)


class Corner(NamedTuple):
    """A corner of the concave curve of worth against cost."""

    cost: float
    worth: float
    chances: Floats


class LotteryProgram:
    """The program for one belief. Only the types in `honest` claim, or are kept from lying.

    No amount exceeds `cap`, and no amount with its inspection exceeds `room`. With a `margin`,
    the truth beats a claim of another vulnerability level by that share. `breaks_ties` adds the
    rows with δ, and gives no type a contract that it would as soon refuse. HiGHS's tolerances are
    absolute, so amounts are in units of the highest minimum and worth totals 1.
    """

    def __init__(
        self,
        parameters: Parameters,
        inspection: Inspection | None,
        belief: Floats,
        worth: Floats,
        honest: Bools,
        *,
        cap: float = inf,
        room: float = inf,
        margin: float = 0.0,
        breaks_ties: bool = False,
    ) -> None:
        self._parameters, self._unit = parameters, parameters.minimums[-1]
        self._total_worth = float(worth.sum())
        values = parameters.importance * parameters.valuation
        self._net = 1 - parameters.beta * parameters.rate_by_level / values[:, None]  # over a
        self._net[np.abs(self._net) < _ROUNDING] = 0

        inspection_cost = inspection.cost if inspection else inf
        largest = [min(cap, room), min(cap, room - inspection_cost) if inspection else -inf]
        columns = np.array(self._outcomes(honest, largest, breaks_ties)).T
        self._claims, self._levels = columns[:2].astype(np.int64)
        self._inspected, self._amounts, takes_chance = columns[2:]

        protects = takes_chance * (self._amounts >= parameters.type_minimums[self._claims])
        outlays = self._amounts + np.where(self._inspected * takes_chance, inspection_cost, 0)
        weights = np.where(belief > 0, belief, _RULED_OUT)
        self._worth = significant(worth[self._claims] * protects / (self._total_worth or 1))
        self._cost = significant(weights[self._claims] * outlays / self._unit)

        types = np.flatnonzero(honest)
        chance_rows = (self._claims == types[:, None]) * takes_chance
        liars, claims = (types[each] for each in np.nonzero(types[:, None] != types))
        regret_rows = self._gains_from_lying(liars, claims, takes_chance, inspection, margin)
        if breaks_ties:
            distances = abs(parameters.type_levels[liars] - parameters.type_levels[claims])
            pairs = (distances <= _FARTHEST_TIE) & (belief[liars] > 0)
            harms = self._harms(liars[pairs], claims[pairs], takes_chance, inspection)
            strict_rows = [regret_rows[pairs] + _strictness(parameters) * harm for harm in harms]
            regret_rows = np.vstack([regret_rows, *strict_rows])
        self._rows = significant(np.vstack([chance_rows, regret_rows]))
        self._limits = np.r_[np.ones(len(chance_rows)), np.zeros(len(regret_rows))]

    def corners(self, precision: float) -> list[Corner]:
        """From spending nothing to the most worth, within `precision` of the total worth.

        At the price that makes two known corners equally good, the optimum is a corner between
        them, or else there is none.
        """
        solver = _solver(self._rows, self._limits)
        found, ahead = [Corner(0.0, 0.0, np.zeros(len(self._cost)))], [self._best(solver, 0.0)]
        while ahead:
            left, right = found[-1], ahead[-1]
            rise, run = right.worth - left.worth, right.cost - left.cost
            if rise <= _ROUNDING:
                ahead.pop()  # it costs more and adds nothing
                continue
            price = rise / run
            middle = self._best(solver, price)
            above = middle.worth - left.worth - price * (middle.cost - left.cost)
            # The last corner is found exactly, so that an ample budget is not wasted.
            needed = precision if len(ahead) > 1 else _SOLVER_TOLERANCE
            if above > needed and left.cost < middle.cost < right.cost:
                ahead.append(middle)
            else:
                found.append(ahead.pop())
        return [Corner(c.cost * self._unit, c.worth * self._total_worth, c.chances) for c in found]

    def table(self, corner: Corner) -> LotteryTable:
        """Outcomes that differ only in their amounts become one, with the mean amount."""
        lotteries: list[dict[tuple[int, bool], Prize]] = [{} for _ in self._parameters.types]
        # The solver's dust must not count as an outcome that the budget has to allow for.
        is_real = corner.chances * self._amounts > _SOLVER_TOLERANCE * self._parameters.minimums[0]
        is_real |= (corner.chances > _ROUNDING) & (self._inspected > 0)
        for column in np.flatnonzero(is_real).tolist():
            chance, amount = float(corner.chances[column]), float(self._amounts[column])
            key = level, inspected = int(self._levels[column]), bool(self._inspected[column])
            lottery = lotteries[self._claims[column]]
            if least := lottery.get(key):
                amount = least.amount + (amount - least.amount) * chance / (least.chance + chance)
                chance += least.chance
            lottery[key] = Prize(min(chance, 1.0), level, amount, inspected)
        return tuple(tuple(lottery.values()) for lottery in lotteries)

    def _outcomes(
        self, honest: Bools, largest: list[float], breaks_ties: bool
    ) -> list[tuple[float, ...]]:
        """Rows of claim, level, inspected, amount, and whether it takes up chance.

        `largest` has the greatest amount without an inspection, and then with one.
        """
        outcomes: list[tuple[float, ...]] = []
        is_signed = self._net[:, 1:] > 0 if breaks_ties else self._net[:, 1:] >= 0
        minimums = sorted(set(self._parameters.minimums))
        claims = np.flatnonzero(honest).tolist()
        for claim, (inspected, most) in product(claims, enumerate(largest)):
            if most < 0:
                continue
            if inspected:
                outcomes.append((claim, 0, 1, 0, 1))
            own = minimums.index(self._parameters.type_minimums[claim])
            # With the next minimum too, a type can share the lottery of the level above it.
            floors = minimums[own : own + 2] if breaks_ties else [minimums[own]]
            for level in (np.flatnonzero(is_signed[claim]) + 1).tolist():
                outcomes += [(claim, level, inspected, one, 1) for one in floors if one < most]
                if most == inf:
                    outcomes.append((claim, level, inspected, minimums[own], 0))
                elif most > 0:
                    outcomes.append((claim, level, inspected, most, 1))
        return outcomes

    def _gains_from_lying(
        self,
        liars: Ints,
        claims: Ints,
        takes_chance: Floats,
        inspection: Inspection | None,
        margin: float,
    ) -> Floats:
        """A row for each liar and its false claim, in units of a·m of the liar."""
        parameters = self._parameters
        values, minimums = parameters.type_values, parameters.type_minimums
        honestly = np.maximum(self._net[:, self._levels], 0) * self._amounts
        lying = honestly
        if inspection:
            stakes = values[-1] * (self._unit + inspection.cost)
            fine = min(inspection.detection * inspection.fine, _LARGEST_FINE * stakes)
            lying = honestly * (1 - inspection.detection * self._inspected)
            lying -= fine * self._inspected * takes_chance / values[:, None]
        factors = 1 + margin * (parameters.type_levels[liars] != parameters.type_levels[claims])
        gains = factors[:, None] * lying[liars] * (self._claims == claims[:, None])
        gains -= honestly[liars] * (self._claims == liars[:, None])
        scaled: Floats = gains / minimums[liars, None]
        return scaled

    def _harms(
        self, liars: Ints, claims: Ints, takes_chance: Floats, inspection: Inspection | None
    ) -> tuple[Floats, Floats]:
        """Rows of the outlay that each lie adds, and of the chance of protection that it loses."""
        cost, detection = (inspection.cost, inspection.detection) if inspection else (0, 0)
        minimums = self._parameters.type_minimums[liars, None]
        is_true, is_false = self._claims == liars[:, None], self._claims == claims[:, None]
        escapes = 1 - detection * self._inspected
        more_signed = is_false * escapes * (self._net[liars][:, self._levels] >= 0) - is_true
        more_inspected = (is_false.astype(float) - is_true) * self._inspected * takes_chance
        outlays = (more_signed * self._amounts + more_inspected * cost) / minimums
        return outlays, -more_signed * takes_chance * (self._amounts >= minimums)

    def _best(self, solver: highspy.Highs, price: float) -> Corner:
        objective = price * self._cost - self._worth
        solver.changeColsCost(len(objective), np.arange(len(objective), dtype=np.int32), objective)
        for method, presolve in _ATTEMPTS:
            solver.setOptionValue("simplex_strategy", method)
            solver.setOptionValue("presolve", presolve)
            solver.run()
            chances = np.maximum(solver.getSolution().col_value, 0)
            solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
            if solved and (self._rows @ chances - self._limits).max() <= 30 * _SOLVER_TOLERANCE:
                return Corner(float(self._cost @ chances), float(self._worth @ chances), chances)
            solver.clearSolver()  # rounding has built up in the basis
        raise InputError(
            "the linear program for truthful lotteries cannot be solved accurately: the "
            "minimums, weights or inspection costs span too many powers of ten. "
            "Bring them closer together."
        )


def _strictness(parameters: Parameters) -> float:
    """δ stays well below the gaps between types' values, or it would force them to pool."""
    gaps = np.diff(np.log(parameters.type_values))
    return min(_STRICTNESS, float(gaps[gaps > _SOLVER_TOLERANCE].min(initial=1)) / 10)


def _solver(rows: Floats, limits: Floats) -> highspy.Highs:
    """It keeps its basis, so each new price takes only a few steps."""
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    options: dict[str, str | float] = {
        "output_flag": False,
        "primal_feasibility_tolerance": _SOLVER_TOLERANCE,
        "dual_feasibility_tolerance": _SOLVER_TOLERANCE,
    }
    for name, value in options.items():
        solver.setOptionValue(name, value)
    height, width = rows.shape
    row, column = np.nonzero(rows)
    starts = np.searchsorted(row, np.arange(height))
    solver.addVars(width, np.zeros(width), np.full(width, inf))
    solver.addRows(
        height, np.full(height, -inf), limits, len(row), starts, column, rows[row, column]
    )
    return solver
