"""Which versions of the library's tables serve a job."""

from collections.abc import Sequence
from dataclasses import dataclass

from siterack.daemon.jobs.findings import Findings
from siterack.daemon.procedures import fitness
from siterack.daemon.procedures.inputs import Copy, Need, Refused, no_table_for
from siterack.daemon.store.library import Library, current, split
from siterack.protocol.errors import RpcError
from siterack.protocol.tables import StoredTable, TableInfo


@dataclass(frozen=True)
class TableChoice:
    library: Library
    rack_is_simulated: bool
    needs_approval: bool

    def copies(self, needs: Sequence[Need], uses: Sequence[fitness.Use], findings: Findings) -> list[Copy]:
        found = []
        for need in dict.fromkeys(needs):
            try:
                found += [Copy(need=need, stored=stored) for stored in self.serving(need, uses, findings)]
            except RpcError as error:
                if not need.optional:
                    findings.refuse(error)
        return found

    def serving(self, need: Need, uses: Sequence[fitness.Use], findings: Findings) -> list[StoredTable]:
        """One table; or for an antenna, one for each of the job's geometries. The newest is first."""
        name, version = split(need.reference)
        versions = self.library.versions(need.kind, name)
        if version is not None or not versions:
            infos = [self.library.info(need.kind, need.reference)]
            self.require_usable(infos[0])
        else:
            infos = self._current(versions, need, findings)
        named = _without_restated([self.library.load(info) for info in infos])
        if need.kind == "antenna" and not need.optional:
            named = _for_geometries(named, uses)
        if named[0].info.derivation and not named[0].info.version:
            findings.warnings.append(f"The limit {name} is derived: {named[0].info.derivation}")
        if not need.optional:
            findings.warnings += [warning for stored in named for warning in self._withdrawn_parents(stored.info)]
        return named

    def require_usable(self, info: TableInfo) -> None:
        if objection := self._objection(info):
            raise objection

    def _current(self, versions: Sequence[TableInfo], need: Need, findings: Findings) -> list[TableInfo]:
        """A spot calibration serves under its bare name only where there is nothing else."""
        latest, usable = versions[-1], [info for info in versions if not self._objection(info)]
        if not usable:
            self.require_usable(latest)
        infos = current(usable) or usable[-1:]
        if infos[0] != latest and not need.optional:
            objection = self._objection(latest)
            why = objection.message if objection else f"The {latest.title} is a spot calibration"
            findings.warnings.append(f"{why}, so it is passed over.")
        return infos

    def _objection(self, info: TableInfo) -> Refused | None:
        if info.withdrawal:
            why = f" ({info.withdrawal.reason.rstrip('.')})" if info.withdrawal.reason else ""
            message = f"The {info.title} was withdrawn on {info.withdrawal.at:%Y-%m-%d}{why}"
            return Refused(message, "Submit the job with another version, or add one.")
        if info.simulated and not self.rack_is_simulated:
            return Refused(f"The {info.title} is simulated, and this rack is real", "Add the real table.")
        if self.needs_approval and info.version and not info.approval:
            return Refused(f"The {info.title} is not approved", "Have it approved with `siterack library approve`.")
        return None

    def _withdrawn_parents(self, info: TableInfo) -> list[str]:
        if not (info.ancestry and info.ancestry.parents):
            return []
        withdrawn = {each.title for each in self.library.every_version() if each.withdrawal}
        parents = [parent for parent in info.ancestry.parents if parent in withdrawn]
        return [f"The {info.title} was made with the {parent}, which has been withdrawn." for parent in parents]


def _without_restated(named: list[StoredTable]) -> list[StoredTable]:
    """The same values added again with a narrower geometry correct the version before: they never held anywhere."""
    kept: list[StoredTable] = []
    for stored in named:
        narrower = [new for new in kept if fitness.conditions_named(new.table) > fitness.conditions_named(stored.table)]
        if all(new.table.value_db != stored.table.value_db for new in narrower):
            kept.append(stored)
    return kept


def _for_geometries(named: list[StoredTable], uses: Sequence[fitness.Use]) -> list[StoredTable]:
    """Where a height is not known yet, every table that might be chosen is taken along."""
    wanted: set[int] = set()
    for use in uses:
        if not (chosen := fitness.choose(named, use)):
            raise no_table_for(use, named)
        might_serve = [chosen] if use.tx_height_m else [stored for stored in named if use.suits(stored.table)]
        wanted.update(stored.info.version for stored in might_serve)
    return [stored for stored in named if stored.info.version in wanted]
