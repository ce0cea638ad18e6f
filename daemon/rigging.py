"""Work by hand: how the site must be rigged, and who is asked to do it."""

import threading
from dataclasses import asdict, dataclass
from typing import Literal, Protocol

from siterack.daemon.board import Board
from siterack.daemon.rack.interlock import Interlock, RackFault
from siterack.daemon.store.store import Store
from siterack.drivers.errors import DeviceError
from siterack.drivers.sim.control import SimControl
from siterack.protocol.base import Polarization, Position
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import PromptAnswer
from siterack.protocol.state import Peak, Prompt

POLARIZATIONS = {"H": "horizontal", "V": "vertical"}


@dataclass(frozen=True)
class Setup:
    """A state of the site that only a person can bring about."""

    path: Literal["through", "antennas", "equipment"]
    tx_antenna: str | None = None
    rx_antenna: str | None = None
    distance_m: float | None = None
    tx_height_m: float | None = None
    tx_polarization: Polarization | None = None
    position: Position = "centre"
    tuned_hz: float | None = None
    equipment_on: bool = False

    def touches_mast(self, before: "Setup | None") -> bool:
        """Whether the receive antenna or its cable must be within reach."""
        return not before or (before.path, before.rx_antenna, before.tuned_hz) != (
            self.path,
            self.rx_antenna,
            self.tuned_hz,
        )

    def instructions(self, before: "Setup | None") -> str:
        """What to do to get here from `before`, or from anywhere."""
        done = before._sentences() if before else []
        return " ".join(sentence for sentence in self._sentences() if sentence not in done)

    def _sentences(self) -> list[str]:
        if self.path == "through":
            return ["Join the two cables with an adapter, leaving the pads on them."]
        receive = f"Mount {self.rx_antenna} on the mast and connect the receive cable."
        if self.path == "equipment":
            place = f"Place the equipment on the turntable, {self.distance_m:g} m from the antenna."
            return [receive, place, f"Switch the equipment {'on' if self.equipment_on else 'off'}."]
        assert self.tx_polarization
        return [
            f"Mount {self.tx_antenna} on the transmit stand and connect the source cable.",
            receive,
            *([f"Tune the dipoles to {self.tuned_hz / 1e6:g} MHz."] if self.tuned_hz else []),
            f"Put the stand at the {self.position} position, with the mast {self.distance_m:g} m from it.",
            f"Set the transmit antenna {self.tx_height_m:g} m high.",
            f"Turn the transmit antenna {POLARIZATIONS[self.tx_polarization]}.",
        ]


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

    def __init__(self, store: Store, board: Board, interlock: Interlock) -> None:
        self._database, self._events, self._queue = store.database, store.events, store.queue
        self._board, self._interlock = board, interlock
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
        job = self._board.facts.job
        job_id = job.id if job else None
        self._answered.clear()
        try:
            with self._database.transaction():
                self._interlock.check()
                # Never reused, even after a restart, so a late answer cannot confirm another prompt.
                number = (self._database.setting("prompts") or 0) + 1
                self._database.remember("prompts", number)
                prompt = Prompt(id=number, job=job_id, text=text, peaks=peaks)
                self._database.once_committed(lambda: self._board.post(prompt=prompt))
                if job_id:
                    self._queue.enter_if_active(job_id, "waiting", text)
                self._events.emit("prompt", prompt, job_id)
            while not self._answered.wait(0.1):
                self._interlock.check()
        finally:
            self._board.post(prompt=None)
        assert self._answer
        return self._answer

    def answer(self, answer: PromptAnswer) -> None:
        prompt = self._board.facts.prompt
        if not prompt or prompt.id != answer.id or self._interlock.is_interrupted:
            raise RpcError("not-found", f"Prompt {answer.id} is not waiting", "The status shows the one that is.")
        if answer.frequency_hz is not None and prompt.peaks is None:
            raise RpcError("bad-params", "This prompt has no list to edit", "Leave frequency_hz out.")

        def proceed() -> None:
            self._answer = answer
            self._board.post(prompt=None)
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
