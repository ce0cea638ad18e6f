"""`siterack calc nsa-theory`: the ideal site."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.cli import options
from siterack.client.cli.calc import ssm
from siterack.client.cli.calc.shapes import describe_site
from siterack.client.cli.display.output import show
from siterack.client.errors import InputError

if TYPE_CHECKING:
    from siterack.compute.base import Floats, Geometry
    from siterack.compute.ideal_site import Soil

app = typer.Typer()
app.add_typer(ssm.app)

_PATTERN_STEP_M = 0.01


@app.command("nsa-theory")
def nsa_theory(
    pol: options.Pol = "H",
    distance: options.Distance = 10.0,
    tx_height: options.TxHeight = 1.0,
    scan: options.Scan = "1:4",
    freq: options.Freq = "standard",
    permittivity: Annotated[
        float | None, options.amount("", "Relative permittivity of soil in place of metal.")
    ] = None,
    conductivity: Annotated[float | None, options.amount("", "Conductivity of that soil, S/m.")] = None,
    free_space: options.FreeSpace = False,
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
    title = f"Ideal site over {ground}: {describe_site(geometry)}"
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
