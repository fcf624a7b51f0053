"""Reading a batch's folder back: to see one run again, or to build on them all."""

import json
import math
import os
import warnings
from collections.abc import Iterator, Mapping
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
from cipsim.studies.batch.runs import LABELS, Run, doubles, packed
from cipsim.studies.store.manifest import DOCUMENT, versions
from cipsim.studies.store.migration.format_1 import FORMAT_1_PLANS
from cipsim.studies.store.verified import StoredFiles
from cipsim.studies.tallies import BY_BEHAVIOUR

Label = tuple[int, int, str]  # a run's point, replicate and mechanism

_ROWS_AT_ONCE = 4096


class StoredBatch:
    """Finished or not. Each file is checked against the manifest before it is read."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.files = folder, StoredFiles(folder)
        self.manifest, self.options = self.files.manifest, self.files.manifest["options"]
        self.is_format_1 = self.manifest["format"] == 1

    @property
    def own_mechanisms(self) -> list[str]:
        """The user's. A built-in class may since have taken such a name."""
        names: list[str] = self.options["mechanisms"]
        if self.is_format_1:
            return [name for name in names if name not in FORMAT_1_PLANS]
        code = self.manifest["experiment"]["plug-in code"]
        return [name for name in names if code[f"mechanism {name}"]]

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

    def runs(self) -> Iterator[tuple[Label, Run]]:
        """The runs that did not fail, as their workers gave them."""
        facts = json.loads(self.files.read(DOCUMENT))
        measures = facts["measures"]
        info = {name: json.dumps(one) for name, one in facts["mechanism_info"].items()}
        owners = self._by_run("owners") if self.options["owners"] else None
        by_behaviour = (list(rows) for _, rows in groupby(self.rows("behaviour_runs"), label_of))
        for row, dealt in zip(self.rows("runs"), by_behaviour, strict=True):
            kept = Run(
                doubles([row[name] for name in measures]),
                row["flags"],
                " ".join(one["behaviour"] for one in dealt),
                doubles([[one[name] for name in BY_BEHAVIOUR] for one in dealt]),
                mechanism_info="" if row["replicate"] else info[row["mechanism"]],
            )
            yield label_of(row), kept._replace(owners=_repacked(next(owners))) if owners else kept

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


def _repacked(owners: Any) -> bytes:
    columns = dict(zip(owners.column_names, owners.columns, strict=True))
    columns["level"] = columns["level"].fill_null(0)
    return packed(
        {
            name: cells.to_pylist() if cells.type == pa.string() else cells.to_numpy()
            for name, cells in columns.items()
            if name != "row" and not cells.null_count  # null where only other points have it
        }
    )


def label_of(row: Mapping[str, Any]) -> Label:
    return row["point"], row["replicate"], row["mechanism"]


def first_change(row: Mapping[str, Any], measures: Mapping[str, float]) -> str | None:
    """In words, a measure that is not what a stored row says."""
    for name, now in measures.items():
        if not math.isclose(now, was := row.get(name, now), rel_tol=1e-9, abs_tol=1e-12):
            return f"{name} was {shown(was)} and is {shown(now)}"
    return None


def likely_cause(manifest: Mapping[str, Any]) -> str:
    """Of a run that has changed since it was stored."""
    changed = {
        f"{name} {then[name]} (now {now})": None
        for then in manifest.get("worker_versions") or [manifest["versions"]]
        for name, now in versions().items()
        if then.get(name, now) != now
    }
    return (
        f"The batch used {', '.join(changed)}. "
        * bool(changed)
        + "Another build of NumPy may draw other numbers; or a plug-in has been edited, or draws "
        "random numbers of its own."
    )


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
    if name in stored.own_mechanisms and find_mechanism(mechanism) in BUILT_IN:
        raise InputError(
            f"mechanism: this batch ran a class of your own called {shown(name)}, not the built-in "
            "one. Load it with --plugin or cipsim.register."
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
