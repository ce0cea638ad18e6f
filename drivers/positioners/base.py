"""What all positioner drivers share: units, strict parsing, identification, remembered faults and stopping."""

import math
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, Literal

from siterack.drivers.clock import Clock
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links.base import Exchange, Framing, LinkFactory
from siterack.drivers.links.wire import garbled
from siterack.drivers.roles.axes import AxisState, Polarization, Span, Travel
from siterack.drivers.roles.device import Identity
from siterack.drivers.roles.speeds import SpeedScale

Role = Literal["mast", "turntable"]

POLARIZATION_S = 5.0
NUMBER = r"[-+]?\d{1,4}(?:\.\d+)?"
DECIMAL = r"[-+]?\d{1,4}\.\d+"
INSPECT = "Inspect the axis, its cables and its limit switches, then reset."
_SETTLE_S = 0.03


def _converted(travel: Travel, convert: Callable[[float], float]) -> Travel:
    horizontal, vertical = (Span(convert(span.low), convert(span.high)) for span in travel)
    return Travel(horizontal, vertical)


class Positioner(ABC):
    """One axis of a controller: a `Mast`, or an `Axis` if it is a turntable.

    Subclasses speak in the controller's centimetres or degrees, on a wire that is already held.
    """

    family: ClassVar[str]
    framing: ClassVar[Framing]
    identity_form: ClassVar[str]
    """A pattern for the identify reply, with the groups `model` and, if it has one, `serial`."""
    models: ClassVar[tuple[str, ...]]
    """What `treat_as` may name."""
    default_axes: ClassVar[Mapping[Role, str]] = {"mast": "0", "turntable": "1"}
    axis_form: ClassVar[str] = r"\d|1[0-5]"
    axis_hint: ClassVar[str] = 'write the device\'s address on the controller, "0" to "15"'
    decimals: ClassVar[int] = 1

    def __init__(
        self,
        link_for: LinkFactory,
        role: Role,
        axis: str | None,
        clock: Clock,
        polarization_s: float,
        treat_as: str | None = None,
    ) -> None:
        self._treat_as = next((model for model in self.models if model.upper() == (treat_as or "").upper()), None)
        if treat_as and not self._treat_as:
            raise ValueError(f"treat_as {treat_as!r} does not suit this driver: write {' or '.join(self.models)}")
        self.axis = self.default_axes[role] if axis is None else axis.upper()
        if not re.fullmatch(self.axis_form, self.axis):
            raise ValueError(f"axis {axis!r} does not suit the {self.family}: {self.axis_hint}")
        self.link = link_for(self.framing)
        self._role = role
        self._is_mast = role == "mast"
        self._scale = 100.0 if self._is_mast else 1.0
        self.resolution = 10.0**-self.decimals / self._scale
        self._clock = clock
        self._polarization_s = polarization_s
        self._turning_until = -math.inf
        self._remembered: DeviceError | None = None

    def connect(self) -> Identity:
        self.link.open()
        with self.link.hold() as wire:
            identity = self._identify(wire)
            self._prepare(wire)
        return identity

    def close(self) -> None:
        self.link.close()

    def position(self) -> float:
        with self.link.hold() as wire:
            return self._outward(self._position(wire))

    def state(self) -> AxisState:
        self._raise_fault()
        position, moving = self._state()
        return AxisState(self._outward(position), moving)

    def travel(self) -> Span:
        return self.soft_limits().horizontal

    def soft_limits(self) -> Travel:
        with self.link.hold() as wire:
            travel = self._limits(wire)
            if self._limits(wire) != travel:  # Bare numbers: a fragment of one looks like a whole one.
                raise garbled(self.link.name, "limits that differ from one reading to the next")
        return _converted(travel, self._outward)

    def set_soft_limits(self, travel: Travel) -> None:
        with self.link.hold() as wire:
            self._set_limits(wire, _converted(travel, lambda value: round(value * self._scale, self.decimals)))

    def speed_scale(self) -> SpeedScale:
        with self.link.hold() as wire:
            return self._speed_scale(wire)

    def set_speed(self, setting: float) -> None:
        self._raise_fault()
        with self.link.hold() as wire:
            self._set_speed(wire, setting)

    def tilt(self) -> str | None:
        return None

    def survey(self) -> None:
        """Ask what a saved dialogue should show of this controller. Nothing moves, and no setting changes."""
        with self.link.hold() as wire:
            self._limits(wire)
            self._survey(wire)

    def seek(self, target: float) -> None:
        self._raise_fault()
        if not abs(target * self._scale) < 1000:
            raise self._refused(f"a move to {target:g}")
        with self.link.hold() as wire:
            self._seek(wire, f"{target * self._scale:z.{self.decimals}f}")

    def stop(self) -> None:
        try:
            self._stop_once()
        except PassingError:  # A dead connection or a stale reply shows only now; the second try has a fresh link.
            self._stop_once()

    def clear_faults(self) -> None:
        with self.link.hold() as wire:
            self._clear(wire)
        self._remembered = None

    def polarization(self) -> Polarization | None:
        turning = self._clock.now() < self._turning_until
        with self.link.hold() as wire:
            reported = self._polarization(wire)
        return None if turning else reported

    def polarize(self, polarization: Polarization) -> None:
        self._raise_fault()
        with self.link.hold() as wire:
            turns = self._polarization(wire) != polarization
            try:
                self._polarize(wire, {"H": "PH", "V": "PV"}[polarization])
            finally:  # The antenna turns even if the acknowledgement is lost.
                if turns:
                    self._turning_until = self._clock.now() + self._blind_turn_s()

    def _blind_turn_s(self) -> float:
        """How long after a polarisation command the controller's word on it is not to be trusted."""
        return self._polarization_s

    def _stop_once(self) -> None:
        with self.link.hold(urgent=True) as wire:
            self._stop(wire)

    def _outward(self, value: float) -> float:
        return round(value / self._scale, 6)

    def _identify(self, wire: Exchange) -> Identity:
        first = reply = self._ask_identity(wire)
        if wire.discard() or not re.match(self.identity_form, reply, re.I):  # Perhaps a late reply to something else.
            time.sleep(_SETTLE_S)
            wire.discard()
            reply = self._alone(wire, self._ask_identity(wire))
        if match := re.match(self.identity_form, reply, re.I):
            return Identity(match["model"], match.groupdict().get("serial") or "", reply, self._treat_as)
        if reply != first or not re.search("[A-Za-z]{3}", reply):
            raise garbled(self.link.name, reply)
        if self._treat_as:
            return Identity(reply[:80], "", reply, self._treat_as)
        message = f"the {self._role} should be on the {self.family}, but {self.link.name} is {reply[:80]!r}"
        remedy = (
            f"Correct driver, link or axis under [{self._role}]; "
            f'or, if it is known to take the same commands, add treat_as = "{self.models[0]}".'
        )
        raise DeviceError("wrong-model", message, remedy)

    def _ask_identity(self, wire: Exchange) -> str:
        return wire.query("*IDN?")

    def _alone(self, wire: Exchange, reply: str) -> str:
        """`reply`, unless more follows it: then it is a fragment, or belongs to an earlier question."""
        if wire.discard():
            raise garbled(self.link.name, reply)
        return reply

    def _match(self, form: str, reply: str) -> re.Match[str]:
        if match := re.fullmatch(form, reply.upper()):
            return match
        raise garbled(self.link.name, reply)

    def _fault(self, code: str, what: str, remedy: str = INSPECT) -> DeviceError:
        """Remember a fault, since controllers forget theirs once it has been read."""
        self._remembered = DeviceError(code, f"the {self._role}'s controller reports {what}", remedy)
        return self._remembered

    def _raise_fault(self) -> None:
        if fault := self._remembered:
            raise DeviceError(fault.code, str(fault), fault.remedy)

    def _refused(self, what: str) -> DeviceError:
        remedy = "Keep the configured limits inside those set on the controller."
        return DeviceError("move-refused", f"the {self._role}'s controller does not take {what}", remedy)

    def _wrong_axis(self, found: str) -> DeviceError:
        where = f"axis {self.axis} at {self.link.name}" if self.axis else self.link.name
        message = f"the {self._role} is configured as {where}, which is {found}"
        return DeviceError("wrong-axis", message, f"Correct axis or the GPIB address under [{self._role}].")

    @abstractmethod
    def _prepare(self, wire: Exchange) -> None:
        """Check that the axis is what it is configured as, and set the modes that the driver relies on."""

    @abstractmethod
    def _position(self, wire: Exchange) -> float: ...

    @abstractmethod
    def _state(self) -> tuple[float, bool]:
        """Position and busy flag. The flag is read first, so that an idle axis's position is its final one.

        It is asked all through a move, so it holds the wire by itself, as briefly as it can: a stop may be waiting.
        """

    @abstractmethod
    def _limits(self, wire: Exchange) -> Travel: ...

    @abstractmethod
    def _set_limits(self, wire: Exchange, travel: Travel) -> None: ...

    @abstractmethod
    def _survey(self, wire: Exchange) -> None: ...

    @abstractmethod
    def _speed_scale(self, wire: Exchange) -> SpeedScale: ...

    @abstractmethod
    def _set_speed(self, wire: Exchange, setting: float) -> None: ...

    @abstractmethod
    def _seek(self, wire: Exchange, target: str) -> None: ...

    @abstractmethod
    def _stop(self, wire: Exchange) -> None:
        """Write the stop first, then get a reply that shows that the controller heard it."""

    @abstractmethod
    def _clear(self, wire: Exchange) -> None: ...

    @abstractmethod
    def _polarization(self, wire: Exchange) -> Polarization | None: ...

    @abstractmethod
    def _polarize(self, wire: Exchange, command: str) -> None: ...
