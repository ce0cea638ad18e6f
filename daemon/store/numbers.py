"""Numbers that never repeat, also when a store is put back to an earlier day."""

import secrets
from contextlib import suppress
from pathlib import Path

from siterack.daemon.store.database import Database

NOTE_NAME = "last-job"
"""A file beside the store with the highest job number given out. It outlives a store that is lost or replaced."""


def last_job(database: Database) -> int:
    return int(database.one("SELECT seq FROM sqlite_sequence WHERE name = 'jobs'") or 0)


def noted_last_job(state_dir: Path) -> int | None:
    try:
        return int((state_dir / NOTE_NAME).read_text())
    except (OSError, ValueError):
        return None


def note_last_job(state_dir: Path, job: int) -> None:
    """The store has the number too, so a full disk need not refuse the job here."""
    with suppress(OSError):
        partial = state_dir / f"{NOTE_NAME}.part"
        partial.write_text(f"{job}\n")
        partial.replace(state_dir / NOTE_NAME)


def go_on_after(database: Database, job: int) -> None:
    """For a store that has gone back in time. Its documents get a new series: a lost revision may have been issued."""
    with database.transaction():
        highest = max(job, last_job(database))
        database.run("DELETE FROM sqlite_sequence WHERE name = 'jobs'")
        database.run("INSERT INTO sqlite_sequence VALUES ('jobs', ?)", (highest,))
        database.remember("series", secrets.token_hex(4).upper())


def catch_up(database: Database, state_dir: Path) -> None:
    """Notice a store that was replaced by hand with an older one."""
    noted = noted_last_job(state_dir) or 0
    if noted > last_job(database):
        go_on_after(database, noted)
    note_last_job(state_dir, last_job(database))


def document_number(database: Database, job: int, revision: int) -> str:
    return f"{database.setting('series')}-{job}-R{revision}"
