"""The one SQLite file of a studio, and where it lies."""

import json
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ssa.errors import InputError

FILE = "turns.sqlite"
_VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE recordings (
    id TEXT PRIMARY KEY, digest TEXT NOT NULL, seconds REAL NOT NULL, path TEXT NOT NULL, name TEXT NOT NULL,
    loudness BLOB, is_divided INTEGER NOT NULL
);
CREATE TABLE turns (
    recording TEXT NOT NULL REFERENCES recordings, start REAL NOT NULL, "end" REAL NOT NULL, speaker TEXT NOT NULL,
    channel INTEGER, text TEXT, draft TEXT, confirmed REAL NOT NULL, words TEXT NOT NULL, words_by TEXT NOT NULL,
    is_current INTEGER NOT NULL, id INTEGER PRIMARY KEY
);
CREATE TABLE edits (
    id TEXT PRIMARY KEY, action TEXT NOT NULL, removed TEXT NOT NULL, added TEXT NOT NULL, state TEXT NOT NULL,
    time REAL NOT NULL
);
CREATE INDEX edits_by_state ON edits (state);
PRAGMA user_version = {_VERSION};
COMMIT;
"""


def studio_folder(data: Path, *, in_place: bool) -> Path:
    """`in_place`: whether `data` is a plain folder of recordings, to which the studio may add."""
    return data / "studio" if in_place else data.absolute().with_name(f"{data.absolute().name}.studio")


def database_of(data: Path) -> Path | None:
    """Of the studio that has been run on this corpus, if one has."""
    folders = (studio_folder(data, in_place=in_place) for in_place in (True, False) if data.absolute().name)
    return next((folder / FILE for folder in folders if (folder / FILE).is_file()), None)


class Database:
    """Safe in any thread. What a transaction wrote is on the disk when it ends."""

    def __init__(self, path: Path) -> None:
        self.path, self.lock = path, threading.RLock()
        with self._explained():
            self._connection = sqlite3.connect(path, timeout=60, isolation_level=None, check_same_thread=False)
            self._connection.execute("PRAGMA synchronous = EXTRA")
            if not (version := self.rows("PRAGMA user_version")[0][0]):
                self._connection.executescript(_SCHEMA)
        if version > _VERSION:
            raise InputError(f"{path} was written by a later version of ssa. Upgrade ssa.")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise OSError(f"{self.path}: {error}") from error
        except sqlite3.DatabaseError as error:
            if type(error) is not sqlite3.DatabaseError:
                raise
            raise InputError(
                f"{self.path} is damaged ({error}). Restore it from a backup; or move it away, and the studio takes "
                "the texts from corrected.csv beside it."
            ) from error

    def close(self) -> None:
        with self.lock:
            self._connection.close()

    def rows(self, statement: str, *values: object) -> list[Any]:
        with self.lock, self._explained():
            return self._connection.execute(statement, values).fetchall()

    def put(self, table: str, *values: object) -> int:
        """Add a row, in the place of any with the same key. Returns its number."""
        with self.lock:
            self.rows(f"REPLACE INTO {table} VALUES ({','.join('?' * len(values))})", *values)
            return int(self.rows("SELECT last_insert_rowid()")[0][0])

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """One within another is a part of it."""
        with self.lock:
            if self._connection.in_transaction:
                yield
                return
            with self._explained(), self._connection:
                self._connection.execute("BEGIN IMMEDIATE")
                yield

    def note(self, name: str, default: Any = None) -> Any:
        found = self.rows("SELECT value FROM notes WHERE name = ?", name)
        return json.loads(found[0][0]) if found else default

    def set_note(self, name: str, value: object) -> None:
        self.put("notes", name, json.dumps(value))
