"""Results as documents: their details and photographs, their approval, and their amendments."""

import json

from pydantic import TypeAdapter

from siterack.daemon.store.database import Database
from siterack.daemon.store.documents import changes
from siterack.daemon.store.queue import JobQueue
from siterack.daemon.store.records import Records
from siterack.protocol.base import MAX_PHOTOGRAPHS
from siterack.protocol.errors import RpcError
from siterack.protocol.results.document import Amendment, Document, Image, Letterhead
from siterack.protocol.specs.details import JobDetails
from siterack.protocol.tables import Signature

_MOST_IMAGES_KEPT = 5 * MAX_PHOTOGRAPHS


class Documents:
    """A draft follows its job's details. Approval stores all that the document says, and that is never altered."""

    def __init__(self, database: Database, records: Records, queue: JobQueue) -> None:
        self._database, self._records, self._queue = database, records, queue

    def result(self, job: int, revision: int | None, letterhead: Letterhead) -> str:
        """A whole result as JSON. The figures may be megabytes, so they are joined to the rest without parsing."""
        with self._database.transaction():
            figures = self._records.result(job, revision)
            revision = revision or self._records.revisions(job)
            rest = self._as_approved(job, revision) or self._draft(job, revision, letterhead).model_dump_json()
        return f"{figures.removesuffix('}')},{rest.removeprefix('{')}"

    def approve(self, job: int, revision: int | None, signature: Signature, letterhead: Letterhead) -> None:
        latest = self._records.revisions(job)
        if revision not in (None, latest):
            message = f"The latest revision of job {job} is {latest}, not {revision}"
            raise RpcError("wrong-state", message, "Review the latest, and approve that.")
        if approval := self._approval(job, latest):
            message = f"{approval.name} approved revision {latest} of job {job} on {approval.at:%Y-%m-%d}"
            raise RpcError("wrong-state", message, "It never changes. To amend it, recompute or describe the job.")
        draft = self._draft(job, latest, letterhead)
        if draft.withdrawn_tables:
            message = f"The result of job {job} rests on the {draft.withdrawn_tables[0]}, which has been withdrawn"
            raise RpcError("wrong-state", message, "Recompute it with the latest tables, or measure again.")
        approved = draft.model_copy(update={"approval": signature}).model_dump_json()
        self._database.run("UPDATE documents SET approved = ? WHERE job = ? AND revision = ?", (approved, job, latest))
        self._queue.change(job, approved=True)

    def amend(self, job: int, figures: str, inputs: str | None, by: Signature, what_changed: list[str]) -> None:
        """Store the next revision. `figures` is the result's JSON; `inputs` is given if they have changed."""
        latest = self._records.revisions(job)
        before, after = json.loads(self._records.result(job)), json.loads(figures) | {"revision": latest + 1}
        approval = self._approval(job, latest)
        if approval and not by.reason.strip():
            message = f"The result of job {job} is approved, so a change to it is an amendment"
            raise RpcError("bad-params", message, "Give the reason for it.")
        amendment = Amendment(
            revision=latest + 1,
            replaces=self._records.document_number(job, latest),
            earlier_verdict=before["verdict"],
            earlier_summary=before["summary"],
            earlier_approval=approval,
            by=by,
            changes=what_changed,
        )
        self._records.add_result(job, latest + 1, json.dumps(after, separators=(",", ":")), inputs)
        self.note_amendment(job, amendment)
        self._queue.change(job, message=after["summary"], verdict=after["verdict"], approved=False)

    def note_amendment(self, job: int, amendment: Amendment) -> None:
        self._database.run(
            "UPDATE documents SET amendment = ? WHERE job = ? AND revision = ?",
            (amendment.model_dump_json(), job, amendment.revision),
        )

    def details(self, job: int) -> JobDetails:
        return JobDetails.model_validate_json(self._database.one("SELECT details FROM jobs WHERE id = ?", (job,)))

    def describe(self, job: int, given: JobDetails, by: Signature) -> None:
        """Change the details that were given, and keep the others."""
        before = self.details(job)
        after = before.model_copy(update={name: getattr(given, name) for name in given.model_fields_set})
        if what_changed := changes.of_details(dict(before), dict(after)):
            self._account_for(job, by, what_changed)
            self._queue.change(job, details=after.model_dump_json(exclude_defaults=True))

    def photographs(self, job: int) -> list[Image]:
        stored = self._database.one("SELECT photographs FROM jobs WHERE id = ?", (job,))
        return [Image.model_validate(each) for each in json.loads(stored)]

    def attach(self, job: int, image: Image, data: bytes, by: Signature) -> None:
        """The same file again only gets the new caption."""
        before = self.photographs(job)
        if image in before:
            return
        after = [each for each in before if each.sha256 != image.sha256] + [image]
        kept = self._database.one("SELECT count(*) FROM images WHERE job = ?", (job,))
        if len(after) > MAX_PHOTOGRAPHS or kept >= _MOST_IMAGES_KEPT:
            limit = f"A job takes {MAX_PHOTOGRAPHS} photographs at a time, and {_MOST_IMAGES_KEPT} in all"
            raise RpcError("bad-params", limit, "Remove one first, or do without it.")
        self._account_for(job, by, [f"The photograph “{image.caption}” was added."])
        self.keep_image(job, image, data)
        self._set_photographs(job, after)

    def detach(self, job: int, sha256: str, by: Signature) -> None:
        """The file stays, since an earlier revision may show it."""
        before = self.photographs(job)
        if not (gone := next((each for each in before if each.sha256 == sha256), None)):
            raise RpcError("not-found", f"Job {job} has no such photograph", "job.record lists those that it has.")
        self._account_for(job, by, [f"The photograph “{gone.caption}” was removed."])
        self._set_photographs(job, [each for each in before if each != gone])

    def keep_image(self, job: int | None, image: Image, data: bytes) -> None:
        """One that belongs to no job, as a logo does, is never pruned."""
        if not self._database.one("SELECT 1 FROM images WHERE sha256 = ? AND job IS ?", (image.sha256, job)):
            self._database.run("INSERT INTO images VALUES (?, ?, ?)", (job, image.sha256, data))

    def image(self, sha256: str) -> bytes:
        data: bytes | None = self._database.one("SELECT data FROM images WHERE sha256 = ? LIMIT 1", (sha256,))
        if data is None:
            raise RpcError("not-found", "There is no such image", "Give the sha256 of a result's photograph or logo.")
        return data

    def _set_photographs(self, job: int, photographs: list[Image]) -> None:
        self._queue.change(job, photographs=TypeAdapter(list[Image]).dump_json(photographs).decode())

    def _account_for(self, job: int, by: Signature, what_changed: list[str]) -> None:
        """A change after approval makes a new revision. Until that is approved too, further changes join it."""
        latest = self._records.revisions(job)
        if self._approval(job, latest):
            self.amend(job, self._records.result(job), None, by, what_changed)
        elif amendments := self._amendments(job, latest):
            last = amendments[-1]
            why = f": {by.reason}" if by.reason else ""
            signed = [f"{sentence} ({by.name}, {by.at:%Y-%m-%d}{why})" for sentence in what_changed]
            self.note_amendment(job, last.model_copy(update={"changes": last.changes + signed}))

    def _draft(self, job: int, revision: int, letterhead: Letterhead) -> Document:
        return Document(
            document=self._records.document_number(job, revision),
            laboratory=letterhead,
            details=self.details(job),
            photographs=self.photographs(job),
            amendments=self._amendments(job, revision),
            withdrawn_tables=self._records.withdrawn_tables(job, revision),
        )

    def _amendments(self, job: int, up_to: int) -> list[Amendment]:
        rows = self._database.run(
            "SELECT amendment FROM documents WHERE job = ? AND revision BETWEEN 2 AND ? ORDER BY revision", (job, up_to)
        )
        return [Amendment.model_validate_json(amendment) for (amendment,) in rows]

    def _as_approved(self, job: int, revision: int) -> str | None:
        statement = "SELECT approved FROM documents WHERE job = ? AND revision = ?"
        approved: str | None = self._database.one(statement, (job, revision))
        return approved

    def _approval(self, job: int, revision: int) -> Signature | None:
        approved = self._as_approved(job, revision)
        return Document.model_validate_json(approved).approval if approved else None
