"""Each job's record: its inputs, its raw readings, and the results computed from them."""

import hashlib
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.daemon.store import ancestry, numbers
from siterack.daemon.store.database import Database
from siterack.protocol.base import now
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import RestingResult
from siterack.protocol.tables import Ancestry, Origin, TableInfo

DATED_UNIT = "dated unit:"
"""How the name of each setting begins that ties calibration dates to a serial number."""


@dataclass(frozen=True)
class Reading:
    """What one step found: plain JSON values, and arrays."""

    details: dict[str, Any]
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)


class Readings(Mapping[str, Reading]):
    """A job's finished steps by name, in the order of their making. Each is loaded when asked for."""

    def __init__(self, database: Database, job: int) -> None:
        self._database, self._job = database, job
        rows = database.run("SELECT step, time FROM readings WHERE job = ? ORDER BY rowid", (job,))
        self.times = {step: datetime.fromisoformat(time) for step, time in rows}

    def __getitem__(self, step: str) -> Reading:
        details, arrays = self.raw(step)
        return Reading(json.loads(details), np.load(io.BytesIO(arrays)))

    def __contains__(self, step: object) -> bool:
        return step in self.times

    def __iter__(self) -> Iterator[str]:
        return iter(self.times)

    def __len__(self) -> int:
        return len(self.times)

    def raw(self, step: str) -> tuple[str, bytes]:
        """The details as JSON, and the arrays as an .npz file."""
        rows = self._database.run("SELECT details, arrays FROM readings WHERE job = ? AND step = ?", (self._job, step))
        if not rows:
            raise KeyError(step)
        return rows[0]["details"], rows[0]["arrays"]

    def add(self, step: str, reading: Reading) -> None:
        packed, time = io.BytesIO(), now()
        np.savez(packed, allow_pickle=False, **reading.arrays)
        details = canonical(reading.details)
        with self._database.transaction():
            self._database.run(
                "INSERT INTO readings VALUES (?, ?, ?, ?, ?)",
                (self._job, step, time.isoformat(), details, packed.getbuffer()),
            )
            self._database.once_committed(lambda: self.times.update({step: time}))

    def sha256(self) -> str:
        """Over each step in order: its name, a newline, its details as sorted compact ASCII JSON, its .npz file."""
        digest = hashlib.sha256()
        for step in self:
            details, arrays = self.raw(step)
            digest.update(f"{step}\n{details}".encode())
            digest.update(arrays)
        return digest.hexdigest()


def canonical(details: dict[str, Any]) -> str:
    return json.dumps(details, sort_keys=True, separators=(",", ":"), allow_nan=False)


class Records:
    """Inputs and results are kept as the JSON of their models."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.site_id: str = database.setting("site_id")

    def readings(self, job: int) -> Readings:
        return Readings(self._database, job)

    def add_inputs(self, job: int, inputs: str) -> None:
        self._database.run("INSERT INTO inputs VALUES (?, ?)", (job, inputs))

    def replace_inputs(self, job: int, inputs: str) -> None:
        self._database.run("UPDATE inputs SET body = ? WHERE job = ?", (inputs, job))

    def inputs(self, job: int, revision: int | None = None) -> str:
        """What a revision was computed from; by default, the latest."""
        changed: str | None = self._database.one(
            "SELECT inputs FROM results WHERE job = ? AND revision <= ? AND inputs IS NOT NULL ORDER BY revision DESC",
            (job, revision or 2**62),
        )
        return changed or str(self._database.one("SELECT body FROM inputs WHERE job = ?", (job,)))

    def revisions(self, job: int) -> int:
        return int(self._database.one("SELECT count(*) FROM results WHERE job = ?", (job,)))

    def add_result(self, job: int, revision: int, result: str, inputs: str | None = None) -> Ancestry:
        """`inputs` is given when they differ from the revision before. Returns the ancestry of what it measured."""
        self._database.run("INSERT INTO results VALUES (?, ?, ?, ?)", (job, revision, inputs, result))
        return self.index_result(job, revision)

    def index_result(self, job: int, revision: int) -> Ancestry:
        """Give a stored result its number, and note the tables that it used and the curves that it measured."""
        number = numbers.document_number(self._database, job, revision)
        self._database.run("INSERT INTO documents (job, revision, number) VALUES (?, ?, ?)", (job, revision, number))
        parents = self._tables_used(job, revision)
        for info in parents:
            values = (job, revision, info.kind, info.name, info.version)
            self._database.run("INSERT INTO uses VALUES (?, ?, ?, ?, ?)", values)
        result = json.loads(self.result(job, revision))
        origin = Origin(job=job, site=result["site"], site_id=self.site_id, site_kind=result["site_kind"])
        descent = ancestry.of_job(origin, parents)
        ancestry.KnownCurves(self._database).add(ancestry.measured_curves(result), descent, result["simulated"])
        return descent

    def _tables_used(self, job: int, revision: int) -> list[TableInfo]:
        copies = json.loads(self.inputs(job, revision))["tables"]
        named = [copy["stored"]["info"] for copy in copies if not copy["need"]["optional"]]
        keys = dict.fromkeys((info["kind"], info["name"], info["version"]) for info in named)
        return [info for key in keys if (info := self.table_info(*key))]

    def table_info(self, kind: str, name: str, version: int) -> TableInfo | None:
        """As the library has it today. None for a limit that comes with siterack."""
        statement = "SELECT info FROM library WHERE kind = ? AND name = ? AND version = ?"
        info = self._database.one(statement, (kind, name, version))
        return TableInfo.model_validate_json(info) if info else None

    def document_number(self, job: int, revision: int) -> str:
        return str(self._database.one("SELECT number FROM documents WHERE job = ? AND revision = ?", (job, revision)))

    def withdrawn_tables(self, job: int, revision: int) -> list[str]:
        rows = self._database.run(
            "SELECT info FROM uses JOIN library USING (kind, name, version) "
            "WHERE job = ? AND revision = ? AND json_extract(info, '$.withdrawal') IS NOT NULL",
            (job, revision),
        )
        return [TableInfo.model_validate_json(info).title for (info,) in rows]

    def resting_on(self, table: TableInfo) -> list[RestingResult]:
        rows = self._database.run(
            "SELECT job, revision, number AS document, approved IS NOT NULL AS approved, "
            "revision = (SELECT max(revision) FROM documents WHERE job = uses.job) AS latest "
            "FROM uses JOIN documents USING (job, revision) WHERE kind = ? AND name = ? AND version = ?",
            (table.kind, table.name, table.version),
        )
        return [RestingResult(**dict(row), table=table.title) for row in rows]

    def approved_jobs(self) -> set[int]:
        return {job for (job,) in self._database.run("SELECT job FROM documents WHERE approved IS NOT NULL")}

    def dated_unit(self, role: str, dates: Sequence[object], simulated: bool) -> str | None:
        """The serial number of the unit that a role's calibration dates were first used with."""
        serial: str | None = self._database.setting(_dates_key(role, dates, simulated))
        return serial

    def note_dated_unit(self, role: str, dates: Sequence[object], simulated: bool, serial: str, replace: bool) -> None:
        if replace or not self.dated_unit(role, dates, simulated):
            self._database.remember(_dates_key(role, dates, simulated), serial)

    def result(self, job: int, revision: int | None = None) -> str:
        latest = self.revisions(job)
        body: str | None = self._database.one(
            "SELECT body FROM results WHERE job = ? AND revision = ?", (job, revision or latest)
        )
        if body is None:
            raise RpcError("not-found", f"Job {job} has no revision {revision}", f"Choose one from 1 to {latest}.")
        return body

    def latest_done(self, kind: str, count: int = -1) -> list[int]:
        """Newest first, in the order in which they really ended, whatever the clock said. By default all."""
        rows = self._database.run(
            "SELECT id FROM jobs INDEXED BY jobs_by_kind JOIN documents ON job = id "
            "WHERE kind = ? AND revision = 1 ORDER BY documents.rowid DESC LIMIT ?",
            (kind, count),
        )
        return [row["id"] for row in rows]

    def has_measured_since(self, job: int, kinds: Sequence[str]) -> bool:
        """Whether a job of one of these kinds has taken the rack after a job's last reading."""
        found = self._database.one(
            "SELECT 1 FROM readings JOIN jobs ON id = job "
            "WHERE readings.rowid > (SELECT max(rowid) FROM readings WHERE job = ?) "
            f"AND kind IN ({', '.join('?' for _ in kinds)}) LIMIT 1",
            (job, *kinds),
        )
        return bool(found)

    def latest_conclusive(self, kind: str, for_each: Sequence[str]) -> list[int]:
        """The last job that passed or failed, for each combination of these fields of its result."""
        fields = ", ".join(f"'$.{name}'" for name in for_each)
        rows = self._database.run(
            "SELECT id, max(results.rowid) FROM jobs JOIN results ON job = id "
            f"WHERE kind = ? AND revision = 1 AND verdict != 'inconclusive' GROUP BY json_extract(body, {fields})",
            (kind,),
        )
        return [row["id"] for row in rows]


def _dates_key(role: str, dates: Sequence[object], simulated: bool) -> str:
    return f"{DATED_UNIT} {role}, {'simulated' if simulated else 'real'}, {dates[0]} to {dates[1]}"
