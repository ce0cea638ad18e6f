"""The receiver's settings and the mast's pace for each height scan, from the signal that is expected."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from siterack.compute.base import Floats
from siterack.compute.ideal_site import ed_max_dbuv_m, field_dbuv_m
from siterack.daemon.procedures.attenuation import direct
from siterack.daemon.procedures.attenuation.measuring.pace import Pace, choose_pace, readings_needed
from siterack.daemon.procedures.attenuation.response import UNCONNECTED_DB
from siterack.daemon.procedures.attenuation.scans import Scan
from siterack.daemon.procedures.base import Abilities
from siterack.daemon.procedures.inputs import Inputs
from siterack.daemon.procedures.sweeps.planner import Demand, choose_tunings, expected_signal_db
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import DBM_IN_DBUV
from siterack.protocol.specs import TransmissionSpec

_USUAL_SOURCE_DBM = -10.0
_MOST_SOURCE_DBM = 0.0  # Behind the pads this stays clear of a receiver's compression, even with no attenuation.
_USUAL_ATTENUATION_DB = 10.0
_AMPLE_DB = 12.0
_WORTH = {
    _AMPLE_DB: 0.0,
    8.0: 0.08,
    4.0: 0.12,
}  # Decibels beyond the wanted signal, and the share of time they are worth.
_PEAK_DETECTOR_DB = 6.0  # A stepped generator is read at its peak, which noise only ever lifts.
_FEW_READINGS = 8
_SHARE_OF_DELAY = 0.3
_TYPICAL_GAIN_DBI = 6.0
_TYPICAL_LOWEST_AF_DB = 7.0
_PADS_DB = 12.0
_CABLES_DB_AT_1_GHZ = 4.0
_WIDEST_HZ = 1e6
_WIDEST_OUTDOORS_HZ = 100e3  # Anything wider takes in the neighbouring broadcast channels.
_SLACK_DB = 3.0  # How much weaker than planned a signal may turn out before the settings are chosen again.
_NEIGHBOURS = 1.15  # Frequencies within this ratio do not all lie in a null at one height.
_NULL_SHIFT = 0.05  # The share of its height by which a real null may lie elsewhere.


@dataclass(frozen=True)
class SignalLevels:
    """These hold for all of a job's readings, so that no step of an attenuator enters a site attenuation."""

    source_dbm: float
    attenuation_db: float


def first_source_dbm(spec: TransmissionSpec, abilities: Abilities) -> float:
    """The spec's level; or else the usual one, or the nearest to it that the site and the source allow."""
    assert abilities.source
    if spec.source_dbm is not None:
        return spec.source_dbm
    most_dbm = min(_USUAL_SOURCE_DBM, abilities.source.max_dbm, abilities.config.limits.max_source_dbm)
    return float(max(math.floor(most_dbm), math.ceil(abilities.source.min_dbm)))


class Settings:
    """Scans at the same frequencies share their tunings, which are chosen for the weakest and densest of them."""

    def __init__(
        self,
        inputs: Inputs,
        abilities: Abilities,
        scans: Sequence[Scan],
        attenuation_db: Callable[[Scan], Floats],
        before: Reading | None,
    ) -> None:
        """`before` is the first direct reading. Once that is made, what was chosen for it stays."""
        self._spec, self._abilities, self._attenuation_db = inputs.spec_as(TransmissionSpec), abilities, attenuation_db
        self.outdoors = inputs.site.kind == "oats"
        self._sharing: dict[tuple[float, ...], list[Scan]] = {}
        for scan in scans:
            if scan.placement.position == scans[0].placement.position:  # Every position is planned alike.
                self._sharing.setdefault(scan.frequency_hz, []).append(scan)
        self._planned: dict[tuple[float, ...], list[Tuning]] = {}
        self._paces: dict[object, Pace] = {}
        self.levels = self._kept_from(before) if before else self._gentlest_levels()

    @property
    def all_tunings(self) -> list[Tuning]:
        return [tuning for scans in self._sharing.values() for tuning in self.tunings(scans[0])]

    def tunings(self, scan: Scan) -> list[Tuning]:
        if scan.frequency_hz not in self._planned:
            scans = self._sharing[scan.frequency_hz]
            self._planned[scan.frequency_hz] = self._best_in_least_time(scans, self._expected_dbuv(scans, self.levels))
        return self._planned[scan.frequency_hz]

    def pace(self, scan: Scan, tunings: Sequence[Tuning]) -> Pace:
        key, loss_db = (scan.geometry, *tunings), self._spec.max_sampling_loss_db
        if key not in self._paces:
            self._paces[key] = choose_pace(tunings, scan.geometry, loss_db, self.outdoors, self._abilities)
        return self._paces[key]

    def narrower(self, scan: Scan, tunings: list[Tuning], heard_dbuv: Floats, height_m: float) -> list[Tuning] | None:
        """Other tunings, if the levels heard at one height show that these would leave too much noise."""
        if self._spec.rbw_hz is not None:
            return None
        shortfall_db = self._shortfall_db(scan, heard_dbuv, height_m)
        level_dbuv = self._expected_dbuv([scan], self.levels) - np.maximum(
            _least_nearby(scan.frequency_hz, shortfall_db), 0.0
        )
        least_db = self._least_signal_db(tunings, level_dbuv)
        planned_db = self._least_signal_db(tunings, self._expected_dbuv([scan], self.levels))
        if least_db >= min(planned_db, self._wanted_db + _AMPLE_DB) - _SLACK_DB:
            return None
        others = self._best_in_least_time([scan], level_dbuv)
        return others if self._least_signal_db(others, level_dbuv) > least_db else None

    def is_far_too_weak(self, scan: Scan, heard_dbuv: Floats, height_m: float) -> bool:
        """Whether the levels heard at one height are less than any site would give with these antennas' tables."""
        shortfall_db = self._shortfall_db(scan, heard_dbuv, height_m)[~np.isnan(self._attenuation_db(scan))]
        return bool(len(shortfall_db) and np.median(shortfall_db) > UNCONNECTED_DB)

    def _shortfall_db(self, scan: Scan, heard_dbuv: Floats, height_m: float) -> Floats:
        return self._expected_dbuv([scan], self.levels) - (heard_dbuv + _below_maximum_db(scan, height_m))

    @property
    def _wanted_db(self) -> float:
        assert self._abilities.source
        wanted_db = max(self._spec.wanted_signal_db, self._spec.min_signal_db + 3 * _SLACK_DB)
        return wanted_db if self._abilities.source.tracking else wanted_db + _PEAK_DETECTOR_DB

    def _kept_from(self, before: Reading) -> SignalLevels:
        """With a bandwidth given, the segments are chosen again: a job of the first release has one slow sweep."""
        tunings = direct.DirectReading(before).tunings
        for frequency_hz in self._sharing if self._spec.rbw_hz is None else ():
            low_hz, high_hz = frequency_hz[0], frequency_hz[-1]
            self._planned[frequency_hz] = [tuning for tuning in tunings if low_hz <= tuning.wanted_hz[0] <= high_hz]
        return SignalLevels(direct.source_dbm(before, self._spec), tunings[0].sweep.attenuation_db)

    def _gentlest_levels(self) -> SignalLevels:
        """The usual ones, unless noise would then slow a scan or leave it nothing to spare."""
        *gentler, boldest = self._levels_on_offer()
        for levels in gentler:
            if all(self._is_ample(scans, levels) for scans in self._sharing.values()):
                return levels
        return boldest

    def _levels_on_offer(self) -> list[SignalLevels]:
        """Less attenuation comes before more power. Outdoors the power stays, and so does the attenuation if the
        receiver could not tell that a broadcast overloads it."""
        spec, receiver, source = self._spec, self._abilities.receiver, self._abilities.source
        assert source
        source_dbm = [first_source_dbm(spec, self._abilities)]
        if spec.source_dbm is None and not self.outdoors:
            most_dbm = math.floor(min(_MOST_SOURCE_DBM, source.max_dbm, self._abilities.config.limits.max_source_dbm))
            source_dbm.append(max(float(most_dbm), source_dbm[0]))
        attenuation_db = [_USUAL_ATTENUATION_DB if spec.attenuation_db is None else spec.attenuation_db]
        if spec.attenuation_db is None and (receiver.overload_query or not self.outdoors):
            attenuation_db.append(0.0)
        first_db, last_db = (min(each, receiver.max_attenuation_db) for each in (attenuation_db[0], attenuation_db[-1]))
        offers = [
            SignalLevels(source_dbm[0], first_db),
            SignalLevels(source_dbm[0], last_db),
            SignalLevels(source_dbm[-1], last_db),
        ]
        return list(dict.fromkeys(offers))

    def _is_ample(self, scans: list[Scan], levels: SignalLevels) -> bool:
        level_dbuv, ample_db = self._expected_dbuv(scans, levels), self._wanted_db + _AMPLE_DB
        tunings = self._choose(scans, level_dbuv, levels, ample_db)
        if self._least_signal_db(tunings, level_dbuv) < ample_db:
            return False
        return self._no_slower(scans, tunings, than=self._choose(scans, level_dbuv, levels, -math.inf))

    def _best_in_least_time(self, scans: list[Scan], level_dbuv: Floats) -> list[Tuning]:
        """The wanted signal sets the time. More is taken where it costs little."""
        needed = self._choose(scans, level_dbuv, self.levels, self._wanted_db)
        for spare_db, share in _WORTH.items():
            better = self._choose(scans, level_dbuv, self.levels, self._wanted_db + spare_db)
            if self._no_slower(scans, better, needed, share):
                return better
        return needed

    def _no_slower(self, scans: list[Scan], tunings: list[Tuning], than: list[Tuning], share: float = 0.0) -> bool:
        """Or slower only by `share`, a few readings, and some of what the receiver holds the mast up anyway."""
        allowed_s = 0.0
        for scan in scans:
            time_s = self.pace(scan, than).duration_s
            held_up_s = max(time_s - self._abilities.mast.move_s(scan.length_m), 0.0)
            allowed_s += (
                time_s * (1 + share)
                + _FEW_READINGS * self._abilities.receiver.overheads.sweep_s
                + _SHARE_OF_DELAY * held_up_s
            )
        return sum(self.pace(scan, tunings).duration_s for scan in scans) <= allowed_s

    def _choose(self, scans: list[Scan], level_dbuv: Floats, levels: SignalLevels, signal_db: float) -> list[Tuning]:
        spec, frequency_hz = self._spec, scans[0].frequency_hz
        readings = [readings_needed(frequency_hz, scan.geometry, spec.max_sampling_loss_db) for scan in scans]
        demand = Demand(
            frequency_hz=frequency_hz,
            level_dbuv=level_dbuv,
            readings=np.max(readings, axis=0),
            travel_s=max(scan.length_m for scan in scans) / self._abilities.mast.full,
            signal_db=signal_db,
            attenuation_db=levels.attenuation_db,
            widest_hz=_WIDEST_OUTDOORS_HZ if self.outdoors else _WIDEST_HZ,
            rbw_hz=spec.rbw_hz,
        )
        return choose_tunings(demand, self._abilities)

    def _expected_dbuv(self, scans: list[Scan], levels: SignalLevels) -> Floats:
        """The highest level of the weakest scan, behind the usual pads and cables."""
        cables_db = _CABLES_DB_AT_1_GHZ * np.sqrt(np.array(scans[0].frequency_hz) / 1e9)
        site_db = np.max([_or_typical_db(self._attenuation_db(scan), scan) for scan in scans], axis=0)
        return np.asarray(levels.source_dbm + DBM_IN_DBUV - _PADS_DB - cables_db - site_db)

    def _least_signal_db(self, tunings: list[Tuning], level_dbuv: Floats) -> float:
        least_db, first = np.inf, 0
        for tuning in tunings:
            sweep, last = tuning.sweep, first + len(tuning.wanted_hz)
            signal_db = expected_signal_db(level_dbuv[first:last], sweep.rbw_hz, sweep.attenuation_db, self._abilities)
            least_db, first = min(least_db, signal_db.min()), last
        return float(least_db)


def _or_typical_db(attenuation_db: Floats, scan: Scan) -> Floats:
    """Where nothing is known of the antennas they are taken for good ones, and the first sweep corrects that."""
    matched_af_db = 20 * np.log10(np.array(scan.frequency_hz) / 1e6) - 29.8 - _TYPICAL_GAIN_DBI
    typical_db = scan.ideal_nsa_db + 2 * np.maximum(matched_af_db, _TYPICAL_LOWEST_AF_DB)
    return np.where(np.isnan(attenuation_db), typical_db, attenuation_db)


def _below_maximum_db(scan: Scan, height_m: float) -> Floats:
    """How far an ideal site's level at about this height can be below the scan's highest."""
    if not scan.length_m:
        return np.zeros(len(scan.frequency_hz))
    nearby_m = height_m * (1 + np.linspace(-_NULL_SHIFT, _NULL_SHIFT, 5))
    lowest_db = field_dbuv_m(scan.frequency_hz, nearby_m, scan.geometry).min(axis=1)
    return np.asarray(ed_max_dbuv_m(scan.frequency_hz, scan.geometry) - lowest_db)


def _least_nearby(frequency_hz: Sequence[float], value_db: Floats) -> Floats:
    group = (np.log(np.array(frequency_hz) / frequency_hz[0]) / np.log(_NEIGHBOURS)).astype(np.intp)
    least_db = np.full(group[-1] + 1, np.inf)
    np.minimum.at(least_db, group, value_db)
    return np.asarray(least_db[group])
