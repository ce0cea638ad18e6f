"""The receiver and the source."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from siterack.drivers.roles.device import Device
from siterack.drivers.roles.timing import Overheads, SweepRate, TimeDomain

Detector = Literal["peak", "quasi-peak", "sample", "average", "cispr-average"]
"""The average is the mean voltage over the time of a point. The CISPR average is the highest reading of a 100 ms
meter, which is more than that for a source that comes and goes."""
WEIGHTED: tuple[Detector, ...] = ("quasi-peak", "cispr-average")
"""The detectors that have a meter to settle, and that come only with the 6 dB filter."""

DBM_IN_DBUV = 90 + 10 * math.log10(50)
ZERO_SPAN_TIME_S = 0.1
"""Analysers do not choose a sweep time in zero span: they keep the last one."""
_NOISE_RISE_DB = {1e9: 0.0, 7e9: 4.0, 18e9: 8.0, 40e9: 14.0}
"""How much noisier than below 1 GHz a receiver typically is. Recalled."""


@dataclass(frozen=True)
class Sweep:
    """The settings of a linear sweep: as asked for, or as read back. Equal start and stop is zero span."""

    start_hz: float
    stop_hz: float
    points: int
    rbw_hz: float
    attenuation_db: float = 10.0
    detector: Detector = "peak"
    emi_filter: bool = False
    """The 6 dB filter of emission measurements, rather than the usual 3 dB one."""
    time_s: float | None = None
    """The least that it may take. None leaves it to the instrument. Always a number when read back."""
    time_domain: bool = False
    """A time-domain scan in receiver mode, through the 6 dB filter. The `points` and `time_s` asked for are ignored:
    the points follow from the instrument's step, and the time that is read back is an estimate of the whole scan."""
    dwell_s: float | None = None
    """How long a time-domain scan watches every frequency. Other sweeps have none."""

    @property
    def span_hz(self) -> float:
        return self.stop_hz - self.start_hz


@dataclass(frozen=True)
class Trace:
    """One sweep at the instrument's true frequency points. `overload` is None if it has no way to tell."""

    frequency_hz: NDArray[np.float64]
    level_dbuv: NDArray[np.float64]
    overload: bool | None


@dataclass(frozen=True)
class ReceiverAbilities:
    """What the receiver can do, with the options that it has, and estimates for planning. Nothing here asks it."""

    low_hz: float
    high_hz: float
    points: range | tuple[int, ...]
    """The point counts that it takes, ascending."""
    rbw_hz: tuple[float, ...]
    """Its ordinary bandwidths, ascending."""
    emi_rbw_hz: tuple[float, ...]
    """Its 6 dB bandwidths; empty without that filter."""
    detectors: tuple[Detector, ...]
    max_attenuation_db: float
    overload_query: bool
    hears_others: bool = True
    """False for a network analyser, which serves only to measure its own source."""
    model: str = "receiver"
    attenuation_step_db: float = 5.0
    time_domain: TimeDomain | None = None
    """None if it has no time-domain scan."""
    emi_option: str = ""
    """The option that it lacks for the 6 dB filter or the quasi-peak detector, if that is why it has none."""
    time_domain_option: str = ""
    """Likewise for the time-domain scan."""
    rate: SweepRate = field(default_factory=SweepRate)
    overheads: Overheads = field(default_factory=Overheads)
    bin_centres: bool = False
    """Its points may lie at the centres of the bins, up to half a step from those between start and stop."""
    longest_sweep_s: float = 1500.0
    noise_dbm_hz: float = -150.0
    """Its own noise with no attenuation: a typical figure for the model, not a measured one."""

    def refusal(self, sweep: Sweep) -> str | None:
        """Why it cannot make this sweep, such as "the FSW-26 has no 6 dB filter without option K54", or None."""
        lack = self._lack(sweep) or (self._time_domain_lack(sweep) if sweep.time_domain else None)
        return f"the {self.model} {lack}" if lack else None

    def nearest(self, sweep: Sweep) -> Sweep:
        """The settings that it takes for a sweep that it does not refuse. A time left to it stays None."""
        widths_hz = self.emi_rbw_hz if sweep.emi_filter and self.emi_rbw_hz else self.rbw_hz
        rbw_hz = min(widths_hz, key=lambda width_hz: abs(math.log(width_hz / sweep.rbw_hz)))
        steps = math.ceil(sweep.attenuation_db / self.attenuation_step_db)
        attenuation_db = float(min(steps * self.attenuation_step_db, self.max_attenuation_db))
        sweep = replace(sweep, rbw_hz=rbw_hz, attenuation_db=attenuation_db)
        if sweep.time_domain and (scan := self.time_domain):
            dwell_s = scan.nearest_dwell_s(sweep.dwell_s or 0.0)
            return replace(sweep, points=scan.points(sweep.span_hz, rbw_hz), time_s=None, dwell_s=dwell_s)
        points = self.points[min(bisect_left(self.points, sweep.points), len(self.points) - 1)]
        return replace(sweep, points=points, time_s=sweep.time_s or (None if sweep.span_hz else ZERO_SPAN_TIME_S))

    def sweep_time_s(self, sweep: Sweep) -> float:
        """The sweep alone. Drivers rule out FFT sweeps, so it is the same with a tracking generator on or off."""
        sweep = self.nearest(sweep)
        if sweep.time_domain and self.time_domain:
            return self.time_domain.time_s(sweep.span_hz, sweep.dwell_s or 0.0, sweep.detector in WEIGHTED)
        needed_s = self.rate.time_s(sweep.span_hz, sweep.points, sweep.rbw_hz, sweep.emi_filter)
        return max(needed_s, sweep.time_s or 0.0)

    def transfer_s(self, sweep: Sweep) -> float:
        """Bringing the trace over the link."""
        return self.nearest(sweep).points * self.overheads.point_s

    def duration_s(self, sweep: Sweep, after: Sweep | None = None) -> float:
        """From one trace in hand to the next. With `after`, the change from that sweep's settings is included."""
        change_s = self.change_s(after, sweep) if after else 0.0
        return change_s + self.sweep_time_s(sweep) + self.overheads.sweep_s + self.transfer_s(sweep)

    def change_s(self, before: Sweep, sweep: Sweep) -> float:
        """Going from one sweep's settings to another's."""
        if before == sweep:
            return 0.0
        return self.overheads.retune_s + (self.overheads.mode_s if before.time_domain != sweep.time_domain else 0.0)

    def watch_s(self, sweep: Sweep) -> float:
        """How long one sweep watches each frequency without a break. A pulse is sure only if its period is shorter."""
        if sweep.time_domain:
            return self.nearest(sweep).dwell_s or 0.0
        rbw_hz = self.nearest(sweep).rbw_hz
        return self.sweep_time_s(sweep) * rbw_hz / max(sweep.span_hz, rbw_hz)

    def noise_dbuv(self, rbw_hz: float, attenuation_db: float, frequency_hz: float = 0.0) -> float:
        """The mean power of its own noise. A peak detector shows some 5 to 11 dB more, the more the longer it looks."""
        attenuation_db = min(attenuation_db, self.max_attenuation_db)
        rise_db = float(np.interp(frequency_hz, list(_NOISE_RISE_DB), list(_NOISE_RISE_DB.values())))
        return self.noise_dbm_hz + rise_db + 10 * math.log10(rbw_hz) + attenuation_db + DBM_IN_DBUV

    def _lack(self, sweep: Sweep) -> str | None:
        if not self.low_hz <= sweep.start_hz <= sweep.stop_hz <= self.high_hz:
            return (
                f"cannot sweep from {sweep.start_hz / 1e6:g} to {sweep.stop_hz / 1e6:g} MHz: "
                f"it covers {self.low_hz / 1e6:g} to {self.high_hz / 1e6:g} MHz"
            )
        if sweep.detector not in self.detectors:
            option = self.emi_option if sweep.detector in WEIGHTED and not self.emi_rbw_hz else ""
            return f"has no {sweep.detector} detector{_without(option)}"
        if sweep.emi_filter and not self.emi_rbw_hz:
            return f"has no 6 dB filter{_without(self.emi_option)}"
        if sweep.detector in WEIGHTED and not sweep.emi_filter:
            return f"reads {sweep.detector} only through the 6 dB filter"
        if not (0 < sweep.rbw_hz < math.inf and 0 <= sweep.attenuation_db < math.inf):
            return f"cannot take a bandwidth of {sweep.rbw_hz:g} Hz with {sweep.attenuation_db:g} dB of attenuation"
        if sweep.emi_filter and not any(0.5 < width_hz / sweep.rbw_hz < 2 for width_hz in self.emi_rbw_hz):
            return f"has no 6 dB filter of {sweep.rbw_hz / 1e3:g} kHz"
        if not 0 <= (sweep.time_s or 0) <= self.longest_sweep_s:
            return f"cannot sweep in {sweep.time_s:g} s: it takes up to {self.longest_sweep_s:g} s"
        return None

    def _time_domain_lack(self, sweep: Sweep) -> str | None:
        scan = self.time_domain
        if scan is None:
            return f"has no time-domain scan{_without(self.time_domain_option)}"
        if not sweep.emi_filter or sweep.detector == "sample":
            return "scans in the time domain only through the 6 dB filter, and not with the sample detector"
        if not scan.shortest_dwell_s <= (sweep.dwell_s or 0) <= scan.longest_dwell_s:
            return f"takes a dwell of {scan.shortest_dwell_s:g} to {scan.longest_dwell_s:g} s, not {sweep.dwell_s}"
        if not 2 <= (points := self.nearest(sweep).points) <= scan.most_points:
            return f"scans 2 to {scan.most_points} points in the time domain, not {points}"
        return None


def _without(option: str) -> str:
    return f" without option {option}" if option else ""


class Receiver(Device, Protocol):
    """A spectrum analyser, an EMI receiver, or the receiving side of a network analyser."""

    @property
    def abilities(self) -> ReceiverAbilities:
        """Valid after `connect`."""

    def configure(self, sweep: Sweep) -> Sweep:
        """Apply the settings and return them as read back. Only what differs from the last call is sent."""

    def verify(self) -> None:
        """Read all settings back, and raise `PassingError` if they are no longer those of `configure`."""

    def start(self) -> float:
        """Begin one sweep, and say how long it should take with the source as it is now."""

    def silent_s(self) -> float:
        """How much longer it answers nothing, in a sweep that cannot be abandoned. Any other call waits for that."""

    def done(self) -> bool: ...

    def fetch(self) -> Trace:
        """The sweep that is done."""


@dataclass(frozen=True)
class SourceAbilities:
    low_hz: float
    high_hz: float
    min_dbm: float
    max_dbm: float
    tracking: bool
    """True if it follows the receiver's sweep; a source that does not is stepped with `tune`."""
    tune_s: float = 0.0
    switch_s: float = 0.0
    """Estimates for planning: one `tune`, and switching on or off once."""


class Source(Device, Protocol):
    """A tracking generator, a signal generator, or the sending side of a network analyser."""

    @property
    def abilities(self) -> SourceAbilities:
        """Valid after `connect`."""

    def set_level(self, level_dbm: float) -> float:
        """Set the level and return it as read back."""

    def tune(self, frequency_hz: float) -> None:
        """Set the frequency and check it. A tracking source has nothing to do."""

    def switch_on(self) -> None: ...

    def switch_off(self) -> None:
        """Turn the output off and confirm it, ahead of any waiting exchange, and on a reopened link if need be.

        An analyser that is silent in a sweep is told at once, but can confirm only when the sweep has ended.
        """

    def is_on(self) -> bool: ...

    def verify(self) -> None:
        """Raise `PassingError` if level, frequency or output are no longer as they were set."""
