"""`siterack calc ground-plane` and its relatives: what the edges of a metal plate do to NSA."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from siterack.client.cli import options
from siterack.client.cli.calc.shapes import describe_site
from siterack.client.cli.display.output import progress, show
from siterack.client.errors import InputError
from siterack.protocol import typed

if TYPE_CHECKING:
    from siterack.compute.ground_plane import Deviation

app = typer.Typer()


class Solver(StrEnum):
    AUTO = "auto"
    DIFFRACTION = "diffraction"
    FULL_WAVE = "full-wave"


Width = Annotated[float, options.amount("m", "Side of the plate across the path, m; may be inf.")]
Length = Annotated[float, options.amount("m", "Side of the plate along the path, m; may be inf.")]
Method = Annotated[Solver, typer.Option(help="auto is full wave where that takes seconds, and diffraction above.")]

_ROUGH = "Diffraction is rough where the plate is only a few wavelengths across"


@app.command("ground-plane")
def ground_plane(
    width: Width,
    length: Length,
    pol: options.Pol = "H",
    distance: options.Distance = 10.0,
    tx_height: options.TxHeight = 1.0,
    scan: options.Scan = "1:4",
    freq: options.Freq = "standard",
    method: Method = Solver.AUTO,
    refinement: Annotated[float, options.amount("", "Make the full-wave mesh this many times finer.")] = 1.0,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """NSA on a finite ground plane less NSA on an infinite one.

    Example: siterack calc ground-plane --width 8 --length 8 --pol V --distance 3
    """
    from siterack.compute.ground_plane import Plate, deviation

    frequency_hz, geometry = options.frequencies(freq), options.geometry(pol, distance, tx_height, scan)
    plate = Plate(width, length)
    with progress("Solving the plate") as advance:
        found = deviation(frequency_hz, plate, geometry, method.value, advance, refinement=refinement)
    show(
        {"frequency_hz": frequency_hz, "deviation_db": found.deviation_db, "method": found.method},
        as_json=as_json,
        plot=plot,
        title=f"Ground plane of {plate}: {describe_site(geometry)}",
        notes=_method_notes(found) if method is Solver.AUTO else (),
    )


@app.command("ground-plane-pattern")
def pattern(
    width: Width,
    length: Length,
    freq: Annotated[str, typer.Option(help="One frequency, in MHz unless suffixed.")],
    pol: options.Pol = "H",
    distance: options.Distance = 10.0,
    tx_height: options.TxHeight = 1.0,
    scan: options.Scan = "1:4",
    method: Method = Solver.AUTO,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """The field against receive height, over a finite ground plane and an infinite one.

    Example: siterack calc ground-plane-pattern --width 8 --length 8 --pol V --distance 3 --freq 300
    """
    from siterack.compute.ground_plane import Plate, height_pattern

    frequency_hz, geometry = options.frequencies(freq), options.geometry(pol, distance, tx_height, scan)
    if frequency_hz.size != 1:
        raise InputError(f"--freq has {frequency_hz.size} frequencies; give one for a height pattern")
    plate = Plate(width, length)
    with progress("Solving the plate"):
        found = height_pattern(frequency_hz[0], plate, geometry, method.value)
    show(
        {
            "frequency_hz": frequency_hz,
            "height_m": found.height_m,
            "plate_db": found.plate_db,
            "infinite_plane_db": found.infinite_db,
        },
        as_json=as_json,
        plot=plot,
        title=f"Ground plane of {plate} at {frequency_hz[0] / 1e6:g} MHz: {describe_site(geometry)}",
        notes=[f"Method: {found.method}. 0 dB is the largest field over an infinite plane."],
    )


@app.command("ground-plane-table")
def table(
    widths: Annotated[str, typer.Option(help="Sides across the path, m, such as 8,10,12,inf.")],
    lengths: Annotated[str, typer.Option(help="Sides along the path, m.")],
    pol: options.Pol = "H",
    distance: options.Distance = 10.0,
    tx_height: options.TxHeight = 1.0,
    scan: options.Scan = "1:4",
    freq: options.Freq = "standard",
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """The largest deviation of each width with each length, by diffraction. In JSON an infinite side is null.

    Example: siterack calc ground-plane-table --widths 8,12,16,inf --lengths 8,12,16,inf --pol V --distance 3
    """
    import numpy as np

    from siterack.compute.plate_sizing import size_table

    frequency_hz, geometry = options.frequencies(freq), options.geometry(pol, distance, tx_height, scan)
    widths_m, lengths_m = np.array(_sides("--widths", widths)), np.array(_sides("--lengths", lengths))
    with progress("Tracing rays") as advance:
        worst_db = size_table(frequency_hz, widths_m, lengths_m, geometry, advance)
    title = f"Largest deviation either way: {describe_site(geometry)}"
    by_length = {f"length_{length:g}_m_db": column for length, column in zip(lengths_m, worst_db.T, strict=True)}
    if plot is not None:
        from siterack.client.cli.display.plot import draw

        draw({"width_m": widths_m, **by_length}, plot, title)
    columns: dict[str, Any] = {"width_m": [f"{width:g}" for width in widths_m], **by_length}
    if as_json:
        across, along = np.meshgrid(widths_m, lengths_m, indexing="ij")
        columns = {"width_m": across.ravel(), "length_m": along.ravel(), "worst_db": worst_db.ravel()}
    show(columns, as_json=as_json, title=title, notes=[f"{_ROUGH}; check a size with calc ground-plane."])


@app.command("smallest-plate")
def smallest(
    bound: Annotated[float, options.amount("db", "The largest deviation allowed either way, dB.")] = 1.0,
    pol: options.OnePol = None,
    distance: options.Distance = 10.0,
    tx_height: options.TxHeight = 1.0,
    scan: options.Scan = "1:4",
    freq: options.Freq = "30:1000:1",
    step: Annotated[float, options.amount("m", "Sides are multiples of this, m.")] = 0.5,
    largest: Annotated[float, options.amount("m", "The longest side to try, m.")] = 60.0,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """The ground plane of least area whose deviation by diffraction stays within a bound, checked by the method auto.

    Example: siterack calc smallest-plate --bound 1 --distance 3
    """
    from siterack.compute.ground_plane import deviation
    from siterack.compute.plate_sizing import smallest_plate

    frequency_hz = options.frequencies(freq)
    geometries = [options.geometry(each, distance, tx_height, scan) for each in (("H", "V") if pol is None else [pol])]
    with progress("Ruling out sizes") as advance:
        found = smallest_plate(frequency_hz, bound, geometries, step, largest, advance)
    checks = {}
    for geometry in geometries:
        with progress(f"Checking {found.plate}, {geometry.polarization}") as advance:
            checks[geometry.polarization] = deviation(frequency_hz, found.plate, geometry, "auto", advance)
    title = f"Smallest ground plane within {bound:g} dB at {distance:g} m: {found.plate}"
    if plot is not None:
        from siterack.client.cli.display.plot import draw

        curves = {f"deviation_{name}_db": check.deviation_db for name, check in checks.items()}
        draw({"frequency_hz": frequency_hz, **curves}, plot, title)
    checked_db = max(float(abs(check.deviation_db).max()) for check in checks.values())
    notes = []
    if not any("full-wave" in check.method for check in checks.values()):
        notes.append(f"No frequency was low enough to check this plate by the full-wave method. {_ROUGH}.")
    elif checked_db > bound:
        notes.append(f"The full-wave check exceeds the bound, at {checked_db:.2f} dB. {_ROUGH}: try a lower --bound.")
    columns = {
        "width_m": found.plate.width_m,
        "length_m": found.plate.length_m,
        "worst_db": found.worst_db,
        "frequency_hz": found.frequency_hz,
        "checked_worst_db": checked_db,
    }
    show(columns, as_json=as_json, title=title, notes=notes)


def _method_notes(found: "Deviation") -> list[str]:
    if found.changeover_hz is not None:
        return [
            f"Full wave up to {found.changeover_hz / 1e6:g} MHz and diffraction above; "
            f"there, full wave less diffraction is {found.changeover_difference_db:+z.2f} dB."
        ]
    if "full-wave" in found.method:
        return ["Full wave at every frequency."]
    return [f"Diffraction at every frequency: the plate is too large for a quick full-wave solution. {_ROUGH}."]


def _sides(option: str, text: str) -> list[float]:
    try:
        return sorted(set(typed.amounts(text, "m")))
    except ValueError:
        raise InputError(f"{option} is {text[:40]!r}; give metres between commas, such as 8,10,inf") from None
