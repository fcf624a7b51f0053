"""The multiple-choice knapsack: each row takes at most one of its options, within a budget.

The relaxation climbs each row's concave hull of gain against cost, steepest step first. That is
nearly optimal unless some rows are large, so only the large rows in doubt are searched.
"""

from dataclasses import dataclass

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, significant
from cipsim.theory.parameters import TOLERANCE

GAP = 1e-3  # the most by which a packing falls short of the best, relatively
NOTHING = -1  # in place of an option


@dataclass(frozen=True)
class Steps:
    """Moves from one corner of a row's hull to the next, which is `option`."""

    row: Ints
    option: Ints
    cost: Floats
    gain: Floats

    def __getitem__(self, which: Ints | Bools | slice) -> "Steps":
        return Steps(self.row[which], self.option[which], self.cost[which], self.gain[which])


def hull_steps(costs: Floats, gains: Floats) -> Steps:
    """Each row's steps from (0, 0), steepest first. Of equal options, the first is kept."""
    order = costs.argsort(axis=1, kind="stable")
    record = np.maximum.accumulate(np.take_along_axis(gains, order, axis=1), axis=1)
    row, place = np.nonzero(np.diff(record, axis=1, prepend=0) > 0)
    option = order[row, place]
    corners = Steps(row, option, costs[row, option], gains[row, option])
    while True:
        follows = np.diff(corners.row, prepend=-1) == 0
        cost = corners.cost - np.roll(corners.cost, 1) * follows
        gain = corners.gain - np.roll(corners.gain, 1) * follows
        dented = follows[1:] & (gain[1:] * cost[:-1] > gain[:-1] * cost[1:] * (1 + TOLERANCE))
        if not dented.any():
            return Steps(corners.row, corners.option, cost, gain)
        corners = corners[np.append(~dented, True)]


def falling_slopes(steps: Steps) -> Floats:
    """Gain for each unit of cost, never rising along a row, as rounding could make it."""
    slopes = significant(steps.gain / steps.cost)
    follows = steps.row[1:] == steps.row[:-1]
    while (risen := np.flatnonzero(follows & (slopes[1:] > slopes[:-1]))).size:
        slopes[risen + 1] = slopes[risen]
    return slopes


def pack(costs: Floats, gains: Floats, budget: float) -> Ints:
    """Each row's option, or NOTHING. Along a row, gains never fall, and rise only if costs do."""
    gains = np.where(costs <= budget * (1 + TOLERANCE / 2), gains, 0.0)
    if not gains.any():
        return np.full(len(costs), NOTHING)
    costs, gains = significant(costs / budget), significant(gains / gains.max())
    room = 1 + TOLERANCE / 2
    steps = _steepest_first(costs, gains)
    taken = int(steps.cost.cumsum().searchsorted(room, side="right"))
    chosen = _reached(len(costs), steps[:taken])
    if taken == len(steps.row):
        return chosen

    # A last column of zeros is the option NOTHING.
    costs, gains = (np.column_stack([table, np.zeros(len(table))]) for table in (costs, gains))
    rows = np.arange(len(costs))
    # An option that loses more at the budget's price than the rounding did cannot help.
    price = steps.gain[taken] / steps.cost[taken]
    surplus, rounding_loss = gains - price * costs, price * (room - steps.cost[:taken].sum())
    plausible = surplus.max(axis=1, keepdims=True) - surplus <= rounding_loss + TOLERANCE
    plausible[:, :-1] &= np.diff(gains[:, :-1], axis=1, prepend=0) > 0
    plausible[rows, chosen] = True
    # So each row has at least its cheapest plausible option, and the rest is a smaller knapsack.
    base = np.where(plausible[:, -1], NOTHING, plausible.argmax(axis=1))
    extra_costs, extra_gains = ((t - t[rows, base, None]) * plausible for t in (costs, gains))
    doubtful = np.flatnonzero(extra_gains.any(axis=1))
    search = _Search(
        extra_costs[doubtful],
        extra_gains[doubtful],
        room=max(room - costs[rows, base].sum(), 0),
        held=gains[rows, base].sum(),
        attainable=max(gains[rows, chosen].sum(), 1),  # the best option alone gains 1
    )
    base[doubtful] = np.maximum(base[doubtful], search.solve())
    _top_up(costs, gains, room, steps, base)
    return base


def _steepest_first(costs: Floats, gains: Floats) -> Steps:
    steps = hull_steps(costs, gains)
    return steps[np.argsort(-falling_slopes(steps), kind="stable")]


def _reached(size: int, steps: Steps) -> Ints:
    chosen = np.full(size, NOTHING)
    np.maximum.at(chosen, steps.row, steps.option)
    return chosen


class _Search:
    """Decides the large rows one by one, and fills up with the others' steepest steps.

    A state is a cost and a gain of the rows decided so far. Dropping the states that cannot beat
    the best by half of GAP loses at most that, and merging like states at most the other half.
    """

    def __init__(
        self, costs: Floats, gains: Floats, room: float, held: float, attainable: float
    ) -> None:
        self._costs, self._gains, self._room, self._held = costs, gains, room, held
        self._steps, self._half_gap = _steepest_first(costs, gains), attainable * GAP / 2
        self._most = gains.max(axis=1)
        self._least = np.where(gains > 0, costs, np.inf).min(axis=1)
        self._largest_first = np.argsort(-self._most, kind="stable")
        self._best, self._chosen = -1.0, np.full(len(costs), NOTHING)

    def solve(self) -> Ints:
        large = int((self._most > self._half_gap).sum())
        # A rough pass is quick, and what it finds spares the exact one most of its states.
        if self._sweep(large, grain=self._half_gap):
            self._sweep(large, grain=self._half_gap / large)
        return self._chosen

    def _sweep(self, large: int, grain: float) -> bool:
        """Returns whether any row had to be decided."""
        spent, gained, steps = np.zeros(1), np.array([self._held]), self._steps
        decided: list[tuple[int, Ints, Ints]] = []  # a row, and each state's parent and option
        found = None
        for depth in range(large + 1):
            cost, gain = np.append(0, steps.cost.cumsum()), np.append(0, steps.gain.cumsum())
            left, undecided = np.maximum(self._room - spent, 0), self._largest_first[depth:]
            whole = cost.searchsorted(left, side="right") - 1
            filled = gained + gain[whole]
            if filled[state := int(filled.argmax())] > self._best * (1 + TOLERANCE):
                self._best, found = filled[state], (depth, state, steps[: whole[state]])
            # The relaxation is one bound. Where rows are alike, how many can fit is a better one.
            count = np.sort(self._least[undecided]).cumsum().searchsorted(left, side="right")
            by_count = np.append(0, self._most[undecided].cumsum())[count]
            hoped = gained + np.minimum(np.interp(left, cost, gain), by_count)
            alive = np.flatnonzero(hoped > self._best + self._half_gap)
            if depth == large or not alive.size:
                break
            row = int(undecided[0])
            options = np.append(np.flatnonzero(self._gains[row]), NOTHING)
            parent, option = np.tile(alive, len(options)), options.repeat(len(alive))
            spent = spent[parent] + self._costs[row, option]
            gained = gained[parent] + self._gains[row, option]
            order = spent.argsort(kind="stable")
            record = np.maximum.accumulate(gained[order] // grain)
            kept = order[(np.diff(record, prepend=-1) > 0) & (spent[order] <= self._room)]
            spent, gained, steps = spent[kept], gained[kept], steps[steps.row != row]
            decided.append((row, parent[kept], option[kept]))
        if found:
            depth, state, rest = found
            self._chosen = _reached(len(self._costs), rest)
            for row, parent, option in reversed(decided[:depth]):
                self._chosen[row], state = option[state], parent[state]
        return bool(decided)


def _top_up(costs: Floats, gains: Floats, room: float, steps: Steps, chosen: Ints) -> None:
    """Spend what GAP left over, so that nobody is left out whom the remainder would pay for."""
    while True:
        held = chosen[steps.row]
        left = room - costs[np.arange(len(costs)), chosen].sum()
        extra = costs[steps.row, steps.option] - costs[steps.row, held]
        useful = (gains[steps.row, steps.option] > gains[steps.row, held]) & (extra <= left)
        if not useful.any():
            return
        steps, extra = steps[useful], extra[useful]
        fits = extra.cumsum() <= left
        np.maximum.at(chosen, steps.row[fits], steps.option[fits])


def pack_required_first(
    costs: Floats, gains: Floats, helps: Bools, required: Bools, budget: float
) -> Ints:
    """As `pack`, after doing all that the budget can for the required rows.

    `helps` marks the options that are the first to protect some type that the row may be. Each
    required row gets its last such option, if all of those fit. Failing that it gets at least its
    first, if all of those fit. Within these rules the required rows gain the most that they can.
    """
    rows = np.flatnonzero(required)
    first = helps[rows].argmax(axis=1)
    last = helps.shape[1] - 1 - helps[rows, ::-1].argmax(axis=1)
    chosen, limit = np.full(len(costs), NOTHING), budget * (1 + TOLERANCE / 2)
    if costs[rows, last].sum() <= limit:
        chosen[rows] = last
    elif (least := costs[rows, first].sum()) <= limit:
        extra_cost = np.maximum(costs[rows] - costs[rows, first, None], 0)
        extra_gain = np.maximum(gains[rows] - gains[rows, first, None], 0)
        chosen[rows] = np.maximum(first, pack(extra_cost, extra_gain, budget - least))
    else:
        chosen[rows] = pack(costs[rows], gains[rows], budget)
    left = budget - (costs[rows, chosen[rows]] * (chosen[rows] != NOTHING)).sum()
    for row, option in zip(rows.tolist(), first.tolist(), strict=True):
        # One with nothing at stake gains nothing, and is required all the same.
        if chosen[row] == NOTHING and costs[row, option] <= left + limit - budget:
            chosen[row], left = option, left - costs[row, option]
    chosen[~required] = pack(costs[~required], gains[~required], left)
    return chosen
