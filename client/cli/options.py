"""Options that several commands share, each defined once, and their parsing."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from siterack.client.errors import InputError
from siterack.protocol import typed
from siterack.protocol.frequencies import parse_frequencies

if TYPE_CHECKING:
    from siterack.compute.base import Floats, Geometry


def _parser(read: Callable[[str], object]) -> Callable[[object], object]:
    """Typer passes defaults through a parser too, and shows the cause only of a BadParameter."""

    def parse(given: object) -> object:
        try:
            return read(given) if isinstance(given, str) else given
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return parse


def amount(unit: str, description: str, *flags: str) -> Any:
    """An option for a number that may be typed with a unit. `unit` is a key's ending, such as m, deg, db or ohm."""
    parser = _parser(lambda text: typed.amount(text, unit))
    return typer.Option(*flags, parser=parser, metavar=unit.upper() or "NUMBER", help=description)


def one_polarization(description: str) -> Any:
    """--pol, which arrives as H or V however it was typed."""
    parser = _parser(lambda text: text and typed.polarization(text))
    return typer.Option("--pol", parser=parser, metavar="H|V", help=description)


_FREQUENCIES = "'standard', 'swept', 30,35.5,1GHz or 30:1000:1; MHz unless suffixed."

Pol = Annotated[str, one_polarization("Polarisation.")]
OnePol = Annotated[str | None, one_polarization("Only this polarisation.")]
Distance = Annotated[float, amount("m", "Distance between the antennas, m.", "--distance")]
TxHeight = Annotated[float, amount("m", "Height of the transmit antenna, m.", "--tx-height")]
Scan = Annotated[str, typer.Option("--scan", metavar="LOW:HIGH", help="Height scan of the receive antenna, m.")]
FreeSpace = Annotated[bool, typer.Option("--free-space", help="A fully anechoic room: only the distance counts.")]
Balun = Annotated[float, amount("ohm", "The impedance that a dipole sees through its balun, Ω.", "--balun")]
Freq = Annotated[str, typer.Option("--freq", help=_FREQUENCIES)]
OtherFreq = Annotated[str | None, typer.Option("--freq", help=_FREQUENCIES)]
FreqUnit = Annotated[
    str | None, typer.Option("--freq-unit", metavar="Hz|kHz|MHz|GHz", help="For a file that names no frequency unit.")
]
Column = Annotated[
    str | None, typer.Option("--column", metavar="NAME|N", help="Which curve of the file: its name or its number.")
]
ValueUnit = Annotated[
    str | None,
    typer.Option("--value-unit", metavar="UNIT", help="For a file whose heading names none, such as dBi or uV/m."),
]
OneDistance = Annotated[float | None, amount("m", "Only this distance, m.", "--distance")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
Plot = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Also draw a plot (.png, .svg or .pdf).")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
Yes = Annotated[bool, typer.Option("--yes", help="Confirm without being asked.")]


def geometry(pol: str, distance: float, tx_height: float, scan: str) -> "Geometry":
    """The geometry that the four GEOMETRY options describe."""
    from siterack.compute.base import Geometry

    try:
        low_m, high_m = typed.scan(scan)
    except ValueError as error:
        raise InputError(f"--scan: {error}") from None
    try:
        polarization = typed.polarization(pol)
    except ValueError as error:
        raise InputError(f"--pol: {error}") from None
    return Geometry(polarization, distance, tx_height, low_m, high_m)


def frequencies(text: str) -> "Floats":
    """The frequencies of --freq, in Hz."""
    import numpy as np

    try:
        return np.array(parse_frequencies(text))
    except ValueError as error:
        raise InputError(f"--freq: {error}") from None
