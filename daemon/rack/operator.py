"""Work by hand: how the site must be rigged, and who is asked to do it."""

import threading
from dataclasses import asdict
from typing import Protocol

from siterack.daemon.rack.interlock import Interlock, RackFault
from siterack.daemon.rack.setup import POLARIZATIONS, Setup
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.store import Store
from siterack.drivers.errors import DeviceError
from siterack.drivers.sim.control import SimControl
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import PromptAnswer
from siterack.protocol.state import Peak, Prompt


class Rigging(Protocol):
    """Each method returns when the work is done. The source is off and the axes are still meanwhile."""

    @property
    def needs_person(self) -> bool: ...

    def arrange(self, setup: Setup, text: str) -> None: ...

    def assume(self, setup: Setup) -> None:
        """The site is said to be rigged so already."""

    def place(self, quantity: str, value: float | str) -> None:
        """Set height_m, angle_deg or polarization of an axis that has no motor."""


class Operator:
    """Rigging by a person, who is asked through the status and the events, and waited for."""

    needs_person = True

    def __init__(self, store: Store, status: LiveStatus, interlock: Interlock) -> None:
        self._database, self._events, self._queue = store.database, store.events, store.queue
        self._status, self._interlock = status, interlock
        self._answered = threading.Event()
        self._answer: PromptAnswer | None = None

    def arrange(self, setup: Setup, text: str) -> None:
        self.ask(text)

    def assume(self, setup: Setup) -> None:
        """Nobody is asked."""

    def place(self, quantity: str, value: float | str) -> None:
        if isinstance(value, str):
            self.ask(f"Turn the receive antenna {POLARIZATIONS[value]}.")
        elif quantity == "height_m":
            self.ask(f"Set the receive antenna {value:.3f} m high.")
        else:
            self.ask(f"Turn the table to {value:.1f}°.")

    def ask(self, text: str, peaks: list[Peak] | None = None) -> PromptAnswer:
        job = self._status.facts.job
        job_id = job.id if job else None
        self._answered.clear()
        try:
            with self._database.transaction():
                self._interlock.check()
                # Never reused, even after a restart, so a late answer cannot confirm another prompt.
                number = (self._database.setting("prompts") or 0) + 1
                self._database.remember("prompts", number)
                prompt = Prompt(id=number, job=job_id, text=text, peaks=peaks)
                self._database.once_committed(lambda: self._status.post(prompt=prompt))
                if job_id:
                    self._queue.enter_if_active(job_id, "waiting", text)
                self._events.emit("prompt", prompt, job_id)
            while not self._answered.wait(0.1):
                self._interlock.check()
        finally:
            self._status.post(prompt=None)
        assert self._answer
        return self._answer

    def answer(self, answer: PromptAnswer) -> None:
        prompt = self._status.facts.prompt
        if not prompt or prompt.id != answer.id or self._interlock.is_interrupted:
            raise RpcError("not-found", f"Prompt {answer.id} is not waiting", "The status shows the one that is.")
        if answer.frequency_hz is not None and prompt.peaks is None:
            raise RpcError("bad-params", "This prompt has no list to edit", "Leave frequency_hz out.")

        def proceed() -> None:
            self._answer = answer
            self._status.post(prompt=None)
            self._answered.set()

        with self._database.transaction():
            self._database.once_committed(proceed)
            self._events.emit("answered", {"id": prompt.id}, prompt.job)
            if prompt.job:
                self._queue.enter_if_active(prompt.job, "running")


class SimulatedRigging:
    """Tells the simulator; with an operator, only after asking them as a real site would."""

    def __init__(self, control: SimControl, operator: Operator | None) -> None:
        self._control, self._operator = control, operator

    @property
    def needs_person(self) -> bool:
        return self._operator is not None

    def arrange(self, setup: Setup, text: str) -> None:
        if self._operator:
            self._operator.arrange(setup, text)
        self.assume(setup)

    def assume(self, setup: Setup) -> None:
        self._tell("arrange", setup=asdict(setup))

    def place(self, quantity: str, value: float | str) -> None:
        if self._operator:
            self._operator.place(quantity, value)
        self._tell("place", **{quantity: value})

    def _tell(self, method: str, **params: object) -> None:
        try:
            self._control.call(method, **params)
        except (OSError, ValueError) as error:
            lost = DeviceError("simulator", f"The simulator failed: {error}", "Start it again, and the daemon with it.")
            raise RackFault(None, lost) from error
