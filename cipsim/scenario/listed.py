"""The inventory of a scenario that lists its infrastructures one by one."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cipsim.arrays import frozen
from cipsim.errors import InputError, shown
from cipsim.scenario.axes import Axis
from cipsim.scenario.behaviours import build_behaviour
from cipsim.scenario.inventory import (
    BELIEF_TOLERANCE,
    AxisFacts,
    Inventory,
    repeated_names_warning,
)
from cipsim.scenario.schema import ListedInfrastructure


def listed_inventory(
    entries: Sequence[ListedInfrastructure], vulnerability: Axis, criticality: Axis
) -> Inventory:
    axes = (("p", "true_vulnerability", vulnerability), ("q", "true_criticality", criticality))
    problems: list[str] = []
    behaviours: dict[int, Any] = {}
    for row, entry in enumerate(entries):
        faults = [fault for axis in axes for fault in _axis_faults(entry, *axis)]
        if named := entry.behaviour:
            try:
                behaviours[row] = build_behaviour(
                    named.name, named.options, (vulnerability.levels, criticality.levels)
                )
            except InputError as error:
                faults += [f"behaviour: {problem}" for problem in error.problems]
        problems += [f"infrastructure {row + 1} ({shown(entry.name)}): {f}" for f in faults]
    if problems:
        raise InputError(*problems)
    names = [entry.name for entry in entries]
    return Inventory(
        len(entries),
        names,
        _facts(entries, *axes[0]),
        _facts(entries, *axes[1]),
        behaviours,
        warnings=repeated_names_warning(names),
    )


def _axis_faults(
    entry: ListedInfrastructure, belief_key: str, true_key: str, axis: Axis
) -> Iterator[str]:
    belief, true_level = getattr(entry, belief_key), getattr(entry, true_key)
    if len(belief) != axis.levels:
        yield (
            f"{belief_key}: there are {len(belief)} probabilities for {axis.levels} levels. "
            "Give one for each level."
        )
    elif min(belief) < 0:
        yield f"{belief_key}: {shown(min(belief))} is negative. Give probabilities from 0 to 1."
    elif abs(sum(belief) - 1) > BELIEF_TOLERANCE * (1 + 1e-9):
        yield f"{belief_key}: the probabilities sum to {sum(belief):.8g}. Make them sum to 1."
    if true_level is not None and axis.level_of(true_level) is None:
        yield f"{true_key}: {shown(true_level)} is not a level. Give {axis.allowed_levels()}."


def _facts(
    entries: Sequence[ListedInfrastructure], belief_key: str, true_key: str, axis: Axis
) -> AxisFacts:
    beliefs = np.array([getattr(entry, belief_key) for entry in entries])
    true_levels = np.array([axis.level_of(getattr(entry, true_key)) or 0 for entry in entries])
    return AxisFacts(
        beliefs=frozen(beliefs / beliefs.sum(axis=1, keepdims=True)),
        true_levels=frozen(true_levels),
    )
