"""The SQLite file: where it is, its schema and migrations, and transactions on it."""

from __future__ import annotations

import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from brote.errors import BroteError, Location
from brote.language import _

FILE_NAME = "history.sqlite"
APPLICATION_ID = 0x42726F74  # "Brot", in the file's header
PATIENCE = 30.0  # seconds to wait for another process's save

# The statements at position k take a database from version k to k + 1. Add to the end, and never edit one.
# What is large is packed with zlib, whose checksum shows damage that SQLite would not see.
MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        f"PRAGMA application_id = {APPLICATION_ID}",
        """CREATE TABLE runs (
            id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, saved_at TEXT NOT NULL, version TEXT NOT NULL,
            seed INTEGER, settings TEXT NOT NULL, outline TEXT NOT NULL)""",
        """CREATE TABLE parts (
            run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE, kind TEXT NOT NULL, name TEXT NOT NULL,
            packed BLOB NOT NULL, PRIMARY KEY (run, kind, name))""",
    ),
)


def default_folder() -> Path:
    if chosen := os.environ.get("BROTE_DATA_DIR"):
        return Path(os.path.expanduser(chosen))
    from platformdirs import user_data_path

    return user_data_path("brote", appauthor=False)


@contextmanager
def transaction(folder: Path, *, writing: bool = False, creating: bool = False) -> Iterator[sqlite3.Connection]:
    """All of the block happens, or none of it. Only `creating` makes the file; without one the history is empty."""
    path = folder / FILE_NAME
    try:
        if creating:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # the data may be about patients
        target = path if creating or _exists(path) else ":memory:"
        with closing(sqlite3.connect(target, timeout=PATIENCE, isolation_level=None)) as database:
            for setting in ("foreign_keys = ON", "synchronous = FULL", "secure_delete = ON"):
                database.execute(f"PRAGMA {setting}")
            _begin(database, path, writing=writing or creating)
            yield database
            database.execute("COMMIT")  # on any other way out, closing rolls back
    except (sqlite3.Error, OSError) as error:
        raise _fault(error, path) from None
    except (zlib.error, ValueError, KeyError, TypeError):  # what was read is not what was written
        raise _damaged(path) from None


def _exists(path: Path) -> bool:
    """A folder that cannot be read is an error, and not an empty history."""
    try:
        path.stat()
    except FileNotFoundError:
        return False
    return True


def _begin(database: sqlite3.Connection, path: Path, *, writing: bool) -> None:
    database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
    if (version := _version(database, path)) == len(MIGRATIONS):
        return
    database.execute("ROLLBACK")
    if version == 0:
        database.execute("PRAGMA auto_vacuum = FULL")  # so that deleting frees the disk
    database.execute("BEGIN IMMEDIATE")
    # Asked again, since another process may have migrated it meanwhile.
    for statements in MIGRATIONS[_version(database, path) :]:
        for statement in statements:
            database.execute(statement)
    database.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


def _version(database: sqlite3.Connection, path: Path) -> int:
    version, owner, tables = (
        int(database.execute(query).fetchone()[0])
        for query in ("PRAGMA user_version", "PRAGMA application_id", "SELECT count(*) FROM sqlite_master")
    )
    if (version or owner or tables) and (owner != APPLICATION_ID or version < 1):
        raise _damaged(path)
    if version > len(MIGRATIONS):
        message = _("a newer version of Brote wrote this history, so it was left as it is. Update Brote to open it.")
        raise BroteError(message, Location(str(path)))
    return version


def _damaged(path: Path) -> BroteError:
    message = _(
        "this file is damaged, or is not a history of Brote's, and was left as it is. "
        "Restore a copy of it, or move it elsewhere to begin a new history."
    )
    return BroteError(message, Location(str(path)))


def _fault(error: sqlite3.Error | OSError, path: Path) -> BroteError:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        message = _("another program is keeping the history busy. Close it, or try again.")
    elif code == sqlite3.SQLITE_FULL:
        message = _("the disk is full, so the history was left as it is. Free some space, and try again.")
    elif isinstance(error, OSError) or code not in (
        sqlite3.SQLITE_ERROR,
        sqlite3.SQLITE_CORRUPT,
        sqlite3.SQLITE_NOTADB,
    ):
        message = _(
            "the history cannot be used here ({cause}). Set BROTE_DATA_DIR to a folder that you can write to.",
            cause=getattr(error, "strerror", None) or error,
        )
    else:
        return _damaged(path)
    return BroteError(message, Location(str(path)))
