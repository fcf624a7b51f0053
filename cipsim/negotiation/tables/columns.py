"""Pieces that several tables share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cipsim.arrays import Floats, Ints
from cipsim.scenario.axes import AXES
from cipsim.scenario.population import Population
from cipsim.theory.multipliers import Binding

BINDING_COLUMNS = {
    "level": "int64",
    "constraint": "str",
    "vulnerability": "Int64",
    "criticality": "Int64",
    "other_level": "Int64",
    "multiplier": "float64",
}


def levels_or_null(levels: Ints) -> "pd.arrays.IntegerArray":
    return pd.arrays.IntegerArray(np.array(levels, dtype=np.int64), levels == 0)


def typed(rows: Iterable[Sequence[Any]], columns: Mapping[str, str]) -> pd.DataFrame:
    """A table whose column types hold even when it has no rows."""
    return pd.DataFrame(list(rows), columns=list(columns)).astype(dict(columns))


def binding_row(binding: Binding) -> tuple[Any, ...]:
    owner_type = binding.owner_type or (None, None)
    return binding.level, binding.constraint, *owner_type, binding.other_level, binding.multiplier


def numbered(prefix: str, matrix: Floats) -> dict[str, Floats]:
    return {f"{prefix}{i + 1}": matrix[:, i] for i in range(matrix.shape[1])}


def declared(population: Population, priority: Ints) -> dict[str, Any]:
    """What the center knew at the start, and the order that it drew from that."""
    columns: dict[str, Any] = {"name": list(population.names)}
    for axis, ratings in zip(AXES, population.ratings, strict=True):
        known = np.zeros_like(priority) if ratings is None else ratings
        columns[f"{axis}_rating"] = levels_or_null(known)
    columns["priority"] = priority.argsort() + 1
    return columns | numbered("p", population.p) | numbered("q", population.q)
