"""What the commands that model antennas share: the --antenna option, and what to say about a correction."""

from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.cli.display.output import progress
from siterack.client.errors import InputError

if TYPE_CHECKING:
    from siterack.compute.antennas import Antenna
    from siterack.compute.base import Floats, Site

SHAPE_HELP = "A TOML file of the antenna's dimensions, or 'biconical' or 'biconical-200' for the usual 1.3 m one."
Antennas = Annotated[
    list[str] | None,
    typer.Option("--antenna", metavar="SHAPE", help=f"{SHAPE_HELP} Once for all antennas, or once for each in turn."),
]

_MOST_FREQUENCIES_NAMED = 6


def read_antennas(names: list[str], count: int) -> list["Antenna"]:
    """`count` antennas, from one shape for all or from one for each."""
    from siterack.compute.antennas import from_dimensions
    from siterack.compute.base import ComputeError
    from siterack.protocol.shapes import dimensions, read_shape

    if len(names) not in (1, count):
        raise InputError(f"--antenna is given {len(names)} times; give it once for all antennas, or {count} times")
    antennas = []
    for name in names:
        try:
            antennas.append(from_dimensions(dimensions(read_shape(name))))
        except ComputeError as error:
            raise InputError(f"{name}: {error}") from None
    return antennas if len(antennas) == count else antennas * count


def coupling_for(names: list[str] | None, frequency_hz: "Floats", site: "Site") -> tuple["Floats", str]:
    """ΔAF_TOT of the shapes and a note on it: zero without shapes, and NaN where the model cannot be relied on."""
    import numpy as np

    from siterack.compute import antennas

    if not names:
        return np.zeros_like(frequency_hz), (
            "No correction was made for the antennas' size and coupling, which can move the NSA by up to "
            f"{antennas.uncorrected_bound_db(site):g} dB here. Give --antenna SHAPE, or --coupling FILE."
        )
    tx, rx = read_antennas(names, 2)
    with progress("Modelling the antennas") as advance:
        coupling_db = antennas.mutual_coupling_db(frequency_hz, tx, rx, site, advance)
    note = f"Corrected by the antennas' wire model, by {coupling_db.min():+.2f} to {coupling_db.max():+.2f} dB."
    unreliable = antennas.unreliable(frequency_hz, coupling_db, tx, rx, site)
    if unreliable.any():
        note = f"Corrected by the antennas' wire model. {resonance_note(frequency_hz[unreliable])}"
    return np.where(unreliable, np.nan, coupling_db), note


def resonance_note(frequency_hz: "Floats") -> str:
    named = ", ".join(f"{hz / 1e6:g}" for hz in frequency_hz[:_MOST_FREQUENCIES_NAMED])
    others = frequency_hz.size - _MOST_FREQUENCIES_NAMED
    more = f" and {others} more frequencies up to {frequency_hz[-1] / 1e6:g} MHz" if others > 0 else ""
    return (
        f"The model has a narrow resonance at {named} MHz{more}. "
        "A real antenna has it elsewhere or not at all, so the correction does not hold there."
    )


def describe_site(site: "Site") -> str:
    """A site in a few words, for a title."""
    from siterack.compute.base import FreeSpace

    if isinstance(site, FreeSpace):
        return f"free space at {site.distance_m:g} m"
    return (
        f"{site.polarization} at {site.distance_m:g} m, transmit height {site.tx_height_m:g} m, "
        f"scan {site.scan_low_m:g} to {site.scan_high_m:g} m"
    )


def describe_antenna(antenna: "Antenna") -> str:
    """An antenna in a few words, for a title."""
    from siterack.compute.antennas import Biconical, LogPeriodic

    if isinstance(antenna, Biconical):
        return f"biconical ({antenna.length_m:g} m, {antenna.balun_ohm:g} Ω)"
    if isinstance(antenna, LogPeriodic):
        return f"log-periodic ({antenna.elements} elements, {antenna.shortest_m:g} to {antenna.longest_m:g} m)"
    length = "tuned" if antenna.length_m is None else f"{antenna.length_m:g} m"
    return f"dipole ({length}, radius {antenna.radius_m * 1e3:g} mm, {antenna.balun_ohm:g} Ω)"
