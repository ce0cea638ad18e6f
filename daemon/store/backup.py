"""Copies of the store: taken beside a running daemon, and put back while none runs."""

import sqlite3
from contextlib import closing
from pathlib import Path

from siterack.daemon.config import ConfigError
from siterack.daemon.store import numbers
from siterack.daemon.store.database import FILE_NAME, Database, check_format, owning
from siterack.daemon.store.keys import hand_over
from siterack.daemon.store.records import DATED_UNIT
from siterack.protocol.base import now

_OF_THE_SITE_TODAY = ("occupied", "prompts", "latched", "set_up", "antenna_size_m")
"""Settings that a backup must not put back: a restore neither clears the site nor ends a stop."""
_LEAP = 10_000
"""How far job numbers leap when nothing is left to tell how many jobs followed the backup."""


def back_up(state_dir: Path, target: Path) -> None:
    if target.exists():
        raise ConfigError(f"{target} exists; name a new file")
    _copy(state_dir / FILE_NAME, target)


def restore(state_dir: Path, backup: Path) -> Path | None:
    """Returns where the store that was replaced is kept, if there was one."""
    store, kept = state_dir / FILE_NAME, state_dir / f"{FILE_NAME}.replaced-{now():%Y%m%d-%H%M%S-%f}"
    with owning(state_dir):
        hand_over(state_dir / "lock")
        _copy(backup, fresh := state_dir / f"{FILE_NAME}.restored")
        _carry_over(state_dir, fresh)
        hand_over(fresh)
        replaced = store.exists()
        for suffix in ("", "-wal", "-shm"):
            if (path := Path(f"{store}{suffix}")).exists():
                path.rename(f"{kept}{suffix}")
        fresh.rename(store)
    return kept if replaced else None


def _carry_over(state_dir: Path, restored: Path) -> None:
    """Give a restored store what must not go back in time, from the store that it is to replace."""
    settings, stored_job = _read_replaced(state_dir / FILE_NAME)
    known = [job for job in (stored_job, numbers.noted_last_job(state_dir)) if job is not None]
    with closing(Database(restored)) as database, database.transaction():
        is_of_first_release = database.setting("upgrade_pending")
        for name, value in settings.items():
            if name in _OF_THE_SITE_TODAY or name.startswith(DATED_UNIT) or (name == "site_id" and is_of_first_release):
                database.run("INSERT OR REPLACE INTO settings VALUES (?, ?)", (name, value))
        in_backup = numbers.last_job(database)
        has_seen_the_jobs = known and max(known) >= in_backup
        numbers.go_on_after(database, max(known) if has_seen_the_jobs else in_backup + _LEAP)


def _read_replaced(store: Path) -> tuple[dict[str, str], int | None]:
    """Its settings and its last job's number, as far as it can still be read."""
    try:
        with closing(sqlite3.connect(f"{store.resolve().as_uri()}?mode=ro", uri=True)) as reader:
            settings = dict(reader.execute("SELECT name, value FROM settings").fetchall())
            (job,) = reader.execute("SELECT max(seq) FROM sqlite_sequence WHERE name = 'jobs'").fetchone()
    except sqlite3.Error:
        return {}, None
    return settings, job or 0


def _copy(source: Path, target: Path) -> None:
    """One consistent moment of a store, checked, as a single file that appears whole or not at all."""
    if not source.is_file() or not source.stat().st_size:
        raise ConfigError(f"there is no store at {source}")
    check_format(source)
    partial = Path(f"{target}.part")
    try:
        with (
            closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True)) as reader,
            closing(sqlite3.connect(partial)) as writer,
        ):
            reader.backup(writer)
            writer.execute("PRAGMA journal_mode = DELETE")
            if (verdict := writer.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
        partial.chmod(0o640)
        partial.replace(target)
    except sqlite3.Error as error:
        raise ConfigError(f"cannot copy {source} to {target}: {error}; check both files and the free space") from None
    finally:
        partial.unlink(missing_ok=True)
