"""The source driver: one class for tracking generators and signal generators, told apart by a `SourceKind`."""

from collections.abc import Callable
from dataclasses import dataclass

from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.rf.instrument import OFF, ON, Instrument, Setting, number, switch
from siterack.drivers.roles.device import Identity
from siterack.drivers.roles.rf import SourceAbilities


@dataclass(frozen=True)
class SourceKind:
    """A family's commands. `plain` switches off whatever would make the output differ from the level shown."""

    abilities_of: Callable[[str], SourceAbilities]
    level: str = "SOUR:POW"
    output: str = "OUTP:STAT"
    frequency: str = "SOUR:FREQ"
    plain: tuple[Setting, ...] = ()
    level_step_db: float = 0.1
    frequency_step_hz: float = 1.0
    level_unit: str = ""
    frequency_unit: str = ""


class Generator:
    def __init__(self, instrument: Instrument, kind: SourceKind) -> None:
        self.instrument = instrument
        self._kind = kind
        self._abilities: SourceAbilities | None = None
        self._kept: dict[str, Setting] = {}

    @property
    def abilities(self) -> SourceAbilities:
        if self._abilities is None:
            raise PassingError("not-connected", "the source has not been identified", "Connect it first.")
        return self._abilities

    def connect(self) -> Identity:
        self._kept = {}
        identity = self.instrument.identify()
        self._abilities = self._kind.abilities_of(identity.model)
        return identity

    def close(self) -> None:
        self.instrument.link.close()

    def set_level(self, level_dbm: float) -> float:
        kind, can = self._kind, self.abilities
        _require(level_dbm, can.min_dbm, can.max_dbm, "dBm")
        # Rounding down keeps the output within whatever limit the caller has checked.
        level_dbm = max(round((level_dbm + 1e-6) // kind.level_step_db * kind.level_step_db, 2), can.min_dbm)
        self._apply(*kind.plain, number("source level", kind.level, level_dbm, 0.005, kind.level_unit))
        return level_dbm

    def tune(self, frequency_hz: float) -> None:
        kind, can = self._kind, self.abilities
        if can.tracking:
            return
        _require(frequency_hz / 1e6, can.low_hz / 1e6, can.high_hz / 1e6, "MHz")
        setting = number("source frequency", kind.frequency, frequency_hz, kind.frequency_step_hz, kind.frequency_unit)
        self._apply(setting, settle=True)

    def switch_on(self) -> None:
        self.verify()  # A level or frequency changed at the front panel must not go on the air.
        self._apply(switch("output", self._kind.output, True))

    def switch_off(self) -> None:
        off = switch("output", self._kind.output, False)
        try:
            self._apply(off, urgent=True)
        except PassingError:  # The link may have died unnoticed. It is closed now, and an urgent hold reopens it.
            self._apply(off, urgent=True)

    def is_on(self) -> bool:
        with self.instrument.link.hold() as wire:
            (reply,) = self.instrument.ask(wire, [], [f"{self._kind.output}?"])
            if (state := reply.upper().lstrip("+")) not in ON + OFF:
                raise self.instrument.garbled(reply)
        return state in ON

    def verify(self) -> None:
        with self.instrument.link.hold() as wire:
            if self._kept:
                self.instrument.confirm(wire, [], list(self._kept.values()))

    def _apply(self, *settings: Setting, urgent: bool = False, settle: bool = False) -> None:
        with self.instrument.link.hold(urgent) as wire:
            self._kept.update({setting.name: setting for setting in settings})
            self.instrument.confirm(wire, settings, settings, ["*OPC?"] if settle else [])


def _require(value: float, low: float, high: float, unit: str) -> None:
    if not low <= value <= high:
        message = f"the source cannot give {value:g} {unit}: it covers {low:g} to {high:g} {unit}"
        raise DeviceError("unsupported", message, "Change the job, or use another source.")
