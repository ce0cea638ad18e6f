"""What `siterackd` does to a state directory instead of serving: backups, keys, and the word on the clock."""

import argparse
from pathlib import Path

from siterack.daemon.service import backups, clock, logs
from siterack.daemon.store import backup
from siterack.daemon.store.keys import AdmittedKeys, hand_over
from siterack.protocol import keys
from siterack.protocol.base import now


def administer(options: argparse.Namespace, state_dir: Path) -> None:
    if options.backup:
        backup.back_up(state_dir, options.backup)
    elif options.daily_backup:
        logs.tell(f"The store is backed up in {backups.make_daily_backup(state_dir, options.daily_backup)}")
    elif options.restore:
        kept = backup.restore(state_dir, options.restore)
        print(f"Restored. The store that it replaces is kept as {kept}" if kept else "Restored.")
    elif options.trust_clock:
        (marker := state_dir / clock.TRUST_FILE).touch()
        hand_over(marker)
        print(f"The daemon takes {now():%Y-%m-%d %H:%M %Z} for the true time, and forgets any later one that it saw.")
    elif options.revoke is not None:
        AdmittedKeys(state_dir).revoke(options.revoke)
    else:
        _admit_and_list(AdmittedKeys(state_dir), options.admit)


def _admit_and_list(admitted: AdmittedKeys, name_role_key: list[str] | None) -> None:
    server_key = keys.to_text(keys.public_of(admitted.server_secret()))
    if name_role_key:
        admitted.admit(*name_role_key)
    for key, client in admitted.read().items():
        print(f"{key}  {client.role:<8}  {client.name}")
    print(f"The server's key: {server_key}")
