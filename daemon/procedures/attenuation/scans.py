"""A height scan: a pair of antennas in one geometry, at a list of frequencies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from siterack.compute.base import Floats, Geometry
from siterack.compute.ideal_site import free_space_nsa_db, nsa_theory_db
from siterack.daemon.procedures.attenuation.antenna import Antenna
from siterack.daemon.procedures.inputs import Inputs, Refused
from siterack.daemon.rack import limits
from siterack.daemon.rack.setup import POLARIZATIONS, Setup
from siterack.protocol.base import Polarization, Position


@dataclass(frozen=True)
class Placement:
    """A pair in a geometry as it was asked for. Tuned dipoles need a scan at each frequency for it."""

    tx: Antenna
    rx: Antenna
    polarization: Polarization
    tx_height_m: float
    position: Position = "centre"

    @property
    def tuned(self) -> bool:
        return self.tx.tuned or self.rx.tuned

    @property
    def title(self) -> str:
        place = f"{POLARIZATIONS[self.polarization]}, {self.position}, {self.tx_height_m:g} m"
        return f"{self.tx.name} to {self.rx.name}, {place}"


@dataclass(frozen=True)
class Scan:
    placement: Placement
    frequency_hz: tuple[float, ...]
    geometry: Geometry
    free_space: bool
    rx_size_m: float

    @property
    def title(self) -> str:
        tuned = f", {self.frequency_hz[0] / 1e6:.12g} MHz" if self.placement.tuned else ""
        return self.placement.title + tuned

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

    @property
    def length_m(self) -> float:
        return self.geometry.scan_high_m - self.geometry.scan_low_m

    @cached_property
    def ideal_nsa_db(self) -> Floats:
        return self.theory_db(np.array(self.frequency_hz))

    def theory_db(self, frequency_hz: Floats) -> Floats:
        """The ideal site's NSA at any frequencies."""
        if self.free_space:
            return free_space_nsa_db(frequency_hz, self.geometry.distance_m)
        return nsa_theory_db(frequency_hz, self.geometry)


def scans_for(placement: Placement, wanted_hz: Sequence[float], inputs: Inputs) -> list[Scan]:
    groups = [[hz] for hz in wanted_hz] if placement.tuned else [wanted_hz]
    return [_scan(placement, group, inputs) for group in groups]


def _scan(at: Placement, frequency_hz: Sequence[float], inputs: Inputs) -> Scan:
    """Only a tuned dipole is raised to its ground clearance unasked: for any other antenna that would be a surprise."""
    site, free_space = inputs.limits, inputs.site.kind == "far"
    tx_size_m, rx_size_m = (antenna.extent_m(frequency_hz[0], site.antenna_size_m) for antenna in (at.tx, at.rx))
    tx_height_m, (low_m, high_m) = at.tx_height_m, inputs.spec.scan_m
    if at.polarization == "V" and at.tx.tuned:
        tx_height_m = max(tx_height_m, limits.clear_height_m(site, tx_size_m))
    if free_space:
        low_m = high_m = tx_height_m
    elif at.polarization == "V" and at.rx.tuned:
        low_m = max(low_m, limits.vertical_heights_m(site, rx_size_m)[0])
        if low_m > high_m:
            raise Refused(
                f"A vertical dipole tuned to {frequency_hz[0] / 1e6:g} MHz must stay above {low_m:g} m",
                "Raise the top of scan_m, or leave this frequency out.",
            )
    geometry = Geometry(at.polarization, inputs.distance_m, tx_height_m, low_m, high_m)
    return Scan(at, tuple(frequency_hz), geometry, free_space, rx_size_m)


def back_and_forth(groups: Iterable[Sequence[Scan]]) -> list[Scan]:
    """Every other group is reversed, so that each begins with the set-up that the one before it left."""
    ordered: list[Scan] = []
    for turn, group in enumerate(groups):
        ordered += reversed(group) if turn % 2 else group
    return ordered
