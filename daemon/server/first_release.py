"""What the first release's client is told. It raises an error on a job of a kind that it does not know.

Such a job is never passed off as another kind. It is left out of lists, and a request that names it is refused before
anything is done. The rack's state, its message and its prompt still show the job at work.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from pydantic_core import from_json, to_json

from siterack.daemon.server.caller import Caller, Handler
from siterack.daemon.store.queue import JobQueue
from siterack.protocol import methods as m
from siterack.protocol.base import JobKind, Strict
from siterack.protocol.errors import RpcError
from siterack.protocol.state import OTHER_JOB_EVENT, Event

KINDS: tuple[JobKind, ...] = ("nsa", "ssm", "emission")

_ITS_OPENING = re.compile(rb'\{"jsonrpc":"2\.0","id":[1-9]\d*,"method":"[a-z.]+","params":\{')
_JOB_EVENT = b'{"type":"job",'
_UPGRADE = "Upgrade siterack on this computer. `stop` works without that."


def sent(route: Sequence[bytes], frame: bytes) -> bool:
    """That client does not name itself. It is known by its DEALER socket and by how it writes a request."""
    return len(route) == 1 and bool(_ITS_OPENING.match(frame))


def status(as_json: bytes) -> bytes:
    whole = from_json(as_json)
    if not whole["job"] or whole["job"]["kind"] in KINDS:
        return as_json
    prompt = whole["prompt"] and whole["prompt"] | {"job": None}
    return to_json(whole | {"job": None, "prompt": prompt})


def published(frame: bytes) -> bytes:
    """All subscribers get the same frames, so a job of a later kind has a type of event of its own for everybody."""
    if not frame.startswith(_JOB_EVENT):
        return frame
    event = from_json(frame)
    return frame if event["data"]["kind"] in KINDS else to_json(event | {"type": OTHER_JOB_EVENT})


def adapt(handlers: Mapping[str, Handler], queue: JobQueue) -> dict[str, Handler]:
    """The same methods, able to answer that client too."""
    its_own: dict[str, Handler] = {
        "job.list": partial(_page, queue),
        "queue.get": partial(_unfinished, queue),
        "result.get": partial(_result, handlers["result.get"]),
        "result.recompute": partial(_result, handlers["result.recompute"]),
    }
    common: dict[str, Handler] = {**handlers, "events.since": partial(_events_as_published, handlers["events.since"])}

    def serve(method: str, params: Strict, caller: Caller) -> object:
        if not caller.first_release:
            return common[method](params, caller)
        _require_known_kind(params, queue)
        return its_own.get(method, common[method])(params, caller)

    return {method: partial(serve, method) for method in handlers}


def _require_known_kind(params: Strict, queue: JobQueue) -> None:
    if isinstance(params, m.JobQuery):
        kind = queue.get(params.id).kind
    elif isinstance(params, m.JobCheck):
        kind = params.spec.kind
    elif isinstance(params, m.JobList) and params.kind:
        kind = params.kind
    else:
        return
    if kind not in KINDS:
        raise RpcError("forbidden", f"This client is too old for a job of the kind {kind}", _UPGRADE)


def _page(queue: JobQueue, query: m.JobList, _: Caller) -> m.JobPage:
    if query.kind:
        return queue.page(query)
    pages = [queue.page(query.model_copy(update={"kind": kind})) for kind in KINDS]
    jobs = []
    for page in pages:
        jobs += page.jobs
    jobs.sort(key=lambda job: job.id, reverse=True)
    has_more = len(jobs) > query.limit or any(page.next for page in pages)
    jobs = jobs[: query.limit]
    return m.JobPage(jobs=jobs, next=jobs[-1].id if has_more else None)


def _unfinished(queue: JobQueue, _: m.Nothing, __: Caller) -> m.Queue:
    whole = queue.unfinished()
    return m.Queue(paused=whole.paused, jobs=[job for job in whole.jobs if job.kind in KINDS])


def _events_as_published(handler: Handler, query: m.EventsSince, caller: Caller) -> m.Events:
    page = handler(query, caller)
    assert isinstance(page, m.Events)
    return m.Events(events=[_as_published(event) for event in page.events], latest=page.latest)


def _as_published(event: Event) -> Event:
    if event.type == "job" and event.data["kind"] not in KINDS:
        return event.model_copy(update={"type": OTHER_JOB_EVENT})
    return event


def _result(handler: Handler, query: m.JobQuery, caller: Caller) -> bytes:
    as_json = handler(query, caller)
    assert isinstance(as_json, bytes)
    result = from_json(as_json)
    return to_json(result | {"notes": [*_unseen(result), *result["notes"]]})


def _unseen(result: Mapping[str, Any]) -> Iterator[str]:
    """What stands in fields that the client drops, and without which its report would mislead."""
    for table in result["withdrawn_tables"]:
        yield f"This result rests on the {table}, which has been withdrawn."
    yield from result.get("own_site_overrides", [])
    if any(limit["detector"] != "quasi-peak" for limit in result.get("limits", [])):
        yield (
            "Above 1 GHz the readings, limits and margins are those of the peak and average detectors. This client "
            "calls them quasi-peak: upgrade siterack before you issue a report."
        )
