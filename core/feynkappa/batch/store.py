"""Results kept between runs, in one SQLite file that several runs can share.

The store only saves time, so no fault of it is an error: it warns once, leaves the file as it
found it, and the computation goes on. Rows are JSON with a checksum; none is evaluated.
"""

import json
import sqlite3
import warnings
import zlib
from collections import Counter
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, Self

from feynkappa.batch.versions import contents_of, result_key
from feynkappa.errors import FeynkappaError
from feynkappa.files import cache_folder

__all__ = ["Store", "StoreWarning", "clear_store", "count_results", "result_key", "store_path"]

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"FKap")
_SCHEMA = """CREATE TABLE results (
    key TEXT PRIMARY KEY, result BLOB NOT NULL, checksum INTEGER NOT NULL
)"""


class StoreWarning(UserWarning):
    """Stored results cannot be read or written; the result itself is not affected."""


class Store:
    """A mapping from `result_key` to JSON data, for use as a context manager by one thread.

    With `enabled=False` it neither reads nor writes. `patience` is the number of seconds to wait
    for another run's lock.
    """

    def __init__(
        self, path: Path | None = None, *, enabled: bool = True, patience: float = 5.0
    ) -> None:
        self.path = path or store_path()
        self._connection: sqlite3.Connection | None = None
        self._unsaved: list[tuple[str, bytes, int]] = []
        self._warned = False
        if not enabled:
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            # The default rollback journal, unlike WAL, also works in a read-only folder and
            # needs no memory shared between the hosts that mount a home folder.
            self._connection = sqlite3.connect(self.path, timeout=patience, isolation_level=None)
            _prepare(self._connection)
        except (OSError, sqlite3.Error) as fault:
            self._warn("cannot be used", fault)
            self.close()

    def get(self, key: str) -> Any:
        """Return the data stored under a key, or None."""
        if self._connection is None:
            return None
        try:
            query = "SELECT CAST(result AS BLOB), checksum FROM results WHERE key = ?"
            rows = self._connection.execute(query, (key,)).fetchall()
            if not rows:
                return None
            result, checksum = rows[0]
            if checksum != _checksum(key, result):
                raise ValueError("a damaged result is computed again")
            return json.loads(result)
        except (sqlite3.Error, TypeError, ValueError) as fault:
            self._warn("cannot be read", fault)
            return None

    def put(self, key: str, data: object) -> None:
        """Store JSON data and commit it. What a lock holds up is tried again with the next."""
        self.put_all({key: data})

    def put_all(self, results: Mapping[str, object]) -> None:
        """Store several results in one transaction."""
        if self._connection is not None:
            for key, data in results.items():
                result = json.dumps(data, separators=(",", ":")).encode()
                self._unsaved.append((key, result, _checksum(key, result)))
            self._save(self._connection)

    def close(self) -> None:
        if self._connection is not None:
            self._save(self._connection)
            self._connection.close()
            self._connection = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _save(self, connection: sqlite3.Connection) -> None:
        if not self._unsaved:
            return
        try:
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                connection.executemany("REPLACE INTO results VALUES (?, ?, ?)", self._unsaved)
            self._unsaved.clear()
        except sqlite3.Error as fault:
            if not _is_busy(fault):  # Behind a full disk they would pile up without end.
                self._unsaved.clear()
            self._warn("cannot be written", fault)

    def _warn(self, problem: str, fault: Exception) -> None:
        code = getattr(fault, "sqlite_errorname", "")
        if self._connection is not None and _is_busy(fault):
            # Waiting again for each of a thousand results would stall the run.
            self._connection.execute("PRAGMA busy_timeout = 0")
        if self._warned:
            return
        self._warned = True
        message = f"The store {self.path} {problem}: {fault}. Results are not affected."
        if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            message += " Delete the file to start a new store."
        warnings.warn(message, StoreWarning, stacklevel=3)


def store_path() -> Path:
    """Return where results are stored. The file may not exist yet."""
    return cache_folder() / "results.sqlite"


def count_results(path: Path) -> Counter[str]:
    """Count the stored results by what `contents_of` calls them."""
    counts = Counter[str]()
    query = (
        "SELECT substr(key, 1, instr(key, ':') - 1) AS head, count(*) FROM results GROUP BY head"
    )
    for versions, count in _execute(path, query):
        counts[contents_of(str(versions))] += count
    return counts


def clear_store(path: Path) -> None:
    """Remove every result and give the space back. A file that is not our store is refused.

    The file itself stays, as another run may have it open.
    """
    _execute(path, "DELETE FROM results", "VACUUM")


def _execute(path: Path, *statements: str) -> list[Any]:
    try:
        if not path.exists():
            return []
        with closing(sqlite3.connect(path, timeout=5, isolation_level=None)) as connection:
            _prepare(connection)
            return [row for statement in statements for row in connection.execute(statement)]
    except (OSError, sqlite3.Error) as fault:
        raise FeynkappaError(f"the store {path} cannot be used: {fault}") from None


def _is_busy(fault: Exception) -> bool:
    return str(getattr(fault, "sqlite_errorname", "")).startswith("SQLITE_BUSY")


def _checksum(key: str, result: bytes) -> int:
    return zlib.crc32(key.encode() + result)


def _prepare(connection: sqlite3.Connection) -> None:
    """Create the table in an empty file; refuse a file that is another's, or newer."""
    if _is_empty(connection):
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            if _is_empty(connection):  # Another run may have been quicker.
                connection.execute(_SCHEMA)
                connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise sqlite3.DatabaseError("it belongs to another program")
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version != FORMAT_VERSION:
        raise sqlite3.DatabaseError(
            f"it has format version {version}, and this Feynkappa reads version {FORMAT_VERSION}"
        )


def _is_empty(connection: sqlite3.Connection) -> bool:
    return connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0
