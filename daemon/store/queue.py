"""The durable queue: jobs, their states and their order."""

import json
import sqlite3
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from siterack.daemon.status import LiveStatus
from siterack.daemon.store import numbers
from siterack.daemon.store.database import Database, StorageError, folded
from siterack.daemon.store.events import EventLog
from siterack.protocol.base import MAX_QUEUED_JOBS, Verdict
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import JobList, JobPage, Pruned, Queue
from siterack.protocol.specs import JobDetails, Spec
from siterack.protocol.state import ACTIVE_STATES, FINAL_STATES, Job, JobState

_UNFINISHED = "state IN ('queued', 'running', 'waiting', 'paused', 'interrupted')"
_SEARCHED = """label || ' ' || equipment
    || ' ' || coalesce((SELECT group_concat(value, ' ') FROM json_each(details)), '')
    || ' ' || coalesce((SELECT group_concat(json_extract(value, '$.caption'), ' ') FROM json_each(photographs)), '')"""
_ITEM = """equipment || ' ' || coalesce(
    (SELECT group_concat(value, ' ') FROM json_each(details) WHERE key IN ('item', 'item_model', 'item_serial')), '')"""
_MOST_WORDS = 20
_HELD = "Held since the rack was last down; job.resume or queue.resume releases it"


class JobQueue:
    """Every change is one transaction together with its event, so a client never sees half of one."""

    def __init__(
        self, database: Database, events: EventLog, status: LiveStatus, wake: Callable[[], None], state_dir: Path
    ) -> None:
        self._state_dir = state_dir
        self._database, self._events, self._status, self._wake = database, events, status, wake
        self._unsaved: dict[int, str] = {}  # Interruptions that a full disk kept out of the store, with their reasons.
        self._count()

    def get(self, job_id: int) -> Job:
        rows = self._database.run("SELECT * FROM jobs WHERE id = ?", (job_id,))
        if not rows:
            raise RpcError("not-found", f"There is no job {job_id}", "List the jobs to see their ids.")
        return self._job(rows[0])

    def page(self, query: JobList) -> JobPage:
        conditions = [("id < ?", query.before or 2**62), *_conditions(query)]
        rows = self._database.run(
            f"SELECT * FROM jobs WHERE {' AND '.join(test for test, _ in conditions)} ORDER BY id DESC LIMIT ?",
            (*(value for _, value in conditions), query.limit + 1),
        )
        jobs = [self._job(row) for row in rows[: query.limit]]
        return JobPage(jobs=jobs, next=jobs[-1].id if len(rows) > query.limit else None)

    def unfinished(self) -> Queue:
        rows = self._database.run(
            f"SELECT * FROM jobs WHERE {_UNFINISHED} ORDER BY state NOT IN ('running', 'waiting'), rank"
        )
        return Queue(paused=self._status.facts.queue_paused, jobs=[self._job(row) for row in rows])

    def submit(self, spec: Spec, sender: str, not_before: datetime | None, lease: str | None) -> Job:
        with self._database.transaction():
            count, last = self._database.run(f"SELECT count(*), max(rank) FROM jobs WHERE {_UNFINISHED}")[0]
            if count >= MAX_QUEUED_JOBS:
                raise RpcError("busy", f"The queue holds {MAX_QUEUED_JOBS} jobs", "Wait for some, or cancel them.")
            columns = {
                "kind": spec.kind,
                "label": spec.label,
                "details": spec.model_dump_json(include=set(JobDetails.model_fields), exclude_defaults=True),
                "equipment": getattr(spec, "equipment", ""),
                "state": "queued",
                "submitted_by": sender,
                "submitted_at": time.time(),
                "not_before": not_before and not_before.timestamp(),
                "rank": (last or 0) + 1,
                "lease": lease,
            }
            job_id = self._database.one(
                f"INSERT INTO jobs ({', '.join(columns)}) VALUES ({', '.join('?' for _ in columns)}) RETURNING id",
                list(columns.values()),
            )
            self._database.once_committed(lambda: numbers.note_last_job(self._state_dir, job_id))
            return self._announce(job_id)

    def next_due(self, lease: str | None) -> int | None:
        """The job that may start now. While the rack is leased, only the holder's may."""
        if self._status.facts.queue_paused or not self._status.facts.queued:
            return None
        due: int | None = self._database.one(
            "SELECT id FROM jobs WHERE state = 'queued' AND NOT held AND (not_before IS NULL OR not_before <= ?1) "
            "AND (?2 IS NULL OR lease = ?2) ORDER BY rank LIMIT 1",
            (time.time(), lease),
        )
        return due

    def enter(self, job_id: int, state: JobState, message: str = "", verdict: Verdict | None = None) -> Job:
        finished_at = time.time() if state in FINAL_STATES else None
        with self._database.transaction():
            self._database.run(
                "UPDATE jobs SET state = ?, message = ?, verdict = ?, finished_at = ?, held = 0 WHERE id = ?",
                (state, message, verdict, finished_at, job_id),
            )
            self._database.once_committed(lambda: self._forget_unsaved(job_id))
            return self._announce(job_id)

    def is_active(self, job_id: int) -> bool:
        return self.get(job_id).state in ACTIVE_STATES

    def enter_if_active(self, job_id: int, state: JobState, message: str = "") -> None:
        """For the worker, which must not undo a pause or a cancellation that it has not noticed yet."""
        with self._database.transaction():
            if self.is_active(job_id):
                self.enter(job_id, state, message)

    def interrupt(self, job_id: int, message: str) -> None:
        """Takes effect even on a full disk."""
        try:
            self.enter_if_active(job_id, "interrupted", message)
        except StorageError:
            self._unsaved[job_id] = message
            with suppress(StorageError):
                self._count()

    def change(self, job_id: int, **columns: object) -> None:
        """Change what is on record about a job, but not its state."""
        with self._database.transaction():
            assignments = ", ".join(f"{name} = ?" for name in columns)
            self._database.run(f"UPDATE jobs SET {assignments} WHERE id = ?", (*columns.values(), job_id))
            self._announce(job_id)

    def finish_step(self, job_id: int, step: str, title: str) -> None:
        self._database.run("UPDATE jobs SET steps_done = steps_done + 1 WHERE id = ?", (job_id,))
        self._events.emit("step", {"job": job_id, "step": step, "title": title}, job_id)

    def resume(self, job_id: int, lease: str | None) -> Job:
        """It goes ahead of the held jobs, which it releases."""
        with self._database.transaction():
            job = self.require_unfinished(job_id)
            self._database.run(
                "UPDATE jobs SET rank = min(rank, coalesce((SELECT min(rank) - 0.5 FROM jobs WHERE held), rank)) "
                "WHERE id = ?",
                (job_id,),
            )
            self.release_held()
            self._database.run("UPDATE jobs SET lease = ? WHERE id = ?", (lease, job_id))
            return job if job.state in ACTIVE_STATES else self.enter(job_id, "queued")

    def reorder(self, job_id: int, before: int | None) -> Job:
        with self._database.transaction():
            for named in (job_id, before or job_id):
                self.require_unfinished(named)
            order = [row["id"] for row in self._database.run(f"SELECT id FROM jobs WHERE {_UNFINISHED} ORDER BY rank")]
            if before != job_id:
                order.remove(job_id)
                order.insert(order.index(before) if before else len(order), job_id)
            for rank, each in enumerate(order):
                self._database.run("UPDATE jobs SET rank = ? WHERE id = ?", (rank, each))
            return self._announce(job_id)

    def require_unfinished(self, job_id: int) -> Job:
        job = self.get(job_id)
        if job.state in FINAL_STATES:
            raise RpcError("wrong-state", f"Job {job_id} has ended as {job.state}", "Submit a new job.")
        return job

    def set_paused(self, paused: bool) -> None:
        with self._database.transaction():
            if paused != bool(self._database.setting("queue_paused")):
                self._database.remember("queue_paused", paused)
                self._database.once_committed(self._count)
                self._events.emit("queue", {"state": "paused" if paused else "resumed"})

    def hold(self, reason: str) -> None:
        """After a restart, a stop or a fault: nothing that was queued or running goes on by itself."""
        with self._database.transaction():
            for (job_id,) in self._database.run("SELECT id FROM jobs WHERE state IN ('running', 'waiting')"):
                self.enter(job_id, "interrupted", self._unsaved.get(job_id, reason))
            self._set_held(True, _HELD)

    def release_held(self) -> None:
        self._set_held(False, "")

    def prune(self, before: datetime, needed: Collection[int]) -> Pruned:
        with self._database.transaction():
            rows = self._database.run("SELECT id FROM jobs WHERE finished_at < ? ORDER BY id", (before.timestamp(),))
            old = [job_id for (job_id,) in rows]
            kept = [job_id for job_id in old if job_id in needed]
            for job_id in set(old) - set(kept):
                self._database.run("DELETE FROM jobs WHERE id = ?", (job_id,))
        return Pruned(jobs=len(old) - len(kept), kept=kept)

    def _set_held(self, held: bool, message: str) -> None:
        statement = "UPDATE jobs SET held = ?1, message = ?2 WHERE state = 'queued' AND held != ?1 RETURNING id"
        for (job_id,) in self._database.run(statement, (held, message)):
            self._announce(job_id)

    def _announce(self, job_id: int) -> Job:
        job = _from_row(self._database.run("SELECT * FROM jobs WHERE id = ?", (job_id,))[0])
        self._database.once_committed(self._count)
        self._events.emit("job", job, job_id)
        return job

    def _count(self) -> None:
        held = self._database.run("SELECT id FROM jobs WHERE state = 'queued' AND held ORDER BY rank")
        interrupted = self._database.run("SELECT id FROM jobs WHERE state = 'interrupted' ORDER BY rank")
        self._status.post(
            queued=self._database.one("SELECT count(*) FROM jobs WHERE state = 'queued'"),
            queue_paused=bool(self._database.setting("queue_paused")),
            interrupted=(*self._unsaved, *(job["id"] for job in interrupted)),
            held=tuple(job["id"] for job in held),
        )
        self._wake()

    def _forget_unsaved(self, job_id: int) -> None:
        self._unsaved.pop(job_id, None)

    def _job(self, row: sqlite3.Row) -> Job:
        job = _from_row(row)
        if job.id in self._unsaved and job.state in ACTIVE_STATES:
            return job.model_copy(update={"state": "interrupted", "message": self._unsaved[job.id]})
        return job


def _conditions(query: JobList) -> Iterator[tuple[str, object]]:
    """Each is a test in SQL, and the value for its one placeholder. Users' text goes only into the values."""
    if query.state:
        yield "state = ?", query.state
    if query.kind:
        yield "kind = ?", query.kind
    if query.project is not None:
        yield "folded(json_extract(details, '$.project')) = ?", folded(query.project)
    for name in JobDetails.model_fields.keys() & query.details.keys():
        text = _ITEM if name == "item" else f"json_extract(details, '$.{name}')"
        yield f"instr(folded({text}), ?)", folded(query.details[name])
    words = query.search.split()
    if len(words) > _MOST_WORDS:
        raise RpcError("bad-params", f"A search takes up to {_MOST_WORDS} words", "Give fewer.")
    for word in words:
        yield f"instr(folded({_SEARCHED}), ?)", folded(word)


def _from_row(row: sqlite3.Row) -> Job:
    moments = ("submitted_at", "not_before", "finished_at")
    times = {name: datetime.fromtimestamp(row[name], UTC) for name in moments if row[name] is not None}
    details = {"item": row["equipment"]} | json.loads(row["details"])
    return Job.model_validate(dict(row) | times | details)
