"""A batch's folder: whose it is, who may write to it, and how files arrive in it whole."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cipsim.errors import InputError
from cipsim.files import writing_to
from cipsim.studies.batch.inputs import input_files
from cipsim.studies.batch.plan import Plan
from cipsim.studies.store.manifest import (
    DOCUMENT,
    MANIFEST,
    new_manifest,
    read_manifest,
)
from cipsim.studies.store.replacing import check_destination, replacing, require_replaceable

WORKSHOP = ".cipsim-batch"  # the lock, the journal and half-written files


class BatchFolder:
    def __init__(self, path: Path, plan: Plan) -> None:
        self.path, self._plan, self._identity = path, plan, plan.identity()
        self._workshop = path / WORKSHOP
        self.journal = self._workshop / "runs.sqlite"
        self.tables = ["summary", "runs", "points", "failures"]
        self.tables += ["owners"] * plan.owners + ["sensitivity"] * plan.is_saltelli

    def is_finished(self) -> bool:
        """Whether nothing is left to do. Refuses a folder that is not this experiment's."""
        manifest = self._own_manifest()
        if manifest and manifest["complete"] and not manifest.get("failed"):
            names = {*self._names()} & manifest["files"].keys()
            if all((self.path / name).is_file() for name in names):
                for name in (name for name in names if not name.endswith(".csv")):
                    require_replaceable(self.path / name, manifest["files"])
                return True
        files = check_destination(self.path, "batch")
        for name in self._names():
            require_replaceable(self.path / name, files)
        return False

    def has_results(self) -> bool:
        """Whether an earlier call got to the end, though runs failed or files are lost."""
        return bool((self._own_manifest() or {}).get("complete"))

    @contextmanager
    def held(self) -> Iterator[None]:
        """The system drops the lock when its holder dies, so there is never a stale one."""
        lock = FileLock(self._workshop / "lock", blocking=False)
        with writing_to(self.path):
            self._workshop.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise InputError(
                    f"{self.path}: a batch is running in this folder. "
                    "Wait for it to end, or use another folder."
                ) from None
        try:
            if self._own_manifest() is None:  # as after `rm DIR/*`, which spares hidden files
                for stale in self._workshop.glob(f"{self.journal.name}*"):
                    stale.unlink()
            yield
        finally:
            lock.release()

    @contextmanager
    def replacing(self, facts: dict[str, Any]) -> Iterator[Path]:
        """Yield a place for files, which then replace the folder's. `facts` join the manifest."""
        scenario = self._plan.experiment.scenario
        manifest = new_manifest("batch", self._plan.options())
        with replacing(self.path, manifest) as staging:
            yield staging
            manifest |= facts | {
                "notes": [*scenario.notes, *scenario.warnings],
                "tables": [name for name in self.tables if (staging / f"{name}.parquet").exists()],
                "experiment": self._identity,
            }

    def tidy(self) -> None:
        shutil.rmtree(self._workshop, ignore_errors=True)

    def _names(self) -> list[str]:
        tables = [f"{name}.parquet" for name in self.tables]
        copies = [f"{name}.csv" for name in self.tables if name not in ("runs", "owners")]
        return [DOCUMENT, *input_files(self._plan), *tables, *copies]

    def _own_manifest(self) -> dict[str, Any] | None:
        with writing_to(self.path):
            if not (self.path / MANIFEST).exists():
                return None
        manifest = read_manifest(self.path)
        if manifest["kind"] != "batch":
            check_destination(self.path, "batch")  # refuses it
        theirs = manifest.get("experiment")
        theirs = theirs if isinstance(theirs, dict) else {}
        if differing := [key for key, own in self._identity.items() if theirs.get(key) != own]:
            raise InputError(
                f"{self.path}: it holds another experiment, which differs in: "
                f"{', '.join(differing)}. Use another folder, or delete this one."
            )
        return {"complete": False} | manifest
