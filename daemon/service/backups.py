"""The daily backups: numbered, so that the newest are kept whatever the clock says."""

import shutil
from pathlib import Path

from siterack.daemon.config import ConfigError
from siterack.daemon.store.backup import back_up
from siterack.daemon.store.database import FILE_NAME
from siterack.daemon.store.keys import hand_over
from siterack.daemon.store.reserve import WARN_BYTES
from siterack.protocol.base import now

FOLDER = "backups"


def daily_backups(state_dir: Path) -> list[Path]:
    """The oldest first."""
    return sorted((state_dir / FOLDER).glob("daily-[0-9][0-9][0-9][0-9][0-9][0-9]-*.db"))


def make_daily_backup(state_dir: Path, keep: int) -> Path:
    """The older ones go only once the new one is whole, and none is made that would leave the daemon short of room."""
    if not (store := state_dir / FILE_NAME).is_file():
        raise ConfigError(f"there is no store at {store}")
    folder, earlier = state_dir / FOLDER, daily_backups(state_dir)
    if not folder.exists():
        folder.mkdir()
        hand_over(folder)
    if shutil.disk_usage(folder).free < store.stat().st_size + WARN_BYTES // 5:
        raise ConfigError(f"no backup was made, since it would leave too little room in {folder}; free some space")
    number = int(earlier[-1].name.split("-")[1]) + 1 if earlier else 1
    back_up(state_dir, made := folder / f"daily-{number:06}-{now():%Y-%m-%d}.db")
    hand_over(made)
    for old in daily_backups(state_dir)[:-keep]:
        old.unlink()
    return made
