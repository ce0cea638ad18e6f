"""Each job's record: its inputs, its raw readings, and the results computed from them."""

import hashlib
import io
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.daemon.store.database import Database
from siterack.protocol.base import now
from siterack.protocol.errors import RpcError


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
        details = _canonical(reading.details)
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


def _canonical(details: dict[str, Any]) -> str:
    return json.dumps(details, sort_keys=True, separators=(",", ":"), allow_nan=False)


class Records:
    """Inputs and results are kept as the JSON of their models."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def readings(self, job: int) -> Readings:
        return Readings(self._database, job)

    def add_inputs(self, job: int, inputs: str) -> None:
        self._database.run("INSERT INTO inputs VALUES (?, ?)", (job, inputs))

    def inputs(self, job: int, revision: int | None = None) -> str:
        """What a revision was computed from; by default, the latest."""
        changed: str | None = self._database.one(
            "SELECT inputs FROM results WHERE job = ? AND revision <= ? AND inputs IS NOT NULL ORDER BY revision DESC",
            (job, revision or 2**62),
        )
        return changed or str(self._database.one("SELECT body FROM inputs WHERE job = ?", (job,)))

    def revisions(self, job: int) -> int:
        return int(self._database.one("SELECT count(*) FROM results WHERE job = ?", (job,)))

    def add_result(self, job: int, revision: int, result: str, inputs: str | None = None) -> None:
        """`inputs` is given when they differ from the revision before."""
        self._database.run("INSERT INTO results VALUES (?, ?, ?, ?)", (job, revision, inputs, result))

    def result(self, job: int, revision: int | None = None) -> str:
        latest = self.revisions(job)
        body: str | None = self._database.one(
            "SELECT body FROM results WHERE job = ? AND revision = ?", (job, revision or latest)
        )
        if body is None:
            raise RpcError("not-found", f"Job {job} has no revision {revision}", f"Choose one from 1 to {latest}.")
        return body

    def latest_done(self, kind: str, count: int) -> list[int]:
        rows = self._database.run(
            "SELECT id FROM jobs INDEXED BY jobs_by_kind WHERE kind = ? AND state = 'done' ORDER BY id DESC LIMIT ?",
            (kind, count),
        )
        return [row["id"] for row in rows]
