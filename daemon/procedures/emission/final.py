"""One emission: maximised in height and angle, centred in frequency, and read with the quasi-peak detector."""

from dataclasses import replace

import numpy as np

from siterack.compute.base import Floats, Geometry
from siterack.compute.readings import sampling, spectrum
from siterack.daemon.procedures.base import Abilities, Run
from siterack.daemon.procedures.emission import cuts
from siterack.daemon.procedures.emission.field import RBW_HZ, Field
from siterack.daemon.procedures.emission.prescan import Prescan, Ring
from siterack.daemon.procedures.emission.route import Pose, approach, pose_of
from siterack.daemon.procedures.sweeps.record import Sweeps, pack
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning, fewest_points
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import Sweep

RING_GAP_DEG = 10.0
_ARC_DEG, _ARC_GAP_DEG = 15.0, 4.0
_COLUMN_LOSS_DB = 0.1
_TRUSTED_DB, _RIVAL_DB = 0.5, 3.0
_ROUNDS = 3
_CENTRING_SWEEPS = 3


class Maximiser:
    """Climbs along one axis at a time. Each height scan is a whole one, so no lobe in height is passed over."""

    def __init__(
        self, run: Run, frequency_hz: float, prescan: Prescan, field: Field, geometry: Geometry, abilities: Abilities
    ) -> None:
        self._rack, self._spec, self._geometry = run.rack, field.spec, geometry
        self._recorder, self._ring = Recorder(run.rack), prescan.strongest_ring(frequency_hz)
        reach_hz = prescan.step_hz + 1.5 * RBW_HZ
        start_hz, stop_hz = round(frequency_hz - reach_hz), round(frequency_hz + reach_hz)
        points = fewest_points(abilities, round(reach_hz / 2e3))
        self._sweep = Sweep(start_hz, stop_hz, points, RBW_HZ, field.spec.attenuation_db, emi_filter=True)
        self._tunings: list[Tuning] = []
        self._travel = abilities.config.limits.angle_deg

    def measure(self) -> Reading:
        geometry, rack = self._geometry, self._rack
        ring = self._ring or self._turn()
        angle_deg = self._allowed(ring.best_deg)
        scans = geometry.scan_high_m > geometry.scan_low_m
        height_m, arc = ring.height_m if scans else geometry.scan_low_m, [angle_deg]
        for turn in range(_ROUNDS):
            ends = (geometry.scan_low_m, geometry.scan_high_m)
            goal = Pose(height_m, angle_deg, geometry.polarization)
            rack.move(approach(pose_of(rack), goal, ends, rack.config.motion)[1], geometry.polarization, angle_deg)
            if scans:
                heights_m, level_dbuv = self._cut("height_m", ends, self._column_gap_m())
                height_m = min(max(float(heights_m[level_dbuv.argmax()]), ends[0]), ends[1])
                if not turn and level_dbuv.max() - np.interp(ring.height_m, heights_m, level_dbuv) > _TRUSTED_DB:
                    arc += _rivals(ring)  # Seen from the side of a height lobe, the weaker of two may have won.
            span = (self._allowed(min(arc) - _ARC_DEG), self._allowed(max(arc) + _ARC_DEG))
            rack.move(height_m, None, min(span, key=lambda end: abs(end - angle_deg)))
            angles_deg, level_dbuv = self._cut("angle_deg", span, _ARC_GAP_DEG)
            before_deg, angle_deg = angle_deg, self._allowed(float(angles_deg[level_dbuv.argmax()]))
            gain_db = level_dbuv.max() - np.interp(before_deg, angles_deg, level_dbuv)
            arc = [angle_deg]
            if abs(angle_deg - before_deg) < _ARC_DEG - _ARC_GAP_DEG or gain_db < _COLUMN_LOSS_DB:
                break
        rack.move(angle_deg=angle_deg)
        centre_hz = min(
            max(centre_of(self._at_rest(self._sweep, _CENTRING_SWEEPS)), self._spec.start_hz), self._spec.stop_hz
        )
        self._at_rest(
            replace(
                self._sweep, start_hz=centre_hz, stop_hz=centre_hz, detector="quasi-peak", time_s=self._spec.dwell_s
            ),
            1,
        )
        pattern = {"angle_deg": ring.angle_deg.tolist(), "level_dbuv": ring.level_dbuv.round(2).tolist()}
        return pack([self._recorder.sweeps(tuning) for tuning in self._tunings], pattern=pattern)

    def _turn(self) -> Ring:
        """For a frequency that the operator added."""
        height_m = (self._geometry.scan_low_m + self._geometry.scan_high_m) / 2
        self._rack.move(height_m, self._geometry.polarization)
        return Ring(height_m, *self._cut("angle_deg", full_turn(self._travel), RING_GAP_DEG))

    def _cut(self, along: cuts.Along, span: tuple[float, float], gap: float) -> tuple[Floats, Floats]:
        self._tunings.append(tuning := Tuning(self._sweep, ()))
        cuts.cut(self._recorder, [tuning], along, span, gap)
        positions, levels = cuts.profile(self._recorder.sweeps(tuning), along, gap)
        return positions, levels.max(axis=1).astype(np.float64)

    def _at_rest(self, sweep: Sweep, count: int) -> Sweeps:
        self._tunings.append(tuning := Tuning(sweep, ()))
        self._recorder.take_at_rest([tuning], count=count)
        return self._recorder.sweeps(tuning)

    def _column_gap_m(self) -> float:
        top = replace(self._geometry, tx_height_m=self._geometry.tx_height_m + spectrum.SOURCE_OFFSETS_M[-1])
        rate = sampling.pattern_rate(self._sweep.stop_hz, top.scan_low_m, top)
        return min(float(sampling.widest_gap_m(rate, _COLUMN_LOSS_DB)), 0.3)

    def _allowed(self, angle_deg: float) -> float:
        return round(min(max(angle_deg, self._travel[0]), self._travel[1]), 1)


def full_turn(travel_deg: list[float]) -> tuple[float, float]:
    """One turn in the middle of the table's travel."""
    spare_deg = max(travel_deg[1] - travel_deg[0] - 360, 0) / 2
    return travel_deg[0] + spare_deg, travel_deg[1] - spare_deg


def centre_of(sweeps: Sweeps) -> float:
    """The centre of the filter's curve around the highest line."""
    power = (10 ** (sweeps.level_dbuv.astype(np.float64) / 10)).mean(axis=0)
    near = np.abs(sweeps.measured_hz - sweeps.measured_hz[power.argmax()]) < RBW_HZ
    return float(round(np.average(sweeps.measured_hz, weights=np.maximum(power - power.max() / 2, 0) * near)))


def _rivals(ring: Ring) -> list[float]:
    lobes = spectrum.prominent_peaks(ring.level_dbuv, _RIVAL_DB / 3)
    return [float(ring.angle_deg[i]) for i in lobes if ring.level_dbuv[i] > ring.level_dbuv.max() - _RIVAL_DB]
