"""What owners' choices from their menus say of their types, to a center that trusts its model.

A contract's utility is linear in β, so a type makes given choices only if its β lies in an
interval. The chance of that interval, under the assumed spread, is the type's likelihood.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from cipsim.arrays import Floats
from cipsim.negotiation.mechanisms.interface import Programme
from cipsim.negotiation.plans import Choices
from cipsim.theory.beliefs import restrict
from cipsim.theory.preferences import Preferences, Terms

_Choice = tuple[tuple[tuple[int, Terms], ...], int]  # a menu's items, and the pick


def after_choices(programme: Programme, rounds: Sequence[Choices]) -> Floats:
    """The declared beliefs, updated by Bayes' rule. It holds if no menu depended on a claim."""
    made_by: dict[int, list[_Choice]] = {}
    for rows, menus, picks in rounds:
        for row, menu, pick in zip(rows.tolist(), menus, picks.tolist(), strict=True):
            made_by.setdefault(row, []).append((tuple(menu.items()), pick))
    histories = [tuple(made) for made in made_by.values()]
    likelihood = _with_spread if programme.beta_spread else _without_spread
    known = {history: likelihood(programme, history) for history in set(histories)}
    likelihoods = np.ones_like(programme.beliefs)
    for row, history in zip(made_by, histories, strict=True):
        if known[history].any():  # choices that no type would make teach nothing
            likelihoods[row] = known[history]
    return restrict(programme.beliefs, likelihoods, programme.q)[0]


def after_claims(programme: Programme, claims: Mapping[int, int], caught: Sequence[int]) -> Floats:
    """The declared beliefs, if each row's claim is true unless an inspection showed it false."""
    explains, types = np.ones_like(programme.beliefs, bool), len(programme.parameters.types)
    explains[list(claims)] = np.eye(types)[list(claims.values())] > 0
    explains[list(caught)] = ~explains[list(caught)]
    return restrict(programme.beliefs, explains, programme.q)[0]


def _without_spread(programme: Programme, history: Sequence[_Choice]) -> Floats:
    preferences = Preferences(programme.parameters, programme.beta, programme.curvature)
    explains = [
        all((preferences.best_level(one, dict(menu)) or 0) == pick for menu, pick in history)
        for one in programme.parameters.types
    ]
    return np.array(explains, float)


def _with_spread(programme: Programme, history: Sequence[_Choice]) -> Floats:
    from scipy.special import ndtr  # slow to import

    preferences = Preferences(programme.parameters, programme.beta, programme.curvature)
    types = np.arange(len(programme.parameters.types))
    least, most = np.zeros(len(types)), np.full(len(types), np.inf)  # of β
    for menu, pick in history:
        options = {0: Terms(0.0, 0.0)} | dict(menu)
        taken = options[pick]
        for other in options.values():
            gain = preferences.utilities(types, taken.amount, 0.0)
            gain -= preferences.utilities(types, other.amount, 0.0)
            if (cost := taken.payment - other.payment) > 0:
                most = np.minimum(most, gain / cost)
            elif cost < 0:
                least = np.maximum(least, gain / cost)
            else:
                most[gain < 0] = 0
    with np.errstate(divide="ignore"):
        ends = np.log(np.array([least, np.maximum(least, most)]) / programme.beta)
    below_least, below_most = ndtr(ends / programme.beta_spread)
    chances: Floats = below_most - below_least
    return chances
