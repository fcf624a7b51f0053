"""A batch's folder: which experiment it holds, what of it can be kept, and who may write to it."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from cipsim.arrays import Bools, Ints
from cipsim.errors import InputError, shown
from cipsim.files import writing_to
from cipsim.plural import counted
from cipsim.studies.batch.design import Design, essence, hash_of
from cipsim.studies.batch.journal import Journal
from cipsim.studies.batch.points import describe
from cipsim.studies.batch.stored import StoredBatch, first_change, label_of, likely_cause
from cipsim.studies.batch.tables import EXPERIMENT, WITHOUT_COPY, roster_file, table_names
from cipsim.studies.store.manifest import DOCUMENT, MANIFEST, SCENARIO, new_manifest
from cipsim.studies.store.replacing import (
    check_destination,
    is_read_back,
    replacing,
    require_replaceable,
)

# A change in any of these changes every row.
_FIXED = ("seed", "regret", "owners", "plug-in code", "cipsim version")
_MOST_NAMED = 8  # changes in a scenario


class BatchFolder:
    """Refuses a folder that this design may not use, and changes nothing until it is `held`."""

    def __init__(self, path: Path, design: Design, extend: bool) -> None:
        self.path, self._design, self._extend = path, design, extend
        self._identity = design.identity()
        self._workshop = path / ".cipsim-batch"
        self.journal = self._workshop / "runs.sqlite"
        self._purpose = self._workshop / "purpose"  # which experiment the journal last served
        self._survey()

    def _survey(self) -> None:
        self._seen, self.is_finished = self._manifest_bytes(), False
        self.stored = stored = StoredBatch(self.path) if self._seen else None
        self.is_format_1 = bool(stored and stored.is_format_1)
        self.earlier: Earlier | None = None
        if stored:
            if stored.manifest["kind"] != "batch":
                check_destination(self.path, "batch")  # refuses it
            theirs = _identity_of(stored, self._identity)
            differing = {
                key: theirs.get(key)
                for key, own in self._identity.items()
                if theirs.get(key) != own
            }
            if differing and not self._extend:
                raise InputError(
                    f"{self.path}: it holds another experiment, which differs in: "
                    f"{', '.join(differing)}. --extend adds replicates, points and mechanisms to "
                    "it. For any other change, use another folder or delete this one."
                )
            names = list(filter(is_read_back, stored.manifest["files"]))
            is_whole = self.has_results and all((self.path / name).is_file() for name in names)
            is_outdated = self._extend and stored.is_format_1
            if is_whole and not (differing or is_outdated or stored.manifest.get("failed")):
                stored.files.verify(*names)
                self.is_finished = True
                return
            if differing or is_whole:
                self.earlier = Earlier(stored, self._design, differing, has_runs=is_whole)
        files = check_destination(self.path, "batch")
        tables = table_names(self._design)
        names = [DOCUMENT, SCENARIO, EXPERIMENT, *map(roster_file, self._design.rosters.values())]
        names += [f"{name}.parquet" for name in tables]
        for name in names + [f"{name}.csv" for name in tables if name not in WITHOUT_COPY]:
            require_replaceable(self.path / name, files)

    @property
    def has_results(self) -> bool:
        """Whether an earlier call got to the end, though runs failed or files are lost."""
        return bool(self.stored and self.stored.manifest.get("complete"))

    @contextmanager
    def held(self) -> Iterator[None]:
        """The system drops the lock when its holder dies, on every disk that has locks."""
        path = self._workshop / "lock"
        lock = FileLock(path, blocking=False)
        with writing_to(self.path):
            self._workshop.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise self._in_use(path) from None
        try:
            if self._manifest_bytes() != self._seen:  # another batch has ended here just now
                self._survey()
            with writing_to(self._purpose):
                if not self.stored:  # as after `rm DIR/*`, which spares hidden files
                    for stale in self._workshop.glob(f"{self.journal.name}*"):
                        stale.unlink()
                self._purpose.write_text(hash_of(self._identity))
            yield
        finally:
            lock.release()

    @contextmanager
    def replacing(self, facts: Mapping[str, Any]) -> Iterator[Path]:
        """Yield a place for files, which then replace the folder's. `facts` join the manifest."""
        scenario = self._design.experiment.scenario
        manifest = new_manifest("batch", self._design.options())
        with replacing(self.path, manifest) as staging:
            yield staging
            tables = table_names(self._design)
            manifest["notes"] = [*scenario.notes, *scenario.warnings]
            manifest["tables"] = [name for name in tables if (staging / f"{name}.parquet").exists()]
            manifest |= {"plug_ins": self._design.plug_ins, "experiment": self._identity, **facts}

    def tidy(self) -> None:
        """Remove the journal, unless it holds the runs of an extension that was cut short."""
        with suppress(OSError):
            if self._purpose.read_bytes() == hash_of(self._identity).encode():
                shutil.rmtree(self._workshop)

    def _in_use(self, lock: Path) -> InputError:
        with suppress(OSError):
            if lock.stat().st_size:  # a marker, which names its holder: the disk has no locks
                return InputError(
                    f"{self.path}: a batch is running in this folder, or was killed on another "
                    f"machine; this disk has no file locks to tell. If none is running, delete "
                    f"{lock} and run the command again. Finished runs are kept."
                )
        return InputError(
            f"{self.path}: a batch is running in this folder. "
            "Wait for it to end, or use another folder."
        )

    def _manifest_bytes(self) -> bytes | None:
        with writing_to(self.path):
            return (self.path / MANIFEST).read_bytes() if (self.path / MANIFEST).exists() else None


def _identity_of(stored: StoredBatch, ours: dict[str, Any]) -> dict[str, Any]:
    """The folder's experiment, in the terms of `ours`."""
    theirs = stored.manifest.get("experiment")
    theirs = dict(theirs) if isinstance(theirs, dict) else {}
    if stored.is_format_1:
        # Its hashes were made in another way. Code and version go by whether its rows recur.
        copies = {row["roster_copy"]: row for row in stored.rows("points") if not row["skipped"]}
        scenarios = [stored.scenario(), *map(stored.scenario, copies.values())]
        tables = dict.fromkeys(one.roster_table for one in scenarios if one.roster_table)
        own = (f"mechanism {name}" for name in stored.own_mechanisms)
        theirs |= {
            "scenario": hash_of(essence(scenarios[0])),
            "roster": hash_of([table.digest() for table in tables]),
            "plug-in code": {name: ours["plug-in code"].get(name) or "unknown" for name in own},
            "cipsim version": ours["cipsim version"],
        }
    # A class that only one of them has is a difference in mechanisms, points or scenario.
    code = theirs.get("plug-in code") or {}
    theirs["plug-in code"] = {
        name: code.get(name, now) for name, now in ours["plug-in code"].items()
    }
    return theirs


class Earlier:
    """The runs of the experiment that a folder holds, all of which the design must include."""

    def __init__(
        self, stored: StoredBatch, design: Design, differing: dict[str, Any], has_runs: bool
    ) -> None:
        """`differing` has the folder's value for each part of the identity that differs."""
        self._stored, self._design, self._differing = stored, design, differing
        self._has_runs, self._replicates = has_runs, stored.options["replicates"]
        problems = [self._changed(key) for key in differing if key in _FIXED]
        if design.replicates < self._replicates:
            problems.append(
                f"replicates would fall from {self._replicates:,} to {design.replicates:,}"
            )
        if lost := [name for name in stored.options["mechanisms"] if name not in design.mechanisms]:
            problems.append(f"mechanisms would lose {', '.join(lost)}")
        self._refuse(problems)
        self._places = {
            name: design.mechanisms.index(name) for name in stored.options["mechanisms"]
        }
        self._series = self._find_series()

    def carry_over(self, journal: Journal) -> None:
        if self._has_runs and not self._stored.is_format_1:
            journal.add(
                (self._key(point, mechanism), replicate, run)
                for (point, replicate, mechanism), run in self._stored.runs()
            )
            journal.add_versions(self._stored.manifest["worker_versions"])

    def among(self, runs: Bools) -> Bools:
        """Those of a design's runs that the folder had."""
        had = (
            runs & np.isin(self._design.series, self._series[:, [*self._places.values()]])[:, None]
        )
        had[:, self._replicates :] = False
        return had

    def require_recurring(self, journal: Journal) -> None:
        """Format 1 lacks measures, so its runs are made again. They must come out as they were."""
        for row in self._stored.rows("runs") if self._has_runs else ():
            point, replicate, mechanism = label_of(row)
            for _, run in journal.runs(
                self._key(point, mechanism), range(replicate, replicate + 1)
            ):
                values = np.frombuffer(run.measures, "<f8").tolist()
                now = dict(zip(self._design.experiment.measures, values, strict=False))
                if change := f"it fails ({run.error})" if run.error else first_change(row, now):
                    self._refuse([
                        f"point {point}, replicate {replicate}, {mechanism} no longer gives its "
                        f"stored row: {change}. {likely_cause(self._stored.manifest).rstrip('.')}"
                    ])  # fmt: skip

    def _key(self, point: int, mechanism: str) -> int:
        return int(self._series[point, self._places[mechanism]])

    def _find_series(self) -> Ints:
        """By stored point, and the design's mechanism."""
        stored, design = self._stored, self._design
        if not self._differing:
            return design.series
        nothing = [0] * len(design.mechanisms)
        series = np.array([
            nothing if row["skipped"] else design.series_at(stored.scenario(row))
            for row in stored.rows("points")
        ])  # fmt: skip
        own = series[:, list(self._places.values())]
        lost = np.flatnonzero(((own != 0) & ~np.isin(own, design.series)).any(axis=1)).tolist()
        if lost:
            problems = [
                self._changed(key) for key in self._differing if key in ("scenario", "roster")
            ]
            if not problems:
                first = stored.row("points", point=lost[0]) or {}
                problems.append(
                    f"{len(lost):,} of its {counted(len(series), 'point')} would be "
                    f"dropped, first {describe(lost[0], json.loads(first['settings']))}"
                )
            self._refuse(problems)
        return series

    def _changed(self, key: str) -> str:
        design, then = self._design, self._differing[key]
        if key == "roster":
            return "the cells that are read from the roster have changed"
        if key == "plug-in code":
            edited = (name for name, now in design.code.items() if then[name] != now)
            return f"the plug-in code of the {' and the '.join(edited)} has changed"
        now = design.identity()[key]
        if key == "scenario":
            then, now = essence(self._stored.scenario()), essence(design.experiment.scenario)
        return "; ".join(islice(_changes(key, then, now), _MOST_NAMED))

    def _refuse(self, problems: list[str]) -> None:
        if problems:
            raise InputError(
                f"{self._stored.folder}: --extend must keep every row that the folder holds, but "
                f"{'; '.join(problems)}. Nothing was changed. Undo that, or use another folder."
            )


def _changes(key: str, then: Any, now: Any) -> Iterator[str]:
    if isinstance(then, dict) and isinstance(now, dict):
        for name in then | now:
            place = f"the scenario's {name}" if key == "scenario" else f"{key}.{name}"
            yield from _changes(place, then.get(name), now.get(name))
    elif then != now:
        was, new = ("not set" if value is None else shown(value) for value in (then, now))
        yield f"{key} was {was} and is {new}"
