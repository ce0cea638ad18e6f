"""A drawing of an antenna's wire model, with each dimension where the tape measure goes."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from siterack.client.cli.calc.shapes import describe_antenna
from siterack.client.cli.display.plot import save
from siterack.compute.antennas import Antenna, Biconical, LogPeriodic, layout
from siterack.compute.wires.broadband import Layout, X, Y, Z

_Place = tuple[float, float]
_WIRE, _MEASURE, _FEED = "0.15", "tab:blue", "tab:red"


def draw(antennas: Sequence[Antenna], frequency_hz: float, path: Path) -> None:
    """A row for each antenna, horizontal and seen from above. A tuned dipole has its length at this frequency."""
    figure = Figure(figsize=(11, 5.5 * len(antennas)), layout="constrained")
    rows = figure.subplots(len(antennas), 2, width_ratios=(5, 2), squeeze=False)
    for antenna, (above, beside) in zip(antennas, rows, strict=True):
        wires = layout(antenna, frequency_hz)
        _draw_wires(above, wires, X, Y)
        above.set_title(f"Wire model of a {describe_antenna(antenna)}\nThe other antenna is beyond the top; dot: feed")
        if isinstance(antenna, Biconical):
            _measure_biconical(above, antenna)
            _draw_wires(beside, wires, Z, Y)
            beside.set_title("Seen from a tip")
        elif isinstance(antenna, LogPeriodic):
            _measure_log_periodic(above, antenna)
        else:
            half_m = wires.width_m / 2
            _measure(above, f"length_m = {wires.width_m:.4g}", (-half_m, 0), (half_m, 0), (0, -half_m / 4))
        keys = [f"{key} = {'tuned' if value is None else format(value, 'g')}" for key, value in asdict(antenna).items()]
        beside.axis("off")
        top = -0.05 if isinstance(antenna, Biconical) else 0.7
        beside.set_anchor("N")
        beside.text(0.1, top, "\n".join(keys), transform=beside.transAxes, va="top", family="monospace")
    save(figure, path)


def _draw_wires(axes: Axes, wires: Layout, across: int, up: int) -> None:
    for wire in wires.wires:
        axes.plot([wire.start[across], wire.end[across]], [wire.start[up], wire.end[up]], color=_WIRE, linewidth=1.3)
    axes.plot(0, wires.wires[0].start[up], "o", color=_FEED, markersize=5)
    axes.set_aspect("equal")
    axes.margins(0.08)
    axes.axis("off")


def _measure_biconical(axes: Axes, antenna: Biconical) -> None:
    tip_m, out_m, apex_m, bend_m = antenna.length_m / 2, antenna.diameter_m / 2, antenna.gap_m / 2, antenna.widest_at_m
    step_m = antenna.length_m / 12
    _measure(axes, f"length_m = {antenna.length_m:g}", (-tip_m, 0), (tip_m, 0), (0, -out_m - 2 * step_m))
    _measure(axes, f"gap_m = {antenna.gap_m:g}", (-apex_m, 0), (apex_m, 0), (0, -out_m - step_m / 2))
    _measure(axes, f"widest_at_m = {bend_m:g}", (0, 0), (bend_m, 0), (0, out_m + step_m))
    _measure(
        axes, f"diameter_m = {antenna.diameter_m:g}", (bend_m, -out_m), (bend_m, out_m), (tip_m - bend_m + step_m, 0)
    )


def _measure_log_periodic(axes: Axes, antenna: LogPeriodic) -> None:
    front_m, back_m = antenna.mark_m, antenna.mark_m - antenna.boom_m
    short_m, long_m, step_m = antenna.shortest_m / 2, antenna.longest_m / 2, antenna.longest_m / 12
    axes.plot([0, 0], [back_m, front_m], color=_WIRE, linewidth=1, linestyle="--")
    axes.plot(0, 0, "x", color=_MEASURE, markersize=9, markeredgewidth=2)
    _measure(axes, f"longest_m = {antenna.longest_m:g}", (-long_m, back_m), (long_m, back_m), (0, -1.5 * step_m))
    _measure(axes, f"shortest_m = {antenna.shortest_m:g}", (-short_m, front_m), (short_m, front_m), (0, step_m))
    _measure(axes, f"boom_m = {antenna.boom_m:g}", (0, back_m), (0, front_m), (long_m + 1.5 * step_m, 0))
    _measure(axes, f"mark_m = {antenna.mark_m:g}", (0, 0), (0, front_m), (-long_m - step_m, 0))


def _measure(axes: Axes, label: str, start: _Place, end: _Place, aside: _Place) -> None:
    """A dimension line between two places on the antenna, moved `aside` from it, with its label on the far side."""
    ends = [(x + aside[0], y + aside[1]) for x, y in (start, end)]
    for place, moved in zip((start, end), ends, strict=True):
        axes.plot([place[0], moved[0]], [place[1], moved[1]], color=_MEASURE, linewidth=0.5, linestyle=":")
    arrow = {"arrowstyle": "<->", "color": _MEASURE, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", ends[0], ends[1], arrowprops=arrow)
    middle = ((ends[0][0] + ends[1][0]) / 2, (ends[0][1] + ends[1][1]) / 2)
    upright = aside[0] != 0
    outwards = 10 if sum(aside) > 0 else -10
    axes.annotate(
        label,
        middle,
        (outwards, 0) if upright else (0, outwards),
        textcoords="offset points",
        rotation=90 if upright else 0,
        ha="center",
        va="center",
        color=_MEASURE,
    )
