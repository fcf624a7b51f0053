"""The swept keys as columns of a batch's tables."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from cipsim.negotiation.mechanisms.constructors import option_defaults
from cipsim.studies.batch.design import Design


def swept_columns(design: Design) -> dict[str, Any]:
    """An Arrow array for each swept key, with an entry for each point."""
    points = design.points
    cells: dict[str, list[Any]] = {key: [] for key in points.keys}
    for point in range(len(points)):
        settings = points[point]
        if len(settings) < len(cells) and point not in design.skipped:
            settings = _in_force(design, settings) | settings  # a case leaves keys out
        for key, column in cells.items():
            column.append(settings.get(key))
    return {key: _column(column) for key, column in cells.items()}


def _in_force(design: Design, settings: dict[str, Any]) -> dict[str, Any]:
    """The value of each swept key at a point: as it was given, or else its default."""
    scenario = design.experiment.scenario.with_settings(settings)
    given, unsaid = scenario.to_dict(), scenario.spec.model_dump()
    unsaid["truth"] = scenario.truth.to_dict()
    for name, cls in design.experiment.mechanisms.items():
        unsaid["mechanism"][name] = option_defaults(cls)
    values = {key: _value_at(given, key) for key in design.points.keys}
    return {key: _value_at(unsaid, key) if one is None else one for key, one in values.items()}


def _value_at(data: Mapping[str, Any], key: str) -> Any:
    """A scenario's value for a dotted key, or None."""
    node: Any = data
    parts = key.split(".")
    for parent, part in zip(["", *parts], parts, strict=False):
        if isinstance(node, dict):
            node = node.get(part)
        elif isinstance(node, list):
            node = {str(number): item for number, item in enumerate(node, 1)}.get(part)
        elif not (parent.endswith("accuracy") or part == "share"):  # one number stands for these
            node = None
    if parts[0] == "behaviours" and len(parts) > 1 and parts[2:] in ([], ["share"]):
        return (node.get("share") if isinstance(node, dict) else node) or 0
    return node


def _column(cells: Sequence[Any]) -> Any:
    """Lists, tables and mixtures become JSON text, which can be grouped by."""
    types = {type(cell) for cell in cells} - {type(None)}
    is_exact = all(abs(cell) <= 2**53 for cell in cells if type(cell) is int)
    if types in ({bool}, {str}) or (types and types <= {int, float} and is_exact):
        return pa.array(cells)
    texts = (
        cell if cell is None or isinstance(cell, str) else json.dumps(cell, ensure_ascii=False)
        for cell in cells
    )
    return pa.array(texts, pa.string())
