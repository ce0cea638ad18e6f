"""The path check: the radiator's lines are read at a few heights of the antenna."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from siterack.daemon.procedures.base import Abilities, Finished, Run, Step
from siterack.daemon.procedures.inputs import Inputs, Need, Refused, require_cover
from siterack.daemon.procedures.sweeps.record import pack
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.daemon.rack import limits
from siterack.daemon.rack.setup import Setup
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import Sweep
from siterack.protocol import shapes
from siterack.protocol.specs import PathCheckSpec
from siterack.protocol.tables import Table

_RBW_HZ = 120e3
_HALF_SPAN_HZ = 600e3  # The line in the middle, and noise on either side.
_POINTS = 101
_SWEEPS = 2


def needs(spec: PathCheckSpec) -> list[Need]:
    if not spec.antenna:
        raise Refused("The job lacks its antenna", "Give antenna, or set [defaults.emission].")
    tables = [Need(kind="antenna", reference=spec.antenna)]
    tables += [Need(kind="cable", reference=cable) for cable in spec.cables]
    if spec.preamp:
        tables.append(Need(kind="preamp", reference=spec.preamp))
    return tables


def plan(inputs: Inputs, abilities: Abilities, finished: Finished) -> Iterator[Step]:
    spec, motion = inputs.spec_as(PathCheckSpec), abilities.config.motion
    tunings = [Tuning(_around(line_hz, spec, abilities), ()) for line_hz in spec.wanted_hz()]
    _check(inputs, abilities, tunings)
    reading_s = sum(_reading_s(tuning, abilities) for tuning in tunings)
    heights = heights_m(inputs)
    for before_m, height_m in pairwise([motion.service_height_m, *heights]):
        yield Step(
            step_key(height_m),
            f"reference radiator, {height_m:g} m",
            _set_up(inputs),
            abs(height_m - before_m) / motion.mast_m_s + reading_s,
            partial(_read_lines, spec, height_m, tunings),
            antenna_size_m=_antenna_size_m(inputs),
        )


def step_key(height_m: float) -> str:
    return f"lines@{height_m:g}"


def heights_m(inputs: Inputs) -> list[float]:
    spec = inputs.spec_as(PathCheckSpec)
    return [spec.radiator_height_m] if inputs.site.kind == "far" else sorted(set(spec.heights_m))


def losses(inputs: Inputs) -> list[Table]:
    """The tables whose values are added to a reading: the antenna's factors, then each cable's loss."""
    spec = inputs.spec_as(PathCheckSpec)
    antenna = inputs.factors(spec.antenna, spec.polarization, spec.radiator_height_m)
    return [antenna, *(inputs.table("cable", cable) for cable in spec.cables)]


def gains(inputs: Inputs) -> list[Table]:
    spec = inputs.spec_as(PathCheckSpec)
    return [inputs.table("preamp", spec.preamp)] if spec.preamp else []


def _read_lines(spec: PathCheckSpec, height_m: float, tunings: list[Tuning], run: Run) -> Reading:
    """The table always stands at the same angle, since no radiator is quite the same all round."""
    low_deg, high_deg = run.rack.config.limits.angle_deg
    angle_deg = min(max(0.0, low_deg), high_deg) if run.rack.turntable else None
    run.rack.move(height_m, spec.polarization, angle_deg)
    recorder = Recorder(run.rack)
    recorder.take_at_rest(tunings, count=_SWEEPS)
    return pack([recorder.sweeps(tuning) for tuning in tunings])


def _around(line_hz: float, spec: PathCheckSpec, abilities: Abilities) -> Sweep:
    """Through the filter that emission jobs use, where the receiver has it."""
    has_filter = _RBW_HZ in abilities.receiver.emi_rbw_hz
    start_hz, stop_hz = line_hz - _HALF_SPAN_HZ, line_hz + _HALF_SPAN_HZ
    sweep = Sweep(start_hz, stop_hz, _POINTS, _RBW_HZ, spec.attenuation_db, emi_filter=has_filter)
    return abilities.receiver.nearest(sweep)


def _reading_s(tuning: Tuning, abilities: Abilities) -> float:
    return abilities.receiver.overheads.retune_s + _SWEEPS * abilities.receiver.duration_s(tuning.sweep)


def _set_up(inputs: Inputs) -> Setup:
    spec = inputs.spec_as(PathCheckSpec)
    antenna, *cables = losses(inputs)
    return Setup(
        "equipment",
        rx_antenna=antenna.name,
        distance_m=inputs.distance_m,
        tx_height_m=spec.radiator_height_m,
        equipment_on=True,
        cables=tuple(cable.name for cable in cables),
        preamp=next((preamp.name for preamp in gains(inputs)), None),
        pad_db=spec.pad_db,
        radiator=spec.radiator,
        absorber=spec.wanted_hz()[0] >= 1e9 and inputs.site.kind != "far",
    )


def _antenna_size_m(inputs: Inputs) -> float:
    antenna, lowest_hz = losses(inputs)[0], inputs.spec_as(PathCheckSpec).wanted_hz()[0]
    if antenna.antenna_shape:
        return shapes.extent_m(antenna.antenna_shape, lowest_hz)
    return antenna.size_m or inputs.limits.antenna_size_m


def _check(inputs: Inputs, abilities: Abilities, tunings: list[Tuning]) -> None:
    spec = inputs.spec_as(PathCheckSpec)
    if not abilities.receiver.hears_others:
        raise Refused("The receiver measures only its own source", "Use a spectrum analyser or an EMI receiver.")
    for tuning in tunings:
        if why := abilities.receiver.refusal(tuning.sweep):
            raise Refused(f"The lines cannot be read: {why}", "Choose other frequencies.")
    if shapes.is_tuned(losses(inputs)[0].antenna_shape):
        raise Refused("A tuned dipole cannot receive a comb", "Use a broadband antenna.")
    for height_m in heights_m(inputs):
        limits.check_height(abilities.config.limits, height_m, spec.polarization)
        if spec.polarization == "V":
            limits.check_clearance(abilities.config.limits, _antenna_size_m(inputs), height_m)
    for table in losses(inputs) + gains(inputs):
        require_cover(table, spec.wanted_hz())
    if not spec.baseline:
        _require_baseline(inputs)


def _require_baseline(inputs: Inputs) -> None:
    spec, baseline = inputs.spec_as(PathCheckSpec), inputs.baseline
    if not baseline:
        raise Refused(
            f"The radiator {spec.radiator!r} has no baseline on this site at this distance, polarisation and heights",
            "Record one with baseline = true while the path is known to be good.",
        )
    if missing := [line_hz for line_hz in spec.wanted_hz() if line_hz not in baseline.frequency_hz]:
        lines = ",".join(f"{line_hz / 1e6:g}" for line_hz in baseline.frequency_hz)
        raise Refused(
            f"The baseline of job {baseline.job} has no line at {missing[0] / 1e6:g} MHz",
            f"Choose frequencies from {lines}, or record a new baseline.",
        )
