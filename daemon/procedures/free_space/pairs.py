"""What a calibration in free space consists of: its antennas, their apertures, and the pairs that are measured."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from siterack.compute import free_space
from siterack.compute.base import Floats
from siterack.daemon.procedures.attenuation.antenna import Antenna, require_distinct
from siterack.daemon.procedures.free_space.levels import Flags
from siterack.daemon.procedures.free_space.link import Stop
from siterack.daemon.procedures.inputs import Inputs, Need, Refused
from siterack.daemon.procedures.ssm.scheme import repeated
from siterack.daemon.rack.setup import Setup
from siterack.protocol.specs import FreeSpaceSpec


@dataclass(frozen=True)
class Pair:
    tx: int
    """This and the next count the spec's antennas from 0."""
    rx: int
    stop: Stop


def needs(spec: FreeSpaceSpec) -> list[Need]:
    if len(spec.antennas) < 3:
        raise Refused("The job needs three antennas or more", "Give antennas, or set [defaults.free-space].")
    if twice := repeated(spec.antennas):
        raise Refused(f"The antenna {twice!r} is named twice", "Name each antenna once.")
    return [need for name in spec.antennas for need in what_is_known_of(name)]


def what_is_known_of(name: str) -> list[Need]:
    return [Need(kind="antenna", reference=name, optional=True), Need(kind="maker", reference=name, optional=True)]


def described(name: str, inputs: Inputs) -> Antenna:
    return Antenna.described(name, [inputs.find("antenna", name), inputs.find("maker", name)])


def antennas(inputs: Inputs) -> list[Antenna]:
    return [described(name, inputs) for name in inputs.spec_as(FreeSpaceSpec).antennas]


def every_pair(inputs: Inputs) -> list[Pair]:
    """In an order in which only one antenna is changed at a time."""
    spec, named = inputs.spec_as(FreeSpaceSpec), antennas(inputs)
    require_distinct(named)
    numbers = sorted(combinations(range(len(named)), 2), key=_to_and_fro)
    pairs = []
    for tx, rx in numbers:
        setup = Setup(
            "antennas",
            tx_antenna=named[tx].name,
            rx_antenna=named[rx].name,
            distance_m=inputs.distance_m,
            tx_height_m=spec.height_m,
            tx_polarization=spec.polarization,
            absorber=inputs.site.kind != "far",
            reference_point=spec.reference_point,
        )
        size_m = named[rx].extent_m(spec.wanted_hz()[0], inputs.limits.antenna_size_m)
        title = f"{named[tx].name} to {named[rx].name}"
        stop = Stop(f"pair-{tx + 1}-{rx + 1}", title, setup, size_m, checks_path=True, height_step_m=spec.height_step_m)
        pairs.append(Pair(tx, rx, stop))
    return pairs


def require_free_space(inputs: Inputs) -> None:
    spec = inputs.spec_as(FreeSpaceSpec)
    if inputs.site.kind != "far" and spec.wanted_hz()[0] < spec.absorber_from_hz:
        raise Refused(
            f"Absorber on a ground plane is not taken to make free space below {spec.absorber_from_hz / 1e6:g} MHz",
            "Calibrate lower frequencies with an ssm job, or set absorber_from_hz to what your absorber serves.",
        )


def aperture_m(antenna: Antenna, spec: FreeSpaceSpec) -> float:
    if found_m := spec.aperture_m.get(antenna.name) or antenna.size_m:
        return found_m
    raise Refused(
        f"The aperture of {antenna.name!r} is not known, so the far-field distance cannot be checked",
        "Give its largest dimension in metres under aperture_m.",
    )


def far_field_m(inputs: Inputs) -> Floats:
    """For the largest aperture, since every factor rests on every pair."""
    spec = inputs.spec_as(FreeSpaceSpec)
    largest_m = max(aperture_m(antenna, spec) for antenna in antennas(inputs))
    return free_space.far_field_m(spec.wanted_hz(), largest_m, spec.far_field_factor)


def too_near(inputs: Inputs) -> Flags:
    return far_field_m(inputs) > inputs.distance_m


def near_field_warnings(inputs: Inputs) -> list[str]:
    spec = inputs.spec_as(FreeSpaceSpec)
    near_hz = np.array(spec.wanted_hz())[too_near(inputs)]
    if not near_hz.size:
        return []
    return [
        f"From {near_hz[0] / 1e6:g} MHz up, {inputs.distance_m:g} m is short of the far field, which begins at "
        f"{far_field_m(inputs)[-1]:.2f} m at {near_hz[-1] / 1e6:g} MHz ({spec.far_field_factor:g} D²/λ); no factors "
        "are given there. Raise distance_m, or lower far_field_factor if your method allows that."
    ]


def _to_and_fro(numbers: tuple[int, int]) -> tuple[int, int]:
    tx, rx = numbers
    return tx, -rx if tx % 2 else rx
