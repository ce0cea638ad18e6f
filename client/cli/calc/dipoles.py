"""`siterack calc dipole` and `calc dipole-pair`: wire dipoles by the method of moments."""

from typing import Annotated

import typer

from siterack.client.cli import options
from siterack.client.cli.calc.site import describe, dipole_length
from siterack.client.cli.display.output import progress, show

app = typer.Typer()

Length = Annotated[
    str, typer.Option("--length", metavar="M|tuned", help="From tip to tip, m; 'tuned' is resonant at each frequency.")
]
Radius = Annotated[float, typer.Option("--radius", help="Radius of the wire, m.")]
Balun = Annotated[float, typer.Option("--balun", help="The impedance that the dipole sees through its balun, Ω.")]


@app.command("dipole")
def dipole(
    radius: Radius,
    length: Length = "tuned",
    balun: Balun = 50.0,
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
    show(columns, as_json=as_json, plot=plot, title=f"Dipole ({_sizes(antenna.length_m, radius, balun)})")


@app.command("dipole-pair")
def dipole_pair(
    length: Length,
    radius: Radius,
    balun: Balun = 50.0,
    pol: options.Pol = "H",
    distance: options.Distance = 10.0,
    tx_height: options.TxHeight = 1.0,
    scan: options.Scan = "1:4",
    freq: options.Freq = "standard",
    free_space: Annotated[
        bool, typer.Option("--free-space", help="A fully anechoic room: only the distance counts.")
    ] = False,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Site attenuation between two equal dipoles, and their mutual coupling correction ΔAF_TOT.

    Example: siterack calc dipole-pair --length 4.777 --radius 0.005 --balun 100 --distance 3 --tx-height 2 --freq 30
    """
    from siterack.compute import dipoles, ideal_site

    frequency_hz, geometry = options.frequencies(freq), options.geometry(pol, distance, tx_height, scan)
    antenna = dipoles.Dipole(dipole_length(length), radius, balun)
    with progress("Modelling the dipoles") as advance:
        if free_space:
            coupling_db = dipoles.free_space_coupling_db(frequency_hz, antenna, antenna, distance, advance)
            nsa_db, site = ideal_site.free_space_nsa_db(frequency_hz, distance), f"free space at {distance:g} m"
        else:
            coupling_db = dipoles.mutual_coupling_db(frequency_hz, antenna, antenna, geometry, advance)
            nsa_db, site = ideal_site.nsa_theory_db(frequency_hz, geometry), describe(geometry)
        af_db = dipoles.free_space_af_db(frequency_hz, antenna, advance)
    columns = {
        "frequency_hz": frequency_hz,
        "free_space_af_db": af_db,
        "site_attenuation_db": nsa_db + 2 * af_db + coupling_db,
        "mutual_coupling_db": coupling_db,
    }
    show(columns, as_json=as_json, plot=plot, title=f"Two dipoles ({_sizes(antenna.length_m, radius, balun)}): {site}")


def _sizes(length_m: float | None, radius_m: float, balun_ohm: float) -> str:
    return f"{'tuned' if length_m is None else f'{length_m:g} m'}, radius {radius_m * 1e3:g} mm, {balun_ohm:g} Ω"
