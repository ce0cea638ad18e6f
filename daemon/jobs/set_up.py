"""Bringing the site into the set-up that a step needs, and remembering how it was left."""

from dataclasses import asdict

from siterack.daemon.config import HAND
from siterack.daemon.procedures.base import Step
from siterack.daemon.procedures.inputs import Refused
from siterack.daemon.rack import limits
from siterack.daemon.rack.hand import HandPose
from siterack.daemon.rack.rack import Rack
from siterack.daemon.rack.setup import Setup
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.database import Database
from siterack.protocol.state import Peak

_UNFINISHED = "unfinished"
"""Stored in place of a set-up while one is being changed."""
_SET_IT_UP = "Set the site up with `siterack enter JOB`, or run the job with an operator."
_LOWER_BY_HAND = "Lower the receive antenna."


class SetUpWork:
    def __init__(self, rack: Rack, database: Database, status: LiveStatus) -> None:
        self._rack, self._database, self._status = rack, database, status
        self._confirmed: Setup | None = None
        """What a person has confirmed since the job in hand last took the rack."""
        self._taken_as_done = False
        rack.mast.antenna_size_m = database.setting("antenna_size_m") or rack.config.limits.antenna_size_m

    def begin(self, unattended: bool, measured: bool) -> None:
        """A job takes the rack; `measured` if it has finished steps. Anything may have been moved since it last ran."""
        self._confirmed = None
        self._taken_as_done = unattended and not measured and self._rack.work.needs_person
        self._rack.forget_hand_moves()

    def arrange(self, step: Step, preface: str = "") -> None:
        if step.setup == self._confirmed:
            return
        if self._taken_as_done:
            self._take_as_done(step.setup)
        else:
            self._have_it_done(step, preface)
        self._note_antenna(step.antenna_size_m)
        self._database.remember("set_up", asdict(step.setup))
        if step.setup.path != "through":
            self._database.remember("absorber", step.setup.absorber)
        self._confirmed, self._taken_as_done = step.setup, False

    def recheck(self, step: Step, hint: str) -> None:
        self._confirmed = None
        self.arrange(step, f"{hint} Check it all: ")

    def review(self, text: str, peaks: list[Peak]) -> list[float] | None:
        self._rack.come_to_rest()
        return self._rack.work.operator.review(text, peaks)

    def operator_steps(self, steps: list[Step], unattended: bool) -> list[str]:
        """The prompts that a job will raise, but for those that move an axis by hand."""
        texts = []
        before = steps[0].setup if steps and unattended else None
        for step in steps:
            if step.setup != before:
                texts.append(self._instructions(step.setup, before))
            if step.asks:
                texts.append(step.asks)
            before = step.setup
        return texts

    def unattended_problems(self, steps: list[Step], starts_later: bool = False) -> list[str]:
        """Why a job cannot run with nobody there. If it must wait, its set-up is judged when it starts."""
        if work := self._work_for_a_person(steps):
            return [f"The job is marked unattended, but needs a person: {work[0]}"]
        facts = self._status.facts
        starts_now = not (starts_later or facts.job or facts.queued or facts.occupied or facts.queue_paused)
        if steps and starts_now and self._rack.work.needs_person and (wrong := self._not_set_up(steps[0].setup)):
            return [f"{wrong}. {_SET_IT_UP}"]
        return []

    def _work_for_a_person(self, steps: list[Step]) -> list[str]:
        if not self._rack.work.needs_person:
            return [step.asks for step in steps if step.asks]
        by_hand = [role for role, device in self._rack.config.devices.items() if device.driver == HAND]
        return self.operator_steps(steps, unattended=True) + [f"The {role} is moved by hand." for role in by_hand]

    def _not_set_up(self, needed: Setup) -> str | None:
        """A rack that has never been set up knows of nothing that speaks against the job."""
        stored = self._database.setting("set_up")
        if stored == _UNFINISHED:
            return "The job is marked unattended, but the last change of the site's set-up was left unfinished"
        if stored and (missing := needed.instructions(Setup.from_json(stored), self._absorber_lies)):
            return f"The job is marked unattended, but the site was last set up otherwise. To do: {missing.rstrip('.')}"
        return None

    def _take_as_done(self, setup: Setup) -> None:
        if wrong := self._not_set_up(setup):
            raise Refused(wrong, _SET_IT_UP)
        self._rack.work.assume(setup)

    def _have_it_done(self, step: Step, preface: str) -> None:
        hand_pose = HandPose()
        if step.setup.needs_mast_lowered(self._confirmed):
            larger_m = max(self._rack.mast.antenna_size_m, step.antenna_size_m or 0.0)
            if self._mast_is_moved_by_hand:
                hand_pose = HandPose(height_m=self._service_height_m)
            else:
                self._lower_mast(larger_m)
            self._note_antenna(larger_m)  # If the work is left unfinished, either antenna may be on the mast.
        self._database.remember("set_up", _UNFINISHED)
        if step.setup.absorber:  # Some may be left there, even if the work is not finished.
            self._database.remember("absorber", True)
        self._rack.have_set_up(preface + self._instructions(step.setup, self._confirmed), step.setup, hand_pose)

    def _instructions(self, setup: Setup, before: Setup | None) -> str:
        text = setup.instructions(before, self._absorber_lies)
        return f"{_LOWER_BY_HAND} {text}" if self._mast_is_moved_by_hand and setup.needs_mast_lowered(before) else text

    def _lower_mast(self, antenna_size_m: float) -> None:
        """Bring the antenna within reach, and horizontal if one of this size would not clear the ground there."""
        mast, height_m = self._rack.mast, self._service_height_m
        mast.refresh()
        may_stay = mast.polarization == "H" or limits.may_stand_vertical(
            self._rack.config.limits, antenna_size_m, height_m
        )
        self._rack.move(height_m, None if may_stay else "H")

    def _note_antenna(self, size_m: float | None) -> None:
        """The antenna stays on the mast after the job, and after a restart."""
        if size_m:
            self._database.remember("antenna_size_m", size_m)
            self._rack.mast.antenna_size_m = size_m

    @property
    def _absorber_lies(self) -> bool:
        """On the floor, where an earlier job had it laid."""
        return bool(self._database.setting("absorber"))

    @property
    def _service_height_m(self) -> float:
        low_m, high_m = self._rack.config.limits.height_m
        return min(max(self._rack.config.motion.service_height_m, low_m), high_m)

    @property
    def _mast_is_moved_by_hand(self) -> bool:
        return self._rack.config.mast.driver == HAND
