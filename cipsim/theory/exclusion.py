"""The order in which a short budget drops assets."""

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, distinct_rows
from cipsim.theory.beliefs import design_types, expectation
from cipsim.theory.parameters import Parameters

_DECIMALS = 12


def criticality_keys(parameters: Parameters, q: Floats, rule: str) -> Floats:
    """(N, keys): the greater a row, from the left, the sooner it is dropped."""
    if rule == "expected":
        q = -expectation(q, np.array(parameters.criticality_weights))[:, None]
    elif rule == "likeliest":
        q = np.column_stack([-design_types(q), q])
    return q.round(_DECIMALS)


def score_keys(scores: Floats) -> Floats:
    """The lowest score is dropped first. Scores tie by their leading digits, in any units."""
    mantissas, exponents = np.frexp(scores / (np.abs(scores).max(initial=0) or 1))
    keys: Floats = -np.ldexp(mantissas.round(_DECIMALS), exponents)[:, None]
    return keys


def required_first(keys: Floats, required: Bools) -> Floats:
    return np.column_stack([~required, keys]) if required.any() else keys


def priority_order(keys: Floats) -> Ints:
    """Rows from the last to be dropped to the first. Of equals, the later row goes first."""
    order: Ints = np.lexsort(keys.T[::-1])
    return order


def priority_tiers(keys: Floats) -> Ints:
    """From 1, for the last to be dropped. Within a tier only the order of ties decides."""
    return distinct_rows(keys[:, ::-1])[1] + 1


def tied_at_cut(keys: Floats, queue: Ints, admitted: int) -> int:
    """Among how many of `queue` a tie decided who is in its first `admitted`; 0 if none."""
    if not 0 < admitted < len(queue):
        return 0
    same = (keys[queue] == keys[queue[admitted]]).all(axis=1)
    return int(same.sum()) if same[admitted - 1] else 0


def decided_by_ties(keys: Floats, treatments: Floats) -> Ints:
    """For each row, how many others share its keys, if they were not all treated alike; else 0."""
    tiers = distinct_rows(keys)[1]
    variants, _ = distinct_rows(np.column_stack([tiers, treatments]))
    is_split = np.bincount(tiers[variants]) > 1
    others: Ints = ((np.bincount(tiers) - 1) * is_split)[tiers]
    return others
