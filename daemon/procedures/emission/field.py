"""A job's bands: what each is received with, and the way from the receiver's level to the field and its limit."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from siterack.compute import antennas
from siterack.compute.base import Floats, Geometry
from siterack.daemon.procedures.emission.keys import Keys
from siterack.daemon.procedures.inputs import Inputs, Need, Refused, ValidCheck, require_cover, values_db
from siterack.daemon.rack.setup import Setup
from siterack.protocol import shapes
from siterack.protocol.base import Polarization
from siterack.protocol.specs import EmissionSpec
from siterack.protocol.specs.emission import AS_THE_JOB

RBW_HZ = 120e3
HEIGHT_LOSS_DB = 4.0
"""How far below its maximum the prescan's heights may see an emission."""
ALLOWANCE_DB = 6.0
"""That, and a margin for the angle between two looks and for sources that are not small."""
_NARROWEST_HZ = 0.5e6


@dataclass(frozen=True)
class ReceivePath:
    """All between the field and the receiver, as references to the library."""

    antenna: str
    cables: tuple[str, ...]
    preamp: str | None
    pad_db: float


@dataclass(frozen=True)
class Range:
    start_hz: float
    stop_hz: float
    path: ReceivePath


def ranges(spec: EmissionSpec) -> list[Range]:
    """The spec's bands within its frequency range. Neighbours with the same path are one."""
    if not ((spec.antenna or spec.bands) and spec.limits):
        raise Refused("The job lacks its antenna or its limits", "Give both, or set [defaults.emission].")
    usual = ReceivePath(spec.antenna or "", tuple(spec.cables), spec.preamp, spec.pad_db)
    if not spec.bands:
        return [Range(spec.start_hz, spec.stop_hz, usual)]
    if spec.bands[-1].stop_hz < spec.stop_hz:
        raise Refused(
            f"No band reaches {spec.stop_hz / 1e6:g} MHz: the last ends at {spec.bands[-1].stop_hz / 1e6:g} MHz",
            "Add a band, or lower the job's stop_hz.",
        )
    found: list[Range] = []
    for band in spec.bands:
        cables: list[str] = []
        for cable in band.cables:
            cables += usual.cables if cable == AS_THE_JOB else [cable]
        path = ReceivePath(
            antenna=band.antenna,
            cables=tuple(cables),
            preamp=usual.preamp if band.preamp == AS_THE_JOB else band.preamp,
            pad_db=usual.pad_db if band.pad_db is None else band.pad_db,
        )
        start_hz, stop_hz = found[-1].stop_hz if found else spec.start_hz, min(band.stop_hz, spec.stop_hz)
        if found and found[-1].path == path:
            found[-1] = replace(found[-1], stop_hz=stop_hz)
        elif stop_hz > start_hz:
            found.append(Range(start_hz, stop_hz, path))
    return found


def needs(spec: EmissionSpec) -> list[Need]:
    wanted = []
    for path in (each.path for each in ranges(spec)):
        wanted.append(Need(kind="antenna", reference=path.antenna))
        wanted += [Need(kind="cable", reference=cable) for cable in path.cables]
        if path.preamp:
            wanted.append(Need(kind="preamp", reference=path.preamp))
    return wanted + [Need(kind="limit", reference=limit) for limit in spec.limits]


def bands(inputs: Inputs) -> list["Band"]:
    return [Band(inputs, each, index) for index, each in enumerate(ranges(inputs.spec_as(EmissionSpec)))]


class Band:
    """A frequency range with one receive path, one filter and one final detector. Each is a test of its own.

    The search knows the limit only through `limit_dbuv`, the level at the receiver that must not be passed.
    """

    rbw_hz = RBW_HZ

    def __init__(self, inputs: Inputs, covered: Range, index: int) -> None:
        self.inputs, self.keys = inputs, Keys.of_band(index)
        self.start_hz, self.stop_hz, self.path = covered.start_hz, covered.stop_hz, covered.path
        self.spec = spec = inputs.spec_as(EmissionSpec)
        height_m = spec.equipment_height_m
        self.polarizations = list(dict.fromkeys(spec.polarizations))
        self.scan_m = (height_m, height_m) if inputs.site.kind == "far" else (spec.scan_m[0], spec.scan_m[1])
        self.antenna = inputs.table("antenna", self.path.antenna)
        self.cables = [inputs.table("cable", cable) for cable in self.path.cables]
        self.preamp = inputs.table("preamp", self.path.preamp) if self.path.preamp else None
        self.limits = {p: inputs.fitting("limit", spec.limits, p, height_m) for p in self.polarizations}
        self._factors = {p: inputs.factors(self.path.antenna, p, height_m) for p in self.polarizations}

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
        excess_db = max(self.spec.uncertainty_db - self.spec.allowed_uncertainty_db, 0.0)
        return excess_db if self.spec.decision_rule == "excess" else 0.0

    @property
    def guard_db(self) -> float:
        """How close to the limit the decision rule leaves a field undecided."""
        return self.spec.uncertainty_db if self.spec.decision_rule == "guard-band" else 0.0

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
        """The lowest limit within `within_hz` of each frequency."""
        table = self.limits[polarization]
        lower = values_db(table, np.subtract(frequency_hz, within_hz))
        upper = values_db(table, np.add(frequency_hz, within_hz))
        return np.asarray(np.minimum(values_db(table, frequency_hz), np.fmin(np.fmin(lower, upper), np.inf)))

    def limit_dbuv(self, frequency_hz: ArrayLike, polarization: Polarization) -> Floats:
        """The highest level at the receiver that is sure to pass, for a frequency that is known to a bandwidth."""
        limit_dbuv_m = self.limit_dbuv_m(frequency_hz, polarization, self.rbw_hz) - self.added_db - self.guard_db
        return np.asarray(limit_dbuv_m - self.correction_db(frequency_hz, polarization))

    def check_tables(self) -> None:
        if self.stop_hz - self.start_hz < _NARROWEST_HZ:
            raise Refused(f"The band from {self.name} is too narrow", "Move its end, or the job's, by 1 MHz.")
        frequency_hz = np.geomspace(self.start_hz, self.stop_hz, 2000)
        for table in [*self._factors.values(), *self.cables, self.preamp, *self.limits.values()]:
            if table:
                require_cover(table, frequency_hz)
        for limit in self.limits.values():
            if limit.site and (limit.site == "far") != (self.inputs.site.kind == "far"):
                meant = "a fully anechoic room" if limit.site == "far" else "a site with a ground plane"
                raise Refused(f"The limit {limit.name!r} is for {meant}", "Choose one for this kind of site.")
