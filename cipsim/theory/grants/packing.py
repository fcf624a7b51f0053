"""The set of projects that protects most, within the budget and the caps."""

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, significant
from cipsim.theory.grants.terms import SLACK, Funds, Projects, each_that_fits, within
from cipsim.theory.knapsack import NOTHING, pack
from cipsim.theory.parameters import TOLERANCE

_STEPS = 256  # of a cap; of a group's sets that cost the same to one step, only the best is kept
_RESERVES = 64  # projects that are tried beyond the best that would fill a limit twice


def best_set(projects: Projects, grants: Floats, funds: Funds) -> Bools:
    """The required are packed first. Of like projects, the lower tie rank is taken."""
    chosen = np.zeros(len(projects), bool)
    by_return = np.lexsort([projects.tie_ranks, significant(grants / projects.benefits)])
    for members in (projects.required, ~projects.required):
        left = funds.less(projects.groups, grants * chosen)
        rows = by_return[members[by_return]]
        rows = rows[within(grants[rows], np.minimum(left.caps, left.budget)[projects.groups[rows]])]
        if len(rows):
            chosen[rows] = _pack_in_order(projects[rows], grants[rows], left)
    return chosen


def first_best(projects: Projects, grants: Floats, caps: Floats) -> tuple[Floats, Floats]:
    """The corners of the most benefit for each budget, if a project could be bought in part.

    Each group's cap is spent on its best returns, so one pass down the returns gives every budget.
    """
    caps_left, spent, gained = caps.tolist(), [0.0], [0.0]
    rows = np.flatnonzero(projects.benefits > 0)
    for row in rows[np.argsort(grants[rows] / projects.benefits[rows])].tolist():
        group, grant = projects.groups.item(row), grants.item(row)
        part = min(caps_left[group] / grant, 1.0) if grant else 1.0
        if part > 0:
            caps_left[group] -= part * grant
            spent.append(spent[-1] + part * grant)
            gained.append(gained[-1] + part * projects.benefits.item(row))
    return np.array(spent), np.array(gained)


def _pack_in_order(projects: Projects, grants: Floats, funds: Funds) -> Bools:
    """The projects come from the best return down."""
    groups, benefits = projects.groups, projects.benefits
    chosen = _within_reach(grants, funds.budget)
    chosen[chosen] = pack(grants[chosen, None], benefits[chosen, None], funds.budget) != NOTHING
    if not within(np.bincount(groups, grants * chosen, len(funds.caps)), funds.caps).all():
        chosen = _pack_by_group(projects, grants, funds)
    # Take back what the solver's tolerance let through, and spend what its gap left over.
    order = np.argsort(~chosen, kind="stable")
    chosen[order] = each_that_fits(groups[order], grants[order], funds)
    return chosen


def _within_reach(grants: Floats, budget: float) -> Bools:
    """Of the projects that ask the same grant, only as many of the first as the budget pays for."""
    order = grants.argsort(kind="stable")
    rising, ahead = grants[order], np.empty(len(grants))
    ahead[order] = np.arange(len(grants)) - rising.searchsorted(rising)
    return within((ahead + 1) * grants, budget)


def _pack_by_group(projects: Projects, grants: Floats, funds: Funds) -> Bools:
    """Each group is one row of a multiple-choice knapsack, and its options are its best sets."""
    order = projects.groups.argsort(kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(projects.groups[order])) + 1)
    members.sort(key=lambda rows: rows[0])
    limits = np.minimum(funds.caps, funds.budget)
    options = [
        _best_sets(rows, grants, projects.benefits, limits[projects.groups[rows[0]]])
        for rows in members
    ]
    width = max(map(len, options))
    options = [sets + [sets[-1]] * (width - len(sets)) for sets in options]
    costs = np.array([[cost for cost, _, _ in sets] for sets in options])
    benefits = np.array([[benefit for _, benefit, _ in sets] for sets in options])
    chosen = np.zeros(len(projects), bool)
    for sets, option in zip(options, pack(costs, benefits, funds.budget), strict=True):
        if option != NOTHING:
            _, _, rows = sets[option]
            chosen[list(rows)] = True
    return chosen


def _best_sets(
    rows: Ints, grants: Floats, benefits: Floats, limit: float
) -> list[tuple[float, float, tuple[int, ...]]]:
    """The cost, benefit and rows of each set that no cheaper one beats, from the cheapest."""
    rows = rows[: grants[rows].cumsum().searchsorted(2 * limit) + _RESERVES]
    sets: list[tuple[float, float, tuple[int, ...]]] = [(0.0, 0.0, ())]
    for row in rows.tolist():
        grant, benefit = grants.item(row), benefits.item(row)
        grown = [
            (cost + grant, gain + benefit, (*taken, row))
            for cost, gain, taken in sets
            if cost + grant <= limit * (1 + SLACK)
        ]
        best_by_step, most = {}, 0.0
        for cost, gain, taken in sorted(sets[1:] + grown, key=lambda one: (one[0], -one[1])):
            if gain > most * (1 + TOLERANCE):
                best_by_step[int(cost / limit * _STEPS)] = cost, gain, taken
                most = gain
        sets = [sets[0], *best_by_step.values()]
    return sets[1:]
