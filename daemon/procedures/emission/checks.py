"""Whether the rack and the tables allow an emission test."""

import numpy as np

from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.emission.field import ALLOWANCE_DB, Band, bands
from siterack.daemon.procedures.emission.measuring.tuner import Tuner
from siterack.daemon.procedures.inputs import Inputs, Refused
from siterack.daemon.rack import limits
from siterack.protocol import shapes
from siterack.protocol.specs import EmissionSpec

_SHORT_OF_A_TURN_DEG = 10.0
_NOISE_PEAKS_DB = 14.0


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
    longest = tuner.spot(band.start_hz, "quasi-peak", max(band.spec.dwell_s, band.spec.watch_s))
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


def foreseen_doubts(band: Band, abilities: Abilities) -> str | None:
    """For the dry run: why a job that can run is not likely to pass."""
    frequency_hz = np.geomspace(band.start_hz, band.stop_hz, 200)
    limit_dbuv = np.min([band.limit_dbuv(frequency_hz, polarization) for polarization in band.polarizations], axis=0)
    noise_dbuv = abilities.receiver.noise_dbuv(band.rbw_hz, band.spec.attenuation_db) + _NOISE_PEAKS_DB
    sentences = [band.failed_path_check] if band.failed_path_check else []
    if len(noisy_hz := frequency_hz[noise_dbuv > limit_dbuv + band.guard_db - ALLOWANCE_DB]):
        sentences.append(
            f"The receiver's noise is likely to come within {ALLOWANCE_DB:g} dB of the limit between "
            f"{noisy_hz[0] / 1e6:.0f} and {noisy_hz[-1] / 1e6:.0f} MHz, and the job then cannot pass: lower "
            "attenuation_db, or use a preamplifier with more gain."
        )
    return " ".join(sentences) or None
