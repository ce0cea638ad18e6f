"""The library of tables. A change adds a version; none is ever altered."""

from siterack.daemon.store.database import Database
from siterack.daemon.store.events import EventLog
from siterack.protocol.base import now
from siterack.protocol.errors import RpcError
from siterack.protocol.limit_lines import BUILT_IN_LIMITS
from siterack.protocol.tables import StoredTable, Table, TableInfo, TableKind


def _split(reference: str) -> tuple[str, int | None]:
    """A table's name, and its version if the reference gives one."""
    name, _, version = reference.partition("@")
    return (name, int(version)) if version.isascii() and version.isdigit() and len(version) < 10 else (reference, None)


class Library:
    def __init__(self, database: Database, events: EventLog) -> None:
        self._database, self._events = database, events

    def add(self, table: Table) -> TableInfo:
        if table.kind == "limit" and table.name in BUILT_IN_LIMITS:
            raise RpcError("bad-params", f"The limit {table.name!r} comes with siterack", "Give yours another name.")
        with self._database.transaction():
            key = (table.kind, table.name)
            latest = self._database.one("SELECT max(version) FROM library WHERE kind = ? AND name = ?", key)
            info = StoredTable.of(table, (latest or 0) + 1, now()).info
            self._database.run(
                "INSERT INTO library VALUES (?, ?, ?, ?, ?)",
                (*key, info.version, info.model_dump_json(), table.model_dump_json()),
            )
            self._events.emit("library", info)
        return info

    def find(self, kind: TableKind, reference: str) -> StoredTable | None:
        name, version = _split(reference)
        if kind == "limit" and name in BUILT_IN_LIMITS and not version:
            return _built_in(name)
        rows = self._database.run(
            "SELECT info, body FROM library WHERE kind = ?1 AND name = ?2 AND (?3 IS NULL OR version = ?3) "
            "ORDER BY version DESC LIMIT 1",
            (kind, name, version),
        )
        if not rows:
            return None
        info, body = rows[0]
        return StoredTable(info=TableInfo.model_validate_json(info), table=Table.model_validate_json(body))

    def get(self, kind: TableKind, reference: str) -> StoredTable:
        if found := self.find(kind, reference):
            return found
        names = ", ".join(info.name for info in self.listing(kind)[:20]) or "none"
        raise RpcError(
            "not-found",
            f"The library has no {kind} table {reference!r}",
            f"Add it with `siterack library add`, or choose one of: {names}.",
        )

    def listing(self, kind: TableKind | None = None, name: str | None = None) -> list[TableInfo]:
        """The latest version of each table, or every version of one name."""
        rows = self._database.run(
            "SELECT info, max(version) FROM library WHERE (?1 IS NULL OR kind = ?1) AND (?2 IS NULL OR name = ?2) "
            "GROUP BY kind, name, CASE WHEN ?2 IS NULL THEN 0 ELSE version END",
            (kind, name),
        )
        found = [TableInfo.model_validate_json(row["info"]) for row in rows]
        if kind in (None, "limit"):
            found += [_built_in(limit).info for limit in BUILT_IN_LIMITS if name in (None, limit)]
        return found


def _built_in(name: str) -> StoredTable:
    return StoredTable.of(BUILT_IN_LIMITS[name].table(), 0, None)
