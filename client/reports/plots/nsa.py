"""The plots of a site validation: one panel for each polarisation and transmit height, one curve for each position."""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, get_args

import numpy as np

from siterack.client.reports.document import INK, MUTED, Plot
from siterack.client.reports.plots import figures
from siterack.client.reports.plots.figures import floats
from siterack.client.reports.wording import POLARIZATIONS
from siterack.protocol.base import Position, Series
from siterack.protocol.results import NsaCurve, NsaResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ACROSS = "Frequency, MHz"


def groups(result: NsaResult) -> dict[str, list[NsaCurve]]:
    """The curves that share a polarisation and a transmit height, and so their theory."""
    found: dict[str, list[NsaCurve]] = {}
    placed = {(curve.polarization, curve.tx_height_m) for curve in result.curves}

    def order(curve: NsaCurve) -> tuple[int, str]:
        """Horizontal on the left and vertical on the right, each from its lowest height."""
        return sum(p == curve.polarization and m < curve.tx_height_m for p, m in placed), curve.polarization

    for curve in sorted(result.curves, key=order):
        found.setdefault(f"{POLARIZATIONS[curve.polarization]}, {curve.tx_height_m:g} m high", []).append(curve)
    return found


def quantity(result: NsaResult) -> str:
    return "NSA" if result.method == "nsa" else "Site attenuation"


def ideal(result: NsaResult) -> str:
    return "ideal site" if result.method == "nsa" else "reference site"


def plots(result: NsaResult) -> list[Plot]:
    """One plot for a single transmit height; for a volume, the deviation and then the attenuation."""
    name = "Normalised site attenuation" if result.method == "nsa" else "Site attenuation"
    band = f"The green band is the tolerance of ±{result.tolerance_db:g} dB about the {ideal(result)}."
    deviation = f"The deviation is the measured value less the {ideal(result)}'s."
    if any(curve.edge_deviation_db for curve in result.curves):
        deviation += " What the ground plane's edges are expected to cause is computed, and never changes the verdict."
    if len(groups(result)) <= 2:
        return [Plot(f"{name} and its deviation", f"{band} {deviation}", partial(_draw_both, result))]
    return [
        Plot(f"Deviation from the {ideal(result)}", f"{band} {deviation}", partial(_draw_one, result, True)),
        Plot(name, band, partial(_draw_one, result, False)),
    ]


def correction(result: NsaResult) -> Plot:
    caption = "ΔAF_TOT for each geometry, which was subtracted from the site attenuation along with both factors."
    return Plot("Correction for the antennas", caption, partial(_draw_correction, result))


def _draw_correction(result: NsaResult, figure: Figure) -> None:
    count = len(groups(result))
    columns = min(count, 2)
    grid = figures.panels(figure, count, columns, 1.4 if count <= 4 else 1.1)
    for axes, (name, curves) in zip(grid, groups(result).items(), strict=True):
        curve = curves[0]  # The position makes no difference to it.
        mhz, coupling_db = floats(curve.frequency_hz) / 1e6, floats(curve.coupling_db)
        figures.curve(axes, mhz, coupling_db, color=figures.COLOURS[0], label="ΔAF_TOT")
        if curve.coupling_uncertainty_db:
            spread_db = floats(curve.coupling_uncertainty_db)
            low_db, high_db = coupling_db - spread_db, coupling_db + spread_db
            figures.band(axes, mhz, low_db, high_db, color=figures.UNCERTAINTY, label="The model's uncertainty, k = 2")
        _mark_changes_of_antenna(result, axes)
        axes.set_title(name)
        figures.frequency_axis(axes, curve.frequency_hz)
    figures.same_scale(grid)
    figures.label(grid, columns, _ACROSS, "ΔAF_TOT, dB")
    figures.legend(figure)


def _mark_changes_of_antenna(result: NsaResult, axes: Axes) -> None:
    for below, above in pairwise(result.pairs):
        between_mhz = np.sqrt(below.high_hz * above.low_hz) / 1e6
        axes.axvline(between_mhz, color=MUTED, lw=0.6, ls="-.", label="Change of antennas")


def _draw_both(result: NsaResult, figure: Figure) -> None:
    count = len(groups(result))
    grid = figures.panels(figure, 2 * count, count, 1.75)
    _attenuations(result, grid[:count])
    _deviations(result, grid[count:])
    grid[0].set_ylabel(f"{quantity(result)}, dB")
    grid[count].set_ylabel("Deviation, dB")
    figures.label(grid, count, _ACROSS)
    figures.legend(figure)


def _draw_one(result: NsaResult, deviation: bool, figure: Figure) -> None:
    count = len(groups(result))
    grid = figures.panels(figure, count, 2, 1.75 if count <= 4 else 1.2)
    (_deviations if deviation else _attenuations)(result, grid)
    figures.label(grid, 2, _ACROSS, "Deviation, dB" if deviation else f"{quantity(result)}, dB")
    figures.legend(figure)


def _attenuations(result: NsaResult, grid: list[Axes]) -> None:
    for axes, (name, curves) in zip(grid, groups(result).items(), strict=True):
        mhz, theory_db = floats(curves[0].frequency_hz) / 1e6, floats(curves[0].theory_db)
        low_db, high_db = theory_db - result.tolerance_db, theory_db + result.tolerance_db
        figures.band(axes, mhz, low_db, high_db, color=figures.BAND, label=f"±{result.tolerance_db:g} dB")
        axes.plot(mhz, theory_db, color=INK, lw=0.7, ls="--", zorder=3, label=ideal(result).capitalize())
        for curve in curves:
            _measured(axes, curve, curve.nsa_db, alone=len(curves) == 1)
        axes.set_title(name)
        figures.frequency_axis(axes, curves[0].frequency_hz)
    figures.same_scale(grid)


def _deviations(result: NsaResult, grid: list[Axes]) -> None:
    tolerance_db = result.tolerance_db
    for axes, (name, curves) in zip(grid, groups(result).items(), strict=True):
        figures.tolerance(axes, tolerance_db)
        for curve in curves:
            _measured(axes, curve, curve.deviation_db, alone=len(curves) == 1)
            if curve.edge_deviation_db:
                mhz = floats(curve.frequency_hz) / 1e6
                axes.plot(mhz, floats(curve.edge_deviation_db), color=INK, ls=":", label="Expected of the edges")
        _mark_changes_of_antenna(result, axes)
        axes.update_datalim([(1, -1.3 * tolerance_db), (1, 1.3 * tolerance_db)], updatex=False)
        axes.set_title(name)
        figures.frequency_axis(axes, curves[0].frequency_hz)
    figures.same_scale(grid)


def _measured(axes: Axes, curve: NsaCurve, series: Series, *, alone: bool) -> None:
    """The line leaves out inconclusive points, which stand beside it as crosses."""
    mhz, values, verdict = floats(curve.frequency_hz) / 1e6, floats(series), np.array(curve.verdict)
    colour = figures.COLOURS[get_args(Position).index(curve.position)]
    name = "Measured" if alone and curve.position == "centre" else curve.position.capitalize()
    figures.curve(axes, mhz, np.where(verdict == "inconclusive", np.nan, values), color=colour, label=name)
    figures.mark(axes, mhz, values, verdict == "fail", label="Outside the tolerance", **figures.FAILED)
    figures.mark(axes, mhz, values, verdict == "inconclusive", label="Inconclusive", **figures.DOUBTFUL)
