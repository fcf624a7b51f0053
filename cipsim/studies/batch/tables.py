"""A batch's files: its inputs, and its tables, made from the journal a block of runs at a time."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import lru_cache
from itertools import compress, product
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cipsim.arrays import Floats, Ints
from cipsim.negotiation.measures import COUNTS
from cipsim.plural import listed
from cipsim.scenario.streams import replicate_seed
from cipsim.studies import tallies
from cipsim.studies.batch.design import Design
from cipsim.studies.batch.journal import Journal, damaged
from cipsim.studies.batch.runs import LABELS, Run, owners_table
from cipsim.studies.batch.sensitivity import sensitivity_table
from cipsim.studies.batch.swept import swept_columns
from cipsim.studies.batch.writer import TableWriter
from cipsim.studies.estimates import BLOCK_REPLICATES, ENDS, Estimates, Moments
from cipsim.studies.store.manifest import DOCUMENT, ROSTER, SCENARIO, to_json
from cipsim.studies.store.saving import write_scenario, write_table
from cipsim.version import FORMAT

EXPERIMENT = "experiment.toml"

_ANALYSED = ("cc_utility", "coverage", "attack_loss", "open_risk")  # for their sensitivity


def roster_file(number: int) -> str:
    return ROSTER.replace(".", f"-{number}.") if number else ROSTER


def replay_command(folder: str, point: int, replicate: int, mechanism: str) -> str:
    return f"cipsim replay {folder} --point {point} --replicate {replicate} --mechanism {mechanism}"


def table_names(design: Design) -> list[str]:
    names = ["summary", "runs", "points", "failures", "behaviours", "behaviour_runs"]
    optional = {"owners": design.owners, "sensitivity": design.is_saltelli}
    return names + [name for name, is_wanted in optional.items() if is_wanted]


class Tables:
    def __init__(self, design: Design) -> None:
        self._design, self._experiment = design, design.experiment
        self._measures = list(design.experiment.measures)
        self._swept = swept_columns(design)
        self._flagged = {name: Counter[str]() for name in design.mechanisms}  # runs, by flag
        self._lacking: set[str] = set()  # measures that runs of an earlier release lack
        self._described = {name: set[str]() for name in design.mechanisms}

    def write_inputs(self, folder: Path) -> None:
        """The files from which any run can be made again."""
        design, count = self._design, len(self._design.points)
        write_scenario(self._experiment.scenario, folder, swept=design.points.keys)
        for table, number in design.rosters.items():
            if number:  # the first is the scenario's own
                table.write_parquet(folder / roster_file(number))
        (folder / EXPERIMENT).write_bytes(self._experiment.to_toml(SCENARIO).encode())
        with TableWriter(folder, "points") as writer:
            for points in _slices(count, BLOCK_REPLICATES):
                rosters = design.roster_numbers[points].tolist()
                texts = {
                    "skipped": map(design.skipped.get, points),
                    "settings": (json.dumps(design.points[point]) for point in points),
                    "roster_copy": (roster_file(n) if n >= 0 else None for n in rosters),
                }
                numbers = pa.array(points, pa.int64())
                writer.add({"point": numbers} | self._settings(numbers) | _texts(texts))

    def write_results(self, journal: Journal, folder: Path) -> int:
        """Returns how many runs failed."""
        design = self._design
        with ExitStack() as files:
            writers = {
                name: files.enter_context(TableWriter(folder, name))
                for name in ("runs", "summary", "failures", "behaviours", "behaviour_runs")
            }
            for points in _slices(len(design.points), BLOCK_REPLICATES // design.replicates or 1):
                self._write_points(journal, points, writers)
        failed = writers["failures"].rows
        if design.owners:
            self._write_owners(journal, folder)
        if design.is_saltelli and not failed:
            self._write_sensitivity(folder)
        (folder / DOCUMENT).write_bytes(to_json(self._document(failed, journal)).encode())
        return failed

    def _write_points(
        self, journal: Journal, points: range, writers: dict[str, TableWriter]
    ) -> None:
        design = self._design
        estimates = Estimates(design.mechanisms, self._measures, self._experiment.baselines)
        by_behaviour: dict[str, Moments] = defaultdict(Moments)
        for replicates in _slices(design.replicates, BLOCK_REPLICATES):
            ended = dict(self._runs(journal, points, replicates))
            errors = {number: run.error for number, run in ended.items() if run.error}
            writers["failures"].add(self._failure_rows(errors))
            runs = [run for run in ended.values() if not run.error]
            numbers = np.array([number for number in ended if number not in errors], np.int64)

            values = _floats([run.measures for run in runs], len(self._measures))
            estimates.add(self._block(points, replicates, numbers, values))
            self._lacking.update(compress(self._measures, np.isnan(values).sum(axis=0)))
            writers["runs"].add(self._run_rows(replicates, numbers, values, runs))

            dealt = [run.behaviours.split() for run in runs]
            numbers = numbers.repeat([len(some) for some in dealt])
            names = np.array([name for some in dealt for name in some], np.str_)
            values = _floats([run.by_behaviour for run in runs], len(tallies.BY_BEHAVIOUR))
            for name in dict.fromkeys(names.tolist()):
                own = names == name
                by_behaviour[name].add(self._block(points, replicates, numbers[own], values[own]))
            columns = dict(zip(tallies.BY_BEHAVIOUR, values.T, strict=True))
            columns["owners"] = columns["owners"].astype(np.int64)
            writers["behaviour_runs"].add(self._labels(numbers) | {"behaviour": names} | columns)
        writers["summary"].add(self._summary_rows(points, estimates))
        writers["behaviours"].add(self._behaviour_rows(points, by_behaviour))

    def _block(self, points: range, replicates: range, numbers: Ints, values: Floats) -> Floats:
        """Rows of values by point, replicate and mechanism, with NaN where there is none."""
        point, replicate, place = np.unravel_index(numbers, self._design.shape)
        shape = len(points), len(replicates), len(self._design.mechanisms), values.shape[1]
        block = np.full(shape, np.nan)
        block[point - points.start, replicate - replicates.start, place] = values
        return block

    def _run_rows(
        self, replicates: range, numbers: Ints, values: Floats, runs: list[Run]
    ) -> dict[str, Any]:
        labels = self._labels(numbers)
        for mechanism, run in zip(labels["mechanism"].to_pylist(), runs, strict=True):
            self._flagged[mechanism].update(run.flags.split())
            self._described[mechanism].add(run.mechanism_info)
        seeds = _seeds(self._experiment.spec.seed, replicates)
        seeds = seeds[labels["replicate"].to_numpy() - replicates.start]
        columns = dict(zip(self._measures, values.T, strict=True))
        columns |= {name: columns[name].astype(np.int64) for name in COUNTS}
        columns |= _texts({"flags": [run.flags for run in runs]})
        return labels | self._settings(labels["point"]) | {"seed": seeds} | columns

    def _runs(
        self, journal: Journal, points: range, replicates: range
    ) -> Iterator[tuple[int, Run]]:
        """In order, each with its number."""
        _, per_point, each = self._design.shape
        for point in (point for point in points if point not in self._design.skipped):
            series = [journal.runs(key, replicates) for key in self._design.series[point].tolist()]
            for replicate, place in product(replicates, range(each)):
                found, run = next(series[place], (None, Run()))
                if found != replicate:
                    raise damaged(journal.path)
                yield (point * per_point + replicate) * each + place, run

    def _failure_rows(self, errors: dict[int, str]) -> dict[str, Any]:
        labels = self._labels(np.array(list(errors), np.int64))
        runs = zip(*(column.to_pylist() for column in labels.values()), strict=True)
        texts = {"error": errors.values(), "replay": (replay_command(".", *run) for run in runs)}
        return labels | self._settings(labels["point"]) | _texts(texts)

    def _summary_rows(self, points: range, estimates: Estimates) -> dict[str, Any]:
        design = self._design
        is_valid = [point not in design.skipped for point in points]
        rows = np.flatnonzero(np.repeat(is_valid, len(design.mechanisms)))
        done = estimates.replicates[rows]
        return (
            self._series_labels(points, rows)
            | {"replicates": done, "failed": design.replicates - done}
            | {name: column[rows] for name, column in estimates.columns().items()}
        )

    def _behaviour_rows(self, points: range, moments: Mapping[str, Moments]) -> dict[str, Any]:
        """Only for the behaviours that some owner has at a point."""
        quantities, series = tallies.BY_BEHAVIOUR, len(points) * len(self._design.mechanisms)
        ends = np.reshape(
            [[one.intervals(i) for i in range(len(quantities))] for one in moments.values()],
            (len(moments), len(quantities), len(ENDS), series),
        )
        rows, places = np.nonzero(~np.isnan(ends[:, 0, 0].T))
        return (
            self._series_labels(points, rows)
            | {"behaviour": pa.array(moments, pa.string()).take(places)}
            | {"owners": ends[places, 0, 0, rows]}
            | {
                f"{quantities[i]}_{end}": ends[places, i, j, rows]
                for i, (j, end) in product(range(1, len(quantities)), enumerate(ENDS))
            }
        )

    def _series_labels(self, points: range, rows: Ints) -> dict[str, Any]:
        """For places in a list of these points' mechanisms."""
        numbers, places = np.divmod(rows, len(self._design.mechanisms))
        numbers, names = points.start + numbers, pa.array(self._design.mechanisms).take(places)
        return {"point": numbers, "mechanism": names} | self._settings(numbers)

    def _write_owners(self, journal: Journal, folder: Path) -> None:
        """A column that only some points have, such as a fine, is null at the others."""
        empty = pa.table(self._labels(np.zeros(0, np.int64)))
        for number, table in self._owners(journal):
            if not {*table.column_names} <= {*empty.column_names}:
                empty = _stacked([empty, self._owner_rows({number: table})[:0]])

        with TableWriter(folder, "owners") as writer:
            writer.add(empty)
            held, rows = {}, 0
            for number, table in self._owners(journal):
                held[number], rows = table, rows + len(table)
                if rows >= BLOCK_REPLICATES:
                    writer.add(_stacked([empty, self._owner_rows(held)]))
                    held, rows = {}, 0
            if held:
                writer.add(_stacked([empty, self._owner_rows(held)]))

    def _owners(self, journal: Journal) -> Iterator[tuple[int, Any]]:
        points, replicates, _ = map(range, self._design.shape)
        runs = self._runs(journal, points, replicates)
        return ((number, owners_table(run)) for number, run in runs if run.owners)

    def _owner_rows(self, owners: Mapping[int, Any]) -> Any:
        """From each run's table, by the run's number."""
        sizes, joined = [len(table) for table in owners.values()], _stacked([*owners.values()])
        labels = self._labels(np.repeat([*owners], sizes))
        labels["row"] = np.concatenate([np.arange(size) for size in sizes])
        return pa.table(labels | dict(zip(joined.column_names, joined.columns, strict=True)))

    def _write_sensitivity(self, folder: Path) -> None:
        experiment, sample = self._experiment, self._design.points.sample
        assert sample
        spec = experiment.scenario.spec
        baselines = [name for name in experiment.baselines if name in experiment.mechanisms]
        wanted = dict.fromkeys([*_ANALYSED, *spec.measures, "total_regret"])
        measures = [f"ratio_to_{name}" for name in baselines if not spec.grant]
        measures += [name for name in wanted if name in self._measures]
        columns = ["point", *(key for key in self._swept if key not in sample.ranges), "mechanism"]
        with pa.OSFile(str(folder / "summary.parquet")) as file:
            summary = pq.ParquetFile(file).read(columns + [f"{name}_mean" for name in measures])
        table = sensitivity_table(
            summary.to_pandas(), list(sample.ranges), measures, len(sample), experiment.spec.seed
        )
        write_table([table], folder, "sensitivity")

    def _document(self, failed: int, journal: Journal) -> dict[str, Any]:
        design, points, refusal = self._design, self._design.points, None
        if design.is_saltelli and failed:
            refusal = "There are no sensitivity indices: they need every run, and some failed."
        return {
            "format": FORMAT,
            "kind": "batch",
            **design.options(),
            "keys": points.keys,
            "sampled_keys": list(points.sample.ranges) if points.sample else [],
            "sample_method": points.sample.method if points.sample else None,
            "measures": self._measures,
            "point_count": len(points),
            "run_count": design.run_count,
            "skipped": len(design.skipped),
            "failed": failed,
            "sensitivity_refused": refusal,
            "measure_info": self._experiment.measures,
            **({"grant": grant.to_dict()} if (grant := self._experiment.scenario.grant) else {}),
            "mechanism_info": {name: self._mechanism_info(name) for name in design.mechanisms},
            "notes": list(self._experiment.scenario.notes),
            "warnings": [*self._experiment.scenario.warnings, *self._warnings(journal)],
        }

    def _mechanism_info(self, name: str) -> dict[str, Any]:
        """Only what holds at every point: a rule may quote a swept option."""
        found = [json.loads(text) for text in self._described[name] if text]
        info = {
            "rule": "",
            "informed": self._experiment.mechanisms[name].needs_true_types,
            "plan": None,
        }
        for key in info:
            if len(values := {one[key] for one in found}) == 1:
                info[key] = values.pop()
        return info | {
            "used_chance": self._flagged[name]["used_chance"] > 0,
            "own_prices": any(one.get("own_prices") for one in found),
        }

    def _warnings(self, journal: Journal) -> Iterator[str]:
        flagged = self._flagged.items()
        counts = {name: [runs[flag] for flag in tallies.FLAGS] for name, runs in flagged}
        yield from tallies.flag_warnings(counts, self._design.run_count // len(counts))
        by_chance = listed(name for name, runs in flagged if runs["used_chance"])
        if by_chance and self._experiment.spec.regret:
            yield (
                f"Under {by_chance}, chance has a part, and regret is in hindsight: it counts a "
                "lie that was lucky. `cipsim audit` gives the expected gain."
            )
        if self._experiment.has_years:
            yield "The discounted open risk is of all years. Other measures are the first year's."
        if self._lacking:
            yield (
                f"The runs from an earlier release lack {listed(sorted(self._lacking))}, so only "
                "the later runs count in those estimates."
            )
        if len(builds := sorted({one["numpy"] for one in journal.versions()})) > 1:
            yield (
                f"The runs were made with NumPy {' and '.join(builds)}, which may draw other "
                "numbers from one seed. Then a replicate is not the same population throughout."
            )

    def _labels(self, numbers: Ints) -> dict[str, Any]:
        points, replicates, places = np.unravel_index(numbers, self._design.shape)
        names = pa.array(self._design.mechanisms).take(places)
        return dict(zip(LABELS, (pa.array(points), pa.array(replicates), names), strict=True))

    def _settings(self, points: Any) -> dict[str, Any]:
        return {key: column.take(points) for key, column in self._swept.items()}


def _stacked(tables: list[Any]) -> Any:
    return pa.concat_tables(tables, promote_options="default")


def _floats(rows: list[bytes], width: int) -> Floats:
    return np.frombuffer(b"".join(rows), "<f8").reshape(-1, width)


def _texts(columns: Mapping[str, Any]) -> dict[str, Any]:
    return {name: pa.array(cells, pa.string()) for name, cells in columns.items()}


def _slices(count: int, size: int) -> Iterator[range]:
    return (range(count)[start : start + size] for start in range(0, count, size))


@lru_cache(maxsize=1)
def _seeds(seed: int, replicates: range) -> Ints:
    return np.array([replicate_seed(seed, replicate) for replicate in replicates], np.int64)
