"""A station is one height scan: a pair of antennas in one geometry, at a list of frequencies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from siterack.compute.base import SPEED_OF_LIGHT_M_S, Floats, Geometry
from siterack.compute.ideal_site import free_space_nsa_db, nsa_theory_db
from siterack.daemon.procedures.inputs import Inputs, Refused
from siterack.daemon.rack import limits
from siterack.daemon.rack.setup import POLARIZATIONS, Setup
from siterack.protocol.base import Polarization, Position
from siterack.protocol.tables import DipoleShape, Table

_TUNED_WAVELENGTHS = 0.48  # A thin resonant dipole is no longer than this.


@dataclass(frozen=True)
class Antenna:
    name: str
    size_m: float | None = None
    dipole: DipoleShape | None = None

    @classmethod
    def described(cls, name: str, tables: Iterable[Table | None], dipole: DipoleShape | None = None) -> "Antenna":
        """With the first size and shape that the tables give."""
        known = [table for table in tables if table]
        size_m = next((table.size_m for table in known if table.size_m), None)
        return cls(name, size_m, dipole or next((table.dipole for table in known if table.dipole), None))

    @property
    def tuned(self) -> bool:
        return bool(self.dipole and self.dipole.length_m is None)

    def extent_m(self, frequency_hz: float, usual_m: float) -> float:
        if self.dipole:
            return self.dipole.length_m or round(_TUNED_WAVELENGTHS * SPEED_OF_LIGHT_M_S / frequency_hz, 2)
        return self.size_m or usual_m


@dataclass(frozen=True)
class Placement:
    """A pair in a geometry as it was asked for. Tuned dipoles need a station at each frequency for it."""

    tx: Antenna
    rx: Antenna
    polarization: Polarization
    tx_height_m: float
    position: Position = "centre"

    @property
    def tuned(self) -> bool:
        return self.tx.tuned or self.rx.tuned


@dataclass(frozen=True)
class Station:
    placement: Placement
    frequency_hz: Sequence[float]
    geometry: Geometry
    free_space: bool
    rx_size_m: float

    @property
    def title(self) -> str:
        at = self.placement
        tuned = f", {self.frequency_hz[0] / 1e6:.12g} MHz" if at.tuned else ""
        place = f"{POLARIZATIONS[at.polarization]}, {at.position}, {at.tx_height_m:g} m"
        return f"{at.tx.name} to {at.rx.name}, {place}{tuned}"

    @property
    def key(self) -> str:
        """Stored with the readings: it must stay as it is whatever the title becomes."""
        at = self.placement
        tuned_hz = f"{self.frequency_hz[0]:.12g}" if at.tuned else ""
        return "@".join(("site", at.tx.name, at.rx.name, at.polarization, at.position, f"{at.tx_height_m:g}", tuned_hz))

    @property
    def setup(self) -> Setup:
        at, geometry = self.placement, self.geometry
        return Setup(
            "antennas",
            at.tx.name,
            at.rx.name,
            geometry.distance_m,
            geometry.tx_height_m,
            at.polarization,
            at.position,
            self.frequency_hz[0] if at.tuned else None,
        )

    def theory_db(self, frequency_hz: Floats) -> Floats:
        """The ideal site's NSA."""
        if self.free_space:
            return free_space_nsa_db(frequency_hz, self.geometry.distance_m)
        return nsa_theory_db(frequency_hz, self.geometry)


def stations_for(placement: Placement, wanted_hz: Sequence[float], inputs: Inputs) -> list[Station]:
    groups = [[hz] for hz in wanted_hz] if placement.tuned else [wanted_hz]
    return [_station(placement, group, inputs) for group in groups]


def _station(at: Placement, frequency_hz: Sequence[float], inputs: Inputs) -> Station:
    """Only a tuned dipole is raised to its ground clearance unasked: for any other antenna that would be a surprise."""
    site, free_space = inputs.limits, inputs.site.kind == "far"
    tx_size_m, rx_size_m = (antenna.extent_m(frequency_hz[0], site.antenna_size_m) for antenna in (at.tx, at.rx))
    tx_height_m, (low_m, high_m) = at.tx_height_m, inputs.spec.scan_m
    if at.polarization == "V" and at.tx.tuned:
        tx_height_m = max(tx_height_m, limits.clear_height_m(site, tx_size_m))
    if free_space:
        low_m = high_m = tx_height_m
    elif at.polarization == "V" and at.rx.tuned:
        low_m = max(low_m, limits.clear_height_m(site, rx_size_m))
        if low_m > high_m:
            raise Refused(
                f"A vertical dipole tuned to {frequency_hz[0] / 1e6:g} MHz must stay above {low_m:g} m",
                "Raise the top of scan_m, or leave this frequency out.",
            )
    geometry = Geometry(at.polarization, inputs.distance_m, tx_height_m, low_m, high_m)
    return Station(at, frequency_hz, geometry, free_space, rx_size_m)
