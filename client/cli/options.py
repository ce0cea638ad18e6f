"""Options that several commands share, and their parsing."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.errors import InputError
from siterack.protocol.frequencies import parse_frequencies

if TYPE_CHECKING:
    from siterack.compute.base import Floats, Geometry

Pol = Annotated[str, typer.Option("--pol", metavar="H|V", help="Polarisation.")]
Distance = Annotated[float, typer.Option("--distance", help="Distance between the antennas, m.")]
TxHeight = Annotated[float, typer.Option("--tx-height", help="Height of the transmit antenna, m.")]
Scan = Annotated[str, typer.Option("--scan", metavar="LOW:HIGH", help="Height scan of the receive antenna, m.")]
Freq = Annotated[
    str, typer.Option("--freq", help="'standard', 'swept', 30,35.5,1GHz or 30:1000:1; MHz unless suffixed.")
]
FreqUnit = Annotated[
    str | None, typer.Option("--freq-unit", metavar="Hz|kHz|MHz|GHz", help="For a file that names no frequency unit.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
Plot = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Also draw a plot (.png, .svg or .pdf).")]


def geometry(pol: str, distance: float, tx_height: float, scan: str) -> "Geometry":
    """The geometry that the four GEOMETRY options describe."""
    from siterack.compute.base import Geometry

    if pol.upper() not in ("H", "V"):
        raise InputError(f"--pol is {pol!r}; give H or V")
    try:
        low, high = map(float, scan.split(":") if ":" in scan else (scan, scan))
    except ValueError:
        raise InputError(f"--scan is {scan!r}; give LOW:HIGH in metres, such as 1:4") from None
    return Geometry("H" if pol.upper() == "H" else "V", distance, tx_height, low, high)


def frequencies(text: str) -> "Floats":
    """The frequencies of --freq, in Hz."""
    import numpy as np

    try:
        return np.array(parse_frequencies(text))
    except ValueError as error:
        raise InputError(f"--freq: {error}") from None
