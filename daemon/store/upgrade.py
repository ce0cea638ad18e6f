"""What format 2 knows and a store of the first release did not, worked out from its records when it first opens."""

import json
import re
from collections import deque
from datetime import datetime
from typing import Any

from siterack.daemon.store import numbers
from siterack.daemon.store.ancestry import KnownCurves
from siterack.daemon.store.database import Database
from siterack.daemon.store.documents import changes
from siterack.daemon.store.documents.issuing import Documents
from siterack.daemon.store.records import Records
from siterack.protocol.results.document import Amendment
from siterack.protocol.tables import Ancestry, Origin, StoredTable, Table, TableInfo

_MADE_BY_JOB = re.compile(r"Standard Site Method, job (\d{1,15}),")


def complete(database: Database, records: Records, documents: Documents) -> None:
    """All of it or none: after a crash it is done again. The stored results stay as they are, byte for byte."""
    with database.transaction():
        if database.setting("upgrade_pending"):
            _Upgrade(database, records, documents).run()
            database.run("DELETE FROM settings WHERE name = 'upgrade_pending'")


class _Upgrade:
    def __init__(self, database: Database, records: Records, documents: Documents) -> None:
        self._database, self._records, self._documents = database, records, documents
        self._site_id = records.site_id

    def run(self) -> None:
        """Tables and jobs in the order in which they came about, since each may descend from the other."""
        measured = self._database.run(
            "SELECT job, json_extract(body, '$.finished_at') FROM results WHERE revision = 1 ORDER BY rowid"
        )
        waiting = deque((job, datetime.fromisoformat(finished_at)) for job, finished_at in measured)
        for (row,) in self._database.run("SELECT rowid FROM library ORDER BY rowid"):
            old = self._table_at(row)
            while waiting and old.info.added_at and waiting[0][1] <= old.info.added_at:
                self._index_result(waiting.popleft()[0], 1)
            self._trace_table(row, old)
        for job, _ in waiting:
            self._index_result(job, 1)
        for job, revision in self._database.run("SELECT job, revision FROM results WHERE revision > 1 ORDER BY rowid"):
            self._index_result(job, revision)
            self._explain_revision(job, revision)
        for (job,) in self._database.run("SELECT job FROM inputs"):
            self._trace_inputs(job)

    def _table_at(self, row: int) -> StoredTable:
        info, body = self._database.run("SELECT info, body FROM library WHERE rowid = ?", (row,))[0]
        return StoredTable(info=TableInfo.model_validate_json(info), table=Table.model_validate_json(body))

    def _index_result(self, job: int, revision: int) -> None:
        self._records.index_result(job, revision)
        for device in json.loads(self._records.result(job, revision))["equipment"]:
            dates = (device["calibrated_on"], device["due_on"])
            if any(dates) and device["serial"] not in ("", "SIMULATED"):
                self._records.note_dated_unit(device["role"], dates, False, device["serial"], replace=False)

    def _trace_table(self, row: int, old: StoredTable) -> None:
        table = KnownCurves(self._database).recognise(old.table)
        if not table.ancestry and (job := self._pruned_maker(table)):
            site = self._database.one("SELECT json_extract(body, '$.site.name') FROM inputs ORDER BY job DESC LIMIT 1")
            origin = Origin(job=job, site=site or "this site", site_id=self._site_id)
            table = table.model_copy(update={"ancestry": Ancestry(origins=[origin])})
        info = StoredTable.of(table, old.info.version, old.info.added_at).info
        self._database.run("UPDATE library SET info = ? WHERE rowid = ?", (info.model_dump_json(), row))

    def _pruned_maker(self, table: Table) -> int | None:
        """The job that a table's derivation names, if this store once had a job of that number and has it no more."""
        if not (named := _MADE_BY_JOB.match(table.derivation)):
            return None
        job = int(named[1])
        is_gone = not self._database.one("SELECT 1 FROM jobs WHERE id = ?", (job,))
        return job if is_gone and 0 < job <= numbers.last_job(self._database) else None

    def _explain_revision(self, job: int, revision: int) -> None:
        before, after = (json.loads(self._records.result(job, each)) for each in (revision - 1, revision))
        amendment = Amendment(
            revision=revision,
            replaces=self._records.document_number(job, revision - 1),
            earlier_verdict=before["verdict"],
            earlier_summary=before["summary"],
            changes=changes.between(before, after),
        )
        self._documents.note_amendment(job, amendment)

    def _trace_inputs(self, job: int) -> None:
        """So that a job's own copies of tables know their ancestry when it is resumed or recomputed."""
        self._records.replace_inputs(
            job, self._traced(self._database.one("SELECT body FROM inputs WHERE job = ?", (job,)))
        )
        revised = self._database.run("SELECT rowid, inputs FROM results WHERE job = ? AND inputs IS NOT NULL", (job,))
        for row, inputs in revised:
            self._database.run("UPDATE results SET inputs = ? WHERE rowid = ?", (self._traced(inputs), row))

    def _traced(self, stored: str) -> str:
        inputs: dict[str, Any] = json.loads(stored) | {"site_id": self._site_id}
        for copy in inputs["tables"]:
            info = copy["stored"]["info"]
            if known := self._records.table_info(info["kind"], info["name"], info["version"]):
                info["ancestry"] = known.ancestry and known.ancestry.model_dump()
        return json.dumps(inputs)
