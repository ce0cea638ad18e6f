"""Radiated emissions: ambient scan, prescan, a list of peaks, and a final reading of each."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from siterack.compute.base import Floats, Geometry
from siterack.compute.readings import spectrum
from siterack.daemon.procedures.attenuation.stations import Antenna
from siterack.daemon.procedures.base import Abilities, Finished, Run, Step
from siterack.daemon.procedures.emission import cuts
from siterack.daemon.procedures.emission.field import RBW_HZ, Field
from siterack.daemon.procedures.emission.final import RING_GAP_DEG, Maximiser, full_turn
from siterack.daemon.procedures.emission.prescan import RING_LOSS_DB, Prescan, reduce
from siterack.daemon.procedures.emission.route import Pose, pose_of, route
from siterack.daemon.procedures.inputs import Inputs, Refused
from siterack.daemon.procedures.sweeps.recorder import Levels, Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning, fewest_points
from siterack.daemon.rack import limits
from siterack.daemon.rack.setup import POLARIZATIONS, Setup
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import Sweep
from siterack.protocol.base import Polarization
from siterack.protocol.state import Peak

AMBIENT, AMBIENT_AGAIN, PEAKS = "ambient", "ambient-again", "peaks"
_MOST_BANDS = 4
_QUIET_SWEEPS = 30
_AMBIENT_GAP_M = 0.25
_USUAL_FINALS = 12
_LIVE_POINTS = 1000
_REVIEW = "Review the list of peaks."


def plan(inputs: Inputs, abilities: Abilities, finished: Finished) -> list[Step]:
    return _Emission(inputs, abilities, finished).steps()


def final_key(frequency_hz: float, polarization: Polarization) -> str:
    return f"final@{polarization}@{frequency_hz:.0f}"


def shortlist(prescans: list[Prescan], margin_db: float) -> list[Peak]:
    """The closest to the limit first. A peak that is clearly stronger in the other polarisation is left to that."""
    peaks = sorted((peak for prescan in prescans for peak in prescan.peaks(margin_db)), key=lambda p: p.margin_db)
    hertz, margins_db = np.array([[peak.frequency_hz, peak.margin_db] for peak in peaks]).reshape(-1, 2).T
    return [
        peak
        for peak in peaks
        if peak.margin_db <= margins_db[prescans[0].is_near(hertz, peak.frequency_hz)].min() + RING_LOSS_DB + 1
    ]


class _Emission:
    def __init__(self, inputs: Inputs, abilities: Abilities, finished: Finished) -> None:
        self._inputs, self._abilities, self._finished = inputs, abilities, finished
        self._field = Field(inputs)
        self._spec = spec = self._field.spec
        self._polarizations = list(self._field.limits)
        self._outdoors = inputs.site.kind == "oats"
        self._scan_m = [spec.equipment_height_m] * 2 if inputs.site.kind == "far" else spec.scan_m
        antenna = Antenna.described(self._field.antenna.name, [self._field.antenna])
        self._size_m = antenna.extent_m(spec.start_hz, inputs.limits.antenna_size_m)
        self._on = Setup("equipment", None, antenna.name, inputs.distance_m, spec.equipment_height_m, equipment_on=True)
        self._check(antenna)

    def steps(self) -> list[Step]:
        spec, motion, order = self._spec, self._abilities.config.motion, self._polarizations
        column_s, ring_s = (self._scan_m[1] - self._scan_m[0]) / motion.mast_m_s, 360 / motion.turntable_deg_s
        step = partial(Step, antenna_size_m=self._size_m)

        def ambient(name: str, polarizations: list[Polarization]) -> list[Step]:
            off, seconds = (
                replace(self._on, equipment_on=False),
                (column_s if self._outdoors else 5) + motion.polarize_s / 2,
            )
            return [
                step(f"{name}@{p}", f"ambient scan, {POLARIZATIONS[p]}", off, seconds, partial(self._ambient, p))
                for p in polarizations
            ]

        steps = ambient(AMBIENT, order) if spec.ambient_scan else []
        for turn, p in enumerate(reversed(order)):
            for height_m in self._heights_m(p)[:: -1 if turn % 2 else 1]:
                title, ring = f"prescan, {POLARIZATIONS[p]}, {height_m:g} m", partial(self._ring, p, height_m)
                steps.append(step(f"prescan@{p}@{height_m:g}", title, self._on, ring_s + column_s / 3, ring))
        steps.append(step(PEAKS, "peak list", self._on, 0.0, self._pick, asks=_REVIEW if spec.review_peaks else None))
        final_s = 1.7 * column_s + 8 + spec.dwell_s
        chosen = self._finished[PEAKS].details["chosen"] if PEAKS in self._finished else None
        for hz, p in chosen if chosen is not None else [(spec.start_hz, order[0])] * _USUAL_FINALS:
            title = f"final reading, {hz / 1e6:.2f} MHz, {POLARIZATIONS[p]}"
            steps.append(step(final_key(hz, p), title, self._on, final_s, partial(self._final, hz, p)))
        return steps + (ambient(AMBIENT_AGAIN, order[::-1]) if self._outdoors else [])

    def _ambient(self, polarization: Polarization, run: Run) -> Reading:
        """Outdoors over all heights, which also gives intermittent transmitters time to show."""
        recorder, bands = self._listen(polarization, run)
        low_m, high_m = self._scan_m
        run.rack.move(high_m if run.rack.mast.position > (low_m + high_m) / 2 else low_m, polarization)
        if self._outdoors:
            cuts.cut(recorder, bands, "height_m", self._scan_m, _AMBIENT_GAP_M)
        recorder.take_at_rest(bands, count=max(_QUIET_SWEEPS - recorder.count(bands[0]), 1))
        return reduce([recorder.sweeps(band) for band in bands])

    def _ring(self, polarization: Polarization, height_m: float, run: Run) -> Reading:
        recorder, bands = self._listen(polarization, run)
        run.rack.move(height_m, polarization)
        cuts.cut(recorder, bands, "angle_deg", full_turn(self._abilities.config.limits.angle_deg), RING_GAP_DEG)
        recorded = [recorder.sweeps(band) for band in bands]
        frequency_hz = np.concatenate([sweeps.measured_hz for sweeps in recorded])
        field = self._field
        return reduce(recorded, field.limit_dbuv_m(frequency_hz, polarization) - field.correction_db(frequency_hz))

    def _pick(self, run: Run) -> Reading:
        spec = self._spec
        prescans = {p: Prescan(self._finished, p, self._field, [AMBIENT]) for p in self._polarizations}
        found = shortlist(list(prescans.values()), spec.margin_db)
        chosen = [(peak.frequency_hz, peak.polarization) for peak in found[: spec.max_peaks]]
        text, edited = _REVIEW, None
        while spec.review_peaks:
            edited = run.review(text, sorted(found[: spec.max_peaks], key=lambda peak: peak.frequency_hz))
            if all(spec.start_hz <= hz <= spec.stop_hz for hz in edited or []):
                break
            text = f"Every frequency must be from {spec.start_hz / 1e6:g} to {spec.stop_hz / 1e6:g} MHz. {_REVIEW}"
        if edited is not None:
            is_near = next(iter(prescans.values())).is_near
            kept = [
                [peak for peak in chosen if is_near(peak[0], hz)] or [(round(hz), p) for p in prescans] for hz in edited
            ]
            chosen = list(dict.fromkeys(peak for group in kept for peak in group))

        start = pose_of(run.rack)
        rings = [(prescans[p].strongest_ring(hz), p) for hz, p in chosen]
        goals = [Pose(ring.height_m, ring.best_deg, p) if ring else start for ring, p in rings]
        chosen = [chosen[index] for index in route(start, goals, self._scan_m, self._abilities.config.motion)]
        listed = [peak.model_dump() for peak in found]
        return Reading({"found": listed, "chosen": chosen, "edited": edited is not None})

    def _final(self, frequency_hz: float, polarization: Polarization, run: Run) -> Reading:
        prescan = Prescan(self._finished, polarization, self._field, [])
        return Maximiser(
            run, frequency_hz, prescan, self._field, self._geometry(polarization), self._abilities
        ).measure()

    def _listen(self, polarization: Polarization, run: Run) -> tuple[Recorder, list[Tuning]]:
        """A recorder for the wide sweeps, which publishes their running maximum as a field."""
        bands = self._bands()
        frequency_hz: Floats = np.concatenate(
            [np.linspace(b.sweep.start_hz, b.sweep.stop_hz, b.sweep.points) for b in bands]
        )
        starts = spectrum.bucket_starts(frequency_hz, _LIVE_POINTS)
        correction_db, shown_hz = self._field.correction_db(frequency_hz), frequency_hz[starts]
        limit_db, hold_dbuv = self._field.limit_dbuv_m(shown_hz, polarization), np.full(len(frequency_hz), -np.inf)

        def publish(tuning: Tuning, levels: Levels) -> None:
            served = hold_dbuv[bands.index(tuning) * len(levels) :][: len(levels)]
            np.maximum(served, levels, out=served)
            run.show(
                "peak field, dBµV/m", shown_hz, np.maximum.reduceat(hold_dbuv + correction_db, starts), None, limit_db
            )

        recorder = Recorder(run.rack)
        recorder.on_sweep = publish
        return recorder, bands

    def _bands(self) -> list[Tuning]:
        """Two points a bandwidth where the receiver has them. With fewer, its peak detector still misses no line."""
        spec = self._spec
        wanted = math.ceil(2 * (spec.stop_hz - spec.start_hz) / RBW_HZ)
        count = min(math.ceil(wanted / self._abilities.receiver.points[-1]), _MOST_BANDS)
        points = fewest_points(self._abilities, math.ceil(wanted / count))
        edges_hz = np.linspace(spec.start_hz, spec.stop_hz, count + 1).round().tolist()
        return [
            Tuning(Sweep(edges_hz[band], edges_hz[band + 1], points, RBW_HZ, spec.attenuation_db, emi_filter=True), ())
            for band in range(count)
        ]

    def _geometry(self, polarization: Polarization) -> Geometry:
        return Geometry(polarization, self._inputs.distance_m, self._spec.equipment_height_m, *self._scan_m)

    def _heights_m(self, polarization: Polarization) -> list[float]:
        frequency_hz = np.geomspace(self._spec.start_hz, self._spec.stop_hz, 150)
        return spectrum.prescan_heights_m(frequency_hz, self._geometry(polarization), RING_LOSS_DB)

    def _check(self, antenna: Antenna) -> None:
        spec, receiver, config = self._spec, self._abilities.receiver, self._abilities.config
        low_deg, high_deg = config.limits.angle_deg
        if not config.turntable or high_deg - low_deg < 360 - RING_GAP_DEG:
            raise Refused("This job needs a turntable that makes a whole turn", "See [turntable] and limits.angle_deg.")
        if not (receiver.hears_others and "quasi-peak" in receiver.detectors and RBW_HZ in receiver.emi_rbw_hz):
            raise Refused("The receiver lacks the quasi-peak detector or the 120 kHz filter", "Use an EMI receiver.")
        if spec.stop_hz + 1e6 > receiver.high_hz:
            raise Refused(f"The receiver ends at {receiver.high_hz / 1e6:g} MHz", "Lower stop_hz to 1 MHz below that.")
        if antenna.tuned:
            raise Refused("A tuned dipole cannot follow a sweep", "Use a broadband antenna.")
        if self._outdoors and not spec.ambient_scan:
            raise Refused("An open site needs the ambient scan", "Leave ambient_scan out.")
        for height_m in self._scan_m:
            limits.check_height(config.limits, height_m)
        if "V" in self._polarizations:
            limits.check_clearance(config.limits, self._size_m, self._scan_m[0])
        self._field.check()
