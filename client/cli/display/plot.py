"""Plots of a command's columns."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from siterack.client.cli.display.columns import quantity
from siterack.client.errors import InputError

_FORMATS = (".png", ".svg", ".pdf")
_MOST_MARKERS = 60


def draw(columns: Mapping[str, NDArray[Any]], path: Path, title: str) -> None:
    """Draw the dB columns, one panel a unit, against frequency, or the first other column that varies."""
    levels = [name for name in columns if quantity(name).is_level]
    others = [name for name in columns if name not in levels and columns[name].dtype.kind in "fiu"]
    others.sort(key=lambda name: (np.unique(columns[name]).size < 2, name != "frequency_hz"))
    if not levels or not others:
        raise InputError("this result has no curve to draw; leave out --plot")
    across = quantity(others[0])
    x = columns[others[0]] / across.scale
    units = list(dict.fromkeys(quantity(name).unit for name in levels))
    figure = Figure(figsize=(9, 2.5 + 2.2 * len(units)), layout="constrained")
    panels = figure.subplots(len(units), sharex=True, squeeze=False)[:, 0]
    for unit, axes in zip(units, panels, strict=True):
        for name in (name for name in levels if quantity(name).unit == unit):
            axes.plot(x, columns[name], marker="." if x.size <= _MOST_MARKERS else "", label=quantity(name).label)
        axes.set_ylabel(unit)
        axes.grid(which="both", alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    panels[-1].set_xlabel(across.heading)
    if across.unit == "MHz":
        log_frequency_axis(panels[-1])
    figure.suptitle(title, parse_math=False, fontsize="medium")
    save(figure, path)


def log_frequency_axis(axes: Axes) -> None:
    """Make the x axis of axes that hold their curves logarithmic, with plain numbers on it."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5) if high < 1000 * low else (1,)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%.9g"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the path's ending names."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot tell the format of the plot {path}; end its name in {', '.join(_FORMATS)}")
    try:
        figure.savefig(path, dpi=120)
    except OSError as error:
        raise InputError(f"cannot write the plot {path}: {error.strerror}; name a writable folder") from None
