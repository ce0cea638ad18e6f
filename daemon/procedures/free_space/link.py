"""Measuring between two antennas that face each other and stand still: the settings, and the readings of a step."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from siterack.compute.base import Floats
from siterack.compute.free_space import path_loss_db
from siterack.daemon.config import HAND
from siterack.daemon.procedures.attenuation import direct
from siterack.daemon.procedures.attenuation.measuring.measure import CROSSED
from siterack.daemon.procedures.base import Abilities, Finished, Run, Step
from siterack.daemon.procedures.free_space import levels
from siterack.daemon.procedures.inputs import Inputs, Refused
from siterack.daemon.procedures.sweeps.planner import (
    NARROWEST_HZ,
    Demand,
    choose_tunings,
    expected_signal_db,
    reading_s,
)
from siterack.daemon.procedures.sweeps.recorder import Recorder
from siterack.daemon.procedures.sweeps.tuning import Tuning, room_hz
from siterack.daemon.rack import limits
from siterack.daemon.rack.setup import Setup
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import DBM_IN_DBUV
from siterack.protocol.base import Polarization
from siterack.protocol.specs.free_space import FacingSpec

_JOINED = Setup("through")
_REPEATS = 2  # Their difference shows the noise, and any burst of interference.
_CHAMBER_DBM, _OUTDOOR_DBM = 0.0, -10.0
_OUTDOOR_ATTENUATION_DB = 10.0
_WIDEST_HZ = 100e3
_LONGEST_READING_S = 60.0
_PADS_DB = 12.0
_CABLES_DB_AT_1_GHZ = 4.5
_SLACK_DB = 3.0  # How much more than the usual ones the cables may lose before the bandwidths are chosen again.


@dataclass(frozen=True)
class Stop:
    """One set-up in which the level is read. The mast puts the receive antenna level with the transmit antenna."""

    key: str
    title: str
    setup: Setup
    rx_size_m: float
    checks_path: bool
    """The level is also read with the receive antenna turned across, and with the source off."""
    height_step_m: float = 0.0
    """If not 0, it is also read this far above and below."""

    @property
    def distance_m(self) -> float:
        assert self.setup.distance_m
        return self.setup.distance_m + (self.setup.offset_m or 0.0)


Inspect = Callable[[Reading, Run], str | None]
"""Shows a fresh reading, and says what slip of the operator it suggests, if any."""


class Link:
    """Makes the steps. They are asked for in their order, since each one's duration depends on where the mast is."""

    def __init__(
        self, inputs: Inputs, abilities: Abilities, finished: Finished, stops: Sequence[Stop], gains_dbi: float
    ) -> None:
        """`gains_dbi` is what the two antennas are expected to have together, for choosing the bandwidths."""
        self._spec, self._abilities, self._finished = inputs.spec_as(FacingSpec), abilities, finished
        self._frequency_hz, self._outdoors = self._spec.wanted_hz(), inputs.site.kind == "oats"
        _check_rack(abilities, self._frequency_hz, stops)
        farthest_m = max(stop.distance_m for stop in stops)
        self._attenuation_db = path_loss_db(self._frequency_hz, farthest_m) - gains_dbi
        self._source_dbm = self._choose_source_dbm()
        if before := finished.get(direct.BEFORE):
            self._tunings = direct.DirectReading(before).tunings
        else:
            self._tunings = self._choose_tunings(self._usual_direct_dbuv())
        self._mast_m = abilities.config.motion.service_height_m

    def direct_reading(self) -> Step:
        time_s = direct.duration_s(self._tunings, self._abilities)
        return Step(direct.BEFORE, "direct reading", _JOINED, time_s, self._direct_before)

    def level_at(self, stop: Stop, inspect: Inspect) -> Step:
        measure = partial(self._measure, stop, inspect)
        return Step(stop.key, stop.title, stop.setup, self._stop_s(stop), measure, stop.rx_size_m)

    def direct_reading_again(self) -> Step:
        time_s = direct.duration_s(self._tunings, self._abilities)
        return Step(direct.AFTER, "direct reading again", _JOINED, time_s, self._direct_after)

    def _direct_before(self, run: Run) -> Reading:
        may_attenuate = self._spec.attenuation_db is None
        reading = direct.read_before(self._tunings, self._source_dbm, may_attenuate, self._abilities, run)
        direct_dbuv = levels.joined_dbuv(reading)
        if self._spec.rbw_hz or np.all(direct_dbuv > self._usual_direct_dbuv() - _SLACK_DB):
            return reading
        narrower = self._choose_tunings(direct_dbuv)
        return direct.read_before(narrower, self._source_dbm, may_attenuate, self._abilities, run)

    def _direct_after(self, run: Run) -> Reading:
        return direct.read_after(self._finished[direct.BEFORE], [], self._source_dbm, self._abilities, run)

    def _measure(self, stop: Stop, inspect: Inspect, run: Run) -> Reading:
        reading = self._read(stop, run)
        if slip := inspect(reading, run):
            run.recheck(slip)
            reading = self._read(stop, run)
            inspect(reading, run)
        return reading

    def _read(self, stop: Stop, run: Run) -> Reading:
        height_m, polarization = stop.setup.tx_height_m, stop.setup.tx_polarization
        assert polarization
        assert height_m
        probes = {}
        if stop.checks_path:
            probes[levels.CROSSED] = self._probe(height_m, CROSSED[polarization], run)
        if stop.height_step_m:
            probes[levels.BELOW] = self._probe(height_m - stop.height_step_m, polarization, run)
            probes[levels.ABOVE] = self._probe(height_m + stop.height_step_m, polarization, run)
        run.rack.move(height_m, polarization)
        recorder = Recorder(run.rack, self._source_dbm)
        if stop.checks_path:
            recorder.take_at_rest(self._tunings, source_on=False)
        recorder.take_at_rest(self._tunings, source_on=True, count=_REPEATS)
        return levels.as_reading([recorder.sweeps(tuning) for tuning in self._tunings], probes, stop.distance_m)

    def _probe(self, height_m: float, polarization: Polarization, run: Run) -> Floats:
        """One level a frequency, with the receive antenna placed otherwise than for the measurement."""
        run.rack.move(height_m, polarization)
        recorder = Recorder(run.rack, self._source_dbm)
        recorder.take_at_rest(self._tunings, source_on=True)
        run.rack.radio.silence()
        return np.hstack([recorder.sweeps(tuning).level_dbuv[0] for tuning in self._tunings], dtype=np.float64)

    def _stop_s(self, stop: Stop) -> float:
        """A person's time is not counted."""
        abilities, height_m, source = self._abilities, stop.setup.tx_height_m, self._abilities.source
        assert height_m
        assert source
        moving_s = abilities.mast.move_s(height_m - self._mast_m)
        self._mast_m = height_m
        first_s = sum(reading_s(tuning, abilities, retuned=len(self._tunings) > 1) for tuning in self._tunings)
        repeat_s = sum(reading_s(tuning, abilities, retuned=False) for tuning in self._tunings)
        time_s = first_s + (_REPEATS - 1) * repeat_s + 2 * source.switch_s
        if stop.checks_path:
            moving_s += 1.5 * abilities.config.motion.polarize_s  # Half of the time it stands crossed already.
            time_s += 2 * first_s
        if stop.height_step_m:
            moving_s += 3 * abilities.mast.move_s(stop.height_step_m)
            time_s += 2 * first_s
        return time_s + (0.0 if abilities.config.mast.driver == HAND else moving_s)

    def _choose_source_dbm(self) -> float:
        source, site = self._abilities.source, self._abilities.config.limits
        assert source
        level_dbm = self._spec.source_dbm
        if before := self._finished.get(direct.BEFORE):
            level_dbm = float(round(before.details["source_dbm"])) if level_dbm is None else level_dbm
        if level_dbm is None:
            most_dbm = min(_OUTDOOR_DBM if self._outdoors else _CHAMBER_DBM, source.max_dbm, site.max_source_dbm)
            level_dbm = float(max(math.floor(most_dbm), math.ceil(source.min_dbm)))
        limits.check_level(site, level_dbm)
        if not source.min_dbm <= level_dbm <= source.max_dbm:
            remedy = f"Give a source_dbm from {source.min_dbm:g} to {source.max_dbm:g}."
            raise Refused(f"The source cannot send {level_dbm:g} dBm", remedy)
        return level_dbm

    def _usual_direct_dbuv(self) -> Floats:
        cables_db = _CABLES_DB_AT_1_GHZ * np.sqrt(np.array(self._frequency_hz) / 1e9)
        return np.asarray(self._source_dbm + DBM_IN_DBUV - _PADS_DB - cables_db)

    def _choose_tunings(self, direct_dbuv: Floats) -> list[Tuning]:
        spec, receiver = self._spec, self._abilities.receiver
        attenuation_db = spec.attenuation_db
        if attenuation_db is None:
            attenuation_db = _OUTDOOR_ATTENUATION_DB if self._outdoors else 0.0
        # The planner reckons with the noise below 1 GHz, so what is added above counts as a weaker signal.
        noise_dbuv = np.array([receiver.noise_dbuv(1.0, 0.0, each_hz) for each_hz in self._frequency_hz])
        demand = Demand(
            frequency_hz=self._frequency_hz,
            level_dbuv=direct_dbuv - self._attenuation_db - (noise_dbuv - receiver.noise_dbuv(1.0, 0.0)),
            readings=np.full(len(self._frequency_hz), float(_REPEATS)),
            travel_s=0.0,
            signal_db=max(spec.wanted_signal_db, spec.min_signal_db + 3 * _SLACK_DB),
            attenuation_db=min(attenuation_db, receiver.max_attenuation_db),
            widest_hz=_WIDEST_HZ,
            rbw_hz=spec.rbw_hz,
        )
        if not (receiver.hears_others or spec.rbw_hz):
            demand = replace(demand, rbw_hz=self._very_narrow_hz(demand))
        return choose_tunings(demand, self._abilities)

    def _very_narrow_hz(self, demand: Demand) -> float | None:
        """A network analyser cannot drift off its own source, so it may go below the planner's narrowest bandwidth."""
        chosen_hz = NARROWEST_HZ
        for width_hz in reversed(self._abilities.receiver.rbw_hz):
            signal_db = expected_signal_db(demand.level_dbuv, chosen_hz, demand.attenuation_db, self._abilities)
            is_quick_enough = len(self._frequency_hz) / width_hz <= _LONGEST_READING_S
            if width_hz < chosen_hz and signal_db.min() < demand.signal_db and is_quick_enough:
                chosen_hz = width_hz
        return chosen_hz if chosen_hz < NARROWEST_HZ else None


def _check_rack(abilities: Abilities, frequency_hz: Sequence[float], stops: Sequence[Stop]) -> None:
    if not abilities.source:
        raise Refused("This job needs a source, and the rack has none", "Add [source] to the configuration.")
    if abilities.config.motion.boresight:
        raise Refused(
            "The mast tilts its antenna (motion.boresight), and this job needs it level",
            "Disengage the tilt, set the controller to a standard mast, and remove motion.boresight.",
        )
    top_hz, receiver = frequency_hz[-1], abilities.receiver
    for what, high_hz in ((f"The {receiver.model}", receiver.high_hz), ("The source", abilities.source.high_hz)):
        if top_hz > high_hz:
            message = f"{what} ends at {high_hz / 1e6:g} MHz, and the job goes to {top_hz / 1e6:g} MHz"
            raise Refused(message, "Choose lower frequencies, or use another instrument.")
    for each_hz in frequency_hz:
        room_hz(each_hz, abilities)
    site = abilities.config.limits
    for stop in stops:  # The receive antenna is turned both ways, whatever the polarisation.
        assert stop.setup.tx_height_m is not None
        for height_m in (stop.setup.tx_height_m - stop.height_step_m, stop.setup.tx_height_m + stop.height_step_m):
            limits.check_height(site, height_m, "H")
            limits.check_height(site, height_m, "V")
            limits.check_clearance(site, stop.rx_size_m, height_m)
