"""Whether the rack and the tables allow an emission test."""

from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.emission.field import Band, bands
from siterack.daemon.procedures.emission.measuring.tuner import Tuner
from siterack.daemon.procedures.inputs import Inputs, Refused
from siterack.daemon.rack import limits
from siterack.protocol import shapes
from siterack.protocol.specs import EmissionSpec

_SHORT_OF_A_TURN_DEG = 10.0


def check_job(inputs: Inputs, abilities: Abilities) -> None:
    spec, config = inputs.spec_as(EmissionSpec), abilities.config
    low_deg, high_deg = config.limits.angle_deg
    if not config.turntable or high_deg - low_deg < 360 - min(_SHORT_OF_A_TURN_DEG, spec.angle_step_deg):
        raise Refused("This job needs a turntable that makes a whole turn", "See [turntable] and limits.angle_deg.")
    if inputs.site.kind == "oats" and not spec.ambient_scan:
        raise Refused("An open site needs the ambient scan", "Leave ambient_scan out.")
    all_bands = bands(inputs)
    for band in all_bands:
        _check_receiver(band, abilities)
        _check_antenna(band, abilities)
        band.check_tables()
    if spec.phase_centre and not any(band.corrects_phase_centre for band in all_bands):
        raise Refused(
            "phase_centre is asked for, but no antenna's table gives a log-periodic shape",
            "Add the table with its shape, or leave phase_centre out.",
        )


def _check_receiver(band: Band, abilities: Abilities) -> None:
    receiver, tuner = abilities.receiver, Tuner(band, abilities)
    if not receiver.hears_others:
        raise Refused("A network analyser has no quasi-peak detector or 120 kHz filter", "Use an EMI receiver.")
    if reason := receiver.refusal(tuner.in_time(band.stop_hz, 1.0, "quasi-peak")):
        raise Refused(
            f"This job needs the quasi-peak detector and the 120 kHz filter, but {reason}", "Use an EMI receiver."
        )
    if band.rbw_hz not in receiver.emi_rbw_hz:
        raise Refused(f"The {receiver.model} has no 6 dB filter of 120 kHz", "Use an EMI receiver.")
    longest = tuner.spot(band.stop_hz, "quasi-peak", max(band.spec.dwell_s, band.spec.watch_s))
    for sweep in [*tuner.cover(band.start_hz, band.stop_hz, "peak", tuner.prescan_dwell_s), longest]:
        if reason := receiver.refusal(sweep):
            remedy = "Set time_domain = false, or leave it out." if sweep.time_domain else "Narrow the frequency range."
            raise Refused(f"This job cannot be scanned: {reason}", remedy)


def _check_antenna(band: Band, abilities: Abilities) -> None:
    site = abilities.config.limits
    if shapes.is_tuned(band.antenna.antenna_shape):
        raise Refused("A tuned dipole cannot follow a sweep", "Use a broadband antenna.")
    for polarization in band.polarizations:
        for height_m in band.scan_m:
            limits.check_height(site, height_m, polarization)
    if "V" in band.polarizations:
        limits.check_clearance(site, band.antenna_size_m, band.scan_m[0])
