"""Reading a batch's folder back: to see one run again, or to build on them all."""

import json
import math
import os
import warnings
from collections.abc import Collection, Iterator, Mapping
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cipsim.arguments import whole_number
from cipsim.errors import InputError, shown, suggestion
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.model import run
from cipsim.negotiation.registry import BUILT_IN, find_mechanism, name_of
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.batch.recurrence import first_change, likely_cause
from cipsim.studies.batch.runs import LABELS, Run, doubles, owners_bytes
from cipsim.studies.store.manifest import DOCUMENT
from cipsim.studies.store.migration.format_1 import FORMAT_1_PLANS
from cipsim.studies.store.verified import StoredFiles
from cipsim.studies.tallies import BY_BEHAVIOUR
from cipsim.version import FOLDER_FORMAT

Label = tuple[int, int, str]  # a run's point, replicate and mechanism

_ROWS_AT_ONCE = 4096
_REVISED_SINCE_FORMAT_2 = {"ranked", "knapsack", "oracle", "triage", "optimal", "spot_check"}


class StoredBatch:
    """Finished or not. Each file is checked against the manifest before it is read."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.files = folder, StoredFiles(folder)
        self.manifest, self.options = self.files.manifest, self.files.manifest["options"]
        self.format: int = self.manifest["format"]
        self.is_older = self.format < FOLDER_FORMAT

    @property
    def own_classes(self) -> list[str]:
        """The user's, as in "mechanism mine". A built-in class may since have taken such a name."""
        if self.format == 1:
            names = self.options["mechanisms"]
            return [f"mechanism {name}" for name in names if name not in FORMAT_1_PLANS]
        return [name for name, code in self.manifest["experiment"]["plug-in code"].items() if code]

    def is_revised(self, mechanism: str) -> bool:
        """Whether a built-in mechanism has changed since the folder was written."""
        return self.is_older and mechanism in _REVISED_SINCE_FORMAT_2

    def is_outdated(self, mechanism: str) -> bool:
        """Whether its stored runs count only if they come out the same when made again."""
        return self.format == 1 or self.is_revised(mechanism)

    def scenario(self, point: Mapping[str, Any] | None = None) -> Scenario:
        """At a row of the points table, or before any point's settings."""
        return self.files.scenario(Scenario, point)

    def rows(self, table: str) -> Iterator[dict[str, Any]]:
        for block in self._blocks(table):
            yield from block.to_pylist()

    def row(self, table: str, **labels: Any) -> dict[str, Any] | None:
        if not self.has(table):
            return None
        with self.files.open(f"{table}.parquet") as file:
            found = pq.read_table(file, filters=[(key, "=", one) for key, one in labels.items()])
        return next(iter(found.to_pylist()), None)

    def has(self, table: str) -> bool:
        return table in self.manifest["tables"] and (self.folder / f"{table}.parquet").exists()

    def runs(self, measures: Collection[str]) -> Iterator[tuple[Label, Run]]:
        """The runs that did not fail, as their workers gave them. Format 1 has only measures."""
        runs = (
            (row, Run(doubles([row.get(name, math.nan) for name in measures])))
            for row in self.rows("runs")
        )
        if self.format == 1:
            yield from ((label_of(row), run) for row, run in runs)
            return
        facts = json.loads(self.files.read(DOCUMENT))
        info = {name: json.dumps(one) for name, one in facts["mechanism_info"].items()}
        owners = self._by_run("owners") if self.options["owners"] else None
        by_behaviour = (list(rows) for _, rows in groupby(self.rows("behaviour_runs"), label_of))
        for (row, bare), dealt in zip(runs, by_behaviour, strict=True):
            whole = bare._replace(
                flags=row["flags"],
                behaviours=" ".join(one["behaviour"] for one in dealt),
                by_behaviour=doubles([[one[name] for name in BY_BEHAVIOUR] for one in dealt]),
                owners=owners_bytes(_own_columns(next(owners))) if owners else b"",
                mechanism_info="" if row["replicate"] else info[row["mechanism"]],
            )
            yield label_of(row), whole

    def _by_run(self, table: str) -> Iterator[Any]:
        """Each run's rows, which may span several blocks, without their labels."""
        held, last = list[Any](), None
        for block in self._blocks(table):
            labels = block.select(LABELS).to_pandas().to_numpy()
            starts = np.flatnonzero((labels[1:] != labels[:-1]).any(axis=1)) + 1
            block = block.drop_columns(LABELS)
            for start, stop in pairwise([0, *starts.tolist(), len(labels)]):
                if held and tuple(labels[start]) != last:
                    yield pa.Table.from_batches(held)
                    held = []
                held.append(block[start:stop])
                last = tuple(labels[start])
        if held:
            yield pa.Table.from_batches(held)

    def _blocks(self, table: str) -> Iterator[Any]:
        with self.files.open(f"{table}.parquet") as file:
            yield from pq.ParquetFile(file).iter_batches(_ROWS_AT_ONCE)


def _own_columns(owners: Any) -> dict[str, Any]:
    """A column is null where only other points have it."""
    return {
        name: cells
        for name, cells in zip(owners.column_names, owners.columns, strict=True)
        if name == "level" or (name != "row" and cells.null_count < len(cells))
    }


def label_of(row: Mapping[str, Any]) -> Label:
    return row["point"], row["replicate"], row["mechanism"]


def replay(
    folder: str | os.PathLike[str],
    point: int = 0,
    replicate: int = 0,
    mechanism: str | type[Mechanism] | None = None,
) -> Result:
    """By default with the batch's first mechanism. Warns if the run is not as it was recorded."""
    stored = StoredBatch(Path(folder))
    if (kind := stored.manifest["kind"]) != "batch":
        raise InputError(
            f"{folder}: it holds the results of {shown(kind)}, not of a batch. "
            "Give a folder that `cipsim batch` wrote."
        )
    seed, replicates, names = map(stored.options.get, ("seed", "replicates", "mechanisms"))
    mechanism = names[0] if mechanism is None else mechanism
    name = name_of(mechanism) if isinstance(mechanism, type) else mechanism
    if name not in names:
        raise InputError(
            f"mechanism: this batch did not run {shown(name)}. {suggestion(str(name), names)}"
        )
    if f"mechanism {name}" in stored.own_classes and find_mechanism(mechanism) in BUILT_IN:
        raise InputError(
            f"mechanism: this batch ran a class of your own called {shown(name)}, not the built-in "
            "one. Rename yours, and give it to `cipsim run` with the run's seed and settings."
        )
    replicate = whole_number("replicate", replicate, 0, replicates - 1)
    with stored.files.open("points.parquet") as file:
        point = whole_number("point", point, 0, pq.read_metadata(file).num_rows - 1)
    settings = stored.row("points", point=point) or {}
    if settings["skipped"]:
        raise InputError(f"point: {point} was skipped, so it has no runs. {settings['skipped']}")
    result = run(stored.scenario(settings), mechanism, replicate_seed(seed, replicate))

    labels = {"point": point, "replicate": replicate, "mechanism": name}
    if row := stored.row("runs", **labels):
        change = first_change(row, result.measures())
    elif row := stored.row("failures", **labels):
        change = f"that one failed ({row['error']})"
    if row and change:
        message = f"this is not the run that the batch recorded: {change}. "
        warnings.warn(message + likely_cause(stored.manifest), RuntimeWarning, stacklevel=2)
    return result
