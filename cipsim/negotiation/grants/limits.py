"""Holding any mechanism's grants to the programme's ceilings and caps."""

import numpy as np

from cipsim.errors import InputError, shown
from cipsim.negotiation.grants.wording import money, share
from cipsim.negotiation.outcome import Outcome
from cipsim.scenario.population import Population
from cipsim.theory.parameters import TOLERANCE


def check_grants(population: Population, outcome: Outcome) -> None:
    rules, grants = population.grant, outcome.outlays
    assert rules
    slack = outcome.resources * 2 * TOLERANCE
    is_wrong = (grants > rules.terms.ceilings(outcome.resources) + slack) | (grants < -slack)
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise InputError(
            f"it has {shown(population.names[row])} pay {money(outcome.payments[row])} for work "
            f"that costs {money(outcome.resources[row])}. Ask for at least "
            f"{share(rules.terms.least_share)} of the cost and at most all of it, and keep each "
            "grant within grant.largest."
        )
    by_group = np.bincount(rules.groups, grants)
    if by_group.max() > rules.cap * (1 + 2 * TOLERANCE):
        raise InputError(
            f"it grants {money(by_group.max())} to {rules.cap_column} "
            f"{shown(rules.group_names[int(by_group.argmax())])}, whose cap is {money(rules.cap)}. "
            "Keep to programme.grant.cap in each of programme.grant.groups."
        )
