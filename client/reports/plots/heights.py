"""The plot of height patterns, for the jobs that measure site attenuation."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from siterack.client.reports.common import mhz
from siterack.client.reports.document import Plot
from siterack.client.reports.plots import figures
from siterack.protocol.results import Attenuation

Named = Sequence[tuple[str, Attenuation]]


def plots(scans: Named, which: str = "") -> list[Plot]:
    """None where the antenna stayed at one height."""
    scans = [(name, scan) for name, scan in scans if any(len(set(each.height_m)) > 1 for each in scan.patterns)]
    caption = f"The received level over the height scan, at a few frequencies. A dot marks each maximum. {which}"
    return [Plot("Height patterns", caption.strip(), partial(_draw, scans))] if scans else []


def _draw(scans: Named, figure: Figure) -> None:
    columns = 3 if len(scans) == 3 else 2
    grid = figures.panels(figure, len(scans), columns, 1.7)
    shown_hz = sorted({pattern.frequency_hz for _, scan in scans for pattern in scan.patterns})
    for axes, (name, scan) in zip(grid, scans, strict=True):
        for pattern in (pattern for pattern in scan.patterns if pattern.height_m):
            axes.plot(
                pattern.level_dbuv,
                pattern.height_m,
                color=figures.COLOURS[shown_hz.index(pattern.frequency_hz) % len(figures.COLOURS)],
                label=f"{mhz(pattern.frequency_hz)} MHz",
                marker="o",
                ms=4,
                markevery=[int(np.argmax(pattern.level_dbuv))],
            )
        axes.set_title(name)
    figures.label(grid, columns, "Received level, dBµV", "Height, m")
    figures.legend(figure)
