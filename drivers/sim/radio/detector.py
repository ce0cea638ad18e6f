"""The receiver's detectors: what they make of noise, of pulses and of too much signal."""

import math

import numpy as np

from siterack.drivers.sim.radio.fields import Floats
from siterack.drivers.sim.radio.tuning import DBM_IN_DBUV, Tuning

OVERLOAD_DBM = -5.0
"""At the mixer."""
PREAMP_DB = 20.0
PREAMP_NOISE_DBM_HZ = -165.0
"""The gain of a built-in preamplifier, and the least noise that it gives."""
JITTER_DB = 0.009
NOISIER_HZ = (1e9, 3.6e9, 7e9, 18e9, 40e9)
NOISIER_DB = (0, 1, 3, 6, 12)
"""How a receiver's own noise rises with frequency. An estimate."""
MEAN_NOISE = {"average": math.pi / 4, "cispr-average": math.pi / 4, "log-average": 0.5615}
"""The power that these detectors read of noise of unit power: 1.05 and 2.51 dB low."""

METER_TIME_S = 0.1
CHARGE_TIME_S = 0.001
BURST_HOLD_S = 0.23
"""The detector discharges slowly, so the meter goes on rising after a burst as if it lasted this much longer."""
PULSE_RATES_HZ = (1, 2, 10, 20, 100, 1000)
PULSE_WEIGHTS_DB = (-40.5, -38, -26, -21, -12, -4)
"""Quasi-peak less peak in CISPR bands C and D, as recalled."""
SWEPT_DWELLS_S = (0.001, 0.01, 0.1, 0.3, 0.6, 1.2, 2.4, 5, 20)
SWEPT_LOSSES_DB = {
    20: (56, 36, 17.9, 9.3, 5.1, 2.3, 0.85, 0.24, 0),
    100: (56, 36, 16.6, 8.3, 4.3, 1.8, 0.64, 0.17, 0),
    1000: (50, 30, 12.1, 5.4, 2.4, 0.83, 0.24, 0.06, 0),
}
SWEPT_CARRIER_LOSS_DB = (8, 4.3, 3.4, 2.2, 1.0, 0.3, 0.08, 0.02, 0)
"""How low quasi-peak reads what a filter sweeps past, by pulse rate and the time in each bandwidth. They are those
of a diode that discharges in 550 ms, followed by the meter."""
QUASI_PEAK_NOISE = 2.0
QUASI_PEAK_IN_PHASE = 0.65
"""With this share of its noise adding in voltage, a carrier 14 dB over the noise reads 1.1 dB high."""

_IN_PHASE = np.linspace(-3, 6, 181)
_EQUALLY_RARE_POWER = -np.log([math.erfc(value) / 2 for value in _IN_PHASE])
"""Noise of unit power passes each of these powers as seldom as its in-phase part passes each of those voltages."""


def pulse_weight(repetition_hz: Floats | float) -> Floats:
    """The settled quasi-peak reading of pulses, as a fraction of their peak."""
    return np.asarray(10 ** (np.interp(np.log(repetition_hz), np.log(PULSE_RATES_HZ), PULSE_WEIGHTS_DB) / 20))


def meter_rise(time_s: Floats | float) -> Floats:
    """How far a critically damped meter has risen."""
    time_constants = np.asarray(time_s) / METER_TIME_S
    return np.asarray(1 - (1 + time_constants) * np.exp(-time_constants))


def meter_peak(on_s: Floats | float) -> Floats:
    """The highest that the meter of the CISPR average rises after one burst: 0.353 after 100 ms."""
    on_s = np.maximum(on_s, 1e-9)
    highest_at_s = on_s / -np.expm1(-on_s / METER_TIME_S)
    return np.asarray(meter_rise(highest_at_s) - meter_rise(highest_at_s - on_s))


def burst_weight(on_s: Floats | float) -> Floats:
    """The quasi-peak reading of one burst, as a fraction of what it would be if it went on."""
    return meter_rise(on_s + BURST_HOLD_S)


def swept_carrier_weight(dwell_s: float) -> float:
    """The quasi-peak reading of a carrier that the filter sweeps past, as a fraction of its level."""
    return float(10 ** (-np.interp(math.log(dwell_s), np.log(SWEPT_DWELLS_S), SWEPT_CARRIER_LOSS_DB) / 20))


def swept_pulse_weight(dwell_s: float, repetition_hz: Floats) -> Floats:
    """The same for pulses, as a fraction of their settled reading."""
    losses_db = [np.interp(math.log(dwell_s), np.log(SWEPT_DWELLS_S), row) for row in SWEPT_LOSSES_DB.values()]
    return np.asarray(10 ** (-np.interp(np.log(repetition_hz), np.log(list(SWEPT_LOSSES_DB)), losses_db) / 20))


def displayed(
    tuning: Tuning, steady_uv: Floats, pulsed_uv: Floats, outer_mw_hz: Floats | float, random: np.random.Generator
) -> tuple[Floats, bool]:
    """The levels in dBm, with the receiver's noise and that from outside, and whether the receiver overloaded."""
    own_dbm_hz = max(tuning.noise_dbm_hz - PREAMP_DB, PREAMP_NOISE_DBM_HZ) if tuning.preamp else tuning.noise_dbm_hz
    noisier_db = np.interp(tuning.frequency_hz, NOISIER_HZ, NOISIER_DB) if tuning.stop_hz > NOISIER_HZ[0] else 0.0
    density_mw_hz = 10 ** ((own_dbm_hz + noisier_db + tuning.attenuation_db) / 10) + outer_mw_hz
    density_mw_hz = density_mw_hz * MEAN_NOISE.get(tuning.detector, 1.0)
    noise_uv2 = density_mw_hz * 0.75 * tuning.width_6db_hz * 10 ** (DBM_IN_DBUV / 10)
    power_uv2 = noise_uv2 * _with_noise(tuning, steady_uv / np.sqrt(noise_uv2), random)
    if tuning.detector == "rms":
        power_uv2 += pulsed_uv**2
    elif tuning.averages:  # The noise between the pulses is averaged with them, in voltage.
        power_uv2 = (np.sqrt(power_uv2) + pulsed_uv) ** 2
    else:
        power_uv2 = np.maximum(power_uv2, pulsed_uv**2)
    level_dbm = 10 * np.log10(power_uv2) - DBM_IN_DBUV
    overload_dbm = OVERLOAD_DBM + tuning.attenuation_db - PREAMP_DB * tuning.preamp
    overloaded = bool(level_dbm.max() > overload_dbm)
    if overloaded:
        excess_db = np.maximum(level_dbm - overload_dbm, 0)
        level_dbm -= excess_db**2 / (excess_db + 6)
    return level_dbm + random.uniform(-JITTER_DB, JITTER_DB, tuning.points), overloaded


def _with_noise(tuning: Tuning, signal: Floats, random: np.random.Generator) -> Floats:
    """The detected power of a voltage and noise of unit power. They add as phasors, not as powers."""
    samples = max(tuning.point_s * tuning.rbw_hz, 1.0)
    smoothed = max(tuning.rbw_hz / tuning.video_hz, 1.0)
    if tuning.detector == "quasi-peak":
        noise = QUASI_PEAK_NOISE * random.uniform(0.97, 1.03, tuning.points)
        in_phase = QUASI_PEAK_IN_PHASE * np.sqrt(noise)
    elif tuning.detector == "peak":
        if tuning.segments:
            samples *= max(tuning.bucket_hz / tuning.rbw_hz, 1.0)
        noise = _largest_power(max(samples / smoothed, 2.0), tuning.points, random)
        in_phase, heard = np.zeros(tuning.points), np.flatnonzero(signal)
        in_phase[heard] = np.maximum(np.interp(noise[heard], _EQUALLY_RARE_POWER, _IN_PHASE), -np.sqrt(noise[heard]))
        if smoothed > 1:
            in_phase, noise = in_phase / math.sqrt(smoothed), 1 + (noise - 1) / math.sqrt(smoothed)
    else:
        averaged = max(samples, smoothed) if tuning.averages else smoothed
        in_phase = random.normal(0, math.sqrt(0.5 / averaged), tuning.points)
        noise = in_phase**2 + random.gamma(averaged - 0.5, 1 / averaged, tuning.points)
    return np.asarray(np.maximum(signal * (signal + 2 * in_phase) + noise, 1e-9))


def _largest_power(samples: float, points: int, random: np.random.Generator) -> Floats:
    """The largest of so many samples of noise of unit power, for each point."""
    return np.asarray(-np.log(-np.expm1(np.log(random.uniform(1e-6, 1 - 1e-9, points)) / samples)))
