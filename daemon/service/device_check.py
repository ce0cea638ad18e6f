"""`siterackd --check`: identifies each device, without the daemon."""

from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from siterack.daemon.config import Config, ConfigError
from siterack.daemon.rack.axes import check_travel
from siterack.daemon.rack.rack import build_devices
from siterack.daemon.service.safe import twice
from siterack.drivers.catalog import Devices
from siterack.drivers.clock import Clock
from siterack.drivers.errors import DeviceError
from siterack.drivers.links import dialogue
from siterack.drivers.roles.axes import Axis, Motorised
from siterack.drivers.roles.rf import ReceiverAbilities, Source, SourceAbilities
from siterack.protocol import VERSION
from siterack.protocol.base import now
from siterack.protocol.state import Finding


def check(config: Config, survey: bool = False) -> bool:
    """Print a line for each device. Nothing moves or radiates. True if all are as configured."""
    all_well = True
    for finding in _ask_each(config, survey):
        line = f"{'ok' if finding.ok else 'PROBLEM':<8} {finding.text}"
        if due_on := config.devices[finding.topic].due_on:
            line += f" Calibration {'EXPIRED' if due_on < now().date() else 'due'} on {due_on}."
        dialogue.remark(line)
        print(f"{finding.topic:<10} {line}", flush=True)
        all_well &= finding.ok
    return all_well


def findings(config: Config) -> list[Finding]:
    try:
        return list(_ask_each(config, survey=False))
    except ConfigError as error:
        return [Finding(topic="configuration", ok=False, text=str(error))]


def _ask_each(config: Config, survey: bool) -> Iterator[Finding]:
    with closing(build_devices(config, _clock(config))) as devices:
        for role, settings in config.devices.items():
            dialogue.remark(f"The {role}: driver {settings.driver}.")
            try:
                finding = Finding(topic=role, ok=True, text=twice(partial(_describe, role, devices, config)))
                if survey:
                    _survey(role, devices)
            except DeviceError as error:
                finding = Finding(topic=role, ok=False, text=f"{error} [{error.code}]. {error.remedy}")
                if survey and (retrace := getattr(getattr(devices, role), "retrace", None)):
                    retrace()
            yield finding


def check_and_record(config: Config, path: Path) -> bool:
    """Check, ask each device more, and save all that was said. An existing file is not replaced."""
    try:
        file = path.open("x", encoding="utf-8")
    except FileExistsError:
        raise ConfigError(f"{path} exists already: name a new file for the dialogue") from None
    with file, dialogue.recording(file):
        dialogue.remark(f"siterackd {VERSION}, {now():%Y-%m-%d %H:%M} UTC. Seconds, then > sent, < received, # remark.")
        all_well = check(config, survey=True)
    print(f"The dialogue is saved in {path}. It holds the devices' serial numbers, and may hold their addresses.")
    return all_well


def _clock(config: Config) -> Clock:
    return Clock(config.simulation.speed if config.simulation else 1.0)


def _survey(role: str, devices: Devices) -> None:
    """Put the driver's further questions. Their failing is for the dialogue to show, and is no problem of the rack."""
    survey = getattr(getattr(devices, role), "survey", None)
    try:
        if role == "receiver" and devices.source:  # The receiver is about to sweep.
            _switch_off_if_fitted(devices.source)
        if survey:
            survey()
    except DeviceError as error:
        dialogue.remark(f"No more is asked of the {role}: {error} [{error.code}]")


def _switch_off_if_fitted(source: Source) -> None:
    try:
        source.switch_off()
    except DeviceError as error:
        if error.code != "no-generator":
            raise


def _describe(role: str, devices: Devices, config: Config) -> str:
    if not (device := getattr(devices, role)):
        return "Moved by hand."
    identity = device.connect()
    if role == "mast":
        facts = _axis_facts(device, config.limits.height_m, " m") + _mast_facts(device, config)
    elif role == "turntable":
        facts = _axis_facts(device, config.limits.angle_deg, "°")
    else:
        facts = _source_facts(device.abilities) if role == "source" else _receiver_facts(device.abilities)
    name = f"{identity.model} {identity.serial}".strip()
    return f"{name}, treated as {identity.treated_as}: {facts}." if identity.treated_as else f"{name}: {facts}."


def _axis_facts(axis: Axis, span: list[float], unit: str) -> str:
    low, high = axis.travel()
    check_travel((low, high), span, unit)
    return f"at {axis.state().position:g}{unit}; its controller allows {low:g} to {high:g}{unit}"


def _mast_facts(mast: Motorised, config: Config) -> str:
    """What follows the facts that any axis has."""
    facts = ""
    travel = mast.soft_limits()
    if travel.vertical != travel.horizontal:
        facts += f", and {travel.vertical[0]:g} to {travel.vertical[1]:g} m with the antenna vertical"
    tilt = mast.tilt()
    if tilt and not config.motion.boresight:
        remedy = "Set it to keep the antenna level; or, for emissions only, set motion.boresight."
        raise DeviceError("tilting-mast", f"it tilts the antenna: {tilt}", remedy)
    return f"{facts}; it tilts the antenna: {tilt}" if tilt else facts


def _band(can: ReceiverAbilities | SourceAbilities) -> str:
    return f"{can.low_hz / 1e6:g} to {can.high_hz / 1e6:g} MHz"


def _source_facts(can: SourceAbilities) -> str:
    return f"{_band(can)}; {can.min_dbm:g} to {can.max_dbm:g} dBm; {'tracking' if can.tracking else 'stepped'}"


def _receiver_facts(can: ReceiverAbilities) -> str:
    facts = [_band(can), f"up to {can.points[-1]} points", ", ".join(can.detectors)]
    if can.emi_option and not can.emi_rbw_hz:
        facts.append(f"no 6 dB filter without option {can.emi_option}")
    if can.time_domain:
        facts.append("time-domain scan")
    elif can.time_domain_option:
        facts.append(f"no time-domain scan without option {can.time_domain_option}")
    facts.append("reports overload" if can.overload_query else "no overload query")
    return "; ".join(facts)
