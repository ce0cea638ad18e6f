"""The library of tables. A change adds a version; the rows of a version are never altered."""

from collections.abc import Sequence
from itertools import groupby

from siterack.daemon.status import LiveStatus
from siterack.daemon.store.ancestry import Curve, KnownCurves
from siterack.daemon.store.database import Database, folded
from siterack.daemon.store.events import EventLog
from siterack.protocol.base import now
from siterack.protocol.errors import RpcError
from siterack.protocol.limit_lines import ALL_LIMITS, built_in
from siterack.protocol.tables import LATER_FIELDS, Signature, StoredTable, Table, TableInfo, TableKind
from siterack.protocol.typed import did_you_mean

_ONE_FOR_EACH_GEOMETRY = ("antenna", "maker")


def split(reference: str) -> tuple[str, int | None]:
    """A table's name, and its version if the reference gives one."""
    name, _, version = reference.partition("@")
    return (name, int(version)) if version.isascii() and version.isdigit() and len(version) < 10 else (reference, None)


def current(versions: Sequence[TableInfo]) -> list[TableInfo]:
    """What a bare name stands for, newest first: the latest version, or for an antenna the latest of each geometry."""
    serving = [info for info in reversed(versions) if not info.spot and not info.withdrawal]
    if not serving or serving[0].kind not in _ONE_FOR_EACH_GEOMETRY:
        return serving[:1]
    by_geometry: dict[tuple[object, ...], TableInfo] = {}
    for info in serving:
        is_another_antenna = serving[0].serial and info.serial not in ("", serving[0].serial)
        if not is_another_antenna:
            by_geometry.setdefault((info.polarization, info.distance_m, info.tx_height_m, info.site), info)
    return list(by_geometry.values())


class Library:
    def __init__(self, database: Database, events: EventLog, status: LiveStatus) -> None:
        self._database, self._events, self._status = database, events, status
        self._curves = KnownCurves(database)

    def add(self, table: Table) -> TableInfo:
        """A table from outside. If it is a copy of something measured, it gets that ancestry."""
        if table.kind == "limit" and table.name in ALL_LIMITS:
            raise RpcError("bad-params", f"The limit {table.name!r} comes with siterack", "Give yours another name.")
        with self._database.transaction():
            recognised = self._curves.recognise(self._with_this_site_marked(table))
            if table.ancestry and recognised.ancestry:
                curve = Curve(table.kind, table.frequency_hz, table.value_db)
                self._curves.add([curve], recognised.ancestry, recognised.simulated)
            return self.add_measured(recognised)

    def add_measured(self, table: Table, spot: bool = False) -> TableInfo:
        """A table whose ancestry is complete."""
        with self._database.transaction():
            key = (table.kind, table.name)
            latest = self._database.one("SELECT max(version) FROM library WHERE kind = ? AND name = ?", key)
            info = StoredTable.of(table, (latest or 0) + 1, now()).info.model_copy(update={"spot": spot})
            self._database.run(
                "INSERT INTO library VALUES (?, ?, ?, ?, ?)",
                (*key, info.version, info.model_dump_json(), table.model_dump_json(exclude=LATER_FIELDS)),
            )
            self._events.emit("library", info)
        return info

    def versions(self, kind: TableKind, name: str) -> list[TableInfo]:
        """Oldest first. A name that the library lacks has none."""
        return self.listing(kind, name)

    def load(self, info: TableInfo) -> StoredTable:
        if not info.version:
            return _built_in(info.name)
        body = self._database.one(
            "SELECT body FROM library WHERE kind = ? AND name = ? AND version = ?", (info.kind, info.name, info.version)
        )
        from_info = {"shape": info.shape, "ancestry": info.ancestry, "simulated": info.simulated}
        return StoredTable(info=info, table=Table.model_validate_json(body).model_copy(update=from_info))

    def info(self, kind: TableKind, reference: str) -> TableInfo:
        name, version = split(reference)
        versions = self.versions(kind, name)
        numbered = [info for info in versions if info.version == version]
        found = self._in_use(versions) if version is None else numbered
        if not found:
            raise self.not_found(kind, reference)
        return found[0]

    def get(self, kind: TableKind, reference: str) -> StoredTable:
        return self.load(self.info(kind, reference))

    def not_found(self, kind: TableKind, reference: str) -> RpcError:
        name, names = split(reference)[0], list(dict.fromkeys(info.name for info in self.listing(kind)))
        message = f"The library has no {kind} table {reference!r}"
        if name in names:
            return RpcError("not-found", message, f"Its latest version is {self.versions(kind, name)[-1].version}.")
        if nearest := did_you_mean(name, names):
            return RpcError("not-found", message, f"Add it with `siterack library add`; or {nearest}")
        choice = ", ".join(names[:20]) or "none"
        return RpcError("not-found", message, f"Add it with `siterack library add`, or choose one of: {choice}.")

    def listing(self, kind: TableKind | None = None, name: str | None = None) -> list[TableInfo]:
        """The versions that each name stands for, or every version of one name."""
        rows = self._database.run(
            "SELECT info FROM library WHERE (?1 IS NULL OR kind = ?1) AND (?2 IS NULL OR name = ?2) "
            "ORDER BY kind, name, version",
            (kind, name),
        )
        found = [TableInfo.model_validate_json(row["info"]) for row in rows]
        if name is None:
            by_name = groupby(found, lambda info: (info.kind, info.name))
            found = [info for _, versions in by_name for info in self._in_use(list(versions))]
        if kind in (None, "limit") and name is None:
            found += [_built_in(limit).info for limit in ALL_LIMITS]
        elif kind in (None, "limit") and name and built_in(name) and all(info.kind != "limit" for info in found):
            found.append(_built_in(name).info)
        return found

    def every_version(self) -> list[TableInfo]:
        """In the order in which they were added."""
        rows = self._database.run("SELECT info FROM library ORDER BY rowid")
        return [TableInfo.model_validate_json(info) for (info,) in rows]

    def descendants(self, ancestor: TableInfo, site_id: str) -> list[TableInfo]:
        """The tables that this site's jobs made with one, with those, and so on. Parents elsewhere only share names."""
        family, found = {ancestor.title}, []
        for info in self.every_version():
            if info.ancestry and info.ancestry.origins[0].site_id == site_id and family & set(info.ancestry.parents):
                family.add(info.title)
                found.append(info)
        return found

    def approve(self, kind: TableKind, name: str, version: int, signature: Signature) -> TableInfo:
        info = self._not_withdrawn(kind, name, version)
        if info.approval:
            raise RpcError(
                "wrong-state", f"{info.approval.name} has approved the {info.title}", "Nothing is to be done."
            )
        return self._mark(info.model_copy(update={"approval": signature}))

    def withdraw(self, kind: TableKind, name: str, version: int, signature: Signature) -> TableInfo:
        return self._mark(self._not_withdrawn(kind, name, version).model_copy(update={"withdrawal": signature}))

    def _with_this_site_marked(self, table: Table) -> Table:
        """An origin that gives only this site's name gets its mark too, and so outlasts a renaming."""
        if not table.ancestry:
            return table
        here, mark = folded(self._status.facts.site), {"site_id": self._database.setting("site_id")}
        origins = []
        for origin in table.ancestry.origins:
            is_here = not origin.site_id and folded(origin.site) == here
            origins.append(origin.model_copy(update=mark) if is_here else origin)
        return table.model_copy(update={"ancestry": table.ancestry.model_copy(update={"origins": origins})})

    def _not_withdrawn(self, kind: TableKind, name: str, version: int) -> TableInfo:
        info = self.info(kind, f"{name}@{version}")
        if info.withdrawal:
            raise RpcError("wrong-state", f"The {info.title} has been withdrawn", "Add the table as a new version.")
        return info

    def _mark(self, info: TableInfo) -> TableInfo:
        with self._database.transaction():
            self._database.run(
                "UPDATE library SET info = ? WHERE kind = ? AND name = ? AND version = ?",
                (info.model_dump_json(), info.kind, info.name, info.version),
            )
            self._events.emit("library", info)
        return info

    def _in_use(self, versions: Sequence[TableInfo]) -> list[TableInfo]:
        """If no version can serve, the latest is still there to be looked at."""
        for_this_rack = [info for info in versions if self._status.facts.simulated or not info.simulated]
        return current(for_this_rack) or list(versions[-1:])


def _built_in(name: str) -> StoredTable:
    table = built_in(name)
    assert table
    return StoredTable.of(table, 0, None)
