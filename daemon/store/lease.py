"""The lease, which gives one client the rack to itself for a while."""

import secrets
import time
from datetime import timedelta

from siterack.daemon.status import LiveStatus
from siterack.daemon.store.database import Database
from siterack.daemon.store.events import EventLog
from siterack.protocol.base import now
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import LeaseAcquire, Leased
from siterack.protocol.state import Lease


class Leases:
    """A lease outlives a restart. Within one run its end is timed by the monotonic clock."""

    def __init__(self, database: Database, events: EventLog, status: LiveStatus) -> None:
        self._database, self._events, self._status = database, events, status
        self._held: tuple[Leased, float] | None = None
        if stored := database.setting("lease"):
            self._hold(Leased.model_validate(stored))

    @property
    def current(self) -> Leased | None:
        held = self._held
        return held[0] if held and time.monotonic() < held[1] else None

    @property
    def token(self) -> str | None:
        lease = self.current
        return lease.token if lease else None

    def require(self, token: str | None) -> None:
        """Refuse a command from anybody but the holder, if there is one."""
        if (lease := self.current) and not secrets.compare_digest(lease.token.encode(), (token or "").encode()):
            note = f" ({lease.note})" if lease.note else ""
            raise RpcError("leased", f"{lease.holder} has the rack until {lease.expires_at:%F %T %Z}{note}")

    def acquire(self, request: LeaseAcquire) -> Leased:
        self.require(request.lease)
        expires_at = now() + timedelta(seconds=request.duration_s)
        token = self.token or secrets.token_hex(16)
        lease = Leased(holder=request.holder, note=request.note, expires_at=expires_at, token=token)
        self._store(lease)
        return lease

    def release(self) -> None:
        if self._held:
            self._store(None)

    def expire(self) -> None:
        with self._database.transaction():
            if not self.current:
                self.release()

    def _store(self, lease: Leased | None) -> None:
        with self._database.transaction():
            self._database.remember("lease", lease and lease.model_dump(mode="json"))
            self._database.once_committed(lambda: self._hold(lease))
            self._events.emit("lease", {"lease": _public(lease)})

    def _hold(self, lease: Leased | None) -> None:
        self._held = (lease, time.monotonic() + (lease.expires_at - now()).total_seconds()) if lease else None
        self._status.post(lease=_public(lease))


def _public(lease: Leased | None) -> Lease | None:
    return Lease(holder=lease.holder, note=lease.note, expires_at=lease.expires_at) if lease else None
