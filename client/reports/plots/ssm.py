"""The plots of an antenna calibration."""

from __future__ import annotations

from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from siterack.client.reports.document import Plot
from siterack.client.reports.plots import figures
from siterack.client.reports.plots.figures import COLOURS, floats
from siterack.compute.base import Floats
from siterack.protocol.base import Series
from siterack.protocol.results import Calibration, FreeSpaceResult, SsmResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

AnyCalibration = SsmResult | FreeSpaceResult

_ACROSS = "Frequency, MHz"
_UNCERTAINTY = {"color": figures.UNCERTAINTY, "label": "Uncertainty, k = 2"}
_LOOKS = {"Maker": (COLOURS[2], "--"), "Previous": (COLOURS[1], "-."), "Theory": (COLOURS[7], ":")}


def compared(antenna: Calibration) -> dict[str, Series]:
    """The other factors that are known for this antenna."""
    others = zip(_LOOKS, (antenna.maker_db, antenna.previous_db, antenna.theory_db), strict=True)
    return {name: series for name, series in others if series and any(db is not None for db in series)}


def factor(result: AnyCalibration, antenna: Calibration) -> Plot:
    caption = "The antenna factor with its expanded uncertainty. Below, the same with this calibration taken as zero."
    return Plot(f"Antenna factor of {antenna.name}", caption, partial(_draw_factor, result, antenna))


def gains(result: FreeSpaceResult) -> Plot:
    caption = "The realised gain, which includes the antenna's mismatch. It has the uncertainty of the factor."
    if len(result.antennas) > 1:
        caption += " The antennas are numbered in the order of the first page."
    gains_dbi = [floats(antenna.gain_dbi) for antenna in result.antennas]
    curves = _numbered(gains_dbi) if len(gains_dbi) > 1 else {"Gain": gains_dbi[0]}
    return Plot("Gain", caption, partial(_draw_antennas, result, curves, "Gain, dBi", 2.0))


def correction(result: SsmResult) -> Plot:
    source = "the laboratory's table" if result.correction == "table" else "a wire model of the antennas"
    caption = f"What was subtracted from each plain result to refer it to free space, from {source}."
    caption += " The antennas are numbered as on the first page."
    curves = _numbered([floats(antenna.correction_db or []) for antenna in result.antennas])
    return Plot("Correction to free space", caption, partial(_draw_antennas, result, curves, "Correction, dB", 1.4))


def _numbered(curves: list[Floats]) -> dict[str, Floats]:
    return {f"Antenna {number}": curve for number, curve in enumerate(curves, 1)}


def _draw_antennas(
    result: AnyCalibration, curves: dict[str, Floats], quantity: str, height: float, figure: Figure
) -> None:
    (axes,) = grid = figures.panels(figure, 1, 1, height)
    mhz = floats(result.frequency_hz) / 1e6
    for colour, (name, curve) in zip(cycle(COLOURS), curves.items()):
        figures.curve(axes, mhz, curve, color=colour, label=name)
    axes.margins(y=0.15)
    _frame(axes, result)
    figures.label(grid, 1, _ACROSS, quantity)
    figures.legend(figure)


def residuals(result: AnyCalibration) -> Plot:
    caption = "What is left of each pair's attenuation after the least-squares solution for the factors."
    return Plot("Residuals", caption, partial(_draw_residuals, result))


def _draw_factor(result: AnyCalibration, antenna: Calibration, figure: Figure) -> None:
    upper, lower = grid = figures.panels(figure, 2, 1, 1.3)
    mhz, af_db, spread_db = floats(result.frequency_hz) / 1e6, floats(antenna.af_db), floats(antenna.uncertainty_db)
    for axes, zero_db in ((upper, np.zeros_like(af_db)), (lower, af_db)):
        middle_db = af_db - zero_db
        figures.curve(axes, mhz, middle_db, color=COLOURS[0], label="This calibration")
        figures.band(axes, mhz, middle_db - spread_db, middle_db + spread_db, **_UNCERTAINTY)
        for name, series in compared(antenna).items():
            colour, dashes = _LOOKS[name]
            figures.curve(axes, mhz, floats(series) - zero_db, points=False, color=colour, ls=dashes, label=name)
        axes.margins(y=0.15)
        _frame(axes, result)
    upper.set_ylabel("Antenna factor, dB/m")
    lower.set_ylabel("Difference, dB")
    figures.label(grid, 1, _ACROSS)
    figures.legend(figure)


def _draw_residuals(result: AnyCalibration, figure: Figure) -> None:
    (axes,) = grid = figures.panels(figure, 1, 1, 1.6)
    mhz, most_db = floats(result.frequency_hz) / 1e6, result.spec["max_residual_db"]
    figures.tolerance(axes, most_db)
    named = len(result.pairs) <= len(COLOURS)
    for index, residual_db in enumerate(floats(pair.residual_db) for pair in result.pairs):
        name = f"Pair {index + 1}" if named else "Each pair"
        figures.curve(axes, mhz, residual_db, color=COLOURS[index * named], label=name)
        figures.mark(axes, mhz, residual_db, np.abs(residual_db) > most_db, label="Too large", **figures.FAILED)
    axes.margins(y=0.15)
    _frame(axes, result)
    figures.label(grid, 1, _ACROSS, "Residual, dB")
    figures.legend(figure)


def _frame(axes: Axes, result: AnyCalibration) -> None:
    hertz = result.frequency_hz
    spans_hz = [(run.low_hz, run.high_hz) for run in figures.doubtful_runs(hertz, result.reason)]
    figures.shade(axes, spans_hz, "Inconclusive")
    figures.frequency_axis(axes, hertz)
