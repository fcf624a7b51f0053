"""The runs that are done, in an SQLite file, which a kill or a full disk leaves whole.

SQLite does not notice a changed byte, so each row has a checksum, and one that fails it counts
as never written.
"""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from cipsim.errors import InputError
from cipsim.studies.batch.runs import Run

_DISK_FAULTS = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_BUSY")
_VERSIONS = -1  # in place of a series: the versions of the workers


class Journal:
    def __init__(self, path: Path, database: sqlite3.Connection) -> None:
        self.path, self._database = path, database
        self.has_met_damage = False
        database.execute(
            f"CREATE TABLE IF NOT EXISTS runs (series, replicate, {', '.join(Run._fields)}, "
            "checksum, PRIMARY KEY (series, replicate))"
        )

    def add(self, runs: Iterable[tuple[int, int, Run]]) -> None:
        """Each with its series and replicate. All are kept, or none."""
        rows = ((series, place, *run, _checksum(series, place, run)) for series, place, run in runs)
        with self._database:
            self._database.executemany(
                f"REPLACE INTO runs VALUES (?, ?, {'?, ' * len(Run._fields)}?)", rows
            )

    def runs(self, series: int, replicates: range) -> Iterator[tuple[int, Run]]:
        """Those that are here, in order, each with its replicate."""
        query = "SELECT * FROM runs WHERE series = ? AND replicate >= ? AND replicate < ?"
        ends = series, replicates.start, replicates.stop
        for _, replicate, *fields, checksum in self._database.execute(f"{query} ORDER BY 2", ends):
            if checksum == _checksum(series, replicate, fields) and replicate in replicates:
                yield replicate, Run(*fields)
            else:
                self.has_met_damage = True

    def run(self, series: int, replicate: int) -> Run:
        for _, run in self.runs(series, range(replicate, replicate + 1)):
            return run
        raise damaged(self.path)

    def versions(self) -> list[dict[str, str]]:
        texts = sorted(run.measures for _, run in self.runs(_VERSIONS, range(2**32)))
        return [json.loads(text) for text in texts]

    def add_versions(self, versions: Iterable[dict[str, str]]) -> None:
        texts = (json.dumps(one).encode() for one in versions)
        self.add((_VERSIONS, zlib.crc32(text), Run(text)) for text in texts)


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    try:
        with closing(sqlite3.connect(path)) as database:
            yield Journal(path, database)
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if getattr(error, "sqlite_errorname", "").startswith(_DISK_FAULTS):
            raise OSError(f"{path}: cannot write ({error}); the disk may be full") from error
        raise damaged(path) from None


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path}: this record of the finished runs is damaged. Delete it, and they are run again."
    )


def _checksum(series: int, replicate: int, fields: Sequence[object]) -> int:
    """Damage can change a field's type too."""
    parts = [zlib.crc32(field) if isinstance(field, bytes) else field for field in fields]
    return zlib.crc32(ascii([series, replicate, parts]).encode())
