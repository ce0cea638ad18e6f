"""Whether the rack and the tables allow an emission test."""

import numpy as np

from siterack.compute.base import Floats
from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.emission import limit_lines
from siterack.daemon.procedures.emission.field import ALLOWANCE_DB, Band, bands
from siterack.daemon.procedures.emission.measuring.tuner import Tuner
from siterack.daemon.procedures.inputs import Inputs, Refused
from siterack.daemon.rack import limits
from siterack.protocol import shapes
from siterack.protocol.limit_lines import top_of_range_hz
from siterack.protocol.specs import EmissionSpec

_SHORT_OF_A_TURN_DEG = 10.0
_NOISE_PEAKS_DB = 14.0
_NOISE_FIGURE_DB = 3.0
_THERMAL_IN_1_MHZ_DBUV = -8.3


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
        _check_coverage(band, abilities)
        band.check_tables()
    if spec.phase_centre and not any(band.corrects_phase_centre for band in all_bands):
        raise Refused(
            "phase_centre is asked for, but no antenna's table gives a log-periodic shape",
            "Add the table with its shape, or leave phase_centre out.",
        )


def _check_receiver(band: Band, abilities: Abilities) -> None:
    receiver, tuner = abilities.receiver, Tuner(band, abilities)
    width = "1 MHz" if band.is_above_1ghz else "120 kHz"
    if not receiver.hears_others:
        raise Refused(f"A network analyser has no {band.detector} detector or {width} filter", "Use an EMI receiver.")
    if band.spec.stop_hz > receiver.high_hz:
        raise Refused(
            f"The job goes to {band.spec.stop_hz / 1e6:g} MHz, but the {receiver.model} ends at "
            f"{receiver.high_hz / 1e6:g} MHz",
            "Lower stop_hz, or use a receiver that reaches higher.",
        )
    if reason := receiver.refusal(tuner.in_time(band.stop_hz, 1.0, tuner.search_detector)):
        raise Refused(
            f"This job needs the {band.detector} detector and the {width} filter, but {reason}", "Use an EMI receiver."
        )
    if band.rbw_hz not in receiver.emi_rbw_hz:
        raise Refused(f"The {receiver.model} has no 6 dB filter of {width}", "Use an EMI receiver.")
    longest = tuner.spot(band.start_hz, tuner.final_detector, max(band.spec.dwell_s, band.spec.watch_s))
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


def _check_coverage(band: Band, abilities: Abilities) -> None:
    if not band.coverage:
        return
    low_m, high_m = band.scan_m
    if not band.coverage.takes_all_in:
        raise Refused(
            f"From {band.name}, the beam of {band.antenna.name} spans {band.coverage.beam_height_m:.2f} m at the "
            f"equipment, and does not take all of it in from heights of {low_m:g} to {high_m:g} m",
            "Widen scan_m, raise the equipment, or give the band's true beamwidth_deg.",
        )
    step_deg, tolerance_deg = band.angle_step_deg(band.stop_hz), abilities.config.motion.turntable_tolerance_deg
    if step_deg < 2 * tolerance_deg:
        raise Refused(
            f"At {band.stop_hz / 1e6:g} MHz, equipment {band.coverage.size_m:g} m wide needs a look every "
            f"{step_deg:.2g}°, but the turntable is set to within {tolerance_deg:g}° only",
            "Check equipment_size_m, or lower motion.turntable_tolerance_deg if the table can do better.",
        )


def remarks(inputs: Inputs) -> list[str]:
    """For the dry run and the result alike: where limits, distance or range are not simply those that were named."""
    spec, sentences = inputs.spec_as(EmissionSpec), []
    for band in bands(inputs):
        distance_m = band.inputs.distance_m
        if distance_m != inputs.distance_m:
            sentences.append(f"From {band.name}, the antenna is {distance_m:g} m from the equipment.")
        for line in band.all_lines:
            if line.scaled_from_m:
                sentences.append(
                    f"The limit {line.name} is for {line.scaled_from_m:g} m. It is scaled by {line.scaled_db:+.2f} dB "
                    f"to {distance_m:g} m, at 20 dB a decade."
                )
        for reference in [] if spec.scale_limits else limit_lines.references(spec, band.detector):
            if limit_lines.is_for_another_distance(table := inputs.table("limit", reference), band.inputs):
                sentences.append(f"The limit {table.name} is for {table.distance_m:g} m, and is not judged.")
    if spec.highest_internal_hz and (top_hz := top_of_range_hz(spec.highest_internal_hz, spec.limits)) > spec.stop_hz:
        sentences.append(
            f"An internal frequency of {spec.highest_internal_hz / 1e6:g} MHz calls for a test to "
            f"{top_hz / 1e6:g} MHz, but this one ends at {spec.stop_hz / 1e6:g} MHz."
        )
    return list(dict.fromkeys(sentences))


def noise_over_clear_db(band: Band, abilities: Abilities, frequency_hz: Floats, with_peaks: bool) -> Floats:
    """An estimate of how far the noise reaches above the level that it must stay under."""
    limit_dbuv = np.min([band.limit_dbuv(frequency_hz, polarization) for polarization in band.polarizations], axis=0)
    attenuation_db = band.spec.attenuation_db
    noise_dbuv = np.array([abilities.receiver.noise_dbuv(band.rbw_hz, attenuation_db, f) for f in frequency_hz])
    if band.is_above_1ghz:
        path_dbuv = _THERMAL_IN_1_MHZ_DBUV + _NOISE_FIGURE_DB + band.gain_db(frequency_hz)
        noise_dbuv = 10 * np.log10(10 ** (noise_dbuv / 10) + 10 ** (path_dbuv / 10))
    return np.asarray(noise_dbuv + _NOISE_PEAKS_DB * with_peaks - (limit_dbuv + band.guard_db - ALLOWANCE_DB))


def foreseen_doubts(band: Band, abilities: Abilities) -> str | None:
    """For the dry run: why a job that can run is not likely to pass."""
    frequency_hz = np.geomspace(band.start_hz, band.stop_hz, 200)
    is_noisy = noise_over_clear_db(band, abilities, frequency_hz, with_peaks=not band.is_above_1ghz) > 0
    sentences = [band.failed_path_check] if band.failed_path_check else []
    if len(noisy_hz := frequency_hz[is_noisy]):
        sentences.append(
            f"The receiver's noise is likely to come within {ALLOWANCE_DB:g} dB of the limit between "
            f"{noisy_hz[0] / 1e6:.0f} and {noisy_hz[-1] / 1e6:.0f} MHz, and the job then cannot pass: lower "
            "attenuation_db, or use a preamplifier with more gain."
        )
    return " ".join(sentences) or None
