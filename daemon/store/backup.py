"""Copies of the store: taken beside a running daemon, and put back while none runs."""

import sqlite3
from contextlib import closing
from pathlib import Path

from siterack.daemon.config import ConfigError
from siterack.daemon.store.database import FILE_NAME, check_format, owning
from siterack.daemon.store.keys import hand_over
from siterack.protocol.base import now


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
        hand_over(fresh)
        replaced = store.exists()
        for suffix in ("", "-wal", "-shm"):
            if (path := Path(f"{store}{suffix}")).exists():
                path.rename(f"{kept}{suffix}")
        fresh.rename(store)
    return kept if replaced else None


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
        partial.replace(target)
    except sqlite3.Error as error:
        raise ConfigError(f"cannot copy {source} to {target}: {error}; check both files and the free space") from None
    finally:
        partial.unlink(missing_ok=True)
