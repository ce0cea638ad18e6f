"""What every kind of job must show: that its tables were fit for it, and its calibrations in date."""

from datetime import date

from siterack.daemon.procedures import fitness
from siterack.daemon.procedures.inputs import Inputs
from siterack.protocol.results import Shown
from siterack.protocol.tables import StoredTable


def tables_fit(inputs: Inputs, rack_was_simulated: bool) -> Shown:
    """The dry run refuses such tables. A job of the first release may have used them, and so may a recomputation."""
    faults = []
    for stored in (copy.stored for copy in inputs.tables if not copy.need.optional):
        if stored.info.simulated and not rack_was_simulated:
            faults.append(f"The {stored.info.title} is simulated, and the rack was real.")
        if inputs.is_of_first_release and _is_for_another_geometry(stored, inputs):
            faults.append(f"The {stored.info.title} holds only for {fitness.conditions(stored.table)}.")
    used = ", ".join(info.title.removesuffix("@0") for info in inputs.used)
    evidence = f"Chosen for this geometry, and read only where their rows are close enough: {used}."
    if faults:
        evidence = " ".join([*dict.fromkeys(faults), "Add fitting tables, and recompute with the latest."])
    elif not used:
        evidence = "The job uses no table."
    return Shown(name="tables-fit", claim="The tables are fit for this use", shown=not faults, evidence=evidence)


def calibrations_valid(inputs: Inputs, finished_on: date) -> Shown:
    day = inputs.checked_on or finished_on
    dues = {f"the {role}": due_on for role, (_, due_on) in inputs.calibrations.items()}
    dues |= {f"the {info.kind} {info.name}": info.due_on for info in inputs.used if info.kind != "limit"}
    expired = [what for what, due_on in dues.items() if due_on and due_on < day]
    undated = [what for what, due_on in dues.items() if not due_on]
    reason = inputs.spec.override_expired
    sentences = []
    if expired:
        excuse = f"and was used for this reason: {reason}" if reason else "and no reason was given for using it"
        sentences.append(f"On {day} the calibration of {', '.join(expired)} had expired, {excuse.rstrip('.')}.")
    elif len(undated) < len(dues):
        sentences.append(f"On {day} no due date had passed; the first is {min(filter(None, dues.values()))}.")
    if undated:
        sentences.append(f"No due date is on record for {', '.join(undated)}.")
    return Shown(
        name="calibrations-valid",
        claim="No calibration had expired without a stated reason",
        shown=not expired or bool(reason),
        evidence=" ".join(sentences),
    )


def _is_for_another_geometry(stored: StoredTable, inputs: Inputs) -> bool:
    return stored.info.kind == "antenna" and not all(
        use.suits(stored.table) for use in fitness.uses(inputs.spec, inputs.site)
    )
