"""ΔAF_TOT, by which two real antennas differ from two points: from the laboratory's table, or from a wire model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.compute import antennas
from siterack.compute.base import ComputeError, Floats, Geometry
from siterack.daemon.procedures.attenuation.antenna import Antenna
from siterack.daemon.procedures.attenuation.scans import Placement, Scan
from siterack.daemon.procedures.inputs import Inputs
from siterack.protocol import shapes
from siterack.protocol.tables import Table

Computed = Mapping[object, Any]
"""The value of each call that was offloaded, or the `ComputeError` that it raised."""


@dataclass(frozen=True)
class Modelled:
    coupling_db: Floats
    standard_db: Floats
    """Its standard uncertainty."""

    @property
    def near_resonance(self) -> NDArray[np.bool_]:
        """Where the model has a narrow resonance, which the real antennas have elsewhere or not at all."""
        return self.standard_db > antennas.UNRELIABLE_DB


@dataclass(frozen=True)
class PairModel:
    """The model of one scan. Calling it takes seconds, so that is left to a child process."""

    frequency_hz: tuple[float, ...]
    tx: antennas.Antenna
    rx: antennas.Antenna
    site: Geometry | antennas.FreeSpace

    @classmethod
    def of(cls, scan: Scan) -> "PairModel":
        return cls(scan.frequency_hz, wire_model(scan.placement.tx), wire_model(scan.placement.rx), site_of(scan))

    def check(self) -> None:
        """Refuse at once what the model would refuse after the measurement."""
        antennas.check(self.frequency_hz, self.tx, self.rx, self.site)

    def __call__(self) -> Modelled:
        coupling_db = antennas.mutual_coupling_db(self.frequency_hz, self.tx, self.rx, self.site)
        return Modelled(coupling_db, antennas.coupling_uncertainty_db(self.frequency_hz, self.tx, self.rx, self.site))


@dataclass(frozen=True)
class FactorModel:
    """The model of one antenna's free-space factors, likewise."""

    frequency_hz: tuple[float, ...]
    antenna: antennas.Antenna

    def __call__(self) -> Floats:
        return antennas.free_space_af_db(self.frequency_hz, self.antenna)


def wire_model(antenna: Antenna) -> antennas.Antenna:
    assert antenna.shape
    return antennas.from_dimensions(shapes.dimensions(antenna.shape))


def site_of(scan: Scan) -> Geometry | antennas.FreeSpace:
    return antennas.FreeSpace(scan.geometry.distance_m) if scan.free_space else scan.geometry


def modelled(scans: Sequence[Scan], computed: Computed, share: float) -> Modelled | ComputeError:
    """A share of the model's values along the scans' frequencies, or why there are none.

    Near a resonance the correction is interpolated from the frequencies on either side, and keeps its uncertainty.
    """
    parts = []
    for scan in scans:
        part = computed[PairModel.of(scan)]
        if isinstance(part, ComputeError):
            return part
        parts.append(part)
    whole = Modelled(
        np.concatenate([part.coupling_db for part in parts]), np.concatenate([part.standard_db for part in parts])
    )
    log_hz, sure = np.log([hz for scan in scans for hz in scan.frequency_hz]), ~whole.near_resonance
    coupling_db = np.interp(log_hz, log_hz[sure], whole.coupling_db[sure]) if sure.any() else np.zeros(len(log_hz))
    return Modelled(share * coupling_db, whole.standard_db)


def resonance_notes(frequency_hz: Floats) -> list[str]:
    """For the frequencies that lie near a resonance of the model."""
    if not (count := len(np.unique(frequency_hz))):
        return []
    return [
        f"At {count} frequencies from {frequency_hz.min() / 1e6:g} to {frequency_hz.max() / 1e6:g} MHz the antennas' "
        "model is near a narrow resonance. The correction there is interpolated, and far less certain; a coupling "
        "table that was measured with these antennas would settle it."
    ]


def share_to_correct(factors: Iterable[Table]) -> float:
    """Factors that were measured for one distance already hold their antenna's half of ΔAF_TOT."""
    return 1 - sum(table.distance_m is not None for table in factors) / 2


def laboratory_table(inputs: Inputs, references: Sequence[str], placement: Placement) -> Table | None:
    if not references:
        return None
    return inputs.fitting("coupling", references, placement.polarization, placement.tx_height_m)


def without_shape(*pair: Antenna) -> str:
    """Such as "a and b have no shape"."""
    names = [antenna.name for antenna in pair if not antenna.shape]
    if len(names) == 1:
        return f"{names[0]} has no shape"
    return f"{', '.join(names[:-1])} and {names[-1]} have no shape"


def uncorrected_bound_db(scans: Iterable[Scan]) -> float:
    """How large the correction can be with the usual antennas, in the worst of these geometries."""
    return max(antennas.uncorrected_bound_db(site_of(scan)) for scan in scans)
