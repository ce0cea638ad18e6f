"""The plots of an emission test."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from siterack.client.reports.document import INK, MUTED, VERDICT_COLOURS, Plot
from siterack.client.reports.plots import figures
from siterack.client.reports.plots.figures import COLOURS, floats
from siterack.client.reports.wording import POLARIZATIONS, number, word
from siterack.protocol.results import EmissionResult, Final, Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.projections.polar import PolarAxes

_MOST_PATTERNS = 8
_MOST_NUMBERED = 30
_RANGE_DB = 30
_DASHES = ("-", "--", "-.", ":", (0, (8, 2)), (0, (5, 1, 1, 1, 1, 1)))
_LIMIT: dict[str, Any] = {"color": VERDICT_COLOURS["fail"], "label": "Limit"}
_FINALS = {
    "pass": {"marker": "D", "ms": 3.5, "ls": "", "color": INK, "label": "Final reading"},
    "fail": {"marker": "o", "ms": 5, "ls": "", "color": VERDICT_COLOURS["fail"], "label": "Over the limit"},
    "inconclusive": figures.DOUBTFUL | {"label": "Inconclusive"},
}


def spectrum(result: EmissionResult) -> Plot:
    caption = (
        "The prescan's largest peak field over all angles and heights, and the final readings with their numbers in "
        "the table. Only the final readings are judged: a peak may stand above a quasi-peak or average limit."
    )
    return Plot("Field strength against the limit", caption, partial(_draw_spectra, result))


def patterns(result: EmissionResult) -> list[Plot]:
    """Of the readings with the least margin."""
    found = [(index, final) for index, final in enumerate(result.finals, 1) if final.pattern_dbuv_m]
    closest = sorted(found, key=lambda each: np.inf if each[1].margin_db is None else each[1].margin_db)
    shown = sorted(closest[:_MOST_PATTERNS], key=lambda each: each[0])
    caption = "The field in dBµV/m against the turntable's angle, at the search's best height."
    if len(shown) < len(found):
        caption += f" Of {len(found)} patterns, the {len(shown)} with the least margin are shown."
    return [Plot("Polar patterns", caption, partial(_draw_patterns, shown))] if shown else []


def _draw_spectra(result: EmissionResult, figure: Figure) -> None:
    grid = figures.panels(figure, len(result.spectra), 1, 1.7 if len(result.spectra) > 1 else 2.8)
    for axes, trace in zip(grid, result.spectra, strict=True):
        mhz = floats(trace.frequency_hz) / 1e6
        axes.plot(mhz, floats(trace.peak_dbuv_m), color=COLOURS[0], lw=0.6, label="Peak, equipment on")
        if any(db is not None for db in trace.ambient_dbuv_m) and result.spec.get("ambient_scan", True):
            axes.plot(mhz, floats(trace.ambient_dbuv_m), color="#a3acb8", lw=0.6, label="Ambient, equipment off")
        if trace.average_dbuv_m:
            axes.plot(mhz, floats(trace.average_dbuv_m), color=COLOURS[1], lw=0.6, label="Average")
        _limits(axes, result, trace)
        for index, final in enumerate(result.finals, 1):
            if final.polarization == trace.polarization:
                _mark(axes, final, str(index) if len(result.finals) <= _MOST_NUMBERED else "")
        for band in result.bands[1:]:
            axes.axvline(band.start_hz / 1e6, color=MUTED, lw=0.6, ls=":", label="Change of antenna")
        axes.margins(y=0.1)
        axes.set_title(POLARIZATIONS[trace.polarization])
        figures.shade(axes, result.masked_hz, "Could hide an emission")
        figures.frequency_axis(axes, [result.spec["start_hz"], result.spec["stop_hz"]])
    figures.same_scale(grid)
    figures.label(grid, 1, "Frequency, MHz", "Field, dBµV/m")
    figures.legend(figure)


def _limits(axes: Axes, result: EmissionResult, trace: Spectrum) -> None:
    """Several are numbered as in their table."""
    if len(result.limits) <= 1:
        axes.plot(floats(trace.frequency_hz) / 1e6, floats(trace.limit_dbuv_m), lw=1.3, **_LIMIT)
        return
    for index, limit in enumerate(result.limits):
        if trace.polarization in limit.polarizations:
            look = _LIMIT | {"label": f"Limit {index + 1}", "ls": _DASHES[index % len(_DASHES)]}
            axes.plot(floats(limit.frequency_hz) / 1e6, floats(limit.limit_dbuv_m), lw=1.3, **look)


def _pattern_limit(final: Final) -> float | None:
    """Above 1 GHz, the tightest for the pattern's own detector."""
    alike = [each.limit_dbuv_m for each in final.comparisons if each.detector == final.pattern_detector]
    return min((limit for limit in alike if limit is not None), default=final.limit_dbuv_m)


def _mark(axes: Axes, final: Final, name: str) -> None:
    if final.level_dbuv_m is not None:
        at = (final.frequency_hz / 1e6, final.level_dbuv_m)
        axes.plot(*at, zorder=4, **_FINALS[final.verdict])
        axes.annotate(name, at, (3, 3), textcoords="offset points", size=6.5)


def _draw_patterns(shown: list[tuple[int, Final]], figure: Figure) -> None:
    grid = figures.panels(figure, len(shown), 4, 1.15 if len(shown) > 3 else 1.6, polar=True)
    for axes, (index, final) in zip(grid, shown, strict=True):
        _pattern(cast("PolarAxes", axes), final)
        outcome = f"margin {number(final.margin_db)} dB" if final.verdict == "pass" else word(final.verdict)
        colour = INK if final.verdict == "pass" else VERDICT_COLOURS[final.verdict]
        title = f"{index}: {final.frequency_hz / 1e6:.2f} MHz, {final.polarization}\n{outcome}"
        axes.set_title(title, loc="center", pad=16, size=7, color=colour)
    figures.legend(figure)


def _pattern(axes: PolarAxes, final: Final) -> None:
    order = np.argsort(np.mod(final.pattern_angle_deg, 360), kind="stable")
    angle_deg, level = np.mod(final.pattern_angle_deg, 360)[order], floats(final.pattern_dbuv_m)[order]
    if angle_deg[0] + 360 - angle_deg[-1] <= 30:  # A turntable with less travel leaves its pattern open.
        angle_deg, level = np.append(angle_deg, angle_deg[0] + 360), np.append(level, level[0])
    limit_dbuv_m = _pattern_limit(final)
    top = 10 * np.ceil((max(level.max(), limit_dbuv_m or -np.inf) + 1) / 10)
    bottom = min(top - _RANGE_DB, 10 * np.floor(level.max() / 10) - 10)
    colour, label = (
        COLOURS[0 if final.pattern_detector == "peak" else 1],
        f"{final.pattern_detector.capitalize()} field",
    )
    axes.plot(np.radians(angle_deg), np.maximum(level, bottom), color=colour, lw=0.9, label=label)
    if limit_dbuv_m is not None:
        axes.plot(np.linspace(0, 2 * np.pi, 73), np.full(73, limit_dbuv_m), lw=0.8, **_LIMIT)
    axes.plot(
        [np.radians(final.angle_deg)] * 2, [bottom, top], color=INK, lw=0.7, ls="--", label="Final reading's angle"
    )
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_ylim(bottom, top)
    axes.set_xticks(np.radians([0, 90, 180, 270]))
    axes.set_yticks(np.arange(top - 10, bottom, -10 * np.ceil((top - bottom) / 40)))
    axes.tick_params(labelsize=6, pad=-0.5, labelcolor=MUTED)
