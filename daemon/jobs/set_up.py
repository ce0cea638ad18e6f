"""Bringing the site into the set-up that a step needs."""

import math

from siterack.daemon.config import HAND
from siterack.daemon.procedures.base import Step
from siterack.daemon.rack import limits
from siterack.daemon.rack.operator import Operator, Rigging
from siterack.daemon.rack.rack import Rack
from siterack.daemon.rack.setup import Setup
from siterack.daemon.store.store import Store
from siterack.protocol.state import Peak


class SetUpWork:
    def __init__(self, rack: Rack, rigging: Rigging, operator: Operator, store: Store) -> None:
        self._rack, self._rigging, self._operator, self._store = rack, rigging, operator, store
        self._rigged: Setup | None = None
        self._taken_as_done = False

    def begin(self, unattended: bool, measured: bool) -> None:
        """A job takes the rack; `measured` if it has finished steps. Anything may have been moved since it last ran."""
        self._rigged, self._taken_as_done = None, unattended and not measured

    def recheck(self, step: Step, hint: str) -> None:
        self._rigged = None
        self.arrange(step, f"{hint} Check it all: ")

    def review(self, text: str, peaks: list[Peak]) -> list[float] | None:
        return self._operator.ask(text, peaks).frequency_hz

    def unattended_problems(self, steps: list[Step]) -> list[str]:
        """Why a job cannot run with nobody there."""
        person = self._needs_person(steps, self.operator_steps(steps, unattended=True))
        return [f"The job is marked unattended, but needs a person: {person}"] if person else []

    def arrange(self, step: Step, preface: str = "") -> None:
        if step.setup == self._rigged:
            return
        self._rack.radio.silence()
        if self._taken_as_done:
            self._mount(step.antenna_size_m)
            self._rigging.assume(step.setup)
            self._taken_as_done = False
        else:
            if step.setup.touches_mast(self._rigged):
                self._lower(step.antenna_size_m)
            self._rigging.arrange(step.setup, preface + step.setup.instructions(self._rigged))
            self._mount(step.antenna_size_m)
        self._rigged = step.setup

    def _lower(self, next_size_m: float | None) -> None:
        """Bring the antenna within reach, and horizontal if a longer one is to take its place."""
        mast, site = self._rack.mast, self._rack.config.limits
        low_m, high_m = site.height_m
        service_m = min(max(self._rack.config.motion.service_height_m, low_m), high_m)
        larger_m = max(mast.antenna_size_m, next_size_m or 0.0)
        if math.isnan(mast.position):  # Moved by hand, and so by the very person who is about to be asked.
            return
        mast.refresh()
        fits = mast.polarization == "H" or limits.is_clear(site, larger_m, service_m)
        self._rack.move(service_m, None if fits else "H")
        self._mount(larger_m)

    def _mount(self, size_m: float | None) -> None:
        """The antenna stays on the mast after the job, and after a restart."""
        if size_m:
            self._store.database.remember("antenna_size_m", size_m)
            self._rack.mast.antenna_size_m = size_m

    def operator_steps(self, steps: list[Step], unattended: bool) -> list[str]:
        texts: list[str | None] = []
        rigged: Setup | None = steps[0].setup if steps and unattended else None
        for step in steps:
            texts += [step.setup.instructions(rigged), step.asks]
            rigged = step.setup
        return [text for text in texts if text]

    def _needs_person(self, steps: list[Step], by_hand: list[str]) -> str | None:
        asked = [step.asks for step in steps if step.asks]
        if self._rigging.needs_person:
            moved = [
                f"The {role} is moved by hand." for role, d in self._rack.config.devices.items() if d.driver == HAND
            ]
            asked = by_hand + moved
        return asked[0] if asked else None
