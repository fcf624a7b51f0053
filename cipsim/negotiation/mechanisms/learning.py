"""What owners' choices from their menus say of their types, to a center that trusts its model.

A contract's utility is linear in β, so a type makes given choices only if its β lies in an
interval. The chance of that interval, under the assumed spread, is the type's likelihood.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from cipsim.arrays import Floats
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme
from cipsim.negotiation.plans import Choices
from cipsim.theory.beliefs import restrict
from cipsim.theory.own_beta import BetaRanges
from cipsim.theory.preferences import ContractTerms, Preferences

_ROUNDING = 1e-6  # of a bid
_Choice = tuple[tuple[tuple[int, ContractTerms], ...], int]  # a menu's items, and the pick


def learn_from_choices(mechanism: Mechanism, rounds: Sequence[Choices]) -> None:
    """Update its declared beliefs by Bayes' rule. That holds if no menu depended on a claim."""
    programme = mechanism.programme
    made_by: dict[int, list[_Choice]] = {}
    for rows, menus, picks in rounds:
        for row, menu, pick in zip(rows.tolist(), menus, picks.tolist(), strict=True):
            made_by.setdefault(row, []).append((tuple(menu.items()), pick))
    histories = [tuple(made_by.get(row, ())) for row in range(len(programme.scale))]
    if programme.beta_spread:
        ends = {history: _betas_that_explain(programme, history) for history in set(histories)}
        least, most = np.stack([ends[history] for history in histories], axis=1)
        _learn_from_ranges(mechanism, BetaRanges(least, most))
    else:
        types = {history: _types_that_explain(programme, history) for history in set(histories)}
        _weigh(mechanism, np.array([types[history] for history in histories]))


def learn_from_bids(mechanism: Mechanism, bids: Floats) -> None:
    """A truthful bid is a/β, so each type implies one β. NaN is no bid."""
    programme = mechanism.programme
    with np.errstate(divide="ignore"):
        implied = programme.parameters.type_values / bids[:, None]
    least = np.nan_to_num(implied * (1 - _ROUNDING), nan=0.0)
    most = np.where(np.isnan(implied), np.inf, implied * (1 + _ROUNDING))
    if programme.beta_spread:
        _learn_from_ranges(mechanism, BetaRanges(least, most))
    else:
        _weigh(mechanism, ((least <= programme.beta) & (programme.beta <= most)).astype(float))


def _learn_from_ranges(mechanism: Mechanism, ranges: BetaRanges) -> None:
    mechanism.beta_ranges = ranges
    _weigh(mechanism, ranges.chances(mechanism.programme.world))


def _weigh(mechanism: Mechanism, likelihoods: Floats) -> None:
    programme = mechanism.programme
    likelihoods[~likelihoods.any(axis=1)] = 1  # what no type would do teaches nothing
    mechanism.beliefs = restrict(programme.beliefs, likelihoods, programme.q)[0]


def after_claims(programme: Programme, claims: Mapping[int, int], caught: Sequence[int]) -> Floats:
    """The declared beliefs, if each row's claim is true unless an inspection showed it false."""
    explains, types = np.ones_like(programme.beliefs, bool), len(programme.parameters.types)
    explains[list(claims)] = np.eye(types)[list(claims.values())] > 0
    explains[list(caught)] = ~explains[list(caught)]
    return restrict(programme.beliefs, explains, programme.q)[0]


def _types_that_explain(programme: Programme, history: Sequence[_Choice]) -> Floats:
    preferences = Preferences(programme.parameters, programme.beta, programme.curvature)
    explains = [
        all((preferences.best_level(one, dict(menu)) or 0) == pick for menu, pick in history)
        for one in programme.parameters.types
    ]
    return np.array(explains, float)


def _betas_that_explain(programme: Programme, history: Sequence[_Choice]) -> Floats:
    """(2, M·K): the least and the most."""
    preferences = Preferences(programme.parameters, programme.beta, programme.curvature)
    types = np.arange(len(programme.parameters.types))
    least, most = np.zeros(len(types)), np.full(len(types), np.inf)
    for menu, pick in history:
        options = {0: ContractTerms(0.0, 0.0)} | dict(menu)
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
    return np.array([least, most])
