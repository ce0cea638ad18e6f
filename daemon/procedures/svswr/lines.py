"""The lines that a test volume needs, and the order of their positions."""

import math
from dataclasses import dataclass
from typing import get_args

from siterack.daemon.procedures.attenuation.antenna import require_distinct
from siterack.daemon.procedures.free_space.link import Stop
from siterack.daemon.procedures.free_space.pairs import described, what_is_known_of
from siterack.daemon.procedures.inputs import Inputs, Need, Refused
from siterack.daemon.rack.setup import POLARIZATIONS, Setup
from siterack.protocol.base import MAX_JOB_POINTS, Polarization
from siterack.protocol.specs import SvswrSpec
from siterack.protocol.specs.svswr import OFFSETS_M, Location, widest_step_hz

_SHORTEST_WALK: tuple[Location, ...] = get_args(Location)
"""Left, centre, front, top, right. No other order is shorter, with the centre or without it."""
_MOST_LEVELS = 6 * MAX_JOB_POINTS


@dataclass(frozen=True)
class Line:
    """One line in one polarisation."""

    location: Location
    polarization: Polarization
    height_m: float
    distance_m: float
    """From the receive antenna to the nearest position."""
    offsets_m: tuple[float, ...]
    """In the order in which they are measured."""

    @property
    def title(self) -> str:
        return f"{self.location} line, {POLARIZATIONS[self.polarization]}"

    def key(self, offset_m: float) -> str:
        return f"{self.location}-{self.polarization}@{offset_m:g}"


def needs(spec: SvswrSpec) -> list[Need]:
    if not (spec.tx_antenna and spec.rx_antenna):
        raise Refused("The job lacks an antenna", "Give tx_antenna and rx_antenna, or set [defaults.svswr].")
    return [*what_is_known_of(spec.tx_antenna), *what_is_known_of(spec.rx_antenna)]


def needed_locations(spec: SvswrSpec) -> list[Location]:
    needs_centre = spec.volume_diameter_m > spec.centre_over_m
    needs_top = round(_height_m(spec, "top") - _height_m(spec, "front"), 6) >= spec.top_from_m
    is_needed = {"centre": needs_centre, "top": needs_top}
    return [location for location in _SHORTEST_WALK if is_needed.get(location, True)]


def lines_in_order(inputs: Inputs) -> list[Line]:
    """Out along a line in one polarisation and back in the other, which the next line then begins with."""
    spec = inputs.spec_as(SvswrSpec)
    wanted = spec.locations or needed_locations(spec)
    polarizations, offsets_m = list(dict.fromkeys(spec.polarizations)), tuple(spec.offsets_m)
    lines = []
    for location in (location for location in _SHORTEST_WALK if location in wanted):
        for polarization in polarizations:
            height_m, distance_m = _height_m(spec, location), _distance_m(inputs, location)
            lines.append(Line(location, polarization, height_m, distance_m, offsets_m))
            offsets_m = offsets_m[::-1]
        polarizations.reverse()
    if (levels := len(lines) * len(offsets_m) * len(spec.wanted_hz())) > _MOST_LEVELS:
        raise Refused(f"{levels:,} levels are more than a job's {_MOST_LEVELS:,}", "Give fewer frequencies.")
    return lines


def stops_along(line: Line, inputs: Inputs) -> list[Stop]:
    spec = inputs.spec_as(SvswrSpec)
    assert spec.tx_antenna
    assert spec.rx_antenna
    tx, rx = described(spec.tx_antenna, inputs), described(spec.rx_antenna, inputs)
    require_distinct([tx, rx])
    rx_size_m = rx.extent_m(spec.wanted_hz()[0], inputs.limits.antenna_size_m)
    stops: list[Stop] = []
    for offset_m in line.offsets_m:
        setup = Setup(
            "antennas",
            tx_antenna=tx.name,
            rx_antenna=rx.name,
            distance_m=line.distance_m,
            tx_height_m=line.height_m,
            tx_polarization=line.polarization,
            position="front" if line.location == "top" else line.location,
            absorber=inputs.site.kind != "far",
            offset_m=offset_m,
            test_distance_m=inputs.distance_m,
            volume_diameter_m=spec.volume_diameter_m,
        )
        title = f"{line.title}, {100 * offset_m:g} cm"
        stops.append(Stop(line.key(offset_m), title, setup, rx_size_m, checks_path=not stops))
    return stops


def left_out(spec: SvswrSpec) -> list[str]:
    """A sentence, if the job leaves out lines that the test volume needs."""
    missing = [location for location in needed_locations(spec) if spec.locations and location not in spec.locations]
    if not missing:
        return []
    return [f"The test volume also needs these lines, so it cannot pass: {', '.join(missing)}. Leave out locations."]


def narrower_scope(spec: SvswrSpec) -> list[str]:
    """A sentence for each way in which a pass says less than a full validation."""
    sentences = []
    if len(set(spec.polarizations)) == 1:
        sentences.append(f"Only the {POLARIZATIONS[spec.polarizations[0]]} polarisation is measured.")
    if not set(OFFSETS_M) <= set(spec.offsets_m):
        sentences.append("The lines lack some of the six usual positions.")
    if len(spec.wanted_hz()) == 1 or widest_step_hz(spec.wanted_hz()) > spec.max_step_hz:
        sentences.append(
            f"This is a spot check: a validation takes frequencies at most {spec.max_step_hz / 1e6:g} MHz apart."
        )
    return sentences


def warnings(inputs: Inputs) -> list[str]:
    spec = inputs.spec_as(SvswrSpec)
    return [*left_out(spec), *narrower_scope(spec)]


def _height_m(spec: SvswrSpec, location: Location) -> float:
    above_bottom_m = min(spec.volume_height_m / 2, spec.max_line_height_m)
    return round(spec.volume_bottom_m + (spec.volume_height_m if location == "top" else above_bottom_m), 3)


def _distance_m(inputs: Inputs, location: Location) -> float:
    radius_m = inputs.spec_as(SvswrSpec).volume_diameter_m / 2
    if location in ("front", "top"):
        return inputs.distance_m
    sideways_m = 0.0 if location == "centre" else radius_m
    return round(math.hypot(inputs.distance_m + radius_m, sideways_m), 3)
