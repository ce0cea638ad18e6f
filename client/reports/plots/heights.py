"""The plot of height patterns, for the jobs that measure site attenuation."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from siterack.client.reports.document import Plot
from siterack.client.reports.plots import figures
from siterack.client.reports.wording import mhz
from siterack.protocol.results import Attenuation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plots(scans: Mapping[str, Attenuation], total: int) -> list[Plot]:
    """Of some of a job's `total` scans, by name. None where the antenna stayed at one height."""
    caption = "The received level over the height scan, at a few frequencies. A dot marks each maximum."
    if len(scans) < total:
        caption += f" {len(scans)} of the {total} scans are shown."
    moved = {name: scan for name, scan in scans.items() if _moved(scan)}
    return [Plot("Height patterns", caption, partial(_draw, moved))] if moved else []


def _moved(scan: Attenuation) -> bool:
    return any(len(set(pattern.height_m)) > 1 for pattern in scan.patterns)


def _draw(scans: Mapping[str, Attenuation], figure: Figure) -> None:
    columns = 3 if len(scans) == 3 else 2
    grid = figures.panels(figure, len(scans), columns, 1.7)
    shown_hz = sorted({pattern.frequency_hz for scan in scans.values() for pattern in scan.patterns})
    for axes, (name, scan) in zip(grid, scans.items(), strict=True):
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
