"""Fields of small electric and magnetic dipoles with all near-field terms, and their peak over a height scan.

x lies across the path, y is up and z points at the mast. A unit moment gives e^(−jkr)/r far away, broadside.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from siterack.compute.base import Floats

X, Y, Z = range(3)
RECEIVED_AXIS = {"H": X, "V": Y}
ELECTRIC_IMAGE = np.array([-1.0, 1.0, -1.0])  # What a metal ground does to a moment; a magnetic one gets the opposite.


class Radiation(NamedTuple):
    """One component of a field, E = e^(−jkr)·(far + middle/(jk) − near/k²), in terms that hold at every frequency."""

    distance_m: Floats
    far: Floats
    middle: Floats
    near: Floats

    def at(self, k: ArrayLike) -> NDArray[np.complex128]:
        """The field at wavenumbers that broadcast against the terms."""
        k = np.asarray(k)
        wave = np.exp(-1j * (k * self.distance_m))
        return np.asarray(wave * (self.far - self.near / k**2 - 1j * (self.middle / k)))


def electric(offset_m: Sequence[ArrayLike], moment: Sequence[ArrayLike] | Floats, axis: int) -> Radiation:
    """The field along `axis` at (x, y, z) from an electric dipole."""
    r, unit = _direction(offset_m)
    radial = sum(part * np.asarray(p) for part, p in zip(unit, moment, strict=True)) * unit[axis]
    middle = (np.asarray(moment[axis]) - 3 * radial) / r**2
    return Radiation(r, (np.asarray(moment[axis]) - radial) / r, middle, middle / r)


def magnetic(offset_m: Sequence[ArrayLike], moment: Sequence[ArrayLike] | Floats, axis: int) -> Radiation:
    """The electric field along `axis` at (x, y, z) from a magnetic dipole."""
    r, unit = _direction(offset_m)
    one, other = (axis + 1) % 3, (axis + 2) % 3
    far = (unit[one] * np.asarray(moment[other]) - unit[other] * np.asarray(moment[one])) / r
    return Radiation(r, far, far / r, np.zeros_like(far))


def quick_phasor(phase_rad: NDArray[np.floating[Any]]) -> NDArray[np.complex64]:
    """e^(−j·phase) in single precision, which is several times quicker and good to 1e-7 of the phase."""
    angle = np.negative(phase_rad, dtype=np.float32)
    phasor = np.empty(angle.shape, np.complex64)
    phasor.real, phasor.imag = np.cos(angle), np.sin(angle)
    return phasor


def scan_peak(field: NDArray[np.complexfloating[Any, Any]]) -> Floats:
    """The largest magnitude over evenly spaced heights (the last axis), from a parabola through the best three."""
    power = field.real**2 + field.imag**2
    if power.shape[-1] < 3:
        return np.asarray(np.sqrt(power.max(axis=-1)), dtype=np.float64)
    middle = power.argmax(axis=-1, keepdims=True).clip(1, power.shape[-1] - 2)
    three = np.take_along_axis(power, middle + np.array([-1, 0, 1]), axis=-1).astype(np.float64)
    below, centre, above = np.moveaxis(three, -1, 0)
    slope, bend = (above - below) / 2, 2 * centre - above - below
    vertex = np.divide(slope, bend, out=np.zeros_like(slope), where=bend > np.abs(slope))
    return np.asarray(np.sqrt(np.maximum(centre + slope * vertex / 2, three.max(axis=-1))))


def _direction(offset_m: Sequence[ArrayLike]) -> tuple[Floats, list[Floats]]:
    x, y, z = (np.asarray(part, dtype=np.float64) for part in offset_m)
    r = np.sqrt(x**2 + y**2 + z**2)
    return r, [x / r, y / r, z / r]
