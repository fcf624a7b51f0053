"""One run of a batch again, from its folder alone."""

import json
import math
import os
import warnings
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from cipsim.arguments import whole_number
from cipsim.errors import InputError, located, shown, suggestion
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.model import run
from cipsim.negotiation.result import Result
from cipsim.registry import name_of
from cipsim.scenario.roster.spec import stored_section
from cipsim.scenario.scenario import Scenario, scenario_from
from cipsim.scenario.settings import apply_settings
from cipsim.scenario.streams import replicate_seed
from cipsim.scenario.toml_files import read_toml
from cipsim.studies.store.manifest import SCENARIO
from cipsim.studies.store.verified import StoredFiles


def replay(
    folder: str | os.PathLike[str],
    point: int = 0,
    replicate: int = 0,
    mechanism: str | type[Mechanism] | None = None,
) -> Result:
    """By default with the batch's first mechanism. Warns if the run is not as it was recorded."""
    folder = Path(folder)
    files = StoredFiles(folder)
    manifest = files.manifest
    if manifest["kind"] != "batch":
        raise InputError(
            f"{folder}: it holds the results of {shown(manifest['kind'])}, not of a batch. "
            "Give a folder that `cipsim batch` wrote."
        )
    seed, replicates, names = map(manifest["options"].get, ("seed", "replicates", "mechanisms"))
    first = names[0]
    mechanism = first if mechanism is None else mechanism
    name = name_of(mechanism) if isinstance(mechanism, type) else mechanism
    if name not in names:
        raise InputError(
            f"mechanism: this batch did not run {shown(name)}. {suggestion(str(name), names)}"
        )
    replicate = whole_number("replicate", replicate, 0, replicates - 1)
    result = run(_scenario_at(files, point), mechanism, replicate_seed(seed, replicate))
    if "runs" in manifest["tables"] and (folder / "runs.parquet").exists():
        labels = {"point": point, "replicate": replicate, "mechanism": name}
        _warn_if_changed(result, _rows(files, "runs.parquet", labels), manifest)
    return result


def _scenario_at(files: StoredFiles, point: int) -> Scenario:
    folder = files.folder
    files.verify(SCENARIO, *(name for name in files.manifest["files"] if name.startswith("roster")))
    with files.open("points.parquet") as file:
        count = pq.read_metadata(file).num_rows
    point = whole_number("point", point, 0, count - 1)
    (row,) = _rows(files, "points.parquet", {"point": point})
    settings = json.loads(row["settings"])
    if row.get("skipped"):
        raise InputError(f"point: {point} was skipped, so it has no runs. {row['skipped']}")
    source, data = str(folder / SCENARIO), read_toml(folder / SCENARIO)
    with located(source):
        data = apply_settings(data, settings)
    if row.get("roster_copy") and isinstance(data.get("roster"), dict):
        data["roster"] = stored_section(data["roster"], Path(row["roster_copy"]).name)
    return scenario_from(data, source, folder.absolute(), rosters={})


def _rows(files: StoredFiles, name: str, labels: dict[str, Any]) -> list[dict[str, Any]]:
    filters = [(column, "=", value) for column, value in labels.items()]
    with files.open(name) as file:
        return list(pq.read_table(file, filters=filters).to_pylist())


def _warn_if_changed(result: Result, rows: list[dict[str, Any]], manifest: dict[str, Any]) -> None:
    for row in rows:
        for name, now in result.measures().items():
            if not math.isclose(now, row.get(name, now), rel_tol=1e-9):
                warnings.warn(
                    f"this is not the run that the batch recorded: {name} was {shown(row[name])} "
                    f"and is {shown(now)}. The batch used cipsim "
                    f"{manifest['versions'].get('cipsim')}; a version, a plug-in or a file in the "
                    "folder has changed, or a plug-in draws random numbers of its own.",
                    RuntimeWarning,
                    stacklevel=3,
                )
                return
