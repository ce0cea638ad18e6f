"""`siterack calc ssm`: antenna factors from saved site attenuations."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.cli import options
from siterack.client.cli.calc import shapes
from siterack.client.cli.calc.antennas import dipole_length
from siterack.client.cli.display.output import progress, show
from siterack.client.errors import InputError
from siterack.protocol import typed

if TYPE_CHECKING:
    from siterack.client.offline.shared_rows import SharedRows
    from siterack.compute.antennas import Antenna
    from siterack.compute.base import Floats, Geometry

app = typer.Typer()

_PAIRS = ((0, 1), (0, 2), (1, 2))


@app.command("ssm")
def standard_site_method(
    pair12: Annotated[Path, typer.Argument(help="Site attenuation between antennas 1 and 2, in dB.")],
    pair13: Annotated[Path, typer.Argument(help="The same between antennas 1 and 3.")],
    pair23: Annotated[Path, typer.Argument(help="The same between antennas 2 and 3.")],
    pol: options.Pol = "H",
    distance: options.Distance = 10.0,
    tx_height: options.TxHeight = 2.0,
    scan: options.Scan = "1:4",
    dipoles: Annotated[
        str | None,
        typer.Option(
            metavar="L:r,L:r,L:r",
            help="Correct to free space for three dipoles of these lengths and radii, m; a length may be 'tuned'.",
        ),
    ] = None,
    balun: Annotated[float | None, options.amount("ohm", "The impedance that each of those dipoles sees, Ω.")] = None,
    freq_unit: options.FreqUnit = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
    names: shapes.Antennas = None,
) -> None:
    """Three antennas' factors from three site attenuations, by the Standard Site Method.

    Example: siterack calc ssm pair_12.csv pair_13.csv pair_23.csv --tx-height 2 --antenna biconical
    """
    from siterack.compute import ssm
    from siterack.compute.antennas import uncorrected_bound_db
    from siterack.compute.ideal_site import nsa_theory_db

    geometry, antennas = options.geometry(pol, distance, tx_height, scan), _antennas(names, dipoles, balun)
    pairs = _read_pairs((pair12, pair13, pair23), freq_unit, geometry)
    frequency_hz, notes = pairs.frequency_hz, pairs.notes
    af_db = ssm.solve(_PAIRS, pairs.value_db, nsa_theory_db(frequency_hz, geometry), 3).af_db
    if antennas:
        correction_db, remarks = _correction_db(frequency_hz, antennas, geometry)
        af_db, notes = af_db - correction_db, notes + remarks
    else:
        notes.append(
            "No correction to free space was made: with the usual antennas these factors can differ from it by up to "
            f"{uncorrected_bound_db(geometry) / 2:.1f} dB. Give --antenna SHAPE."
        )
    columns = {"frequency_hz": frequency_hz} | {f"af{number}_db": row for number, row in enumerate(af_db, 1)}
    title = f"Standard Site Method{', corrected to free space' if antennas else ''}: {shapes.describe_site(geometry)}"
    show(columns, as_json=as_json, plot=plot, title=title, notes=notes)


def _correction_db(frequency_hz: "Floats", antennas: list["Antenna"], site: "Geometry") -> tuple["Floats", list[str]]:
    """Antennas × frequencies, and notes on where it does not hold."""
    import numpy as np

    from siterack.compute.antennas import ssm_correction_db, unreliable

    with progress("Modelling the antennas") as advance:
        correction_db = ssm_correction_db(frequency_hz, antennas, _PAIRS, site, advance)
    couplings_db = {(antennas[tx], antennas[rx]): correction_db[tx] + correction_db[rx] for tx, rx in _PAIRS}
    doubtful = np.zeros(frequency_hz.size, dtype=bool)
    for (sender, receiver), coupling_db in couplings_db.items():
        doubtful |= unreliable(frequency_hz, coupling_db, sender, receiver, site)
    if not doubtful.any():
        return correction_db, []
    note = f"{shapes.resonance_note(frequency_hz[doubtful])} The factors are left out there."
    return np.where(doubtful, np.nan, correction_db), [note]


def _antennas(names: list[str] | None, dipoles: str | None, balun_ohm: float | None) -> list["Antenna"]:
    """The three antennas of --antenna, or of --dipoles and --balun; none if neither is given."""
    from siterack.compute.dipoles import Dipole

    if dipoles is None and balun_ohm is None:
        return shapes.read_antennas(names, 3) if names else []
    if names:
        raise InputError("--antenna takes the place of --dipoles and --balun; put balun_ohm in the shape's file")
    if dipoles is None or balun_ohm is None:
        raise InputError("the correction to free space needs both --dipoles and --balun; give both or neither")
    sizes = [item.split(":") for item in typed.items(dipoles)]
    if [len(size) for size in sizes] != [2, 2, 2]:
        raise InputError(
            f"--dipoles is {dipoles!r}; give three of length:radius in metres, such as 1.3:0.005,1.15:0.004,1:0.003"
        )
    return [Dipole(dipole_length(length), typed.amount(radius, "m"), balun_ohm) for length, radius in sizes]


def _read_pairs(paths: tuple[Path, ...], freq_unit: str | None, geometry: "Geometry") -> "SharedRows":
    """The attenuations at the frequencies that all files hold. Nothing is interpolated."""
    import numpy as np

    from siterack.client.files import read_table
    from siterack.client.offline.shared_rows import shared_rows

    curves = [
        read_table(
            path,
            freq_unit,
            prefer=["loss"],
            polarization=geometry.polarization,
            distance_m=geometry.distance_m,
            tx_height_m=geometry.tx_height_m,
        )
        for path in paths
    ]
    pairs = shared_rows(paths, curves, "pair", "attenuation")
    for path, attenuation_db in zip(paths, pairs.value_db, strict=True):
        if np.sum(attenuation_db < 0) > np.sum(attenuation_db > 0):
            raise InputError(
                f"{path} holds negative values, like a level or S21; "
                "give the site attenuation, the direct reading less the site reading, in positive dB"
            )
    return pairs
