"""Whether a table is fit for a use: its geometry, the gaps between its rows, and the site that it comes from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from siterack.compute.readings.tables import square_root_error_db
from siterack.daemon.config import Site
from siterack.protocol.base import Polarization, SiteKind
from siterack.protocol.shapes import is_tuned
from siterack.protocol.specs import Spec
from siterack.protocol.tables import Origin, StoredTable, Table

_OCTAVE = 2.05  # With room for rounded frequencies.
_WIDEST_MEASURED = 1.55
_CABLE_ERROR_DB = 0.5
_GAIN_CHANGE_DB = 3.0
_SAME_LENGTH_M = 0.005
_UNNAMED_SITES = ("Test site", "Simulated site")


@dataclass(frozen=True)
class Use:
    """The geometry in which a table is to serve."""

    polarization: Polarization
    distance_m: float
    tx_height_m: float | None
    """None while it is not known yet, which suits any table."""
    site_kind: SiteKind

    def suits(self, table: Table, any_site: bool = False) -> bool:
        """An open site and a semi-anechoic chamber count as one kind: both have a ground plane."""
        same_ground = table.site is None or (table.site == "far") == (self.site_kind == "far")
        return (
            table.polarization in (None, self.polarization)
            and _agree(table.distance_m, self.distance_m)
            and _agree(table.tx_height_m, self.tx_height_m)
            and (same_ground or any_site)
        )

    def __str__(self) -> str:
        height = f", {self.tx_height_m:g} m high" if self.tx_height_m else ""
        return f"polarisation {self.polarization} at {self.distance_m:g} m{height}"


def uses(spec: Spec, site: Site) -> list[Use]:
    """The geometries of a job. The heights of a test volume are left open: its procedure asks for each in turn."""
    distance_m = spec.distance_m or site.distance_m
    match spec.kind:
        case "nsa":
            polarizations, height_m = spec.polarizations, None if spec.volume else spec.tx_height_m
        case "ssm":
            polarizations, height_m = [spec.polarization], spec.tx_height_m
        case "emission":
            polarizations, height_m = spec.polarizations, spec.equipment_height_m
        case "path-check":
            polarizations, height_m = [spec.polarization], spec.radiator_height_m
        case "svswr":
            polarizations, height_m = spec.polarizations, None
        case "free-space":
            polarizations, height_m = [spec.polarization], spec.height_m
    return [Use(polarization, distance_m, height_m, site.kind) for polarization in polarizations]


def _agree(stated_m: float | None, wanted_m: float | None) -> bool:
    return stated_m is None or wanted_m is None or math.isclose(stated_m, wanted_m, abs_tol=_SAME_LENGTH_M)


def conditions(table: Table) -> str:
    """Where a table holds, in words."""
    parts = []
    if table.polarization:
        parts.append(f"polarisation {table.polarization}")
    if table.distance_m:
        parts.append(f"a distance of {table.distance_m:g} m")
    if table.tx_height_m:
        parts.append(f"a source {table.tx_height_m:g} m high")
    if table.site:
        parts.append("a fully anechoic room" if table.site == "far" else "a site with a ground plane")
    return ", ".join(parts) or "any geometry"


def conditions_named(table: Table) -> int:
    return sum(part is not None for part in (table.polarization, table.distance_m, table.tx_height_m))


def choose(named: Sequence[StoredTable], use: Use) -> StoredTable | None:
    """Of an antenna's tables that suit a use: from the latest calibration, the one that names most of the geometry."""
    suited = [stored for stored in named if use.suits(stored.table)]
    if not suited:
        return None
    latest = max(suited, key=lambda stored: stored.info.version)
    of_that_day = [stored for stored in suited if stored.table.calibrated_on == latest.table.calibrated_on]
    return max(of_that_day, key=lambda stored: (conditions_named(stored.table), stored.info.version))


def wide_gaps(table: Table, is_measured: bool = False) -> NDArray[np.bool_]:
    """For each interval between two rows: whether too much could hide in it to interpolate across."""
    rows_hz = np.maximum(table.frequency_hz, 1.0)
    rows_db = np.array(table.value_db, dtype=np.float64)
    ratio, change_db = rows_hz[1:] / rows_hz[:-1], np.abs(np.diff(rows_db))
    if table.kind == "limit" or is_tuned(table.antenna_shape):  # Both are straight lines in log frequency.
        return np.zeros(len(ratio), dtype=bool)
    if table.kind == "cable":
        return (ratio > _OCTAVE) & (square_root_error_db(rows_hz, rows_db) > _CABLE_ERROR_DB)
    if table.kind == "preamp":
        return (ratio > _OCTAVE) & (change_db > _GAIN_CHANGE_DB)
    if is_measured or _was_made_by_a_job(table):
        # A maker leaves rows out where the curve is smooth; a job's list knows nothing of the curve.
        return ratio > _WIDEST_MEASURED
    states_a_constant = not change_db.any()
    return (ratio > _OCTAVE) & (not states_a_constant)


def _was_made_by_a_job(table: Table) -> bool:
    """A table that only names the site on which it was made may be a laboratory's own, from before siterack."""
    return table.ancestry is not None and bool(table.ancestry.origins[0].job or table.derivation)


def is_spot(new: Table, before: Table, bands_mhz: Sequence[Sequence[float]]) -> bool:
    """Whether a calibration serves much less of the site's bands than the table before it does."""
    new_gaps = wide_gaps(new, is_measured=len(new.frequency_hz) < len(before.frequency_hz))
    return _decades_served(new, new_gaps, bands_mhz) < 2 / 3 * _decades_served(before, wide_gaps(before), bands_mhz)


def _decades_served(table: Table, gaps: NDArray[np.bool_], bands_mhz: Sequence[Sequence[float]]) -> float:
    has_both_ends = np.isfinite(np.diff(np.array(table.value_db, dtype=np.float64)))
    decades, served = 0.0, has_both_ends & ~gaps
    for low_mhz, high_mhz in bands_mhz:
        rows_hz = np.clip(table.frequency_hz, max(low_mhz * 1e6, 1.0), max(high_mhz * 1e6, 1.0))
        decades += float(np.diff(np.log10(rows_hz))[served].sum())
    return decades


def is_same_site(origin: Origin, site: Site, site_id: str) -> bool:
    """A site stays the same when it is renamed, or given a new store. One rack may move to another kind of site."""
    if site_id and origin.site_id == site_id:
        return origin.site == site.name or origin.site_kind in (None, site.kind)
    return origin.site.casefold() == site.name.casefold() and site.name not in _UNNAMED_SITES
