"""Results: evaluated from a job's record when it ends, and again whenever that is asked for."""

import json
from collections.abc import Callable
from functools import partial

from siterack.daemon.jobs.findings import Findings
from siterack.daemon.jobs.offload import offload
from siterack.daemon.jobs.tables import TableChoice
from siterack.daemon.procedures import fitness, traceability
from siterack.daemon.procedures.base import Offload
from siterack.daemon.procedures.catalog import PROCEDURES
from siterack.daemon.procedures.inputs import Copy, Inputs, Refused
from siterack.daemon.procedures.verdict import doubts
from siterack.daemon.store.documents import changes
from siterack.daemon.store.records import Readings
from siterack.daemon.store.store import Store
from siterack.protocol import VERSION
from siterack.protocol.results import EmissionResult, Equipment, JobResult
from siterack.protocol.shapes import DipoleShape, Shape
from siterack.protocol.tables import Signature, StoredTable, Table

EQUIPMENT = "equipment"
"""The first reading of every job: what each device said that it is."""

uninterrupted: Offload = partial(offload, lambda: None)


def evaluate(job: int, revision: int, inputs: Inputs, readings: Readings, compute: Offload) -> JobResult:
    """A pure function of the inputs and the readings."""
    times = list(readings.times.values())
    header = {
        "id": job,
        "revision": revision,
        "simulated": _rack_was_simulated(readings) or any(info.simulated for info in inputs.used),
        "site": inputs.site.name,
        "site_kind": inputs.site.kind,
        "spec": inputs.spec.model_dump(mode="json"),
        "started_at": times[0],
        "finished_at": times[-1],
        "software": f"siterack {VERSION}",
        "readings_sha256": readings.sha256(),
        "equipment": _equipment(inputs, readings),
        "tables": [copy.stored.info for copy in inputs.tables],
        "overrides": inputs.overrides,
    }
    result = PROCEDURES[inputs.spec.kind].evaluate(inputs, readings, compute, header)
    result = result.model_copy(update={"notes": result.notes + inputs.notes})
    return _with_spot_notes(_with_traceability(result, inputs, readings), inputs)


def is_spot(product: Table, inputs: Inputs) -> bool:
    """Whether a table that a job made is too thin to replace the one that its name stood for."""
    before = inputs.find(product.kind, product.name)
    return before is not None and fitness.is_spot(product, before, inputs.limits.bands_mhz)


def recompute(job: int, store: Store, by: Signature, latest: Callable[[bool], TableChoice] | None) -> None:
    """If the result differs, it is stored as an amendment. `latest` chooses tables for a simulated or a real rack."""
    records, readings = store.records, store.records.readings(job)
    inputs = Inputs.model_validate_json(records.inputs(job))
    if latest:
        inputs = _with_latest_tables(inputs, latest(_rack_was_simulated(readings)))
    figures = evaluate(job, 1, inputs, readings, uninterrupted).figures_json()
    with store.database.transaction():
        before = json.loads(records.result(job))
        after = json.loads(figures) | {"revision": before["revision"]}
        if after != before:
            store.documents.amend(job, figures, inputs.model_dump_json(), by, changes.between(before, after))


def _rack_was_simulated(readings: Readings) -> bool:
    return any(device["simulated"] for device in readings[EQUIPMENT].details.values())


def _equipment(inputs: Inputs, readings: Readings) -> list[Equipment]:
    devices = readings[EQUIPMENT].details
    return [
        Equipment(
            role=role,
            model=devices[role]["model"],
            serial=devices[role]["serial"],
            treated_as=devices[role].get("treated_as"),
            calibrated_on=calibrated_on,
            due_on=due_on,
        )
        for role, (calibrated_on, due_on) in inputs.calibrations.items()
    ]


def _with_traceability(result: JobResult, inputs: Inputs, readings: Readings) -> JobResult:
    must_be_shown = [
        traceability.tables_fit(inputs, _rack_was_simulated(readings)),
        traceability.calibrations_valid(inputs, result.finished_at.date()),
    ]
    result = result.model_copy(update={"shown": result.shown + must_be_shown})
    if isinstance(result, EmissionResult) and doubts(must_be_shown):
        result = result.with_no_limit_passed()
    if result.verdict == "pass" and (lacking := doubts(must_be_shown)):
        return result.model_copy(update={"verdict": "inconclusive", "summary": " ".join([*lacking, result.summary])})
    return result


def _with_spot_notes(result: JobResult, inputs: Inputs) -> JobResult:
    if inputs.is_of_first_release:  # That release replaced the table.
        return result
    products = PROCEDURES[inputs.spec.kind].products(inputs, result)
    spots = [table.name for table in products if is_spot(table, inputs)]
    if not spots:
        return result
    note = (
        f"This is a spot calibration of {', '.join(spots)}: the library's fuller table stays in use, "
        "and the new version serves only where a job names it as NAME@VERSION."
    )
    return result.model_copy(update={"notes": [*result.notes, note]})


def _with_latest_tables(inputs: Inputs, choice: TableChoice) -> Inputs:
    copies = []
    for need in dict.fromkeys(copy.need for copy in inputs.tables):
        own = [copy for copy in inputs.tables if copy.need == need]
        try:
            copies += _latest(own, choice, fitness.uses(inputs.spec, inputs.site))
        except Refused:
            if not need.optional:
                raise
    return inputs.model_copy(update={"tables": copies})


def _latest(own: list[Copy], choice: TableChoice, uses: list[fitness.Use]) -> list[Copy]:
    """What takes the place of a job's copies of one name. A corrected table never changes the geometry."""
    need, old = own[0].need, own[0].stored
    is_previous_calibration = need.optional and need.kind == "antenna"
    was_chosen_on_purpose = old.info.spot and need.reference != old.info.name
    if is_previous_calibration or was_chosen_on_purpose:
        return own
    by_version, copies = {copy.stored.info.version: copy for copy in own}, []
    for new in choice.serving(need.model_copy(update={"reference": old.info.name}), uses, Findings()):
        same_build = {"size_m": old.table.size_m, "dipole": old.table.dipole, "shape": _shape(old.table, new.table)}
        corrected = StoredTable(info=new.info, table=new.table.model_copy(update=same_build))
        copies.append(by_version.get(new.info.version) or Copy(need=need, stored=corrected))
    return copies


def _shape(old: Table, new: Table) -> Shape | None:
    """A biconical's or log-periodic's dimensions may be corrected. A dipole's decided how the job was measured."""
    is_dipole = any(isinstance(table.antenna_shape, DipoleShape) for table in (old, new))
    return old.shape if is_dipole else new.shape or old.shape
