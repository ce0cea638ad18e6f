"""The steps that measure site attenuation: a direct reading, a height scan at each station, a direct reading again."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np

from siterack.compute.base import Floats
from siterack.daemon.config import HAND
from siterack.daemon.procedures.attenuation import ambient
from siterack.daemon.procedures.attenuation.points import DIRECT_AFTER, DIRECT_BEFORE, JOINED_DB, direct_dbuv
from siterack.daemon.procedures.attenuation.scan import HeightScan
from siterack.daemon.procedures.attenuation.stations import Station
from siterack.daemon.procedures.base import Abilities, Finished, Run, Step
from siterack.daemon.procedures.inputs import Inputs, Refused
from siterack.daemon.procedures.sweeps.record import pack, tunings_of
from siterack.daemon.procedures.sweeps.recorder import Levels, Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning, plan_tunings
from siterack.daemon.rack import limits
from siterack.daemon.rack.setup import Setup
from siterack.daemon.store.records import Reading
from siterack.protocol.base import MAX_JOB_POINTS
from siterack.protocol.specs import TransmissionSpec

DBM_TO_DBUV = 107.0
_SWEEP_S = 0.12
_MOST_CABLE_LOSS_DB = 40.0
_SLIP_DB = 3.0
_DEAD_DB = 12.0
_COMPRESSION_STEP_DB = 10.0


@dataclass(frozen=True)
class View:
    """What is published after each sweep: the site attenuation less `expected_db`."""

    quantity: str = "site attenuation, dB"
    expected_db: Callable[[Station], Floats] = lambda station: np.zeros(len(station.frequency_hz))
    tolerance_db: float | None = None


class Transmission:
    def __init__(self, inputs: Inputs, abilities: Abilities, finished: Finished, view: View) -> None:
        self._inputs, self._abilities, self._finished, self._view = inputs, abilities, finished, view
        self._spec = inputs.spec_as(TransmissionSpec)
        self._planned: dict[tuple[float, int], list[Tuning]] = {}

    def steps(self, stations: Sequence[Station]) -> list[Step]:
        self._check(stations)
        scans = [
            Step(s.key, s.title, s.setup, self._duration_s(s, before), partial(self._scan, s), s.rx_size_m)
            for before, s in zip([None, *stations], stations, strict=False)
        ]
        tunings = [tuning for planned in self._planned.values() for tuning in planned]
        joined, direct_s = Setup("through"), 2 * len(tunings) * _SWEEP_S
        return [
            Step(DIRECT_BEFORE, "direct reading", joined, direct_s, partial(self._direct_before, tunings)),
            *scans,
            Step(DIRECT_AFTER, "direct reading again", joined, direct_s, partial(self._direct_after, stations)),
        ]

    def _direct_before(self, tunings: list[Tuning], run: Run) -> Reading:
        reading = self._direct(tunings, run)
        loss_db = [self._spec.source_dbm + DBM_TO_DBUV - level for level in direct_dbuv(reading).values()]
        if np.median(np.concatenate(loss_db)) > _MOST_CABLE_LOSS_DB:
            run.recheck("Hardly any signal comes through the joined cables.")
            return self._direct(tunings, run)
        return reading

    def _direct_after(self, stations: Sequence[Station], run: Run) -> Reading:
        tunings = list(dict.fromkeys(t for station in stations for t in tunings_of(self._finished[station.key])))
        reading = self._direct(tunings, run)
        before, after = direct_dbuv(self._finished[DIRECT_BEFORE]), direct_dbuv(reading)
        if max(np.abs(after[t] - before[t]).max() for t in tunings if t in before) > _SLIP_DB:
            run.recheck("The direct reading is far from the first one.")
            return self._direct(tunings, run)
        return reading

    def _direct(self, tunings: list[Tuning], run: Run) -> Reading:
        recorder = Recorder(run.rack, self._spec.source_dbm)
        recorder.take_at_rest(tunings, source_on=True, count=2 if len(tunings) < 5 else 1)
        receiver, more_db = self._abilities.receiver, tunings[0].sweep.attenuation_db + _COMPRESSION_STEP_DB
        padded = []
        if not receiver.overload_query and more_db <= receiver.max_attenuation_db:
            # It cannot say whether it is overloaded, but a compressed level changes with the attenuation.
            padded = [replace(tuning, sweep=replace(tuning.sweep, attenuation_db=more_db)) for tuning in tunings]
            recorder.take_at_rest(padded, source_on=True)
        return pack([recorder.sweeps(tuning) for tuning in tunings + padded], source_dbm=run.rack.radio.level_dbm)

    def _scan(self, station: Station, run: Run) -> Reading:
        tunings = self._tunings(station)
        direct = direct_dbuv(self._finished[DIRECT_BEFORE])
        if any(tuning not in direct for tuning in tunings):
            raise Refused("The rack is no longer set up as it was for the direct reading", "Submit the job again.")
        recorder, scan = self._begin(station, tunings, direct, run)
        if hint := _slip(recorder, tunings, direct):
            run.recheck(hint)
            recorder, scan = self._begin(station, tunings, direct, run)
        scan.finish()
        rescues = (
            [] if _slip(recorder, tunings, direct) else ambient.rescues(recorder, tunings, self._spec, self._abilities)
        )
        if rescues:
            recorder.on_sweep = lambda tuning, levels: None
            scan = self._height_scan(recorder, rescues, station)
            scan.begin()
            scan.finish()
        recorded = [recorder.sweeps(tuning) for tuning in tunings + rescues]
        return pack(recorded, source_dbm=run.rack.radio.level_dbm, setup=asdict(station.setup))

    def _begin(
        self, station: Station, tunings: list[Tuning], direct: dict[Tuning, Floats], run: Run
    ) -> tuple[Recorder, HeightScan]:
        frequency_hz = np.array(station.frequency_hz)
        offset_db = np.concatenate([direct[tuning] for tuning in tunings]) - self._view.expected_db(station)
        highest_dbuv = np.full(len(frequency_hz), -np.inf)

        def publish(tuning: Tuning, levels: Levels) -> None:
            served = highest_dbuv[np.searchsorted(frequency_hz, tuning.wanted_hz[0]) :][: len(levels)]
            np.maximum(served, levels, out=served)
            run.show(self._view.quantity, frequency_hz, offset_db - highest_dbuv, self._view.tolerance_db)

        recorder = Recorder(run.rack, self._spec.source_dbm)
        recorder.on_sweep = publish
        scan = self._height_scan(recorder, tunings, station)
        scan.begin()
        return recorder, scan

    def _height_scan(self, recorder: Recorder, tunings: list[Tuning], station: Station) -> HeightScan:
        outdoors = self._inputs.site.kind == "oats"
        return HeightScan(recorder, tunings, station.geometry, self._spec.max_sampling_loss_db, interleave=outdoors)

    def _tunings(self, station: Station) -> list[Tuning]:
        key, receiver = (station.frequency_hz[0], len(station.frequency_hz)), self._abilities.receiver
        if key not in self._planned:
            rbw_hz = max((rbw for rbw in receiver.rbw_hz if rbw <= self._spec.rbw_hz), default=receiver.rbw_hz[0])
            attenuation_db = min(self._spec.attenuation_db, receiver.max_attenuation_db)
            self._planned[key] = plan_tunings(station.frequency_hz, rbw_hz, attenuation_db, self._abilities)
        return self._planned[key]

    def _duration_s(self, station: Station, before: Station | None) -> float:
        motion, geometry = self._abilities.config.motion, station.geometry
        travel_s = (geometry.scan_high_m - geometry.scan_low_m) / motion.mast_m_s
        count = len(self._tunings(station))
        passes = 0 if self._abilities.config.mast.driver == HAND else 1 if count < 5 else 2 + count // 25
        turns = (before.geometry.polarization if before else "H") != geometry.polarization
        lowers = before and before.placement.tuned
        return travel_s * (passes + bool(lowers) / 2) + 1 + 3 * count * _SWEEP_S + motion.polarize_s * turns

    def _check(self, stations: Sequence[Station]) -> None:
        site, source, level_dbm = self._abilities.config.limits, self._abilities.source, self._spec.source_dbm
        if not source:
            raise Refused("This job needs a source, and the rack has none", "Add [source] to the configuration.")
        limits.check_level(site, level_dbm)
        if not source.min_dbm <= level_dbm <= source.max_dbm:
            raise Refused(
                f"The source cannot send {level_dbm:g} dBm",
                f"Give a source_dbm from {source.min_dbm:g} to {source.max_dbm:g}.",
            )
        if (points := sum(len(station.frequency_hz) for station in stations)) > MAX_JOB_POINTS:
            raise Refused(f"{points:,} points are more than a job's {MAX_JOB_POINTS:,}", "Split the job.")
        for station in stations:
            geometry = station.geometry
            limits.check_height(site, geometry.scan_low_m)
            limits.check_height(site, geometry.scan_high_m)
            if geometry.polarization == "V":
                limits.check_clearance(site, station.rx_size_m, geometry.scan_low_m)


def _slip(recorder: Recorder, tunings: list[Tuning], direct: dict[Tuning, Floats]) -> str | None:
    """What the readings so far suggest that the operator has overlooked."""
    recorded = [recorder.sweeps(tuning) for tuning in tunings]
    heard = [sweeps for sweeps in recorded if sweeps.rows["source_on"].any()]
    if not heard:
        return None
    loss_db = [direct[sweeps.tuning] - sweeps.select(source_on=True).level_dbuv.max(axis=0) for sweeps in heard]
    if np.median(np.concatenate(loss_db)) < JOINED_DB:
        return "The level is that of the direct reading: the cables seem still to be joined."
    if np.percentile(np.concatenate([ambient.signal_db(sweeps) for sweeps in heard]), 75) < _DEAD_DB:
        return "Hardly any signal arrives: an antenna seems not to be connected."
    return None
