"""Carrying on with a batch that an earlier release began."""

import json
import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from cipsim.negotiation.options import name_of
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.roster.spec import stored_section
from cipsim.studies.batch.design import Design, hash_of
from cipsim.studies.batch.experiment import Experiment
from cipsim.studies.batch.journal import Journal
from cipsim.studies.batch.runs import Run, doubles, named_measures, owners_bytes, owners_table
from cipsim.studies.store.manifest import MANIFEST, ROSTER
from cipsim.studies.store.migration.format_2 import COLUMNS
from cipsim.studies.store.older_defaults import older_defaults
from cipsim.studies.store.verified import StoredFiles

_FORMAT_2_MEASURES = """rounds cc_utility objective owner_utility coverage spent mismatched gini
    protected_risk worst_unprotected inspections caught inspection_cost"""
# The keys, in any table, that a scenario could leave out. They were hashed all the same.
_FORMAT_2_OPTIONAL = """budget budget_per_infrastructure constraints exclusion learning max_rounds
    ic_margin measures risks labels shares cuts reverse inspection fine detection behaviours
    infrastructure true_vulnerability true_criticality behaviour scale exposure required operator
    population true_accuracy operators roster vulnerability criticality unrated accuracy
    scale_if_missing exposure_if_missing values longitude latitude keep decimal last_line"""


def with_defaults_of(folder: Path, experiment: Experiment) -> Experiment:
    """In a folder that began in format 1 or 2, the experiment means what it meant then."""
    manifest = StoredFiles(folder).manifest if (folder / MANIFEST).is_file() else {}
    if manifest and (manifest["format"] < 3 or manifest.get("older_defaults")):
        settings = older_defaults(experiment.scenario.to_dict())
        scenario = experiment.scenario.with_settings(settings)
        return replace(experiment, scenario=scenario, older_defaults=settings)
    return experiment


def format_2_runs(
    journal: Journal, design: Design, identity: Mapping[str, Any]
) -> Iterator[tuple[int, int, int, Run]]:
    """The design's runs in an older journal, with point, replicate and mechanism's place."""
    names = design.experiment.measures
    regret = ["total_regret", "gainers"] if design.experiment.spec.regret else []
    own = design.experiment.scenario.spec.measures
    stored_names = [*dict.fromkeys([*_FORMAT_2_MEASURES.split(), *own]), *regret]
    for point in sorted({*range(len(design.points))} - design.skipped.keys()):
        scenario = design.experiment.scenario.with_settings(design.points[point])
        for place, key in _format_2_keys(scenario, design, identity):
            for replicate, run in list(journal.runs(key, range(design.replicates))):
                if not run.error:
                    values = named_measures(run, stored_names)
                    measures = doubles([values.get(name, math.nan) for name in names])
                    owners = run.owners and owners_bytes(_unpacked(run.owners))
                    yield point, replicate, place, run._replace(measures=measures, owners=owners)


def with_new_owner_columns(run: Run, beta: float) -> Run:
    """Those that have a value. The others are null, as at a point that lacks a column."""
    table = owners_table(run)
    columns = {
        f"{name} (roster)" if name in COLUMNS["batch", "owners"] else name: table[name]
        for name in table.column_names
    }
    columns["protection"] = table["protected"].cast("float64")
    columns["true_beta"] = np.full(len(table), beta)
    return run._replace(owners=owners_bytes(columns))


def _format_2_keys(
    scenario: Scenario, design: Design, identity: Mapping[str, Any]
) -> Iterator[tuple[int, int]]:
    """Each mechanism's place, with a key that `Design.series_at` may then have given its series."""
    values, code = _format_2_values(scenario.spec), identity["plug-in code"]
    if values.pop("ties", None) != "row":
        return
    values.pop("mechanism", None)
    values["behaviours"] = {name: one for name, one in values["behaviours"].items() if one["share"]}
    classes: list[Any] = [*scenario.classes]
    hashes = [code.get(f"{cls.kind} {name_of(cls)}") for cls in classes]
    if scenario.roster_table:
        values["roster"] = stored_section(values["roster"], ROSTER)
        hashes.append(scenario.roster_table.digest())
    rest = [sorted(filter(None, hashes)), identity["seed"], identity["regret"], identity["owners"]]
    risks = scenario.parameters.vulnerability_risks
    for given in [risks, None] if risks == scenario.parameters.vulnerability_weights else [risks]:
        values["vulnerability"]["risks"] = given
        shared = hash_of([values, *rest, identity["cipsim version"]])
        for place, (name, cls) in enumerate(design.experiment.mechanisms.items()):
            whole = hash_of([shared, name, scenario.options_of(cls), code.get(f"mechanism {name}")])
            yield place, int(whole[:15], 16)


def _format_2_values(value: Any) -> Any:
    """A newer key is left out while it has its default, and otherwise makes another hash."""
    if isinstance(value, BaseModel):
        older, fields = _FORMAT_2_OPTIONAL.split(), type(value).model_fields
        given = {key: getattr(value, key) for key in fields}
        value = {
            key: one for key, one in given.items() if key in older or one != fields[key].default
        } | (value.model_extra or {})
    if isinstance(value, dict):
        return {key: _format_2_values(one) for key, one in value.items()}
    return [*map(_format_2_values, value)] if isinstance(value, tuple) else value


def _unpacked(packed: bytes) -> dict[str, Any]:
    """It was a line of JSON with the texts and the types of the arrays, then the arrays' bytes."""
    head, _, numbers = zlib.decompress(packed).partition(b"\n")
    columns, start = json.loads(head), 0
    for name, kind in columns.items():
        if isinstance(kind, str):
            columns[name] = np.frombuffer(numbers, kind, len(columns["name"]), start)
            start += columns[name].nbytes
    return dict(columns)
