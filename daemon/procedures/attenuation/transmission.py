"""The steps that measure site attenuation: a direct reading, the height scans, and a direct reading again."""

from collections.abc import Callable, Sequence
from functools import partial

from siterack.compute.base import Floats
from siterack.daemon.config import HAND
from siterack.daemon.procedures.attenuation import direct
from siterack.daemon.procedures.attenuation.measuring.measure import CROSSED, Measurement, View, turns_antenna
from siterack.daemon.procedures.attenuation.measuring.settings import Settings, first_source_dbm
from siterack.daemon.procedures.attenuation.scans import Scan
from siterack.daemon.procedures.base import Abilities, Finished, Run, Step
from siterack.daemon.procedures.inputs import Inputs, Refused
from siterack.daemon.procedures.sweeps.planner import reading_s
from siterack.daemon.procedures.sweeps.record import tunings_of
from siterack.daemon.rack import limits
from siterack.daemon.rack.setup import Setup
from siterack.daemon.store.records import Reading
from siterack.protocol.base import MAX_JOB_POINTS, Polarization
from siterack.protocol.specs import TransmissionSpec

_JOINED = Setup("through")


class Transmission:
    """Makes the steps. They are asked for in their order, since each one's duration depends on where the mast is."""

    def __init__(
        self,
        inputs: Inputs,
        abilities: Abilities,
        finished: Finished,
        scans: Sequence[Scan],
        expected_db: Callable[[Scan], Floats],
        view: View,
    ) -> None:
        """`expected_db` is a scan's site attenuation as far as tables let it be foreseen, and else NaN."""
        self._spec = inputs.spec_as(TransmissionSpec)
        _check(self._spec, scans, abilities)
        self._abilities, self._finished, self._scans, self._view = abilities, finished, scans, view
        self._settings = Settings(inputs, abilities, scans, expected_db, finished.get(direct.BEFORE))
        limits.check_level(abilities.config.limits, self._settings.levels.source_dbm)
        self._mast = _MastForecast(abilities)

    def direct_reading(self) -> Step:
        return Step(direct.BEFORE, "direct reading", _JOINED, self._direct_s(), self._direct_before)

    def height_scan(self, scan: Scan) -> Step:
        return Step(scan.key, scan.title, scan.setup, self._scan_s(scan), partial(self._scan, scan), scan.rx_size_m)

    def direct_reading_again(self) -> Step:
        return Step(direct.AFTER, "direct reading again", _JOINED, self._direct_s(), self._direct_after)

    def _direct_before(self, run: Run) -> Reading:
        settings, may_attenuate = self._settings, self._spec.attenuation_db is None
        return direct.read_before(settings.all_tunings, settings.levels.source_dbm, may_attenuate, self._abilities, run)

    def _scan(self, scan: Scan, run: Run) -> Reading:
        before = direct.DirectReading(self._finished[direct.BEFORE])
        return Measurement(scan, self._spec, self._settings, self._abilities, before, self._view, run).take()

    def _direct_after(self, run: Run) -> Reading:
        used = [tuning for scan in self._scans for tuning in tunings_of(self._finished[scan.key])]
        source_dbm = self._settings.levels.source_dbm
        return direct.read_after(self._finished[direct.BEFORE], used, source_dbm, self._abilities, run)

    def _direct_s(self) -> float:
        return self._mast.set_up(_JOINED) + direct.duration_s(self._settings.all_tunings, self._abilities)

    def _scan_s(self, scan: Scan) -> float:
        mast, geometry, tunings = self._mast, scan.geometry, self._settings.tunings(scan)
        time_s = mast.set_up(scan.setup)
        near_m, far_m = sorted((geometry.scan_low_m, geometry.scan_high_m), key=lambda m: abs(m - mast.height_m))
        time_s += mast.move(near_m, geometry.polarization)
        time_s += self._settings.pace(scan, tunings).duration_s
        mast.height_m = far_m
        if self._settings.outdoors:  # Hardly an open site is free of ambients, which take a scan of their own.
            time_s += mast.move(near_m, geometry.polarization)
        if turns_antenna(scan, self._abilities):
            time_s += mast.move(mast.height_m, CROSSED[geometry.polarization])
            time_s += 2 * sum(reading_s(tuning, self._abilities, retuned=len(tunings) > 1) for tuning in tunings)
        return time_s


class _MastForecast:
    """Follows the mast through a plan. Each method returns how long its move takes; a person's time is not counted."""

    def __init__(self, abilities: Abilities) -> None:
        self._abilities, self._motion = abilities, abilities.config.motion
        low_m, high_m = abilities.config.limits.height_m
        self.height_m = self._service_m = min(max(self._motion.service_height_m, low_m), high_m)
        self._polarization: Polarization = "H"
        self._setup: Setup | None = None

    def set_up(self, setup: Setup) -> float:
        lowered, self._setup = setup.needs_mast_lowered(self._setup), setup
        return self.move(self._service_m, self._polarization) if lowered else 0.0

    def move(self, height_m: float, polarization: Polarization) -> float:
        time_s = self._abilities.mast.move_s(height_m - self.height_m)
        if polarization != self._polarization:
            time_s += self._motion.polarize_s
        self.height_m, self._polarization = height_m, polarization
        return 0.0 if self._abilities.config.mast.driver == HAND else time_s


def _check(spec: TransmissionSpec, scans: Sequence[Scan], abilities: Abilities) -> None:
    site, source = abilities.config.limits, abilities.source
    if not source:
        raise Refused("This job needs a source, and the rack has none", "Add [source] to the configuration.")
    if abilities.config.motion.boresight:
        raise Refused(
            "The mast tilts its antenna (motion.boresight), which a site attenuation does not allow",
            "Disengage the tilt, set the controller to a standard mast, and remove motion.boresight.",
        )
    level_dbm = first_source_dbm(spec, abilities)
    limits.check_level(site, level_dbm)
    if not source.min_dbm <= level_dbm <= source.max_dbm:
        raise Refused(
            f"The source cannot send {level_dbm:g} dBm",
            f"Give a source_dbm from {source.min_dbm:g} to {source.max_dbm:g}.",
        )
    if (points := sum(len(scan.frequency_hz) for scan in scans)) > MAX_JOB_POINTS:
        raise Refused(f"{points:,} points are more than a job's {MAX_JOB_POINTS:,}", "Split the job.")
    for scan in scans:
        geometry = scan.geometry
        limits.check_height(site, geometry.scan_low_m, geometry.polarization)
        limits.check_height(site, geometry.scan_high_m, geometry.polarization)
        if geometry.polarization == "V":
            limits.check_clearance(site, scan.rx_size_m, geometry.scan_low_m)
