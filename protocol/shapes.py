"""What an antenna looks like, in dimensions that a tape measure gives, so that it can be modelled as wires."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, model_validator

from siterack.protocol.base import Metres, Strict
from siterack.protocol.documents import read_toml
from siterack.protocol.typed_fields import validated

_Radius = Annotated[float, Field(gt=0, le=0.1)]
_Ohms = Annotated[float, Field(gt=0, le=1000)]

_TUNED_LENGTH_M_HZ = 0.48 * 299_792_458.0  # A thin resonant dipole is no longer than 0.48 wavelengths.
_KINDS = 'give kind = "biconical", "log-periodic" or "dipole"'


class DipoleShape(Strict):
    """An antenna that is a thin-wire dipole, so that its mutual coupling can be computed."""

    length_m: Metres | None = None
    """Tip to tip. Null for a dipole that is tuned to each frequency."""
    radius_m: _Radius
    balun_ohm: _Ohms = 50.0

    @model_validator(mode="before")
    @classmethod
    def _without_kind(cls, given: Any) -> Any:
        """A dipole may name its kind as the other shapes do. It is not kept: older clients would refuse the key."""
        if isinstance(given, dict) and given.get("kind") == "dipole":
            return {key: value for key, value in given.items() if key != "kind"}
        return given


class BiconicalShape(Strict):
    """Two wire cages on a feed wire. Each widens to `diameter_m`, closes at the tip, and has a wire on its axis."""

    kind: Literal["biconical"] = "biconical"
    length_m: Metres
    """Tip to tip."""
    diameter_m: Metres
    """Of a cage, where it is widest."""
    widest_at_m: Metres | None = None
    """From the antenna's centre, along its axis. Null is three quarters of the way to the tip."""
    gap_m: Metres = 0.08
    """Between the two cages."""
    wires: Annotated[int, Field(ge=2, le=16)] = 6
    """Around each cage."""
    radius_m: _Radius = 0.003
    """Of the wires."""
    balun_ohm: _Ohms = 50.0
    """What the antenna sees: 50 through a 1:1 balun, 200 through a 4:1 balun."""


class LogPeriodicShape(Strict):
    """Parallel dipoles whose lengths are in a constant ratio, on a crossed line that is fed at the shortest."""

    kind: Literal["log-periodic"] = "log-periodic"
    longest_m: Metres
    """The longest element, tip to tip."""
    shortest_m: Metres
    boom_m: Metres
    """From the shortest element to the longest."""
    elements: Annotated[int, Field(ge=2, le=50)]
    """A left and a right rod count as one."""
    mark_m: Annotated[float, Field(ge=0, le=100)] | None = None
    """How far behind the shortest element the mark is from which distances are measured. Null is half the boom."""
    radius_m: _Radius = 0.002
    """Of the elements."""
    gap_m: Metres | None = None
    """Between the two rods of each element. Null is 2 cm, or a fifth of the shortest element if that is less."""
    feeder_ohm: _Ohms = 75.0
    """The impedance of the line along the boom."""
    balun_ohm: _Ohms = 50.0


def _kind_of(given: Any) -> str | None:
    if isinstance(given, dict):
        return str(given.get("kind", "dipole"))
    return "dipole" if isinstance(given, DipoleShape) else getattr(given, "kind", None)


Shape = Annotated[
    Annotated[DipoleShape, Tag("dipole")]
    | Annotated[BiconicalShape, Tag("biconical")]
    | Annotated[LogPeriodicShape, Tag("log-periodic")],
    Discriminator(_kind_of, custom_error_type="shape_kind", custom_error_message=_KINDS),
]
"""Any shape. One that names no `kind` is a dipole."""

_MODELS: dict[str, type[Shape]] = {"dipole": DipoleShape, "biconical": BiconicalShape, "log-periodic": LogPeriodicShape}

READY_SHAPES: dict[str, dict[str, Any]] = {
    "biconical": {"kind": "biconical", "length_m": 1.3, "diameter_m": 0.52, "balun_ohm": 50.0},
    "biconical-200": {"kind": "biconical", "length_m": 1.3, "diameter_m": 0.52, "balun_ohm": 200.0},
}
"""The usual 1.3 m biconical, with a 1:1 and with a 4:1 balun."""


def dimensions(shape: Shape) -> dict[str, Any]:
    """The shape's `kind` and keys, as `compute.antennas.from_dimensions` takes them."""
    return {"kind": _kind_of(shape), **shape.model_dump()}


def is_tuned(shape: Shape | None) -> bool:
    """Whether it is a dipole whose length is set anew at each frequency."""
    return isinstance(shape, DipoleShape) and shape.length_m is None


def extent_m(shape: Shape, frequency_hz: float) -> float:
    """From tip to tip, for the clearance above the ground. Only a tuned dipole's depends on the frequency."""
    if isinstance(shape, LogPeriodicShape):
        return max(shape.longest_m, shape.shortest_m)
    if isinstance(shape, BiconicalShape):
        return max(shape.length_m, shape.diameter_m)
    return shape.length_m or round(_TUNED_LENGTH_M_HZ / frequency_hz, 2)


def read_shape(name: Path | str) -> Shape:
    """A ready shape by its name, or a TOML file. Raises ValueError with the file, the key and the fix."""
    if str(name) in READY_SHAPES and not Path(name).is_file():
        keys = READY_SHAPES[str(name)]
    elif not Path(name).suffix and not Path(name).exists():
        raise ValueError(f"{name}: there is no such shape; name a TOML file, or one of {', '.join(READY_SHAPES)}")
    else:
        keys = read_toml(name)
    kind = keys.get("kind")
    if not isinstance(kind, str) or kind not in _MODELS:
        raise ValueError(f"{name}: kind is {'missing' if kind is None else 'unknown'}; {_KINDS}")
    try:
        return validated(_MODELS[kind], keys)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
