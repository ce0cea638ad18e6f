"""The rack's status: threads post what they know, and the server answers `status` from it without waiting."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from pydantic_core import to_json

from siterack.protocol.base import Polarization
from siterack.protocol.state import Fault, Lease, Progress, Prompt, RackState

STOPPED = Fault(code="stopped", message="Stopped on request", remedy="Make sure that the site is clear, then reset.")


@dataclass(frozen=True, slots=True)
class Facts:
    """One consistent view of the rack."""

    site: str
    simulated: bool = False
    height_m: float | None = None
    polarization: Polarization | None = None
    mast_moving: bool = False
    angle_deg: float | None = None
    turntable_moving: bool = False
    ordered: frozenset[str] = frozenset()
    """The axes that have a manual move accepted and not yet ended."""
    rf_on: bool = False
    latched: Fault | None = None
    missing: Fault | None = None
    """Why the devices are not all connected yet. Unlike a latched fault, it clears by itself."""
    job: Progress | None = None
    prompt: Prompt | None = None
    occupied: bool = False
    entering: bool = False
    """The rack is being made ready for somebody who has asked to set the site up."""
    lease: Lease | None = None
    queued: int = 0
    queue_paused: bool = False
    seq: int = 0

    @property
    def fault(self) -> Fault | None:
        return self.latched or self.missing

    @property
    def state(self) -> RackState:
        if self.latched:
            return "stopped" if self.latched.code == STOPPED.code else "fault"
        if self.missing:
            return "unavailable"
        if self.prompt:
            return "waiting"
        if self.job:
            return "running"
        return "moving" if self.ordered or self.entering else "idle"

    @property
    def message(self) -> str:
        if fault := self.fault:
            somebody = " Somebody may be on the site." if self.occupied else ""
            return f"{fault.message.rstrip('.')}. {fault.remedy}{somebody}"
        if self.prompt:
            return f"Waiting for the operator: {self.prompt.text}"
        if job := self.job:
            return f"Job {job.id} ({job.kind}), step {job.steps_done + 1} of {job.steps_total}: {job.step}"
        if self.ordered:
            return f"Moving the {' and the '.join(sorted(self.ordered))}"
        if self.entering:
            return "Lowering the mast for work on the site"
        return f"Idle, {self.queued} queued" if self.queued else "Idle"


class LiveStatus:
    """Holds the latest facts, and tells its watchers, on the posting thread, whenever the headline changes."""

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.watchers: list[Callable[[Facts], None]] = []
        self._lock = threading.Lock()
        self._encoded: tuple[Facts | None, bytes] = (None, b"")

    def post(self, **changes: Any) -> None:
        with self._lock:
            before = self.facts
            if all(getattr(before, name) == value for name, value in changes.items()):
                return
            self.facts = after = replace(before, **changes)
            if after.message != before.message:
                for watcher in self.watchers:
                    watcher(after)

    def as_json(self) -> bytes:
        """The result of `status`, encoded once for each change."""
        facts = self.facts
        if self._encoded[0] is not facts:
            self._encoded = (facts, to_json(_status(facts)))
        return self._encoded[1]


def _status(facts: Facts) -> dict[str, object]:
    return {
        "state": facts.state,
        "message": facts.message,
        "rf_on": facts.rf_on,
        "mast": {
            "height_m": facts.height_m,
            "polarization": facts.polarization,
            "moving": facts.mast_moving or "mast" in facts.ordered,
        },
        "turntable": {"angle_deg": facts.angle_deg, "moving": facts.turntable_moving or "turntable" in facts.ordered},
        "fault": facts.fault,
        "job": facts.job,
        "prompt": facts.prompt,
        "occupied": facts.occupied,
        "lease": facts.lease,
        "queued": facts.queued,
        "queue_paused": facts.queue_paused,
        "site": facts.site,
        "simulated": facts.simulated,
        "seq": facts.seq,
    }
