"""A job's bands: what each is received with, and the way from the receiver's level to the field and its limit."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute import antennas
from siterack.compute.base import Floats, Geometry
from siterack.daemon.procedures.emission import limit_lines
from siterack.daemon.procedures.emission.above_1ghz.coverage import Coverage, estimated_beamwidth_deg
from siterack.daemon.procedures.emission.keys import Keys
from siterack.daemon.procedures.emission.limit_lines import LimitStep, Line
from siterack.daemon.procedures.emission.ranges import Range, ranges
from siterack.daemon.procedures.inputs import Inputs, Refused, ValidCheck, require_cover, values_db
from siterack.daemon.rack.setup import Setup
from siterack.protocol import shapes
from siterack.protocol.base import Polarization
from siterack.protocol.limit_lines import needs_height_scan
from siterack.protocol.results.emission import LimitDetector
from siterack.protocol.specs import EmissionSpec

RBW_HZ, RBW_ABOVE_1GHZ_HZ = 120e3, 1e6
HEIGHT_LOSS_DB = 4.0
"""How far below its maximum the prescan's heights may see an emission; above 1 GHz, its heights and angles."""
ALLOWANCE_DB = 6.0
"""That, and a margin for the angle between two looks and for sources that are not small."""
_NARROWEST_HZ = 0.5e6


def bands(inputs: Inputs) -> list["Band"]:
    return [Band(inputs, each, index) for index, each in enumerate(ranges(inputs.spec_as(EmissionSpec)))]


class Band:
    """A frequency range with one receive path, one filter and one final detector. Each is a test of its own.

    The search knows the limits through `limit_dbuv`, the level at the receiver that is sure to pass them all.
    A weighted reading is one with the final detector: the quasi-peak, or above 1 GHz the average.
    """

    def __init__(self, inputs: Inputs, covered: Range, index: int) -> None:
        self.is_above_1ghz = covered.is_above_1ghz
        self.rbw_hz = RBW_ABOVE_1GHZ_HZ if self.is_above_1ghz else RBW_HZ
        self.detector: LimitDetector = covered.limit_detectors[0]
        usual_m = limit_lines.horn_distance_m(inputs) if self.is_above_1ghz else inputs.distance_m
        inputs = _at_distance(inputs, covered.distance_m or usual_m)
        self.inputs, self.keys = inputs, Keys.of_band(index)
        self.start_hz, self.stop_hz, self.path = covered.start_hz, covered.stop_hz, covered.path
        self.spec = spec = inputs.spec_as(EmissionSpec)
        height_m = spec.equipment_height_m
        self.polarizations = list(dict.fromkeys(spec.polarizations))
        self.scan_m = (height_m, height_m) if inputs.site.kind == "far" else (spec.scan_m[0], spec.scan_m[1])
        self.antenna = inputs.table("antenna", self.path.antenna)
        self.cables = [inputs.table("cable", cable) for cable in self.path.cables]
        self.preamp = inputs.table("preamp", self.path.preamp) if self.path.preamp else None
        self.lines: dict[Polarization, list[Line]] = {p: [] for p in self.polarizations}
        for polarization, lines in self.lines.items():
            for detector in covered.limit_detectors:
                lines += limit_lines.lines(inputs, detector, polarization)
        self._factors = {p: inputs.factors(self.path.antenna, p, height_m) for p in self.polarizations}
        self.coverage = self._coverage(covered.beamwidth_deg) if self.is_above_1ghz else None
        if self.coverage:
            self.scan_m = self.coverage.scan_m

    @property
    def all_lines(self) -> list[Line]:
        """Of both polarisations, each once."""
        return list({(line.name, line.detector): line for lines in self.lines.values() for line in lines}.values())

    @property
    def uncertainty_db(self) -> float:
        own_db = self.spec.uncertainty_above_1ghz_db if self.is_above_1ghz else None
        return self.spec.uncertainty_db if own_db is None else own_db

    @property
    def allowed_uncertainty_db(self) -> float:
        return self.spec.allowed_uncertainty_above_1ghz_db if self.is_above_1ghz else self.spec.allowed_uncertainty_db

    @property
    def needs_absorber(self) -> bool:
        return self.is_above_1ghz and self.inputs.site.kind != "far"

    @property
    def name(self) -> str:
        return f"{self.start_hz / 1e6:g} to {self.stop_hz / 1e6:g} MHz"

    @property
    def antenna_size_m(self) -> float:
        if shape := self.antenna.antenna_shape:
            return shapes.extent_m(shape, self.start_hz)
        return self.antenna.size_m or self.inputs.limits.antenna_size_m

    @property
    def corrects_phase_centre(self) -> bool:
        return self.spec.phase_centre and isinstance(self.antenna.antenna_shape, shapes.LogPeriodicShape)

    @property
    def valid_path_check(self) -> ValidCheck | None:
        path = self.path
        return self.inputs.path_check(path.antenna, path.cables, path.preamp, path.pad_db, self.start_hz, self.stop_hz)

    @property
    def failed_path_check(self) -> str | None:
        return self.inputs.failed_path_check(self.path.antenna, self.path.cables, self.path.preamp, self.path.pad_db)

    @property
    def added_db(self) -> float:
        """What the decision rule adds to each field."""
        excess_db = max(self.uncertainty_db - self.allowed_uncertainty_db, 0.0)
        return excess_db if self.spec.decision_rule == "excess" else 0.0

    @property
    def guard_db(self) -> float:
        """How close to the limit the decision rule leaves a field undecided."""
        return self.uncertainty_db if self.spec.decision_rule == "guard-band" else 0.0

    def angle_step_deg(self, frequency_hz: float) -> float:
        """The widest angle between two looks of a turn."""
        return self.coverage.angle_step_deg(frequency_hz) if self.coverage else self.spec.angle_step_deg

    def geometry(self, polarization: Polarization) -> Geometry:
        return Geometry(polarization, self.inputs.distance_m, self.spec.equipment_height_m, *self.scan_m)

    def setup(self, equipment_on: bool) -> Setup:
        return Setup(
            "equipment",
            rx_antenna=self.antenna.name,
            distance_m=self.inputs.distance_m,
            tx_height_m=self.spec.equipment_height_m,
            equipment_on=equipment_on,
            cables=tuple(cable.name for cable in self.cables),
            preamp=self.preamp.name if self.preamp else None,
            pad_db=self.path.pad_db,
            absorber=self.needs_absorber,
        )

    def gain_db(self, frequency_hz: ArrayLike) -> Floats:
        """From the antenna's connector to the receiver's."""
        gain_db = np.full(np.shape(frequency_hz), -self.path.pad_db)
        for cable in self.cables:
            gain_db = gain_db - values_db(cable, frequency_hz)
        return np.asarray(gain_db + values_db(self.preamp, frequency_hz) if self.preamp else gain_db)

    def correction_db(self, frequency_hz: ArrayLike, polarization: Polarization) -> Floats:
        """What is added to a reading to give the field."""
        correction_db = values_db(self._factors[polarization], frequency_hz) - self.gain_db(frequency_hz)
        if self.corrects_phase_centre and self.antenna.antenna_shape:
            model = antennas.from_dimensions(shapes.dimensions(self.antenna.antenna_shape))
            shift_db = antennas.phase_centre_correction_db(np.ravel(frequency_hz), model, self.inputs.distance_m)
            correction_db = correction_db + np.reshape(shift_db, np.shape(frequency_hz))
        return np.asarray(correction_db)

    def limit_dbuv_m(self, frequency_hz: ArrayLike, polarization: Polarization, within_hz: float = 0.0) -> Floats:
        """The lowest of all lines within `within_hz` of each frequency."""
        return np.asarray(np.min([line.at(frequency_hz, within_hz) for line in self.lines[polarization]], axis=0))

    def limit_dbuv(self, frequency_hz: ArrayLike, polarization: Polarization, line: Line | None = None) -> Floats:
        """The highest level at the receiver that is sure to pass a line, or else all of them, for a frequency that is
        known to a bandwidth."""
        lines = [line] if line else self.lines[polarization]
        limit_dbuv_m = np.min([each.at(frequency_hz, self.rbw_hz) for each in lines], axis=0)
        return np.asarray(limit_dbuv_m - self.added_db - self.guard_db - self.correction_db(frequency_hz, polarization))

    @cached_property
    def limit_steps(self) -> dict[Polarization, dict[float, LimitStep]]:
        """Those inside the band, by their frequency."""
        found = {}
        for polarization, lines in self.lines.items():
            steps = limit_lines.limit_steps(lines, self.rbw_hz)
            found[polarization] = {step.at_hz: step for step in steps if self.start_hz < step.at_hz < self.stop_hz}
        return found

    def peak_limit_dbuv(self, frequency_hz: ArrayLike, polarization: Polarization) -> Floats:
        """The same for the peak lines alone. Up to 1 GHz there is none, and it is infinite."""
        lowest_dbuv = np.full(np.shape(frequency_hz), np.inf)
        for line in self.lines[polarization]:
            if line.detector == "peak":
                lowest_dbuv = np.minimum(lowest_dbuv, self.limit_dbuv(frequency_hz, polarization, line))
        return lowest_dbuv

    def check_tables(self) -> None:
        if self.stop_hz - self.start_hz < _NARROWEST_HZ:
            raise Refused(f"The band from {self.name} is too narrow", "Move its end, or the job's, by 1 MHz.")
        frequency_hz = np.geomspace(self.start_hz, self.stop_hz, 2000)
        limits = [line.table for line in self.all_lines]
        for table in [*self._factors.values(), *self.cables, self.preamp, *limits]:
            if table:
                require_cover(table, frequency_hz)
        for limit in [] if self.is_above_1ghz else limits:
            if limit.site and (limit.site == "far") != (self.inputs.site.kind == "far"):
                meant = "a fully anechoic room" if limit.site == "far" else "a site with a ground plane"
                raise Refused(f"The limit {limit.name!r} is for {meant}", "Choose one for this kind of site.")

    def _coverage(self, beamwidth_deg: float | None) -> Coverage:
        if beamwidth_deg is None:
            frequency_hz = np.geomspace(self.start_hz, self.stop_hz, 200)
            factors_db = [values_db(table, frequency_hz) for table in self._factors.values()]
            beamwidth_deg = estimated_beamwidth_deg(frequency_hz, np.min(factors_db, axis=0))
        must_scan = self.spec.scan_above_1ghz or any(needs_height_scan(line.name) for line in self.all_lines)
        return Coverage.of(self.spec, self.inputs.distance_m, beamwidth_deg, must_scan)


def _at_distance(inputs: Inputs, distance_m: float) -> Inputs:
    return inputs.model_copy(update={"spec": inputs.spec.model_copy(update={"distance_m": distance_m})})
