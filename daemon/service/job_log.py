"""A job's story in the log, told from its events: submitted, each step and prompt, interruptions, and its end."""

import json
import logging
from collections.abc import Callable
from typing import Any

from siterack.daemon.service.event_log import Background
from siterack.protocol.state import FINAL_STATES

log = logging.getLogger(__name__)

_TOLD = tuple(f'{{"type":"{kind}"'.encode() for kind in ("job", "step", "prompt", "answered"))
_LEVELS = {"interrupted": logging.WARNING, "held": logging.WARNING, "failed": logging.ERROR}


class JobLog:
    """Stands between the store and the event socket."""

    def __init__(self, publish: Callable[[bytes], None], background: Background) -> None:
        self._publish, self._background = publish, background
        self._states: dict[int, str] = {}
        self._asking_job: int | None = None

    def publish(self, frame: bytes) -> None:
        self._publish(frame)
        if frame.startswith(_TOLD):
            self._background.soon(lambda: self._tell(json.loads(frame)))

    def _tell(self, event: dict[str, Any]) -> None:
        kind, data = event["type"], event["data"]
        if kind == "job":
            self._tell_state(data)
        elif kind == "step":
            log.info("Job %d finished a step: %s", data["job"], data["title"], extra={"job": data["job"]})
        elif kind == "prompt":
            self._asking_job = data["job"]
            log.info("Prompt %d: %s", data["id"], data["text"], extra={"job": data["job"]})
        else:
            log.info("Prompt %d was answered", data["id"], extra={"job": self._asking_job})

    def _tell_state(self, job: dict[str, Any]) -> None:
        state = "held" if job["held"] else job["state"]
        before = self._states.get(job["id"])
        self._states[job["id"]] = state
        if state in FINAL_STATES:
            del self._states[job["id"]]
        if state in (before, "waiting") or (before, state) == ("waiting", "running"):
            return  # The prompt and its answer have their own lines.
        text = f"Job {job['id']} ({job['kind']}) {_what_happened(job, state, before)}"
        log.log(_LEVELS.get(state, logging.INFO), "%s", text, extra={"job": job["id"]})


def _what_happened(job: dict[str, Any], state: str, before: str | None) -> str:
    if state == "queued" and (before or job["steps_done"]):
        return "was resumed"
    if state == "queued":
        label = f": {job['label']}" if job["label"] else ""
        return f"is queued, submitted by {job['submitted_by']}{label}"
    if state == "running":
        return "started"
    if state == "done":
        how = "is done, with the verdict" if before else "has a changed record, with the verdict"
        return f"{how} {job['verdict']}. {job['message']}"
    return f"{'has' if state == 'failed' else 'is'} {state}. {job['message']}".rstrip()
