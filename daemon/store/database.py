"""The SQLite file: its format, its single owner, and transactions that act only once they are on disk."""

import fcntl
import json
import sqlite3
import threading
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from siterack.daemon.config import ConfigError
from siterack.daemon.store.reserve import Reserve, disk_full
from siterack.protocol.errors import RpcError

FILE_NAME = "siterack.db"
APPLICATION_ID = 0x5352434B  # "SRCK"

MIGRATIONS = (
    """
    CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE jobs (
        id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, label TEXT NOT NULL, state TEXT NOT NULL,
        message TEXT NOT NULL DEFAULT '', held INTEGER NOT NULL DEFAULT 0, verdict TEXT,
        steps_done INTEGER NOT NULL DEFAULT 0, submitted_by TEXT NOT NULL, submitted_at REAL NOT NULL,
        not_before REAL, finished_at REAL, rank REAL NOT NULL, lease TEXT
    );
    CREATE INDEX jobs_by_state ON jobs (state);
    CREATE INDEX jobs_by_kind ON jobs (kind);
    CREATE TABLE inputs (job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, body TEXT NOT NULL);
    CREATE TABLE readings (
        job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, step TEXT NOT NULL, time TEXT NOT NULL,
        details TEXT NOT NULL, arrays BLOB NOT NULL, UNIQUE (job, step)
    );
    CREATE TABLE results (
        job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, revision INTEGER NOT NULL,
        inputs TEXT, body TEXT NOT NULL, UNIQUE (job, revision)
    );
    CREATE TABLE library (
        kind TEXT NOT NULL, name TEXT NOT NULL, version INTEGER NOT NULL, info TEXT NOT NULL, body TEXT NOT NULL,
        UNIQUE (kind, name, version)
    );
    CREATE TABLE events (
        seq INTEGER PRIMARY KEY AUTOINCREMENT, job INTEGER REFERENCES jobs ON DELETE CASCADE, type TEXT NOT NULL,
        time TEXT NOT NULL, data TEXT NOT NULL
    );
    CREATE INDEX events_by_job ON events (job);
    CREATE TABLE audit (
        id INTEGER PRIMARY KEY, time TEXT NOT NULL, sender TEXT NOT NULL, method TEXT NOT NULL, params TEXT NOT NULL,
        outcome TEXT NOT NULL, key TEXT, fingerprint TEXT, reply TEXT, UNIQUE (sender, key)
    );
    """,
    """
    ALTER TABLE jobs ADD details TEXT NOT NULL DEFAULT '{}';
    ALTER TABLE jobs ADD photographs TEXT NOT NULL DEFAULT '[]';
    ALTER TABLE jobs ADD equipment TEXT NOT NULL DEFAULT '';
    ALTER TABLE jobs ADD approved INTEGER NOT NULL DEFAULT 0;
    UPDATE jobs SET equipment = (SELECT coalesce(json_extract(body, '$.spec.equipment'), '') FROM inputs WHERE job = id)
        WHERE kind = 'emission';
    CREATE TABLE documents (
        job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, revision INTEGER NOT NULL, number TEXT NOT NULL UNIQUE,
        amendment TEXT, approved TEXT, UNIQUE (job, revision)
    );
    CREATE TABLE uses (
        job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, revision INTEGER NOT NULL,
        kind TEXT NOT NULL, name TEXT NOT NULL, version INTEGER NOT NULL, UNIQUE (job, revision, kind, name, version)
    );
    CREATE TABLE images (job INTEGER REFERENCES jobs ON DELETE CASCADE, sha256 TEXT NOT NULL, data BLOB NOT NULL);
    CREATE INDEX images_by_digest ON images (sha256);
    CREATE INDEX images_by_job ON images (job);
    CREATE TABLE curves (kind TEXT NOT NULL, ancestry TEXT NOT NULL, simulated INTEGER NOT NULL, rows BLOB NOT NULL);
    INSERT OR IGNORE INTO settings VALUES ('site_id', json_quote(hex(randomblob(4)))), ('upgrade_pending', 'true');
    INSERT OR IGNORE INTO settings SELECT 'series', value FROM settings WHERE name = 'site_id';
    INSERT OR REPLACE INTO settings SELECT 'occupied', 'true' WHERE (
        SELECT type FROM events WHERE type IN ('prompt', 'answered', 'step') ORDER BY seq DESC LIMIT 1
    ) = 'prompt';
    """,
)
"""Script n turns format n into format n + 1. A released script is never edited. `upgrade.py` completes format 2."""
FORMAT = len(MIGRATIONS)


class StorageError(RpcError):
    def __init__(self, cause: Exception) -> None:
        super().__init__("storage", f"The store cannot be written or read: {cause}")


def folded(value: object) -> str:
    """Text as it is compared in a search. SQLite's own knows the cases of ASCII only."""
    return "" if value is None else unicodedata.normalize("NFKC", str(value)).casefold()


def check_format(path: Path) -> None:
    """Refuse a file that this version must not touch, without writing to it."""
    if not path.exists() or not path.stat().st_size:
        return
    # An immutable reader creates no side files, but it would not see a write-ahead log that a crash left.
    mode = "mode=ro" if path.with_name(f"{path.name}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as reader:
            (owner,), (version,) = (
                reader.execute(f"PRAGMA {n}").fetchone() for n in ("application_id", "user_version")
            )
            (tables,) = reader.execute("SELECT count(*) FROM sqlite_master").fetchone()
    except sqlite3.OperationalError as error:  # The disk's trouble, not the file's.
        if Reserve(path.parent).disk_is_full:
            raise disk_full(path.parent) from None
        raise ConfigError(f"{path} cannot be opened ({error}); check the disk, and the folder's permissions") from None
    except sqlite3.DatabaseError as error:
        raise ConfigError(f"{path} cannot be read as a store ({error}); restore a backup") from None
    if tables and owner != APPLICATION_ID:
        raise ConfigError(f"{path} is not a siterack store; choose another state directory")
    if version > FORMAT:
        raise ConfigError(f"{path} has format {version}, and this siterack knows up to {FORMAT}; upgrade siterack")


@contextmanager
def owning(state_dir: Path) -> Iterator[None]:
    """Be the only process that may write to a state directory."""
    try:
        state_dir.mkdir(parents=True, exist_ok=True, mode=0o750)
        lock = (state_dir / "lock").open("a")
    except OSError as error:
        raise ConfigError(f"{state_dir} cannot be the state directory: {error.strerror}; choose another") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ConfigError(f"another siterackd is using {state_dir}; stop it, or give another --state-dir") from None
        yield


class Database:
    """One connection, used by one thread at a time. Its lock also orders every change to the queue."""

    def __init__(self, path: Path) -> None:
        check_format(path)
        self._lock = threading.RLock()
        self._committed: list[Callable[[], None]] | None = None
        try:
            self._sql = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            self._sql.row_factory = sqlite3.Row
            self._sql.create_function("folded", 1, folded, deterministic=True)
            self._sql.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON")
            (version,) = self._sql.execute("PRAGMA user_version").fetchone()
            for number, script in enumerate(MIGRATIONS[version:], version + 1):
                stamp = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number}"
                self._sql.executescript(f"BEGIN; {script}; {stamp}; COMMIT")
        except sqlite3.DatabaseError as error:
            raise StorageError(error) from None

    def close(self) -> None:
        with self._lock:
            self._sql.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. A transaction inside another is part of it."""
        with self._lock:
            if self._committed is not None:
                yield
                return
            actions = self._committed = []
            try:
                self.run("BEGIN")
                yield
                self.run("COMMIT")
            except BaseException:
                self._sql.rollback()
                raise
            finally:
                self._committed = None
            for action in actions:
                action()

    def once_committed(self, action: Callable[[], None]) -> None:
        """Do something when the transaction in hand is safely stored, and not if it fails."""
        assert self._committed is not None
        self._committed.append(action)

    def run(self, statement: str, values: Sequence[object] = ()) -> list[sqlite3.Row]:
        with self._lock:
            try:
                return self._sql.execute(statement, values).fetchall()
            except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
                raise
            except sqlite3.DatabaseError as error:
                raise StorageError(error) from error

    def one(self, statement: str, values: Sequence[object] = ()) -> Any:
        """The first column of the first row, or None."""
        rows = self.run(statement, values)
        return rows[0][0] if rows else None

    def setting(self, name: str) -> Any:
        return json.loads(self.one("SELECT value FROM settings WHERE name = ?", (name,)) or "null")

    def remember(self, name: str, value: object) -> None:
        if value != self.setting(name):
            self.run("INSERT OR REPLACE INTO settings VALUES (?, ?)", (name, json.dumps(value)))
