"""A batch's folder: which experiment it holds, what of it can be kept, and who may write to it."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cipsim.errors import InputError
from cipsim.files import writing_to
from cipsim.studies.batch.design import Design, essence, hash_of
from cipsim.studies.batch.earlier import Earlier
from cipsim.studies.batch.stored import StoredBatch
from cipsim.studies.batch.tables import EXPERIMENT, roster_file, table_names
from cipsim.studies.batch.writer import WITHOUT_COPY
from cipsim.studies.store.manifest import DOCUMENT, MANIFEST, SCENARIO, new_manifest
from cipsim.studies.store.replacing import (
    check_destination,
    is_read_back,
    replacing,
    require_replaceable,
)


class ChangedRuns(InputError):
    """Runs that a folder holds no longer come out as they did."""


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
            is_outdated = self._extend and stored.is_older
            if is_whole and not (differing or is_outdated or stored.manifest.get("failed")):
                stored.files.verify(*names)
                self.is_finished = True
                return
            if differing or is_whole or stored.is_older:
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
        had_journal = self.journal.exists()
        try:
            if self._manifest_bytes() != self._seen:  # another batch has ended here just now
                self._survey()
            with writing_to(self._purpose):
                if not self.stored:  # as after `rm DIR/*`, which spares hidden files
                    for stale in self._workshop.glob(f"{self.journal.name}*"):
                        stale.unlink()
                self._purpose.write_text(hash_of(self._identity))
            yield
        except ChangedRuns:
            if not had_journal:  # so it holds nothing that the tables lack
                self.tidy()
            raise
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
            if self._design.experiment.older_defaults:
                manifest["older_defaults"] = True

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
    if stored.is_older:
        # Its hashes were made in another way. Code and version go by whether its rows recur.
        copies = {row["roster_copy"]: row for row in stored.rows("points") if not row["skipped"]}
        scenarios = [stored.scenario(), *map(stored.scenario, copies.values())]
        tables = dict.fromkeys(one.roster_table for one in scenarios if one.roster_table)
        own = stored.own_classes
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
