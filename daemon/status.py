"""The rack's status: threads post what they know, and the server answers `status` from it without waiting."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from pydantic_core import to_json

from siterack.protocol.base import Polarization
from siterack.protocol.state import Fault, Lease, Progress, Prompt, RackState

STARTING = "starting"
"""The step of a job that has not been planned yet."""
_MOST_NAMED = 5
STOPPED = Fault(code="stopped", message="Stopped on request", remedy="Make sure that the site is clear, then reset.")


@dataclass(frozen=True)
class ClockDoubt:
    text: str
    at_least: datetime | None = None
    """The true time is no earlier than this. None if the clock is not known to be wrong."""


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
    stopped_by: Fault | None = None
    """The stop or fault that lasts until reset."""
    missing: Fault | None = None
    """Why the devices are not all connected yet. It clears by itself."""
    job: Progress | None = None
    prompt: Prompt | None = None
    occupied: bool = False
    entering: bool = False
    """The rack is being made ready for somebody who has asked to set the site up."""
    lease: Lease | None = None
    queued: int = 0
    queue_paused: bool = False
    interrupted: tuple[int, ...] = ()
    held: tuple[int, ...] = ()
    """The numbers of the jobs that wait for a resume. Held ones count as queued too."""
    clock_doubt: ClockDoubt | None = None
    disk_warning: str | None = None
    seq: int = 0

    @property
    def active(self) -> bool:
        """Whether anything may be moving or radiating."""
        return (self.mast_moving or self.turntable_moving or self.rf_on) and not self.prompt

    @property
    def warnings(self) -> list[str]:
        return [text for text in (self.clock_doubt and self.clock_doubt.text, self.disk_warning) if text]

    @property
    def fault(self) -> Fault | None:
        return self.stopped_by or self.missing

    @property
    def state(self) -> RackState:
        if self.stopped_by:
            return "stopped" if self.stopped_by.code == STOPPED.code else "fault"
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
        if self.job and self.job.step == STARTING:
            return f"Job {self.job.id} ({self.job.kind}) is starting"
        if job := self.job:
            return f"Job {job.id} ({job.kind}), step {job.steps_done + 1} of {job.steps_total}: {job.step}"
        if self.ordered:
            return f"Moving the {' and the '.join(sorted(self.ordered))}"
        if self.entering:
            return "Lowering the mast for work on the site"
        queued = self.queued - len(self.held)
        idle = f"Idle, {queued} queued" if queued else "Idle"
        return f"{idle}. {self.left_over}" if self.left_over else idle

    @property
    def left_over(self) -> str:
        """The jobs that will not go on by themselves."""
        parts = []
        if self.interrupted:
            parts.append(f"{_jobs(self.interrupted)} interrupted")
        if self.held:
            parts.append(f"{_jobs(self.held)} held")
        first = (self.interrupted + self.held)[:1]
        return f"{'. '.join(parts)}. To go on: siterack job resume {first[0]}" if first else ""

    @property
    def headline(self) -> str:
        """For `systemctl status`, which has one line for everything."""
        also = [self.left_over] if self.left_over and self.state != "idle" else []
        return " | ".join([self.message, *also, *self.warnings])


def _jobs(numbers: tuple[int, ...]) -> str:
    if len(numbers) == 1:
        return f"Job {numbers[0]} is"
    more = f" and {len(numbers) - _MOST_NAMED} more" if len(numbers) > _MOST_NAMED else ""
    return f"Jobs {', '.join(map(str, numbers[:_MOST_NAMED]))}{more} are"


class LiveStatus:
    """Holds the latest facts, and tells its watchers, on the posting thread, whenever the headline changes."""

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.watchers: list[Callable[[Facts], None]] = []
        self.on_activity: Callable[[], None] = lambda: None
        """Told when something begins to move or radiate."""
        self._lock = threading.Lock()
        self._encoded: tuple[Facts | None, bytes] = (None, b"")

    def post(self, **changes: Any) -> None:
        with self._lock:
            before = self.facts
            if all(getattr(before, name) == value for name, value in changes.items()):
                return
            self.facts = after = replace(before, **changes)
            if after.active and not before.active:
                self.on_activity()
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
        "interrupted": facts.interrupted,
        "held": facts.held,
        "warnings": facts.warnings,
        "site": facts.site,
        "simulated": facts.simulated,
        "seq": facts.seq,
    }
