"""Room on the disk: a warning well before it is full, and a reserve in which to record that it is."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from siterack.protocol.errors import RpcError

RESERVE_BYTES = 8 << 20
WARN_BYTES = 500 << 20


class Reserve:
    """A file that holds nothing, and is deleted when the disk is full."""

    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / "reserve"

    @property
    def free_bytes(self) -> int:
        return shutil.disk_usage(self._path.parent).free

    @property
    def disk_is_full(self) -> bool:
        """Too full to hold the reserve and work beside it."""
        held = self._path.stat().st_size if self._path.exists() else 0
        return self.free_bytes + held < 2 * RESERVE_BYTES

    def warning(self) -> str | None:
        if (free := self.free_bytes) >= WARN_BYTES:
            return None
        shown = free >> 20 if free < 50 << 20 else (free >> 20) // 50 * 50  # So that it is not said anew at each step.
        return f"The rack's disk has only about {shown} MB free. Free some space, or move old backups away."

    def release(self) -> None:
        with suppress(OSError):
            self._path.unlink()

    def renew(self) -> None:
        if self.disk_is_full:
            self.release()
            raise disk_full(self._path.parent)
        if not self._path.exists():
            with suppress(OSError), self._path.open("wb") as file:
                os.posix_fallocate(file.fileno(), 0, RESERVE_BYTES)


def disk_full(state_dir: Path) -> RpcError:
    return RpcError("storage", f"The disk that holds {state_dir} is full. The store itself is not harmed")
