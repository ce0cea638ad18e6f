"""Results: evaluated from a job's record when it ends, and again whenever that is asked for."""

from collections.abc import Callable
from functools import partial

from siterack.daemon.jobs.offload import offload
from siterack.daemon.procedures.catalog import PROCEDURES
from siterack.daemon.procedures.inputs import Copy, Inputs
from siterack.daemon.store.library import Library
from siterack.daemon.store.records import Readings
from siterack.daemon.store.store import Store
from siterack.protocol import VERSION
from siterack.protocol.results import Equipment, JobResult

EQUIPMENT = "equipment"
"""The first reading of every job: what each device said that it is."""


def evaluate(job: int, revision: int, inputs: Inputs, readings: Readings, check: Callable[[], None]) -> JobResult:
    """A pure function of the inputs and the readings. `check` may raise to give up a long computation."""
    devices, times = readings[EQUIPMENT].details, list(readings.times.values())
    used = [copy.stored.info for copy in inputs.tables if not copy.need.optional]
    header = {
        "id": job,
        "revision": revision,
        "simulated": any(device["simulated"] for device in devices.values()) or any(info.simulated for info in used),
        "site": inputs.site.name,
        "site_kind": inputs.site.kind,
        "spec": inputs.spec.model_dump(mode="json"),
        "started_at": times[0],
        "finished_at": times[-1],
        "software": f"siterack {VERSION}",
        "readings_sha256": readings.sha256(),
        "equipment": [
            Equipment(
                role=role, model=devices[role]["model"], serial=devices[role]["serial"], calibrated_on=on, due_on=due
            )
            for role, (on, due) in inputs.calibrations.items()
        ],
        "tables": [copy.stored.info for copy in inputs.tables],
        "overrides": inputs.overrides,
    }
    return PROCEDURES[inputs.spec.kind].evaluate(inputs, readings, partial(offload, check), header)


def recompute(job: int, store: Store, library: Library | None) -> str:
    """The result as JSON, stored as a new revision if it differs. With a library, from its latest tables."""
    records = store.records
    revision, inputs = records.revisions(job), Inputs.model_validate_json(records.inputs(job))
    if library:
        inputs = inputs.model_copy(update={"tables": [_latest(copy, library) for copy in inputs.tables]})
    result = evaluate(job, revision, inputs, records.readings(job), lambda: None)
    if (body := result.model_dump_json()) != records.result(job):
        body = result.model_copy(update={"revision": revision + 1}).model_dump_json()
        with store.database.transaction():
            records.add_result(job, revision + 1, body, inputs.model_dump_json())
            store.queue.revise(job, result.summary, result.verdict)
    return body


def _latest(copy: Copy, library: Library) -> Copy:
    """The antenna's previous calibration stays what it was, and a corrected table never changes the geometry."""
    if copy.need.optional and copy.need.kind == "antenna":
        return copy
    old, new = copy.stored.table, library.get(copy.need.kind, copy.stored.table.name)
    table = new.table.model_copy(update={"size_m": old.size_m, "dipole": old.dipole})
    return Copy(need=copy.need, stored=new.model_copy(update={"table": table}))
