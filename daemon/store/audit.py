"""Who sent each command, and what came of it. The same rows make a retried command harmless."""

import hashlib
import json

from siterack.daemon.store.database import Database
from siterack.protocol.base import Strict, now
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import AuditEntry, AuditPage, Command, Page

_LONGEST_PARAMS = 2000


def _describe(params: Strict) -> str:
    """Without the lease's token, which is a secret and may change between two tries."""
    return json.dumps(params.model_dump(mode="json", exclude_unset=True, exclude={"lease"}), sort_keys=True)


def _fingerprint(method: str, params: Strict) -> str:
    return hashlib.sha256(f"{method} {_describe(params)}".encode()).hexdigest()


class Audit:
    def __init__(self, database: Database) -> None:
        self._database = database

    def record(self, sender: str, method: str, params: Strict, outcome: str = "ok", reply: bytes = b"{}") -> None:
        """A refused command leaves its key free for another try."""
        key = params.key if isinstance(params, Command) and outcome == "ok" else None
        remembered = (key, _fingerprint(method, params), reply.decode()) if key else (None, None, None)
        self._database.run(
            "INSERT INTO audit (time, sender, method, params, outcome, key, fingerprint, reply) "
            "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (now().isoformat(), sender, method, _describe(params)[:_LONGEST_PARAMS], outcome, *remembered),
        )

    def earlier_reply(self, sender: str, method: str, params: Command) -> bytes | None:
        """What this very command was answered before, or None."""
        rows = self._database.run(
            "SELECT fingerprint, reply FROM audit WHERE sender = ? AND key = ?", (sender, params.key)
        )
        if not rows:
            return None
        if rows[0]["fingerprint"] != _fingerprint(method, params):
            raise RpcError("key-reused", f"The key {params.key!r} was used for a different request")
        return str(rows[0]["reply"]).encode()

    def page(self, page: Page) -> AuditPage:
        rows = self._database.run(
            "SELECT id, time, sender, method, params, outcome FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?",
            (page.before or 2**62, page.limit + 1),
        )
        entries = [AuditEntry.model_validate(dict(row)) for row in rows[: page.limit]]
        return AuditPage(entries=entries, next=entries[-1].id if len(rows) > page.limit else None)
