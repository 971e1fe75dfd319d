"""Rows in any order, kept on disk and given back by time, so that memory stays flat."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

# One place for each tag: a number, the text that stands for a bad value, or None for no news.
Values = list[float | str | None]


class RowStore:
    """A temporary SQLite file, which SQLite deletes however the process ends."""

    def __init__(self, width: int) -> None:
        self._database = sqlite3.connect("")
        self._insert = f"INSERT INTO rows VALUES (?, ?{', ?' * width})"
        columns = "".join(f", tag{index}" for index in range(width))
        self._database.execute("PRAGMA journal_mode = OFF")
        self._database.execute(f"CREATE TABLE rows (time REAL, origin INTEGER{columns})")

    def close(self) -> None:
        """Delete the file."""
        self._database.close()

    def add(self, origin: int, rows: Iterable[tuple[float, Values]]) -> None:
        """Keep rows, with a number that says where they came from."""
        with _full_disk_reported():
            self._database.executemany(self._insert, ((t, origin, *row) for t, row in rows))

    def extent(self) -> tuple[int, float, float]:
        """The number of distinct times, the first and the last. Call once, after the last `add`."""
        with _full_disk_reported():
            self._database.execute("CREATE INDEX by_time ON rows (time)")
            query = "SELECT count(*), min(time), max(time) FROM (SELECT DISTINCT time FROM rows)"
            count, first, last = self._database.execute(query).fetchone()
        return count, first, last

    def has_number(self, tag: int) -> bool:
        """Whether any row holds a number for this tag."""
        query = f"SELECT 1 FROM rows WHERE typeof(tag{tag}) = 'real' LIMIT 1"
        return self._database.execute(query).fetchone() is not None

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        """Time, origin and values, by time and then in the order they were added."""
        return self._database.execute("SELECT * FROM rows ORDER BY time, rowid")


@contextmanager
def _full_disk_reported() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise OSError(f"cannot sort the history in the temporary folder: {error}") from None
