"""The multiple-choice knapsack: each row takes at most one of its options, within a budget.

The relaxation climbs each row's concave hull of gain against cost, steepest step first. That is
nearly optimal unless some rows are large, so only the large rows in doubt are searched.

Why the packing is within GAP of the best. Let λ be the slope of the first step that does not fit,
F the gain without it, and G the gap between F and the relaxed optimum. Score an option by its gain
less λ times its cost. One that scores over G less than its row's best cannot beat F, and is
dropped. A row is *large* if its remaining options differ in gain by more than F·GAP/2. The large
rows are decided one by one, keeping the cheapest partial packing for each total gain. Merging close
totals loses at most F·GAP/2 in all. A partial packing is dropped once no completion could beat the
best one found by more than F·GAP/2. After the last large row, completing by steepest steps misses
the relaxation by less than one small row's step, so by then all have been dropped.
"""

from dataclasses import dataclass

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, distinct_rows, significant
from cipsim.theory.parameters import TOLERANCE

GAP = 1e-3  # the most by which a packing falls short of the best, relatively
_SAME_GAIN = 1e-14  # relative; what the order of a sum can change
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
    """Each row's option, or NOTHING. Along a row, gains never fall, and rise only if costs do.

    Of equally good packings it takes the cheaper, and of equal rows the earlier gets more.
    """
    chosen = _pack_any(costs, gains, budget)
    while (chosen != NOTHING).any():
        cheaper = _pack_any(costs, gains, _total(costs, chosen) * (1 - 4 * TOLERANCE))
        if _total(gains, cheaper) < _total(gains, chosen) * (1 - _SAME_GAIN):
            break
        chosen = cheaper
    kinds = distinct_rows(significant(np.hstack([costs, gains])))[1]
    chosen[kinds.argsort(kind="stable")] = chosen[np.lexsort([-chosen, kinds])]
    return chosen


def relaxed_cutoff(costs: Floats, gains: Floats, budget: float) -> float:
    """The slope at which the steepest steps use up the budget; 0 if all fit that fit alone."""
    room = budget * (1 + TOLERANCE / 2)
    steps = _steepest_first(costs, np.where(costs <= room, gains, 0.0))
    beyond = steps[steps.cost.cumsum() > room]
    return float(beyond.gain[0] / beyond.cost[0]) if len(beyond.row) else 0.0


def _pack_any(costs: Floats, gains: Floats, budget: float) -> Ints:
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
    left = max(room - costs[rows, base].sum(), 0)
    doubtful = doubtful[_usable(extra_costs[doubtful], extra_gains[doubtful], left)]
    search = _Search(
        extra_costs[doubtful],
        extra_gains[doubtful],
        room=left,
        held=gains[rows, base].sum(),
        attainable=max(gains[rows, chosen].sum(), 1),  # the best option alone gains 1
    )
    base[doubtful] = np.maximum(base[doubtful], search.solve())
    _top_up(costs, gains, room, base)
    return base


def _usable(costs: Floats, gains: Floats, room: float) -> Bools:
    """Of equal rows, the first that could all fit, and one more. The rest only slow the search."""
    kinds = distinct_rows(np.hstack([costs, gains]))[1]
    order = kinds.argsort(kind="stable")
    earlier = np.empty(len(kinds), np.int64)
    earlier[order] = np.arange(len(kinds)) - kinds[order].searchsorted(kinds[order])
    usable: Bools = earlier * np.where(gains > 0, costs, np.inf).min(axis=1) <= room
    return usable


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


def _top_up(costs: Floats, gains: Floats, room: float, chosen: Ints) -> None:
    """Spend what GAP left over, so that nobody is left out whom the remainder would pay for."""
    rows, left = np.arange(len(costs)), room - _total(costs, chosen)
    while len(rows):
        cost, gain = (table[rows] - table[rows, chosen[rows], None] for table in (costs, gains))
        is_useful = (gain > 0) & (cost <= left)
        slopes = significant(np.where(is_useful, gain, 0) / np.where(cost > 0, cost, 1))
        order = np.argsort(-slopes.max(axis=1), kind="stable")[: is_useful.any(axis=1).sum()]
        options = slopes[order].argmax(axis=1)
        rows, cost = rows[order], cost[order, options]
        fits = cost.cumsum() <= left
        chosen[rows[fits]] = options[fits]
        rows, left = np.sort(rows), left - cost[fits].sum()


def _total(table: Floats, chosen: Ints) -> float:
    return float(table[np.arange(len(table)), chosen][chosen != NOTHING].sum())
