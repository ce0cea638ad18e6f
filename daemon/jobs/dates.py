"""Calibration dates: whether they have passed, and whether they belong to the unit that is connected."""

from datetime import date, timedelta

from siterack.daemon.config import Instrument
from siterack.daemon.jobs.findings import Findings
from siterack.daemon.procedures.inputs import Inputs
from siterack.daemon.rack.rack import Rack
from siterack.daemon.store.records import Records
from siterack.drivers.roles.device import Identity

_DUE_SOON = timedelta(days=30)


def checked_on(day: date, inputs: Inputs, rack: Rack, records: Records, findings: Findings) -> Inputs:
    """The inputs with the devices' dates as the configuration has them today."""
    reason, calibrations = inputs.spec.override_expired, {}
    for role in inputs.calibrations:
        device, found = rack.config.devices.get(role), rack.identities.get(role)
        calibrations[role] = (device.calibrated_on, device.due_on) if device else (None, None)
        if device and found and (owner := _other_owner(role, device, found, records)):
            calibrations[role] = (None, None)
            fact = f"The {role} is {found.serial}, but the calibration on record is that of {owner}."
            findings.refuse_unless_overridden(fact, f"Give this unit's serial and dates under [{role}]", reason)
        _check_due(f"the {role}", calibrations[role][1], day, reason, findings)
    for info in inputs.used:
        _check_due(f"the {info.kind} {info.name}", info.due_on, day, reason, findings)
    overrides = list(dict.fromkeys(inputs.overrides + findings.overrides))
    return inputs.model_copy(update={"calibrations": calibrations, "overrides": overrides, "checked_on": day})


def tie_to_serial_numbers(rack: Rack, records: Records) -> None:
    """Dates that the configuration gives without a serial number belong to the first unit that measures with them."""
    for role, found in rack.identities.items():
        device = rack.config.devices[role]
        dates = (device.calibrated_on, device.due_on)
        if any(dates) and (serial := device.serial or found.serial):
            records.note_dated_unit(role, dates, found.simulated, serial, replace=bool(device.serial))


def _other_owner(role: str, device: Instrument, found: Identity, records: Records) -> str | None:
    """The serial number that the dates belong to, if it is not this unit's. A unit that tells none is trusted."""
    dates = (device.calibrated_on, device.due_on)
    if not (any(dates) and found.serial):
        return None
    owner = device.serial or records.dated_unit(role, dates, found.simulated)
    return owner if owner and not _is_same_serial(owner, found.serial) else None


def _is_same_serial(written: str, reported: str) -> bool:
    """Some instruments report it with a variant, as in 100123/007, which a certificate leaves out."""
    return written.strip().casefold() in (reported.strip().casefold(), reported.partition("/")[0].strip().casefold())


def _check_due(what: str, due_on: date | None, day: date, reason: str, findings: Findings) -> None:
    if due_on is None or day + _DUE_SOON < due_on:
        return
    if day <= due_on:
        findings.warnings.append(f"The calibration of {what} is due on {due_on}.")
    else:
        findings.refuse_unless_overridden(f"The calibration of {what} expired on {due_on}.", "Renew it", reason)
