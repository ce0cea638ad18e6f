"""Which signals are in a receiver's filter at which moment of a sweep, and how they add up there."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from siterack.drivers.sim.radio.detector import (
    CHARGE_TIME_S,
    METER_TIME_S,
    burst_weight,
    meter_peak,
    meter_rise,
    pulse_weight,
    swept_carrier_weight,
    swept_pulse_weight,
)
from siterack.drivers.sim.radio.fields import Floats
from siterack.drivers.sim.radio.tuning import Indices, Tuning, runs

CISPR_BANDWIDTH_HZ = 120e3
FILTER_REACH = 2.2
SPECTRUM_REACH = 1.5
"""In widths at 6 dB: a filter is followed to 116 dB down, the spectrum of pulses to 54 dB."""
METER_MEMORY_S = 1.0
ROUNDING_S = 1e-9
LEAST_METER_S = 0.02
"""In a shorter time the CISPR average is a plain one."""
GAPS_DB = 40.0
"""How far under a burst the noise in its gaps is taken to be, when decibels are averaged."""

Voltages = Callable[[Floats], Floats]
"""From moments of site time to the voltage at the receiver at each, in µV."""


@dataclass(frozen=True)
class Signal:
    """The spectrum and the timing of one oscillator."""

    frequency_hz: float
    flat_hz: float = 0.0
    """The width of a modulated signal."""
    repetition_hz: float = 0.0
    spectrum_hz: float = 0.0
    """The width at 6 dB of the spectrum of its pulses."""
    drift_db: float = 0.0
    drift_hz: float = 0.0
    drift_period_s: float = 1.0
    on_s: float = 1.0
    off_s: float = 0.0
    phase: float = 0.0
    """Where in each of its cycles it is when the site starts, from 0 to 1."""


class Source(Protocol):
    """Something that puts signals on the receiver's input."""

    @property
    def signals(self) -> Sequence[Signal]: ...

    def voltages(self, tuning: Tuning, which: Indices, tuned_hz: Floats) -> Voltages:
        """The full strength of the signals that `which` picks, for a receiver tuned to `tuned_hz` for each."""


def gaussian(off_hz: Floats | float, width_6db_hz: Floats | float) -> Floats:
    """A filter's response in voltage."""
    return np.asarray(np.exp2(-((2 * off_hz / width_6db_hz) ** 2)))


class Reception:
    """The signals under one tuning. Each array has an entry for each signal and each point that it can reach."""

    def __init__(self, tuning: Tuning, sources: Sequence[Source], born_s: float) -> None:
        self._tuning, self._born_s = tuning, born_s
        signals: list[Signal] = []
        for source in sources:
            signals += source.signals

        def column(name: str) -> Floats:
            return np.array([getattr(signal, name) for signal in signals], dtype=float)

        skirt_hz = np.maximum(SPECTRUM_REACH * column("spectrum_hz"), FILTER_REACH * tuning.width_6db_hz)
        reach_hz = column("flat_hz") / 2 + column("drift_hz") + skirt_hz
        which, self._point = tuning.reached(column("frequency_hz"), reach_hz)
        self._tuned_hz, self._elapsed_s = tuning.frequency_hz[self._point], tuning.elapsed_s[self._point]
        self._centre_hz, self._flat_hz = column("frequency_hz")[which], column("flat_hz")[which]
        self._drift_db, self._drift_hz = column("drift_db")[which], column("drift_hz")[which]
        self._drift_period_s, self._phase = column("drift_period_s")[which], column("phase")[which]
        self._on_s, self._off_s = column("on_s")[which], column("off_s")[which]
        self._pulsed = column("repetition_hz")[which] > 0
        self._rate_hz = column("repetition_hz")[which][self._pulsed]
        self._spectrum_hz = column("spectrum_hz")[which][self._pulsed]
        self._width_hz = np.maximum(column("spectrum_hz")[which], tuning.width_6db_hz)
        self._own, self._other = self._sharing_a_point()
        self._voltages: list[tuple[slice, Voltages]] = []
        first = 0
        for source in sources:
            part = slice(*np.searchsorted(which, [first, first + len(source.signals)]))
            if part.stop > part.start:
                self._voltages.append((part, source.voltages(tuning, which[part] - first, self._tuned_hz[part])))
            first += len(source.signals)

    def detect(self, start_s: float) -> tuple[Floats, Floats]:
        """For each point of a sweep, the detected voltage of the steady signals and that of the pulses."""
        tuning, pulsed = self._tuning, self._pulsed
        steady_uv, pulsed_uv = np.zeros(tuning.points), np.zeros(tuning.points)
        if not self._voltages:
            return steady_uv, pulsed_uv
        age_s = start_s - self._born_s + self._elapsed_s
        full_uv = np.concatenate([voltages(start_s + self._elapsed_s[part]) for part, voltages in self._voltages])
        line_hz = self._centre_hz
        if self._drift_hz.any() or self._drift_db.any():
            cycle = 2 * np.pi * (age_s / self._drift_period_s + self._phase)
            line_hz = line_hz + self._drift_hz * np.sin(cycle)
            full_uv *= 10 ** (-self._drift_db * np.sin(cycle / 2) ** 2 / 20)
        if self._off_s.any():
            full_uv *= self._on_air(age_s)
        filter_hz = np.clip(line_hz, self._tuned_hz - tuning.bucket_hz / 2, self._tuned_hz + tuning.bucket_hz / 2)
        if pulsed.any():
            weight, filter_hz[pulsed] = self._pulses(age_s[pulsed], filter_hz[pulsed])
            full_uv[pulsed] *= weight
        if tuning.detector == "quasi-peak":
            full_uv *= -math.expm1(-tuning.dwell_s / CHARGE_TIME_S)
            if tuning.glides:
                full_uv[~pulsed] *= swept_carrier_weight(tuning.dwell_s)
        own_uv = full_uv * self._response(slice(None), filter_hz - line_hz)
        other_uv = full_uv[self._other] * self._response(self._other, filter_hz[self._own] - line_hz[self._other])
        if tuning.averages and tuning.detector != "rms":
            return self._averaged(own_uv, other_uv, line_hz, age_s)
        together_uv = self._together(own_uv, other_uv, line_hz, age_s)
        np.maximum.at(steady_uv, self._point[~pulsed], together_uv[~pulsed])
        if tuning.detector in ("quasi-peak", "rms"):
            pulsed_uv += np.sqrt(np.bincount(self._point[pulsed], own_uv[pulsed] ** 2, tuning.points))
        else:
            np.maximum.at(pulsed_uv, self._point[pulsed], together_uv[pulsed])
        return steady_uv, pulsed_uv

    def _averaged(self, own_uv: Floats, other_uv: Floats, line_hz: Floats, age_s: Floats) -> tuple[Floats, Floats]:
        """Short bursts count as pulses: a voltage average adds them to whatever fills their gaps."""
        points = self._tuning.points
        brief = self._pulsed | ((self._off_s > self._on_s) & (self._off_s < METER_MEMORY_S))
        together_uv = self._together(own_uv, other_uv * ~brief[self._other], line_hz, age_s)
        steady_uv = np.zeros(points)
        np.maximum.at(steady_uv, self._point[~brief], together_uv[~brief])
        return steady_uv, np.asarray(np.bincount(self._point[brief], own_uv[brief], points), dtype=float)

    def _sharing_a_point(self) -> tuple[Indices, Indices]:
        """Each entry, and each other entry at its point that is a steady signal."""
        steady = np.flatnonzero(~self._pulsed)
        steady = steady[np.argsort(self._point[steady], kind="stable")]
        first = np.searchsorted(self._point[steady], self._point, "left")
        own, place = runs(first, np.searchsorted(self._point[steady], self._point, "right") - first)
        other = steady[place]
        return own[own != other], other[own != other]

    def _response(self, entries: Indices | slice, off_hz: Floats) -> Floats:
        return gaussian(np.maximum(np.abs(off_hz) - self._flat_hz[entries] / 2, 0), self._width_hz[entries])

    def _watched(self, age_s: Floats, elapsed_s: Floats, longest_s: float = np.inf) -> tuple[Floats, Floats]:
        """From when until when the detector takes in what each entry's point shows."""
        tuning = self._tuning
        if tuning.detector == "sample":
            length_s = 1 / tuning.width_6db_hz
        elif tuning.detector == "quasi-peak":
            length_s = min(tuning.dwell_s, longest_s)
            age_s = age_s - elapsed_s + np.clip(elapsed_s, length_s / 2, tuning.time_s - length_s / 2)
        else:
            length_s = tuning.point_s
        return age_s - length_s / 2, age_s + length_s / 2

    def _on_air(self, age_s: Floats) -> Floats:
        """What is detected of signals that come and go, as a fraction of what they give while they are on."""
        period_s = self._on_s + self._off_s

        def on_so_far_s(at_s: Floats) -> Floats:
            cycles, into_s = np.divmod(at_s + self._phase * period_s, period_s)
            return np.asarray(cycles * self._on_s + np.minimum(into_s, self._on_s))

        longest_s = np.inf if self._tuning.segments else METER_MEMORY_S
        from_s, until_s = self._watched(age_s, self._elapsed_s, longest_s)
        on_s, watched_s = on_so_far_s(until_s) - on_so_far_s(from_s), until_s - from_s
        throughout = on_s > watched_s - ROUNDING_S
        if self._tuning.averages:
            share = np.maximum(on_s, 0) / watched_s
            if self._tuning.detector == "cispr-average":  # Its meter smooths quick bursts, however many fall.
                share = np.where(period_s < np.minimum(METER_TIME_S, watched_s / 2), self._on_s / period_s, share)
            return self._average_weight(share, np.clip(on_s, 0, self._on_s))
        weight = burst_weight(np.minimum(on_s, self._on_s)) if self._tuning.detector == "quasi-peak" else 1.0
        return np.where(throughout, 1.0, (on_s > ROUNDING_S) * weight)

    def _average_weight(self, share: Floats, longest_burst_s: Floats | float) -> Floats:
        """What an averaging detector reads of a signal that is on for a share of the time."""
        match self._tuning.detector:
            case "rms":
                return np.sqrt(share)
            case "log-average":
                return np.asarray((share > 0) * 10 ** (GAPS_DB * (share - 1) / 20))
            case "cispr-average" if self._tuning.point_s >= LEAST_METER_S:
                return np.maximum(share, meter_peak(longest_burst_s))
        return share

    def _pulses(self, age_s: Floats, filter_hz: Floats) -> tuple[Floats, Floats]:
        """The fraction of their strength that is detected of pulses, and where the filter is when they fall."""
        tuning, rate_hz, phase = self._tuning, self._rate_hz, self._phase[self._pulsed]
        from_s, until_s = self._watched(age_s, self._elapsed_s[self._pulsed])
        first, last = np.ceil(from_s * rate_hz - phase), np.floor(until_s * rate_hz - phase)
        count = last - first + 1
        height = np.minimum(self._spectrum_hz, tuning.width_6db_hz) / CISPR_BANDWIDTH_HZ
        if tuning.detector == "quasi-peak":
            risen = swept_pulse_weight(tuning.dwell_s, rate_hz) if tuning.glides else meter_rise(tuning.dwell_s)
            return height * pulse_weight(rate_hz) * risen * -np.expm1(-count), filter_hz
        if tuning.averages:
            duty = np.minimum(count / (tuning.point_s * np.minimum(self._spectrum_hz, tuning.width_6db_hz)), 1)
            return height * self._average_weight(duty, 0.0), filter_hz
        if tuning.glides and tuning.detector == "peak":
            hz_per_s, tuned_hz = tuning.span_hz / tuning.time_s, self._tuned_hz[self._pulsed]
            on_line_s = age_s + (filter_hz - tuned_hz) / hz_per_s
            nearest = np.clip(np.round(on_line_s * rate_hz - phase), first, last)
            filter_hz = tuned_hz + ((nearest + phase) / rate_hz - age_s) * hz_per_s
        return height * (count > 0) * min(tuning.video_hz / tuning.rbw_hz, 1), filter_hz

    def _together(self, own_uv: Floats, other_uv: Floats, line_hz: Floats, age_s: Floats) -> Floats:
        """Each entry with the steady signals that are in the filter beside it.

        Two carriers beat, and a peak detector holds the most that they reach while it looks. A point is left to the
        strongest of its carriers, since the others' phases are counted from that one's.
        """
        tuning, own, other = self._tuning, self._own, self._other
        if not len(own):
            return own_uv
        if tuning.averages:
            return np.asarray(np.sqrt(own_uv**2 + np.bincount(own, other_uv**2, len(own_uv))))
        beat_hz = np.maximum(np.abs(line_hz[own] - line_hz[other]), (self._flat_hz[own] + self._flat_hz[other]) / 2)
        looks_s = min(tuning.point_s, tuning.dwell_s) if tuning.detector == "peak" else 0.0
        if tuning.detector == "quasi-peak":
            looks_s = min(tuning.dwell_s, METER_MEMORY_S)
        cycles_apart = np.abs((beat_hz * age_s[own] + self._phase[own] + self._phase[other]) % 1 - 0.5)
        closest = np.maximum(cycles_apart - beat_hz * looks_s / 2, 0)
        angle = np.where(self._pulsed[own] | (beat_hz == 0), 0.0, 2 * np.pi * closest)
        in_phase_uv = own_uv + np.bincount(own, other_uv * np.cos(angle), len(own_uv))
        across_uv = np.bincount(own, other_uv * np.sin(angle), len(own_uv))
        outdone = np.bincount(own, other_uv > own_uv[own] * (1 + 1e-9), len(own_uv)) > 0
        counts = np.where(self._pulsed, own_uv > 0, ~outdone)
        return np.asarray(np.hypot(in_phase_uv, across_uv) * counts)
