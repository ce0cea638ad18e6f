"""Measuring one height scan: make sure of the set-up and the settings, scan, and go back for what ambients spoilt."""

from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np

from siterack.compute.base import Floats
from siterack.daemon.procedures.attenuation import ambient, response
from siterack.daemon.procedures.attenuation.direct import JOINED_DB, DirectReading
from siterack.daemon.procedures.attenuation.maximum import FITTED
from siterack.daemon.procedures.attenuation.measuring.scanner import Scanner
from siterack.daemon.procedures.attenuation.measuring.settings import Settings
from siterack.daemon.procedures.attenuation.scans import Scan
from siterack.daemon.procedures.base import Abilities, Run
from siterack.daemon.procedures.sweeps.planner import at_most_hz
from siterack.daemon.procedures.sweeps.record import Sweeps, pack
from siterack.daemon.procedures.sweeps.recorder import Levels, Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning, single_tuning
from siterack.daemon.rack import limits
from siterack.daemon.store.records import Reading
from siterack.protocol.base import Polarization
from siterack.protocol.specs import TransmissionSpec

CROSSED: dict[Polarization, Polarization] = {"H": "V", "V": "H"}

_DEAD_DB = 12.0
_SPOT_CHECKS = 5
_MOST_REPLANS = 3
_FURTHER_SCANS = 2  # A transmitter that comes and goes can mislead one survey.


@dataclass(frozen=True)
class View:
    """What is published after each sweep: the site attenuation less `zero_db`."""

    quantity: str = "site attenuation, dB"
    zero_db: Callable[[Scan], Floats] = lambda scan: np.zeros(len(scan.frequency_hz))
    tolerance_db: float | None = None


def turns_antenna(scan: Scan, abilities: Abilities) -> bool:
    """Whether the scan ends with a reading across the polarisation. No antenna is turned near the ground for it."""
    lowest_m, highest_m = limits.vertical_heights_m(abilities.config.limits, scan.rx_size_m)
    geometry = scan.geometry
    fits = lowest_m <= geometry.scan_low_m and geometry.scan_high_m <= highest_m
    return fits and response.needs_turn(scan)


@dataclass(frozen=True)
class Measurement:
    scan: Scan
    spec: TransmissionSpec
    settings: Settings
    abilities: Abilities
    direct: DirectReading
    view: View
    run: Run

    def take(self) -> Reading:
        scanner = self._begin(self.settings.tunings(self.scan))
        if hint := self._slip(scanner):
            self.run.recheck(hint)
            scanner = self._begin(scanner.tunings)
            hint = self._slip(scanner)
        if not hint:
            scanner = self._narrowed_for_noise(scanner)
        scanner.finish()
        still_wrong = hint and self._slip(scanner)
        crossed_dbuv = self._crossed_dbuv(scanner)
        scanned = scanner.recorded()
        again: list[Sweeps] = []
        for _ in range(0 if still_wrong else _FURTHER_SCANS):
            if not (further := self._further_scan(scanned, again)):
                break
            crossed_dbuv += self._crossed_dbuv(further)
            again += further.recorded()
        packed = pack(scanned + again, source_dbm=self.run.rack.radio.level_dbm, setup=asdict(self.scan.setup))
        crossed = {response.crossed_key(index): levels for index, levels in enumerate(crossed_dbuv)}
        return Reading(packed.details | {FITTED: True}, {**packed.arrays, **crossed})

    def _begin(self, tunings: list[Tuning]) -> Scanner:
        recorder = Recorder(self.run.rack, self.settings.levels.source_dbm)
        recorder.on_sweep = self._publisher()
        scanner = self._scanner(recorder, tunings)
        scanner.begin()
        return scanner

    def _scanner(self, recorder: Recorder, tunings: list[Tuning]) -> Scanner:
        scan, settings = self.scan, self.settings
        pace = settings.pace(scan, tunings)
        return Scanner(recorder, tunings, scan.geometry, pace, self.spec.max_sampling_loss_db, settings.outdoors)

    def _narrowed_for_noise(self, scanner: Scanner) -> Scanner:
        """The plan rests on tables and typical figures, and the first sweep shows how strong the signal really is."""
        for _ in range(_MOST_REPLANS):
            heard_dbuv, height_m = _highest_dbuv(scanner.recorded()), self.run.rack.mast.position
            if not (narrower := self.settings.narrower(self.scan, scanner.tunings, heard_dbuv, height_m)):
                break
            scanner = self._begin(narrower)
        return scanner

    def _further_scan(self, scanned: list[Sweeps], tried: list[Sweeps]) -> Scanner | None:
        """Of the frequencies that ambients or noise still spoil, if there is anything new to try."""
        recorder = Recorder(self.run.rack, self.settings.levels.source_dbm)
        if not (tunings := ambient.further_tunings(recorder, scanned, tried, self.spec, self.abilities)):
            return None
        scanner = self._scanner(recorder, tunings)
        scanner.begin()
        scanner.finish()
        return scanner

    def _crossed_dbuv(self, scanner: Scanner) -> list[Levels]:
        """The levels at each tuning with the receive antenna turned, right after one more reading as it stands."""
        if not turns_antenna(self.scan, self.abilities):
            return []
        scanner.recorder.take_at_rest(scanner.tunings, source_on=True)
        rack, geometry = self.run.rack, self.scan.geometry
        height_m = min(max(rack.mast.position, geometry.scan_low_m), geometry.scan_high_m)
        rack.move(height_m, CROSSED[geometry.polarization])
        recorder = Recorder(rack, self.settings.levels.source_dbm)
        recorder.take_at_rest(scanner.tunings, source_on=True)
        return [recorder.sweeps(tuning).level_dbuv[0] for tuning in scanner.tunings]

    def _slip(self, scanner: Scanner) -> str | None:
        """What the readings so far suggest that the operator has overlooked."""
        recorded = scanner.recorded()
        if np.median(self._direct_dbuv() - _highest_dbuv(recorded)) < JOINED_DB:
            return "The level is that of the direct reading: the cables seem still to be joined."
        too_weak = self.settings.is_far_too_weak(self.scan, _highest_dbuv(recorded), self.run.rack.mast.position)
        if too_weak or (_is_dead(recorded) and _is_dead(self._spot_checks(scanner.tunings) or recorded)):
            return "Hardly any signal arrives: an antenna seems not to be connected."
        return None

    def _spot_checks(self, tunings: list[Tuning]) -> list[Sweeps]:
        """A few frequencies through a narrow filter, which tells weak antennas from none."""
        if self.spec.rbw_hz is not None:
            return []
        rbw_hz = min(at_most_hz(ambient.NARROW_HZ, self.abilities), *(tuning.sweep.rbw_hz for tuning in tunings))
        every = -(-len(self.scan.frequency_hz) // _SPOT_CHECKS)
        attenuation_db = tunings[0].sweep.attenuation_db
        spots = [
            single_tuning(hz, 0.0, rbw_hz, attenuation_db, self.abilities) for hz in self.scan.frequency_hz[::-every]
        ]
        recorder = Recorder(self.run.rack, self.settings.levels.source_dbm)
        recorder.take_at_rest(spots, source_on=False)
        recorder.take_at_rest(spots, source_on=True)
        return [recorder.sweeps(spot) for spot in spots]

    def _direct_dbuv(self) -> Floats:
        level_dbuv = self.direct.by_frequency(self.direct.tunings)
        return np.array([level_dbuv[hz] for hz in self.scan.frequency_hz])

    def _publisher(self) -> Callable[[Tuning, Levels], None]:
        frequency_hz, view = np.array(self.scan.frequency_hz), self.view
        offset_db = self._direct_dbuv() - view.zero_db(self.scan)
        highest_dbuv = np.full(len(frequency_hz), -np.inf)

        def publish(tuning: Tuning, levels: Levels) -> None:
            served = highest_dbuv[np.searchsorted(frequency_hz, tuning.wanted_hz[0]) :][: len(levels)]
            np.maximum(served, levels, out=served)
            self.run.show(view.quantity, frequency_hz, offset_db - highest_dbuv, view.tolerance_db)

        return publish


def _highest_dbuv(recorded: list[Sweeps]) -> Floats:
    return np.concatenate([sweeps.select(source_on=True).level_dbuv.max(axis=0) for sweeps in recorded], dtype=float)


def _is_dead(recorded: list[Sweeps]) -> bool:
    return bool(np.percentile(np.concatenate([ambient.signal_db(sweeps) for sweeps in recorded]), 75) < _DEAD_DB)
