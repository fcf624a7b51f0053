"""Tables that tell each round: who was in, the menu, why it was so, and who picked what."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cipsim.arrays import Ints
from cipsim.negotiation.ledger import Round
from cipsim.negotiation.measures import Outcome
from cipsim.negotiation.mechanisms.contract import DesignedMenu
from cipsim.negotiation.mechanisms.plans import SharedMenu, Visits
from cipsim.negotiation.tables.columns import BINDING_COLUMNS, binding_row, levels_or_null, typed
from cipsim.theory.exclusion import exclusion_keys, tied_at_cut
from cipsim.theory.multipliers import binding_constraints, budget_multiplier

if TYPE_CHECKING:
    from cipsim.negotiation.result import Result

_COUNTS = ("round", "considered", "admitted", "excluded", "switched", "refused", "surprises")
_HISTORY = dict.fromkeys(_COUNTS, "int64") | {
    "deadline": "bool",
    "tied_at_cut": "int64",
    "cost_with_next": "float64",
    "objective": "float64",
    "budget_multiplier": "float64",
}
_MENUS = {
    "round": "int64",
    "level": "int64",
    "resources": "float64",
    "reward": "float64",
    "meant_for": "int64",
    "picked_by": "int64",
}
_PICKS = {
    "round": "int64",
    "row": "int64",
    "name": "str",
    "admitted": "bool",
    "design_vulnerability": "Int64",
    "design_criticality": "Int64",
    "meant": "Int64",
    "pick": "Int64",
    "resources": "float64",
    "surprise": "bool",
}


def admitted_rows(one: Round) -> Ints:
    """In a round of visits, only those who were shown a contract count."""
    return one.picked.rows if one.picked else one.plan.rows


def history(result: "Result") -> pd.DataFrame:
    programme, rows = result.programme, []
    keys = exclusion_keys(programme.parameters, programme.q, programme.exclusion)
    for one in result.ledger.rounds:
        plan, picked = one.plan, _picked_levels(one)
        considered, admitted = int(one.still_in.sum()), len(admitted_rows(one))
        switched = surprises = 0
        if isinstance(plan, SharedMenu) and one.picked:
            switched = int(((picked != plan.meant) & (picked > 0)).sum())
        reasons: tuple[Any, ...] = 0, None, None, None
        if isinstance(plan, DesignedMenu):
            design, surprises = plan.design, len(plan.surprised) if one.picked else 0
            reasons = (
                tied_at_cut(keys, plan.queue, admitted),
                design.cost_with_next,
                design.optimum.objective,
                budget_multiplier(design.optimum),
            )
        counts = considered, admitted, considered - admitted, switched, int((picked == 0).sum())
        rows.append((one.number, *counts, surprises, one.is_deadline, *reasons))
    return typed(rows, _HISTORY)


def menus(result: "Result") -> pd.DataFrame:
    rates, rows = result.scenario.parameters.rate_by_level, []
    for one in result.ledger.rounds:
        if isinstance(plan := one.plan, SharedMenu):
            for level, amount in plan.menu.items():
                takers = (plan.meant == level).sum(), (_picked_levels(one) == level).sum()
                rows.append((one.number, level, amount, amount * rates[level], *takers))
    return typed(rows, _MENUS)


def constraints(result: "Result") -> pd.DataFrame:
    rows = [
        (one.number, *binding_row(binding))
        for one in result.ledger.rounds
        if isinstance(one.plan, DesignedMenu)
        for binding in binding_constraints(result.scenario.parameters, one.plan.design.optimum)
    ]
    return typed(rows, {"round": "int64"} | BINDING_COLUMNS)


def picks(result: "Result") -> pd.DataFrame:
    tables = [_picks_of(result, one) for one in result.ledger.rounds]
    return pd.concat(tables, ignore_index=True) if tables else typed([], _PICKS)


def _picks_of(result: "Result", one: Round) -> pd.DataFrame:
    parameters, population, plan = result.scenario.parameters, result.population, one.plan
    everyone = np.arange(len(one.still_in))
    proposed = Outcome(parameters, population.true_types, one.proposed)
    picked = Outcome(parameters, population.true_types, one.picked) if one.picked else None
    design_types, surprised = np.full(len(everyone), -1), everyone[:0]
    if isinstance(plan, DesignedMenu):
        design_types[plan.queue] = plan.design.design_types
        surprised = plan.surprised if picked else surprised
    design = parameters.type_pairs[design_types]
    values = (
        one.number,
        everyone,
        list(population.names),
        np.isin(everyone, admitted_rows(one)),
        levels_or_null(design[:, 0]),
        levels_or_null(design[:, 1]),
        levels_or_null(proposed.levels),
        levels_or_null(picked.levels if picked else np.zeros_like(everyone)),
        (picked or proposed).resources,
        np.isin(everyone, surprised),
    )
    table = pd.DataFrame(dict(zip(_PICKS, values, strict=True)))
    if isinstance(plan, Visits) and one.picked:
        for level in range(1, parameters.levels[0] + 1):
            amounts = [menu.get(level, np.nan) for menu in one.visit_menus]
            table[f"offer{level}"] = pd.Series(amounts, index=one.picked.rows, dtype=float)
    return table[one.still_in]


def _picked_levels(one: Round) -> Ints:
    return one.picked.levels if one.picked else one.plan.rows[:0]
