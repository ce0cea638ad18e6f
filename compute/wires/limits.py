"""Where the model of wires in any direction holds: checks that solve nothing, with messages that name the dimension."""

import math

from siterack.compute.base import SPEED_OF_LIGHT_M_S, ComputeError, Geometry, Site
from siterack.compute.wires import resolution
from siterack.compute.wires.broadband import Layout

_RADII_PER_WAVELENGTH = 40
_GAPS_PER_WAVELENGTH = 2.5
_MOST_WAVELENGTHS_OF_WIRE = 120
_LEAST_WAVELENGTHS_ACROSS = 1 / 200
_LEAST_CLEARANCE = 1 / 50  # As a share of the antenna's width from tip to tip.
_LEAST_SPACING = 1 / 10
_MOST_FIELDS = 16e6  # About 300 MB.


def check_band(layout: Layout, lowest_hz: float, highest_hz: float) -> None:
    """Refuse an antenna that is too thick or too large for the highest frequency, or too small for the lowest."""
    wavelength_m, at = SPEED_OF_LIGHT_M_S / highest_hz, f"at {highest_hz / 1e6:g} MHz"
    if _RADII_PER_WAVELENGTH * layout.radius_m > wavelength_m:
        raise ComputeError(
            f"the {layout.name}'s radius_m of {layout.radius_m:g} m is too thick for the thin-wire model {at}; give at "
            f"most {wavelength_m / _RADII_PER_WAVELENGTH:.3g} m (1/{_RADII_PER_WAVELENGTH} wavelength), "
            "or lower frequencies"
        )
    gap_m = layout.wires[0].feed_m
    if _GAPS_PER_WAVELENGTH * gap_m > wavelength_m:
        raise ComputeError(
            f"the {layout.name}'s gap_m of {gap_m:g} m is too wide for a feed {at}; "
            f"stay below {SPEED_OF_LIGHT_M_S / gap_m / _GAPS_PER_WAVELENGTH / 1e6:.0f} MHz"
        )
    wire_m = sum(wire.length_m for wire in layout.wires)
    if wire_m > _MOST_WAVELENGTHS_OF_WIRE * wavelength_m:
        raise ComputeError(
            f"the {layout.name} has {wire_m:.3g} m of wire, too much for the model {at}; check its {layout.width_key}, "
            f"or stay below {_MOST_WAVELENGTHS_OF_WIRE * SPEED_OF_LIGHT_M_S / wire_m / 1e6:.0f} MHz"
        )
    least_hz = _LEAST_WAVELENGTHS_ACROSS * SPEED_OF_LIGHT_M_S / layout.width_m
    if lowest_hz < least_hz:
        raise ComputeError(
            f"the {layout.name}'s {layout.width_key} of {layout.width_m:g} m is too small for the model at "
            f"{lowest_hz / 1e6:g} MHz; check it, or stay above {least_hz / 1e6:.3g} MHz"
        )


def check_place(tx: Layout, rx: Layout, site: Site) -> None:
    """Refuse antennas that touch the ground or each other, or nearly."""
    lacking_m = _LEAST_SPACING * max(tx.width_m, rx.width_m) - resolution.between_m(tx, rx, site.distance_m)
    if lacking_m > 0:
        keys = " and ".join(dict.fromkeys(each.front_key for each in (tx, rx) if each.front_key))
        raise ComputeError(
            f"at a distance of {site.distance_m:g} m the antennas touch, or nearly; give a distance of at least "
            f"{_up_to_cm(site.distance_m + lacking_m):g} m, or check their {keys}"
        )
    if isinstance(site, Geometry):
        _check_height(tx, site, site.tx_height_m, "the transmit height")
        _check_height(rx, site, site.scan_low_m, "the bottom of the scan")


def check_effort(tx: Layout, rx: Layout, site: Site, top_k: float) -> None:
    if resolution.field_count(tx, rx, site, top_k) > _MOST_FIELDS:
        raise ComputeError(
            "the model of these antennas would need too much memory; use lower frequencies, a shorter scan, "
            "or more room between the antennas and above the ground"
        )


def _check_height(layout: Layout, geometry: Geometry, height_m: float, which: str) -> None:
    below_m = resolution.lowest_m(layout, geometry.polarization)
    least_m = below_m + _LEAST_CLEARANCE * layout.width_m
    if height_m >= least_m:
        return
    if geometry.polarization == "V":
        antenna = f"a vertical {layout.name} with a {layout.width_key} of {layout.width_m:.3g} m"
    else:
        antenna = f"a horizontal {layout.name}" + (
            f" whose diameter_m takes it {below_m:.3g} m down" if below_m else ""
        )
    raise ComputeError(
        f"{antenna} {'touches' if height_m <= below_m else 'is too near'} the ground when centred at {height_m:g} m; "
        f"raise {which} to at least {_up_to_cm(least_m):g} m"
    )


def _up_to_cm(length_m: float) -> float:
    return math.ceil(100 * length_m) / 100
