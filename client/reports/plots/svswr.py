"""The plots of a site VSWR."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from siterack.client.reports.document import VERDICT_COLOURS, Plot
from siterack.client.reports.plots import figures
from siterack.client.reports.plots.figures import COLOURS, floats
from siterack.client.reports.wording import POLARIZATIONS, mhz
from siterack.compute.readings.svswr import normalised_db
from siterack.protocol.results import SvswrResult
from siterack.protocol.results.svswr import SvswrLine

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = dict(zip(("front", "left", "right", "top", "centre"), COLOURS, strict=False))


def lines(result: SvswrResult) -> Plot:
    return Plot("Site VSWR", "Each line of the test volume, against the limit.", partial(_draw_lines, result))


def worst_line(result: SvswrResult) -> list[Plot]:
    worst = result.worst
    if not worst:
        return []
    where = (worst.location, worst.polarization)
    line = next(line for line in result.lines if (line.location, line.polarization) == where)
    caption = (
        f"The levels along the {line.location} line, {POLARIZATIONS[line.polarization].lower()}, at "
        f"{mhz(worst.frequency_hz)} MHz, counted from the nearest position. The site VSWR is the spread of the "
        "normalised ones."
    )
    at = result.frequency_hz.index(worst.frequency_hz)
    return [Plot("The worst point", caption, partial(_draw_positions, result, line, at))]


def _draw_lines(result: SvswrResult, figure: Figure) -> None:
    polarizations = sorted({line.polarization for line in result.lines})
    grid = figures.panels(figure, len(polarizations), 1, 1.7)
    frequency_mhz = floats(result.frequency_hz) / 1e6
    top_db = 1.15 * max(result.limit_db, *(np.nanmax(floats(line.svswr_db)) for line in result.lines))
    for axes, polarization in zip(grid, polarizations, strict=True):
        axes.axhline(result.limit_db, color=VERDICT_COLOURS["fail"], lw=1, label=f"Limit, {result.limit_db:g} dB")
        for line in (line for line in result.lines if line.polarization == polarization):
            svswr_db, verdicts = floats(line.svswr_db), np.array(line.verdict)
            figures.curve(
                axes, frequency_mhz, svswr_db, color=_COLOURS[line.location], label=line.location.capitalize()
            )
            figures.mark(axes, frequency_mhz, svswr_db, verdicts == "fail", label="Over", **figures.FAILED)
            doubtful = verdicts == "inconclusive"
            figures.mark(axes, frequency_mhz, svswr_db, doubtful, label="Inconclusive", **figures.DOUBTFUL)
        axes.set_title(POLARIZATIONS[polarization])
        axes.set_ylim(-0.03 * top_db, top_db)
        figures.frequency_axis(axes, result.frequency_hz)
    figures.label(grid, 1, "Frequency, MHz", "Site VSWR, dB")
    figures.legend(figure)


def _draw_positions(result: SvswrResult, line: SvswrLine, at: int, figure: Figure) -> None:
    (axes,) = grid = figures.panels(figure, 1, 1, 1.3)
    offsets_cm, level_db = 100 * floats(result.offsets_m), floats([level[at] for level in line.level_dbuv])
    level_db -= level_db[0]
    corrected_db = normalised_db(level_db[:, None], line.distance_m, result.offsets_m)[:, 0]
    axes.plot(offsets_cm, level_db, ls="", marker="o", mfc="none", color=COLOURS[7], label="As received")
    axes.plot(offsets_cm, corrected_db, ls="", marker="o", color=COLOURS[0], label="Normalised for distance")
    axes.margins(y=0.15)
    figures.label(grid, 1, "Behind the nearest position, cm", "Level, dB")
    figures.legend(figure)
