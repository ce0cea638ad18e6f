"""The wide sweeps: ambient scans and whole turns of the table, and what is kept of them."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.compute.readings import spectrum
from siterack.daemon.procedures.base import Run
from siterack.daemon.procedures.emission.field import Band
from siterack.daemon.procedures.emission.measuring.cuts import Cut, cut
from siterack.daemon.procedures.emission.measuring.route import Pose, full_turn_deg
from siterack.daemon.procedures.emission.measuring.tuner import Meter, Tuner, as_spectrum
from siterack.daemon.procedures.sweeps.record import Sweeps
from siterack.daemon.procedures.sweeps.recorder import Levels, Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import Sweep
from siterack.protocol.base import Polarization

_ANGLE_BIN_DEG = 2.5
_BINS_IN_A_STEP = 4
_PATTERNS = 1500
_PATTERNS_ABOVE_1GHZ = (40, 400)
"""The fewest and the most. There are many turns here, each with many angles."""
_ABOVE_NOISE_DB = 3.0
_AMBIENT_GAP_M = 0.3
_INDOOR_AMBIENT_S = 2.0
_LIVE_POINTS = 1000


@dataclass(frozen=True)
class Turn:
    """A whole turn of the table at one height."""

    polarization: Polarization
    height_m: float
    sweeps: tuple[Sweep, ...]
    top_hz: float | None = None
    """Above 1 GHz, several turns share a band out. This one's part ends here."""


def turn_cut(band: Band, top_hz: float | None = None) -> Cut:
    """For frequencies up to `top_hz`, or else for the whole band."""
    step_deg = band.angle_step_deg(top_hz or band.stop_hz)
    low_deg, high_deg = full_turn_deg(band.inputs.limits.angle_deg)
    return Cut("angle_deg", low_deg, high_deg, step_deg, ends_matter=high_deg - low_deg < 359)


def make_turn(band: Band, tuner: Tuner, turn: Turn, run: Run) -> Reading:
    recorder, tunings = _listen(band, turn.polarization, turn.sweeps, run)
    whole = turn_cut(band, turn.top_hz)
    cut(recorder, tunings, whole, Pose(turn.height_m, turn.polarization, whole.low), tuner.cycle_s(turn.sweeps))
    recorded = [as_spectrum(recorder.sweeps(tuning)) for tuning in tunings]
    kept = _reduced(recorded, band, tuner)
    widest_deg = max(_widest_gap_deg(whole, sweeps) for sweeps in recorded)
    bin_deg = min(_ANGLE_BIN_DEG, whole.gap / _BINS_IN_A_STEP)
    patterns = _patterns(recorded, whole, bin_deg, _worth_a_pattern(kept, band, turn.polarization))
    return Reading(kept.details | {"widest_gap_deg": round(widest_deg, 1)}, {**kept.arrays, **patterns})


class AmbientScan:
    """Outdoors it covers all heights, and lasts long enough for intermittent transmitters to show."""

    def __init__(self, band: Band, tuner: Tuner) -> None:
        self._band, self._tuner = band, tuner
        self._sweeps = tuner.cover(band.start_hz, band.stop_hz, "peak", tuner.usual_dwell_s)
        self.cycle_s = tuner.cycle_s(self._sweeps)
        outdoors = band.inputs.site.kind == "oats"
        self.heights = Cut("height_m", *band.scan_m, _AMBIENT_GAP_M) if outdoors else None
        self.looks = math.ceil((band.spec.watch_s if outdoors else _INDOOR_AMBIENT_S) / self.cycle_s)

    def measure(self, polarization: Polarization, run: Run) -> Reading:
        recorder, tunings = _listen(self._band, polarization, self._sweeps, run)
        rack, (low_m, high_m) = run.rack, self._band.scan_m
        assert rack.turntable
        whole = turn_cut(self._band)
        angle_deg = whole.high if rack.turntable.position > (whole.low + whole.high) / 2 else whole.low
        pose = Pose(high_m if rack.mast.position > (low_m + high_m) / 2 else low_m, polarization, angle_deg)
        if self.heights:
            cut(recorder, tunings, self.heights, pose, self.cycle_s)
        else:
            rack.move(*pose)
        while recorder.count(tunings[0]) < self.looks:
            recorder.take_at_rest(tunings)
        return _reduced([recorder.sweeps(tuning) for tuning in tunings], self._band, self._tuner)


def _listen(band: Band, polarization: Polarization, sweeps: Sequence[Sweep], run: Run) -> tuple[Recorder, list[Tuning]]:
    """A recorder that publishes the running maximum of its sweeps as a field."""
    shown_hz = np.geomspace(band.start_hz, band.stop_hz, _LIVE_POINTS)
    correction_db, limit_db = band.correction_db(shown_hz, polarization), band.limit_dbuv_m(shown_hz, polarization)
    hold_dbuv = np.full(_LIVE_POINTS, np.nan)

    def publish(tuning: Tuning, levels: Levels) -> None:
        sweep = tuning.sweep
        first, end = np.searchsorted(shown_hz, [sweep.start_hz - 1, sweep.stop_hz + 1])
        if first < end:
            starts = np.searchsorted(np.linspace(sweep.start_hz, sweep.stop_hz, len(levels)), shown_hz[first:end] - 1)
            highest = np.maximum.reduceat(levels, np.minimum(starts, len(levels) - 1))
            hold_dbuv[first:end] = np.fmax(hold_dbuv[first:end], highest)
        run.show(f"{sweep.detector} field, dBµV/m", shown_hz, hold_dbuv + correction_db, None, limit_db)

    recorder = Meter(run.rack)
    recorder.on_sweep = publish
    return recorder, [Tuning(sweep, ()) for sweep in sweeps]


def _reduced(recorded: Sequence[Sweeps], band: Band, tuner: Tuner) -> Reading:
    """Hundreds of sweeps of 32,000 points would fill a small disk. Kept are the highest level at each frequency, and
    every sweep's positions."""
    details = {
        "read_back": [asdict(sweeps.settings) for sweeps in recorded],
        "noise_dbuv": round(tuner.receiver.noise_dbuv(band.rbw_hz, band.spec.attenuation_db, band.stop_hz), 2),
        "tells_overload": tuner.receiver.overload_query,
    }
    arrays = {
        "frequency_hz": np.concatenate([sweeps.measured_hz for sweeps in recorded]),
        "hold_dbuv": np.concatenate([sweeps.level_dbuv.max(axis=0) for sweeps in recorded]),
        "rows": np.concatenate([sweeps.rows for sweeps in recorded]),
    }
    return Reading(details, arrays)


def _widest_gap_deg(whole: Cut, sweeps: Sweeps) -> float:
    angle_deg, _ = whole.profile(sweeps)
    return float(np.diff(angle_deg, append=angle_deg[0] + 360).max())


def _worth_a_pattern(kept: Reading, band: Band, polarization: Polarization) -> NDArray[np.intp]:
    """Of many points, those that stand out of the noise: first the peaks among them, the closest to the limit first."""
    frequency_hz, hold_dbuv = kept.arrays["frequency_hz"], kept.arrays["hold_dbuv"].astype(np.float64)
    over_db = np.nan_to_num(hold_dbuv - band.limit_dbuv(frequency_hz, polarization), nan=-np.inf)
    stands_out = hold_dbuv > spectrum.noise_floor_db(frequency_hz, hold_dbuv) + _ABOVE_NOISE_DB
    is_peak = hold_dbuv >= spectrum.widened(hold_dbuv, 8)
    count = int(np.clip(stands_out.sum(), *_PATTERNS_ABOVE_1GHZ)) if band.is_above_1ghz else _PATTERNS
    return np.sort(np.lexsort((over_db, is_peak, stands_out))[-count:])


def _patterns(
    recorded: Sequence[Sweeps], whole: Cut, bin_deg: float, columns: NDArray[np.intp]
) -> dict[str, NDArray[Any]]:
    """The level against angle at some of the points; NaN at the angles at which a point was not looked at."""
    angle_deg = np.arange(whole.low, whole.high + bin_deg / 2, bin_deg)
    pattern_dbuv = np.full((len(angle_deg), len(columns)), np.nan, dtype=np.float32)
    first = 0
    for sweeps in recorded:
        places = np.flatnonzero((columns >= first) & (columns < first + len(sweeps.measured_hz)))
        points = columns[places] - first
        first += len(sweeps.measured_hz)
        sure = ~np.isnan(whole.positions(sweeps))
        least_deg, most_deg = sweeps.bounds("angle_deg", points)  # type: ignore[arg-type]
        bins = np.rint(((least_deg + most_deg)[sure] / 2 - whole.low) / bin_deg).astype(np.intp)
        np.fmax.at(pattern_dbuv, (bins.clip(0, len(angle_deg) - 1), places), sweeps.level_dbuv[sure][:, points])
    return {"columns": columns, "angle_deg": angle_deg, "pattern_dbuv": pattern_dbuv}
