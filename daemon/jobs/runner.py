"""Runs one job: rigs the site for each unfinished step, measures it, commits it, and at last evaluates the job."""

from dataclasses import asdict

from siterack.compute.base import Floats
from siterack.daemon.jobs import results
from siterack.daemon.jobs.checks import abilities_of
from siterack.daemon.jobs.set_up import SetUpWork
from siterack.daemon.procedures.base import Step
from siterack.daemon.procedures.catalog import PROCEDURES
from siterack.daemon.procedures.inputs import Inputs, Refused, series
from siterack.daemon.rack.rack import Rack
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.records import Reading
from siterack.daemon.store.store import Store
from siterack.protocol.state import LiveTrace, Peak, Progress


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
        self._set_up.begin(self._inputs.unattended, measured=len(self._readings) > 1)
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
                self._readings.add(step.key, reading)
                self._store.queue.finish_step(self._job, step.key, step.title)
        self._post("evaluating", len(steps) - 1, len(steps), 0.0)
        self._conclude()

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
            if any(recorded[role][part] != found[role][part] for part in ("model", "serial")):
                raise Refused(f"The {role} is not the one that the job began with", "Submit the job again.")

    def _conclude(self) -> None:
        store = self._store
        result = results.evaluate(self._job, 1, self._inputs, self._readings, self.rack.interlock.check)
        with store.database.transaction():
            if store.queue.is_active(self._job):
                store.records.add_result(self._job, 1, result.model_dump_json())
                for table in self._procedure.products(self._inputs, result):
                    store.library.add(table)
                store.database.once_committed(lambda: self._status.post(job=None))
                store.queue.enter(self._job, "done", result.summary, result.verdict)

    def _post(self, title: str, done: int, total: int, remaining_s: float) -> None:
        kind = self._inputs.spec.kind
        self._status.post(
            job=Progress(
                id=self._job, kind=kind, step=title, steps_done=done, steps_total=total, remaining_s=round(remaining_s)
            )
        )
