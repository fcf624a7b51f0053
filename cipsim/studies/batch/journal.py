"""The runs that are done, in an SQLite file, which a kill or a full disk leaves whole."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from heapq import merge
from pathlib import Path

from cipsim.errors import InputError
from cipsim.studies.batch.chunks import Piece

_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Journal:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        with database:
            database.execute(
                "CREATE TABLE IF NOT EXISTS pieces (start INTEGER PRIMARY KEY, stop INTEGER, "
                "error TEXT, measures BLOB, owners BLOB)"
            )
            # They are tried again, since the cause may have been the machine's.
            database.execute("DELETE FROM pieces WHERE error IS NOT NULL")

    def add(self, pieces: Iterable[Piece]) -> None:
        with self._database:
            self._database.executemany(
                "INSERT INTO pieces (start, stop, measures, owners, error) VALUES (?, ?, ?, ?, ?)",
                pieces,
            )

    def missing(self, count: int, unwanted: Iterable[tuple[int, int]]) -> list[range]:
        """The runs below `count` that are neither here nor in the rising (start, stop) pairs."""
        done = self._database.execute("SELECT start, stop FROM pieces ORDER BY start")
        gaps, reached = [], 0
        for start, stop in merge(done, unwanted, [(count, count)]):
            if start > reached:
                gaps.append(range(reached, start))
            reached = stop
        return gaps

    def measures(self) -> Iterator[tuple[int, int, bytes]]:
        return self._select("start, stop, measures", "error IS NULL")

    def owners(self) -> Iterator[tuple[bytes]]:
        return self._select("owners", "error IS NULL")

    def failures(self) -> Iterator[tuple[int, str]]:
        return self._select("start, error", "error IS NOT NULL")

    def _select(self, columns: str, condition: str) -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM pieces WHERE {condition} ORDER BY start"
        return self._database.execute(query)


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    try:
        with closing(sqlite3.connect(path)) as database:
            yield Journal(database)
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", None) in _DAMAGED:
            raise InputError(
                f"{path}: this record of the finished runs is damaged. Delete it to start over."
            ) from None
        if isinstance(error, sqlite3.OperationalError):
            raise OSError(f"{path}: cannot write ({error}); the disk may be full") from error
        raise
