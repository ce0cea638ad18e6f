"""What the correlation and FAR-limit commands share: their options, and output with one curve a polarisation."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple, cast

import typer

from siterack.client.cli import options
from siterack.client.cli.display.columns import quantity
from siterack.client.cli.display.output import show
from siterack.protocol import typed

if TYPE_CHECKING:
    from siterack.compute.base import Floats, Polarization
    from siterack.compute.correlation import Sites, Source


class _Band(NamedTuple):
    """Two columns between which a plot is shaded."""

    low: str
    high: str
    meaning: str
    opacity: float


_BANDS = (
    _Band("smallest_db", "largest_db", "all orders", 0.15),
    _Band("trial_low_db", "trial_high_db", "95 % of the trials", 0.15),
    _Band("mean_low_db", "mean_high_db", "95 % interval of the mean", 0.4),
)

Height = Annotated[float, options.amount("m", "Height of the source and of the FAR's antenna, m.", "--height")]
FarDistance = Annotated[float, options.amount("m", "Distance in the fully anechoic room, m.", "--far-distance")]
OatsDistance = Annotated[float, options.amount("m", "Distance on the open site, m.", "--oats-distance")]
Size = Annotated[float, options.amount("m", "Side of the cube that holds the sources, m.", "--size")]
Seed = Annotated[int, typer.Option("--seed", help="Seed of the random numbers.")]
Sets = Annotated[int, typer.Option("--sets", help="Random sets of six places.")]
Trials = Annotated[int, typer.Option("--trials", help="Random pieces of equipment.")]
Envelope = Annotated[
    bool, typer.Option("--envelope", help="Smooth each field with a spline through its maxima before subtracting.")
]
FarRuns = Annotated[
    list[Path] | None, typer.Option("--far", metavar="FILE", help="A FAR emission result or trace; may be repeated.")
]
OatsRuns = Annotated[list[Path] | None, typer.Option("--oats", metavar="FILE", help="The same from the open site.")]
FarCorrection = Annotated[
    Path | None, typer.Option(metavar="FILE", help="dB to add to the FAR's traces: antenna factor + loss − gain.")
]
OatsCorrection = Annotated[Path | None, typer.Option(metavar="FILE", help="The same for the open site's traces.")]


def sites(height: float, far_distance: float, oats_distance: float, scan: str) -> "Sites":
    from siterack.compute.correlation import Sites

    scanned = options.geometry("H", 1, 1, scan)
    return Sites(height, far_distance, oats_distance, scanned.scan_low_m, scanned.scan_high_m)


def source(text: str) -> "Source":
    """The source of that name, in either case."""
    from siterack.compute.correlation import received_polarization

    received_polarization(text.lower())
    return cast("Source", text.lower())


def polarization(text: str | None) -> "Polarization | None":
    return typed.polarization(text) if text else None


def show_by_polarization(
    curves: Mapping["Polarization", Mapping[str, "Floats"]],
    drawn: str,
    *,
    as_json: bool,
    plot: Path | None,
    title: str,
    notes: Sequence[str],
) -> None:
    """Print one polarisation's rows after the other's, and plot the column `drawn` of each."""
    import numpy as np

    if plot is not None:
        _draw(curves, drawn, plot, title)
    names = next(iter(curves.values()))
    columns = {}
    for name in names:
        columns[name] = np.concatenate([curve[name] for curve in curves.values()])
    labels = np.repeat(list(curves), [curve["frequency_hz"].size for curve in curves.values()])
    show({"polarization": labels, **columns}, as_json=as_json, title=title, notes=notes)


def _draw(curves: Mapping["Polarization", Mapping[str, "Floats"]], drawn: str, path: Path, title: str) -> None:
    from matplotlib.figure import Figure

    from siterack.client.cli.display.plot import log_frequency_axis, save

    figure = Figure(figsize=(9, 4.7), layout="constrained")
    axes = figure.subplots()
    for name, curve in curves.items():
        megahertz = curve["frequency_hz"] / 1e6
        (line,) = axes.plot(megahertz, curve[drawn], marker="." if megahertz.size <= 60 else "", label=name)
        for band in _BANDS:
            if band.low in curve:
                low_db, high_db, label = curve[band.low], curve[band.high], f"{name}, {band.meaning}"
                axes.fill_between(megahertz, low_db, high_db, fc=line.get_color(), alpha=band.opacity, label=label)
    axes.set(xlabel=quantity("frequency_hz").heading, ylabel=quantity(drawn).heading)
    axes.grid(which="both", alpha=0.3)
    axes.legend(frameon=False)
    log_frequency_axis(axes)
    figure.suptitle(title, parse_math=False, fontsize="medium", wrap=True)
    save(figure, path)
