"""`siterack calc antenna`, `antenna-pair`, `dipole` and `dipole-pair`: wire antennas by the method of moments."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.cli import options
from siterack.client.cli.calc import shapes
from siterack.client.cli.display.output import progress, show
from siterack.client.errors import InputError
from siterack.protocol import typed

if TYPE_CHECKING:
    from siterack.compute.antennas import Antenna
    from siterack.compute.base import Floats, Site

app = typer.Typer()

Length = Annotated[
    str, typer.Option("--length", metavar="M|tuned", help="From tip to tip, m; 'tuned' is resonant at each frequency.")
]
Radius = Annotated[float, options.amount("m", "Radius of the wire, m.", "--radius")]
Drawing = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also draw the wire model with its dimensions (.png, .svg or .pdf).")
]
BandFreq = Annotated[
    str | None,
    typer.Option("--freq", help="As 30,35.5,1GHz or 30:1000:1; the standard ones in the antenna's band unless given."),
]


@app.command("antenna")
def one_antenna(
    name: Annotated[str, typer.Option("--antenna", metavar="SHAPE", help=shapes.SHAPE_HELP)],
    freq: BandFreq = None,
    drawing: Drawing = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """A shape's modelled free-space antenna factor, and a drawing to check its dimensions by.

    Example: siterack calc antenna --antenna biconical --drawing biconical.png
    """
    from siterack.compute import antennas

    (antenna,) = shapes.read_antennas([name], 1)
    frequency_hz = _frequencies(freq, [antenna])
    _draw([antenna], frequency_hz, drawing)
    with progress("Modelling the antenna") as advance:
        af_db = antennas.free_space_af_db(frequency_hz, antenna, advance)
    title = f"Wire model of a {shapes.describe_antenna(antenna)}"
    show({"frequency_hz": frequency_hz, "free_space_af_db": af_db}, as_json=as_json, plot=plot, title=title)


@app.command("antenna-pair")
def antenna_pair(
    names: shapes.Antennas,
    pol: options.Pol = "H",
    distance: options.Distance = 10.0,
    tx_height: options.TxHeight = 1.0,
    scan: options.Scan = "1:4",
    freq: BandFreq = None,
    free_space: options.FreeSpace = False,
    uncertainty: Annotated[
        bool, typer.Option("--uncertainty", help="Add the correction's uncertainty (k = 2) for dimensions good to 5 %.")
    ] = False,
    drawing: Drawing = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Site attenuation between two antennas on a perfect site, and their correction ΔAF_TOT. The first transmits.

    Example: siterack calc antenna-pair --antenna biconical --pol V --distance 3 --freq 30:200:10
    """
    from siterack.compute import antennas

    tx, rx = shapes.read_antennas(names or [], 2)
    frequency_hz, site = _frequencies(freq, [tx, rx]), _site(free_space, pol, distance, tx_height, scan)
    _draw([tx, rx], frequency_hz, drawing)
    columns = _pair_columns(frequency_hz, tx, rx, site)
    if uncertainty:
        with progress("Trying wrong dimensions"):
            columns["coupling_uncertainty_db"] = 2 * antennas.coupling_uncertainty_db(frequency_hz, tx, rx, site)
    unreliable = antennas.unreliable(frequency_hz, columns["mutual_coupling_db"], tx, rx, site)
    notes = [shapes.resonance_note(frequency_hz[unreliable])] if unreliable.any() else []
    show(columns, as_json=as_json, plot=plot, title=_pair_title(tx, rx, site), notes=notes)


@app.command("dipole")
def dipole(
    radius: Radius,
    length: Length = "tuned",
    balun: options.Balun = 50.0,
    freq: options.Freq = "standard",
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """A dipole's free-space antenna factor, and the length at which a tuned one is resonant.

    Example: siterack calc dipole --radius 0.0015 --balun 100 --freq 180:1000:20
    """
    from siterack.compute import dipoles

    frequency_hz, antenna = options.frequencies(freq), dipoles.Dipole(dipole_length(length), radius, balun)
    columns = {"frequency_hz": frequency_hz}
    with progress("Modelling the dipole") as advance:
        if antenna.length_m is None:
            columns["resonant_length_m"] = dipoles.resonant_length_m(frequency_hz, radius, advance)
        columns["free_space_af_db"] = dipoles.free_space_af_db(frequency_hz, antenna, advance)
    show(columns, as_json=as_json, plot=plot, title=f"Wire model of a {shapes.describe_antenna(antenna)}")


@app.command("dipole-pair")
def dipole_pair(
    length: Length,
    radius: Radius,
    balun: options.Balun = 50.0,
    pol: options.Pol = "H",
    distance: options.Distance = 10.0,
    tx_height: options.TxHeight = 1.0,
    scan: options.Scan = "1:4",
    freq: options.Freq = "standard",
    free_space: options.FreeSpace = False,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Site attenuation between two equal dipoles, and their mutual coupling correction ΔAF_TOT.

    Example: siterack calc dipole-pair --length 4.777 --radius 0.005 --balun 100 --distance 3 --tx-height 2 --freq 30
    """
    from siterack.compute.dipoles import Dipole

    antenna, site = Dipole(dipole_length(length), radius, balun), _site(free_space, pol, distance, tx_height, scan)
    columns = _pair_columns(options.frequencies(freq), antenna, antenna, site)
    show(columns, as_json=as_json, plot=plot, title=_pair_title(antenna, antenna, site))


def dipole_length(text: str) -> float | None:
    """A length in metres, or None for 'tuned'."""
    try:
        return None if text.strip().lower() == "tuned" else typed.amount(text, "m")
    except ValueError:
        raise InputError(f"a dipole's length is {text[:40]!r}; give metres from tip to tip, or 'tuned'") from None


def _site(free_space: bool, pol: str, distance: float, tx_height: float, scan: str) -> "Site":
    from siterack.compute.base import FreeSpace

    geometry = options.geometry(pol, distance, tx_height, scan)
    return FreeSpace(distance) if free_space else geometry


def _frequencies(text: str | None, antennas: list["Antenna"]) -> "Floats":
    """Those of --freq, or else the standard ones that all these antennas are made for."""
    from siterack.compute.antennas import usual_band_hz

    if text is not None:
        return options.frequencies(text)
    frequency_hz = options.frequencies("standard")
    for low_hz, high_hz in map(usual_band_hz, antennas):
        frequency_hz = frequency_hz[(frequency_hz >= low_hz) & (frequency_hz <= high_hz)]
    if not frequency_hz.size:
        raise InputError("no standard frequency lies in the antennas' band; check the dimensions, or give --freq")
    return frequency_hz


def _draw(antennas: list["Antenna"], frequency_hz: "Floats", path: Path | None) -> None:
    if path is not None:
        from siterack.client.cli.calc.drawing import draw

        draw(list(dict.fromkeys(antennas)), float(frequency_hz[0]), path)


def _pair_columns(frequency_hz: "Floats", tx: "Antenna", rx: "Antenna", site: "Site") -> dict[str, "Floats"]:
    from siterack.compute.antennas import pair_response

    with progress("Modelling the antennas") as advance:
        response = pair_response(frequency_hz, tx, rx, site, advance)
    columns = {"frequency_hz": frequency_hz, "free_space_af_db": response.tx_af_db}
    if rx != tx:
        columns["rx_free_space_af_db"] = response.rx_af_db
    columns["site_attenuation_db"] = response.site_attenuation_db
    columns["mutual_coupling_db"] = response.mutual_coupling_db
    return columns


def _pair_title(tx: "Antenna", rx: "Antenna", site: "Site") -> str:
    receiver = "another" if rx == tx else f"a {shapes.describe_antenna(rx)}"
    return f"From a {shapes.describe_antenna(tx)} to {receiver}: {shapes.describe_site(site)}"
