"""`siterack calc nsa-theory` and `calc ssm`: the ideal site, and antenna factors measured on it."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.cli import options
from siterack.client.cli.display.output import progress, show
from siterack.client.errors import InputError

if TYPE_CHECKING:
    from siterack.compute.base import Floats, Geometry
    from siterack.compute.dipoles import Dipole
    from siterack.compute.ideal_site import Soil

app = typer.Typer()

_PAIRS = ((0, 1), (0, 2), (1, 2))
_PATTERN_STEP_M = 0.01


@app.command("nsa-theory")
def nsa_theory(
    pol: options.Pol = "H",
    distance: options.Distance = 10.0,
    tx_height: options.TxHeight = 1.0,
    scan: options.Scan = "1:4",
    freq: options.Freq = "standard",
    permittivity: Annotated[float | None, typer.Option(help="Relative permittivity of soil in place of metal.")] = None,
    conductivity: Annotated[float | None, typer.Option(help="Conductivity of that soil, S/m.")] = None,
    free_space: Annotated[
        bool, typer.Option("--free-space", help="A fully anechoic room: only the distance counts.")
    ] = False,
    pattern: Annotated[
        bool, typer.Option("--pattern", help="Show the field against height instead, at one frequency.")
    ] = False,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Theoretical normalised site attenuation, over metal or soil or in free space.

    Example: siterack calc nsa-theory --pol V --distance 3 --freq 30:1000:1
    """
    from siterack.compute import ideal_site

    frequency_hz, geometry = options.frequencies(freq), options.geometry(pol, distance, tx_height, scan)
    soil = _soil(permittivity, conductivity)
    ground = "metal" if soil is None else f"soil (permittivity {permittivity:g}, {conductivity:g} S/m)"
    title = f"Ideal site over {ground}: {describe(geometry)}"
    if free_space:
        if soil is not None or pattern:
            raise InputError("--free-space has no ground and no height scan; leave out the soil and --pattern")
        title = f"Free space at {distance:g} m"
        columns = {"frequency_hz": frequency_hz, "nsa_db": ideal_site.free_space_nsa_db(frequency_hz, distance)}
    elif pattern:
        columns = _pattern(frequency_hz, geometry, soil)
        title += f", {frequency_hz[0] / 1e6:g} MHz"
    else:
        field = ideal_site.ed_max_dbuv_m(frequency_hz, geometry, soil)
        nsa_db = ideal_site.nsa_from_field_db(frequency_hz, field)
        columns = {"frequency_hz": frequency_hz, "ed_max_dbuv_m": field, "nsa_db": nsa_db}
    show(columns, as_json=as_json, plot=plot, title=title)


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
    balun: Annotated[float | None, typer.Option(help="The impedance that each of those dipoles sees, Ω.")] = None,
    freq_unit: options.FreqUnit = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Three antennas' factors from three site attenuations, by the Standard Site Method.

    Example: siterack calc ssm pair_12.csv pair_13.csv pair_23.csv --tx-height 2
    """
    from siterack.compute import ssm
    from siterack.compute.dipoles import ssm_correction_db
    from siterack.compute.ideal_site import nsa_theory_db

    geometry, antennas = options.geometry(pol, distance, tx_height, scan), _dipoles(dipoles, balun)
    frequency_hz, attenuation_db, notes = _read_pairs((pair12, pair13, pair23), freq_unit)
    af_db = ssm.solve(_PAIRS, attenuation_db, nsa_theory_db(frequency_hz, geometry), 3).af_db
    if antennas:
        with progress("Modelling the dipoles") as advance:
            af_db = af_db - ssm_correction_db(frequency_hz, antennas, _PAIRS, geometry, advance)
    columns = {"frequency_hz": frequency_hz} | {f"af{number}_db": row for number, row in enumerate(af_db, 1)}
    title = f"Standard Site Method{', corrected to free space' if antennas else ''}: {describe(geometry)}"
    show(columns, as_json=as_json, plot=plot, title=title, notes=notes)


def describe(geometry: "Geometry") -> str:
    """A geometry in a few words, for a title."""
    return (
        f"{geometry.polarization} at {geometry.distance_m:g} m, transmit height {geometry.tx_height_m:g} m, "
        f"scan {geometry.scan_low_m:g} to {geometry.scan_high_m:g} m"
    )


def dipole_length(text: str) -> float | None:
    """A length in metres, or None for 'tuned'."""
    try:
        return None if text.strip().lower() == "tuned" else float(text)
    except ValueError:
        raise InputError(f"a dipole's length is {text!r}; give metres from tip to tip, or 'tuned'") from None


def _soil(permittivity: float | None, conductivity: float | None) -> "Soil | None":
    from siterack.compute.ideal_site import Soil

    if permittivity is None and conductivity is None:
        return None
    if permittivity is None or conductivity is None:
        raise InputError("soil needs both --permittivity and --conductivity; give both, or neither for metal")
    return Soil(permittivity, conductivity)


def _pattern(frequency_hz: "Floats", geometry: "Geometry", soil: "Soil | None") -> dict[str, "Floats"]:
    import numpy as np

    from siterack.compute.ideal_site import field_dbuv_m

    if frequency_hz.size != 1:
        raise InputError("--pattern shows one frequency; name it, as in --freq 300")
    low, high = geometry.scan_low_m, geometry.scan_high_m
    height_m = np.linspace(low, high, math.ceil(round((high - low) / _PATTERN_STEP_M, 6)) + 1).round(9)
    field = field_dbuv_m(frequency_hz, height_m, geometry, soil)[0]
    return {"frequency_hz": frequency_hz, "height_m": height_m, "ed_dbuv_m": field}


def _dipoles(text: str | None, balun_ohm: float | None) -> list["Dipole"]:
    from siterack.compute.dipoles import Dipole

    if text is None and balun_ohm is None:
        return []
    if text is None or balun_ohm is None:
        raise InputError("the correction to free space needs both --dipoles and --balun; give both or neither")
    try:
        sizes = [
            (dipole_length(length), float(radius)) for length, radius in (part.split(":") for part in text.split(","))
        ]
    except ValueError:
        sizes = []
    if len(sizes) != 3:
        raise InputError(
            f"--dipoles is {text!r}; give three of length:radius in metres, such as 1.3:0.005,1.15:0.004,1:0.003"
        )
    return [Dipole(length, radius, balun_ohm) for length, radius in sizes]


def _read_pairs(paths: tuple[Path, ...], freq_unit: str | None) -> tuple["Floats", "Floats", list[str]]:
    """The frequencies that all files hold, their attenuations there, and notes. Nothing is interpolated."""
    import numpy as np

    from siterack.client.files import read_table

    curves = [read_table(path, freq_unit) for path in paths]
    notes = [f"{path}: {note}" for path, curve in zip(paths, curves, strict=True) for note in curve.notes]
    grids = [np.round(curve.frequency_hz) for curve in curves]
    shared = np.intersect1d(np.intersect1d(grids[0], grids[1]), grids[2])
    if not shared.size:
        spans = "; ".join(f"{p} has {g[0] / 1e6:g} to {g[-1] / 1e6:g} MHz" for p, g in zip(paths, grids, strict=True))
        raise InputError(f"the three pairs share no frequency ({spans}); measure them all at the same frequencies")
    rows = []
    for path, curve, grid in zip(paths, curves, grids, strict=True):
        if (repeated := grid[1:][np.diff(grid) == 0]).size:
            raise InputError(f"{path} has two attenuations at {repeated[0] / 1e6:g} MHz; keep one")
        if grid.size > shared.size:
            notes.append(
                f"{path}: left out {grid.size - shared.size} of its {grid.size} frequencies, which another pair lacks"
            )
        rows.append(curve.value_db[np.searchsorted(grid, shared)])
        if np.sum(rows[-1] < 0) > np.sum(rows[-1] > 0):
            raise InputError(
                f"{path} holds negative values, like a level or S21; "
                "give the site attenuation, the direct reading less the site reading, in positive dB"
            )
    return shared, np.array(rows), notes
