"""The multiple-choice knapsack: each row takes at most one of its options, within a budget.

The relaxation climbs each row's concave hull of gain against cost, steepest step first. That is
nearly optimal unless some rows are large, so only the large rows in doubt are searched.
"""

from dataclasses import dataclass

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.theory.parameters import TOLERANCE

GAP = 1e-3  # the most by which a packing falls short of the best, relatively
NOTHING = -1  # in place of an option


def significant(values: Floats) -> Floats:
    """Rounded to 36 bits, so that the last digits, which depend on units, decide no tie."""
    mantissa, exponent = np.frexp(values)
    rounded: Floats = np.ldexp(np.rint(mantissa * 2.0**36), exponent - 36)
    return rounded


@dataclass(frozen=True)
class Steps:
    """Moves from one corner of a row's hull to the next, which is `option`."""

    row: Ints
    option: Ints
    cost: Floats
    gain: Floats

    def __getitem__(self, which: Ints | Bools) -> "Steps":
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
    """Each row's option, or NOTHING. Costs are positive and never fall along a row."""
    gains = np.where((costs > 0) & (costs <= budget * (1 + TOLERANCE / 2)), gains, 0.0)
    if not gains.any():
        return np.full(len(costs), NOTHING)
    costs, gains = significant(costs / budget), significant(gains / gains.max())
    room = 1 + TOLERANCE / 2
    steps = hull_steps(costs, gains)
    slopes = falling_slopes(steps)
    steepest = np.argsort(-slopes, kind="stable")
    steps, slopes = steps[steepest], slopes[steepest]

    taken = int(steps.cost.cumsum().searchsorted(room, side="right"))
    chosen = np.full(len(costs), NOTHING)
    np.maximum.at(chosen, steps.row[:taken], steps.option[:taken])
    if taken == len(slopes):
        return chosen

    # A last column of zeros is the option NOTHING.
    costs, gains = (np.column_stack([table, np.zeros(len(table))]) for table in (costs, gains))
    # An option that loses more at the budget's price than the rounding did cannot help.
    surplus = gains - slopes[taken] * costs
    rounding_loss = slopes[taken] * (room - steps.cost[:taken].sum())
    plausible = surplus.max(axis=1, keepdims=True) - surplus <= rounding_loss + TOLERANCE
    _search(costs, gains, room, steps, plausible, chosen)
    _top_up(costs, gains, room, steps, chosen)
    return chosen


def _search(
    costs: Floats, gains: Floats, room: float, steps: Steps, plausible: Bools, chosen: Ints
) -> None:
    """Improve `chosen` by deciding the rows in doubt one by one, the largest first.

    A state is a cost and a gain of the rows decided so far. The relaxation of the other rows bounds
    it from above and, rounded down, from below. Dropping states by that bound loses at most half
    of GAP, and merging states of nearly equal gain at most the other half.
    """
    in_doubt = plausible.sum(axis=1) > 1
    settled = np.flatnonzero(~in_doubt)
    spent = np.array([costs[settled, chosen[settled]].sum()])
    gained = np.array([gains[settled, chosen[settled]].sum()])
    steps, sizes = steps[in_doubt[steps.row]], gains.max(axis=1) * in_doubt
    floor = max(gains[np.arange(len(gains)), chosen].sum(), 1.0)  # the best option alone gains 1
    large = int((sizes > floor * GAP / 2).sum())
    grain = floor * GAP / 2 / max(large, 1)

    decided: list[tuple[int, Ints, Ints]] = []  # a row, and each state's parent and option
    best, found = -1.0, (0, 0, steps)
    for row in [*np.argsort(-sizes, kind="stable")[:large].tolist(), None]:
        cost, gain = np.append(0, steps.cost.cumsum()), np.append(0, steps.gain.cumsum())
        whole = cost.searchsorted(room - spent, side="right") - 1
        reached = gained + gain[whole]
        if reached[state := int(reached.argmax())] > best * (1 + TOLERANCE):
            best, found = reached[state], (len(decided), state, steps[np.arange(whole[state])])
        alive = np.flatnonzero(gained + np.interp(room - spent, cost, gain) > best * (1 + GAP / 2))
        if row is None or not alive.size:
            break
        options = np.flatnonzero(plausible[row])
        parent, option = np.tile(alive, len(options)), options.repeat(len(alive))
        spent, gained = spent[parent] + costs[row, option], gained[parent] + gains[row, option]
        order = spent.argsort(kind="stable")
        record = np.maximum.accumulate(gained[order] // grain)
        kept = order[(np.diff(record, prepend=-1) > 0) & (spent[order] <= room)]
        if not kept.size:
            break
        spent, gained, steps = spent[kept], gained[kept], steps[steps.row != row]
        decided.append((row, parent[kept], option[kept]))

    depth, state, rest = found
    chosen[in_doubt] = NOTHING
    np.maximum.at(chosen, rest.row, rest.option)
    for row, parent, option in reversed(decided[:depth]):
        chosen[row], state = option[state], parent[state]
    chosen[chosen == costs.shape[1] - 1] = NOTHING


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
