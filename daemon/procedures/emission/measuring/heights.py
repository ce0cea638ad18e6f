"""Height scans that several candidates share: the receiver visits each in turn while the mast moves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from siterack.compute.readings import sampling
from siterack.compute.readings.prescan_heights import SOURCE_OFFSETS_M
from siterack.daemon.procedures.base import Run
from siterack.daemon.procedures.emission import patterns
from siterack.daemon.procedures.emission.field import Band
from siterack.daemon.procedures.emission.lobes import HeightScan
from siterack.daemon.procedures.emission.measuring.cuts import Cut, cut
from siterack.daemon.procedures.emission.measuring.route import Pose
from siterack.daemon.procedures.emission.measuring.tuner import Tuner
from siterack.daemon.procedures.emission.patterns import Top
from siterack.daemon.procedures.sweeps.record import pack, unpack
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import Detector, Sweep
from siterack.protocol.base import Polarization

_GAP_LOSS_DB = 0.5
"""Between two readings, at the worst. A parabola through them then places the maximum far more closely."""
_NARROWEST_GAP_M, _WIDEST_GAP_M = 0.04, 0.3
_AIM = 0.7


@dataclass(frozen=True)
class Probe:
    """How an emission is watched while it is maximised."""

    low_hz: float
    high_hz: float
    detector: Detector
    dwell_s: float
    pause_s: float = 0.0
    """The longest time for which it has been seen to stay away."""

    def sweep(self, tuner: Tuner) -> Sweep:
        if tuner.steps(self.detector):
            return tuner.spot((self.low_hz + self.high_hz) / 2, self.detector, self.dwell_s)
        return tuner.scan(self.low_hz, self.high_hz, self.detector, self.dwell_s)


def height_cut(band: Band, polarization: Polarization, frequency_hz: float) -> Cut:
    """The whole scan, with readings so close that no lobe in height is passed over."""
    if band.coverage:  # Absorber leaves no pattern of the ground, but the equipment's lobes are narrow in height too.
        lobe_m = band.inputs.distance_m * math.radians(band.coverage.lobe_deg(frequency_hz))
        return Cut("height_m", *band.scan_m, min(max(lobe_m / 3, _NARROWEST_GAP_M), _WIDEST_GAP_M), aim=_AIM)
    geometry = band.geometry(polarization)
    highest = replace(geometry, tx_height_m=geometry.tx_height_m + SOURCE_OFFSETS_M[-1])
    rate = sampling.pattern_rate(frequency_hz, geometry.scan_low_m, highest)
    gap_m = min(float(sampling.widest_gap_m(rate, _GAP_LOSS_DB)), _WIDEST_GAP_M)
    return Cut("height_m", *band.scan_m, gap_m, aim=_AIM)


def scan_height(band: Band, tuner: Tuner, scan: HeightScan, probes: Sequence[Probe], run: Run) -> Reading:
    recorder, sweeps = Recorder(run.rack), [probe.sweep(tuner) for probe in probes]
    tunings = [Tuning(sweep, ()) for sweep in sweeps]
    pose = Pose(band.scan_m[0], scan.polarization, scan.angle_deg)
    cut(recorder, tunings, height_cut(band, scan.polarization, max(scan.frequency_hz)), pose, tuner.cycle_s(sweeps))
    return pack([recorder.sweeps(tuning) for tuning in tunings])


def best_heights(band: Band, scan: HeightScan, reading: Reading) -> dict[float, Top]:
    """By the candidates' frequencies."""
    whole = height_cut(band, scan.polarization, max(scan.frequency_hz))
    tops = [patterns.top_of(*whole.profile(sweeps)) for sweeps in unpack(reading)]
    return dict(zip(scan.frequency_hz, tops, strict=True))
