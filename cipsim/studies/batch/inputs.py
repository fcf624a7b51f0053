"""The files from which any run of a batch can be made again."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from cipsim.scenario.settings import apply_settings
from cipsim.studies.batch.keys import value_at
from cipsim.studies.batch.plan import Plan, roster_file
from cipsim.studies.batch.writer import TableWriter
from cipsim.studies.store.manifest import SCENARIO
from cipsim.studies.store.saving import write_scenario

EXPERIMENT = "experiment.toml"
_POINTS_AT_ONCE = 16_384


def input_files(plan: Plan) -> list[str]:
    return [SCENARIO, EXPERIMENT, *map(roster_file, plan.rosters.values())]


def write_inputs(plan: Plan, swept: dict[str, Any], folder: Path) -> None:
    experiment = plan.experiment
    write_scenario(experiment.scenario, folder)
    for table, number in plan.rosters.items():
        if number:  # the first is the scenario's own
            table.write_parquet(folder / roster_file(number))
    (folder / EXPERIMENT).write_text(experiment.to_toml(SCENARIO), encoding="utf-8", newline="\n")

    with TableWriter(folder, "points", csv=True) as writer:
        for points in _slices(len(experiment.points)):
            numbers = plan.roster_numbers[points.start : points.stop].tolist()
            texts = {
                "skipped": map(plan.skipped.get, points),
                "settings": (json.dumps(experiment.points[point]) for point in points),
                "roster_copy": (roster_file(n) if n >= 0 else None for n in numbers),
            }
            writer.add(
                {"point": pa.array(points, pa.int64())}
                | {key: column[points.start : points.stop] for key, column in swept.items()}
                | {name: pa.array(cells, pa.string()) for name, cells in texts.items()}
            )


def swept_columns(plan: Plan) -> dict[str, Any]:
    """An Arrow array for each swept key, with an entry for each point."""
    points, scenario = plan.experiment.points, plan.experiment.scenario
    spec, given = scenario.spec, scenario.to_dict()
    defaults = {key: value for key, value in spec if isinstance(value, bool | int | float | str)}
    cells: dict[str, list[Any]] = {key: [] for key in points.keys}
    for point in range(len(points)):
        settings = points[point]
        if len(settings) < len(cells) and point not in plan.skipped:  # a case leaves keys out
            data = apply_settings(defaults | given, settings)
            settings = {key: value_at(data, key) for key in cells} | settings
        for key, column in cells.items():
            column.append(settings.get(key))
    return {key: _column(column) for key, column in cells.items()}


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


def _slices(count: int) -> list[range]:
    return [range(count)[n : n + _POINTS_AT_ONCE] for n in range(0, count, _POINTS_AT_ONCE)]
