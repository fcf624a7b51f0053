"""From the journal to a batch's tables, a block of runs at a time."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cipsim.arrays import Floats, Ints
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.batch.journal import Journal
from cipsim.studies.batch.owners import owners_schema, unpack_owners
from cipsim.studies.batch.plan import Plan
from cipsim.studies.batch.sensitivity import sensitivity_table
from cipsim.studies.batch.writer import TableWriter
from cipsim.studies.estimates import BLOCK_REPLICATES, Estimates
from cipsim.studies.store.spreadsheet import write_csv


def replay_command(folder: str, point: int, replicate: int, mechanism: str) -> str:
    return f"cipsim replay {folder} --point {point} --replicate {replicate} --mechanism {mechanism}"


class Tables:
    def __init__(self, plan: Plan, swept: dict[str, Any], journal: Journal, folder: Path) -> None:
        self._plan, self._swept, self._journal, self._folder = plan, swept, journal, folder
        self._experiment = plan.experiment
        self._mechanisms = list(plan.experiment.mechanisms)
        self._replicates = plan.experiment.spec.replicates

    def write_runs_and_summary(self) -> None:
        experiment, replicates = self._experiment, self._replicates
        reader = _BlockReader(self._journal, len(experiment.measures))
        together = max(1, BLOCK_REPLICATES // replicates)
        with (
            TableWriter(self._folder, "runs") as runs,
            TableWriter(self._folder, "summary", csv=True) as summary,
        ):
            for first in range(0, len(experiment.points), together):
                points = range(len(experiment.points))[first : first + together]
                estimates = Estimates(self._mechanisms, experiment.measures, experiment.baselines)
                for start in range(0, replicates, BLOCK_REPLICATES):
                    some = range(replicates)[start : start + BLOCK_REPLICATES]
                    shape = len(points), len(some), len(self._mechanisms)
                    numbers, values = reader.take(int(np.prod(shape)))
                    estimates.add(values.reshape(*shape, -1))
                    runs.add(self._run_rows(numbers, values, some))
                summary.add(self._summary_rows(points, estimates))

    def write_failures(self) -> int:
        failures = self._journal.failures()
        with TableWriter(self._folder, "failures", csv=True) as writer:
            while True:
                some = list(islice(failures, BLOCK_REPLICATES))
                labels = self._labels(np.array([number for number, _ in some], np.int64))
                runs = zip(*(column.to_pylist() for column in labels.values()), strict=True)
                texts = {
                    "error": pa.array([error for _, error in some], pa.string()),
                    "replay": pa.array([replay_command(".", *run) for run in runs], pa.string()),
                }
                writer.add(labels | self._settings(labels["point"]) | texts)
                if not some:
                    return writer.rows

    def write_owners(self) -> None:
        def labelled(table: Any) -> dict[str, Any]:
            columns = dict(zip(table.column_names, table.columns, strict=True))
            return self._labels(columns.pop("run").to_numpy()) | columns

        with TableWriter(self._folder, "owners") as writer:
            writer.add(labelled(owners_schema(bool(self._experiment.spec.regret)).empty_table()))
            for (packed,) in self._journal.owners():
                writer.add(labelled(unpack_owners(packed)))

    def write_sensitivity(self) -> None:
        experiment, sample = self._experiment, self._experiment.points.sample
        assert sample
        measures = [f"ratio_to_{name}" for name in experiment.baselines if name in self._mechanisms]
        measures += ["cc_utility", "coverage"] + ["total_regret"] * bool(experiment.spec.regret)
        columns = ["point", *(key for key in self._swept if key not in sample.ranges), "mechanism"]
        summary = pd.read_parquet(
            self._folder / "summary.parquet", columns=columns + [f"{m}_mean" for m in measures]
        )
        table = sensitivity_table(
            summary, list(sample.ranges), measures, len(sample), experiment.spec.seed
        )
        table.to_parquet(self._folder / "sensitivity.parquet", index=False, compression="zstd")
        write_csv(table, self._folder / "sensitivity.csv")

    def _labels(self, numbers: Ints) -> dict[str, Any]:
        trials, places = np.divmod(numbers, len(self._mechanisms))
        points, replicates = np.divmod(trials, self._replicates)
        names = pa.array(self._mechanisms).take(places)
        return {"point": pa.array(points), "replicate": pa.array(replicates), "mechanism": names}

    def _settings(self, points: Any) -> dict[str, Any]:
        return {key: column.take(points) for key, column in self._swept.items()}

    def _run_rows(self, numbers: Ints, values: Floats, replicates: range) -> dict[str, Any]:
        is_done = ~np.isnan(values[:, 0])
        labels = self._labels(numbers[is_done])
        seeds = _seeds(self._experiment.spec.seed, replicates)
        seeds = seeds[labels["replicate"].to_numpy() - replicates.start]
        measures = dict(zip(self._experiment.measures, values[is_done].T, strict=True))
        measures["rounds"] = measures["rounds"].astype(np.int64)
        return labels | self._settings(labels["point"]) | {"seed": seeds} | measures

    def _summary_rows(self, points: range, estimates: Estimates) -> dict[str, Any]:
        each = len(self._mechanisms)
        is_kept = np.repeat([point not in self._plan.skipped for point in points], each)
        rows = np.flatnonzero(is_kept)
        numbers, done = points.start + rows // each, estimates.replicates[rows]
        return (
            {"point": numbers, "mechanism": pa.array(self._mechanisms).take(rows % each)}
            | self._settings(numbers)
            | {"replicates": done, "failed": self._replicates - done}
            | {name: column[rows] for name, column in estimates.columns().items()}
        )


@lru_cache(maxsize=1)
def _seeds(seed: int, replicates: range) -> Ints:
    return np.array([replicate_seed(seed, replicate) for replicate in replicates], np.int64)


class _BlockReader:
    """The measures of every run in order, with NaN for one that failed or was skipped."""

    def __init__(self, journal: Journal, measures: int) -> None:
        self._pieces: Iterator[tuple[int, int, bytes]] = journal.measures()
        self._piece, self._measures, self._next = next(self._pieces, None), measures, 0

    def take(self, count: int) -> tuple[Ints, Floats]:
        first, self._next = self._next, self._next + count
        block = np.full((count, self._measures), np.nan)
        while self._piece and self._piece[0] < self._next:
            start, stop, stored = self._piece
            values = np.frombuffer(stored, "<f8").reshape(stop - start, -1)
            low, high = max(start, first), min(stop, self._next)
            block[low - first : high - first] = values[low - start : high - start]
            if stop > self._next:
                break
            self._piece = next(self._pieces, None)
        return np.arange(first, self._next), block
