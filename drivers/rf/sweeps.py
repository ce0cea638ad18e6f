"""Fitting a sweep to what a receiver can do, and the settings that the SCPI families spell alike."""

import math
from bisect import bisect_left
from dataclasses import replace

from siterack.drivers.errors import DeviceError
from siterack.drivers.rf.instrument import Setting, number
from siterack.drivers.roles.rf import ReceiverAbilities, Sweep

ZERO_SPAN_TIME_S = 0.1
"""Analysers do not choose a sweep time in zero span: they keep the last one."""


def bandwidths(low_hz: float, high_hz: float, *mantissas: int) -> tuple[float, ...]:
    """A series such as 1, 3, 10, 30 between two bounds."""
    series = (mantissa * 10.0**exponent for exponent in range(8) for mantissa in mantissas)
    return tuple(width_hz for width_hz in series if low_hz <= width_hz <= high_hz)


def reference_dbm(sweep: Sweep) -> float:
    """The reference level that puts the top of the screen at −10 dBm on the mixer."""
    return min(sweep.attenuation_db - 10, 20)


def fit(sweep: Sweep, model: str, can: ReceiverAbilities, step_db: float) -> Sweep:
    """The nearest that the instrument can do, so that the read-back can be held to exact values."""
    _refuse_impossible(sweep, model, can)
    widths_hz = can.emi_rbw_hz if sweep.emi_filter else can.rbw_hz
    return replace(
        sweep,
        points=can.points[min(bisect_left(can.points, sweep.points), len(can.points) - 1)],
        rbw_hz=min(widths_hz, key=lambda width_hz: abs(math.log(width_hz / sweep.rbw_hz))),
        attenuation_db=float(min(math.ceil(sweep.attenuation_db / step_db) * step_db, can.max_attenuation_db)),
        time_s=sweep.time_s or (ZERO_SPAN_TIME_S if sweep.start_hz == sweep.stop_hz else None),
    )


def _refuse_impossible(sweep: Sweep, model: str, can: ReceiverAbilities) -> None:
    if not can.low_hz <= sweep.start_hz <= sweep.stop_hz <= can.high_hz:
        lack = (
            f"cannot sweep from {sweep.start_hz / 1e6:g} to {sweep.stop_hz / 1e6:g} MHz: "
            f"it covers {can.low_hz / 1e6:g} to {can.high_hz / 1e6:g} MHz"
        )
    elif sweep.detector not in can.detectors:
        lack = f"has no {sweep.detector} detector"
    elif sweep.emi_filter and not can.emi_rbw_hz:
        lack = "has no 6 dB filter"
    elif sweep.detector == "quasi-peak" and not sweep.emi_filter:
        lack = "reads quasi-peak only through the 6 dB filter"
    elif not (0 < sweep.rbw_hz < math.inf and 0 <= sweep.attenuation_db < math.inf):
        lack = f"cannot take a bandwidth of {sweep.rbw_hz:g} Hz with {sweep.attenuation_db:g} dB of attenuation"
    elif not 0 <= (sweep.time_s or 0) < math.inf:
        lack = f"cannot sweep in {sweep.time_s} s"
    else:
        return
    raise DeviceError("unsupported", f"the {model} {lack}", "Change the job, or use another receiver.")


def band(sweep: Sweep, root: str = "FREQ") -> list[Setting]:
    """The frequency settings in SCPI. Start and stop cannot be made equal, so zero span goes by centre and span."""
    if sweep.start_hz == sweep.stop_hz:
        return [number("span", f"{root}:SPAN", 0), number("centre frequency", f"{root}:CENT", sweep.start_hz, 1)]
    return [
        number("start frequency", f"{root}:STAR", sweep.start_hz, 1),
        number("stop frequency", f"{root}:STOP", sweep.stop_hz, 1),
    ]


def timing(sweep: Sweep, header: str = "SWE:TIME") -> Setting:
    return Setting("sweep time", (f"{header} {sweep.time_s:.6g}" if sweep.time_s else f"{header}:AUTO ON",))
