"""Runs one job: sets the site up for each unfinished step, measures it, commits it, and at last evaluates the job."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from siterack.compute.base import Floats
from siterack.daemon.jobs import dates, results
from siterack.daemon.jobs.checks import JobChecks
from siterack.daemon.jobs.offload import Computation, offload
from siterack.daemon.jobs.set_up import SetUpWork
from siterack.daemon.procedures.base import Offload, Step, abilities_of
from siterack.daemon.procedures.catalog import PROCEDURES
from siterack.daemon.procedures.inputs import Inputs, Refused, series
from siterack.daemon.rack.rack import Rack
from siterack.daemon.status import LiveStatus
from siterack.daemon.store import ancestry
from siterack.daemon.store.records import Reading
from siterack.daemon.store.store import Store
from siterack.protocol.state import LiveTrace, Peak, Progress

Calls = Sequence[Callable[[], Any]]


class Runner:
    """This is the `Run` that steps see."""

    def __init__(self, job: int, rack: Rack, set_up: SetUpWork, store: Store, status: LiveStatus) -> None:
        self.rack = rack
        self._job, self._set_up, self._store, self._status = job, set_up, store, status
        self._inputs = Inputs.model_validate_json(store.records.inputs(job))
        self._procedure = PROCEDURES[self._inputs.spec.kind]
        self._readings = store.records.readings(job)
        self._step: Step | None = None
        self._sweeps = 0

    def run(self) -> None:
        self._identify()
        if not self._may_start():
            return
        self._set_up.begin(self._inputs.unattended, measured=self._has_measured)
        calls = list(self._procedure.computations(self._inputs))
        with Computation(calls) as computation:
            self._measure()
            self._conclude(partial(self._compute, calls, computation))

    def recheck(self, hint: str) -> None:
        assert self._step
        if not self._inputs.unattended:
            self._set_up.recheck(self._step, hint)

    def review(self, text: str, peaks: list[Peak]) -> list[float] | None:
        return self._set_up.review(text, peaks)

    def show(
        self,
        quantity: str,
        frequency_hz: Floats,
        value_db: Floats,
        tolerance_db: float | None = None,
        limit_db: Floats | None = None,
    ) -> None:
        assert self._step
        self._sweeps += 1
        trace = LiveTrace.model_construct(
            job=self._job,
            sweep=self._sweeps,
            title=self._step.title,
            quantity=quantity,
            frequency_hz=frequency_hz.tolist(),
            value_db=series(value_db, 2),
            tolerance_db=tolerance_db,
            limit_db=None if limit_db is None else series(limit_db, 2),
        )
        self._store.events.show(trace)

    def _identify(self) -> None:
        """Record which devices take part, and refuse to go on with other instruments than the job began with."""
        self.rack.radio.prepare()
        found = {role: asdict(one) | {"simulated": one.simulated} for role, one in self.rack.identities.items()}
        if missing := set(self._inputs.calibrations) - set(found):
            raise Refused(f"The rack no longer has a {missing.pop()}", "Submit the job again.")
        if results.EQUIPMENT not in self._readings:
            self._readings.add(results.EQUIPMENT, Reading(found))
        recorded = self._readings[results.EQUIPMENT].details
        for role in {"receiver", "source"} & set(self._inputs.calibrations):
            is_same = all(recorded[role][part] == found[role][part] for part in ("model", "serial"))
            # The simulator of the first release had another receiver by default.
            is_old_rehearsal = (
                self._inputs.is_of_first_release and recorded[role]["simulated"] and found[role]["simulated"]
            )
            if not (is_same or is_old_rehearsal):
                raise Refused(f"The {role} is not the one that the job began with", "Submit the job again.")

    @property
    def _has_measured(self) -> bool:
        return len(self._readings) > 1

    def _may_start(self) -> bool:
        """A job that has readings is only set aside, so that it can go on once the cause is dealt with."""
        store = self._store
        checks = JobChecks(self.rack, self._set_up, self._status, store.library, store.records)
        try:
            self._inputs = checks.check_again(self._inputs)
        except Refused as refusal:
            if not self._has_measured:
                raise
            store.queue.enter_if_active(self._job, "paused", f"{refusal.message}. {refusal.remedy}")
            return False
        with store.database.transaction():
            store.records.replace_inputs(self._job, self._inputs.model_dump_json())
            dates.tie_to_serial_numbers(self.rack, store.records)
        return True

    def _measure(self) -> None:
        while True:
            steps = list(self._procedure.plan(self._inputs, abilities_of(self.rack), self._readings))
            if not (left := [step for step in steps if step.key not in self._readings]):
                break
            step = self._step = left[0]
            self._post(step.title, len(steps) - len(left), len(steps), sum(each.duration_s for each in left))
            self._set_up.arrange(step)
            reading = step.measure(self)
            self.rack.radio.silence()
            with self._store.database.transaction():
                self._note_the_clock()
                self._readings.add(step.key, reading)
                self._store.queue.finish_step(self._job, step.key, step.title)
        self._post("evaluating", len(steps) - 1, len(steps), 0.0)

    def _note_the_clock(self) -> None:
        doubt = self._status.facts.clock_doubt
        if doubt and doubt.text not in self._inputs.notes:
            self._inputs = self._inputs.noting(doubt.text)
            self._store.records.replace_inputs(self._job, self._inputs.model_dump_json())

    def _compute(self, started: Calls, computation: Computation, calls: Calls) -> list[Any]:
        """The values of what has been running since the job began, if that is what is asked for."""
        check = self.rack.interlock.check
        return computation.collect(check) if list(calls) == list(started) else offload(check, calls)

    def _conclude(self, compute: Offload) -> None:
        store = self._store
        self._note_the_clock()
        result = results.evaluate(self._job, 1, self._inputs, self._readings, compute)
        with store.database.transaction():
            if store.queue.is_active(self._job):
                descent = store.records.add_result(self._job, 1, result.figures_json())
                for table in self._procedure.products(self._inputs, result):
                    store.library.add_measured(
                        ancestry.stamped(table, descent), spot=results.is_spot(table, self._inputs)
                    )
                store.database.once_committed(lambda: self._status.post(job=None))
                store.queue.enter(self._job, "done", result.summary, result.verdict)

    def _post(self, title: str, done: int, total: int, remaining_s: float) -> None:
        kind = self._inputs.spec.kind
        self._status.post(
            job=Progress(
                id=self._job, kind=kind, step=title, steps_done=done, steps_total=total, remaining_s=round(remaining_s)
            )
        )
