"""The source driver: one class for tracking generators and signal generators, told apart by a `SourceKind`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links.base import Exchange
from siterack.drivers.rf import survey
from siterack.drivers.rf.instrument import Instrument
from siterack.drivers.rf.settings import OFF, ON, Setting, number, says, switch
from siterack.drivers.roles.device import Identity
from siterack.drivers.roles.rf import SourceAbilities


@dataclass(frozen=True)
class SourceKind:
    """A family's commands."""

    abilities_of: Callable[[Instrument, Exchange], SourceAbilities]
    level: str = "SOUR:POW"
    output: str = "OUTP:STAT"
    frequency: str = "SOUR:FREQ"
    plain: tuple[Setting, ...] = ()
    """Switches off whatever would make the output differ from the level shown."""
    plain_when_on: tuple[Setting, ...] = ()
    """The same, for what may exist only while the output is on."""
    is_fitted: Callable[[Exchange], bool] = lambda wire: True
    """For a generator that is an option. It must ask nothing that an instrument without one leaves unanswered."""
    level_step_db: float = 0.1
    frequency_step_hz: float = 1.0
    level_unit: str = ""
    frequency_unit: str = ""
    survey_queries: tuple[str, ...] = ()


class Generator:
    def __init__(self, instrument: Instrument, kind: SourceKind) -> None:
        self.instrument = instrument
        self.seen_on: bool | None = None
        """The output as it was last read back. None if it may have changed since."""
        self._kind = kind
        self._fitted = False
        self._abilities: SourceAbilities | None = None
        self._kept: dict[str, Setting] = {}
        """Level and frequency, as they were set."""
        self._output: list[Setting] = []
        self._switched_on = False

    @property
    def abilities(self) -> SourceAbilities:
        if self._abilities is None:
            raise PassingError("not-connected", "the source has not been identified", "Connect it first.")
        return self._abilities

    def connect(self) -> Identity:
        self._kept, self._output, self._switched_on, self.seen_on = {}, [], False, None
        identity = self.instrument.identify()
        with self.instrument.hold() as wire:
            self._require_fitted(wire)
            self.is_on()
            can = self._kind.abilities_of(self.instrument, wire)
        exchange_s = self.instrument.link.speed.round_trip_s
        self._abilities = replace(can, tune_s=0.0 if can.tracking else exchange_s, switch_s=3 * exchange_s)
        return identity

    def close(self) -> None:
        self.instrument.link.close()

    def survey(self) -> None:
        survey.ask_each(self.instrument, (f"{self._kind.output}?", f"{self._kind.level}?", *self._kind.survey_queries))

    def is_fitted(self, wire: Exchange) -> bool:
        self._fitted = self._fitted or self._kind.is_fitted(wire)
        return self._fitted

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
        instrument = self.instrument
        with instrument.hold() as wire:
            # A level or frequency changed at the front panel must not go on the air.
            instrument.confirm(wire, [], [*self._kept.values(), *self._output])
            self._switch(wire, on=True)
            self._output += [setting for setting in self._kind.plain_when_on if instrument.accepts(wire, setting)]

    def switch_off(self) -> None:
        try:
            self._switch_off()
        except PassingError:  # The link may have died unnoticed. It is closed now, and an urgent hold reopens it.
            self._switch_off()

    def is_on(self) -> bool:
        with self.instrument.hold() as wire:
            (reply,) = self.instrument.ask(wire, [], [f"{self._kind.output}?"])
            if not says(reply, ON + OFF):
                raise self.instrument.garbled(reply)
            self.seen_on = says(reply, ON)
            return self.seen_on

    def verify(self) -> None:
        """With the output off nothing else matters, and a receiver that is scanning may not answer for the rest."""
        with self.instrument.hold() as wire:
            is_off = bool(self._output) and not self._switched_on
            self.instrument.confirm(wire, [], self._output if is_off else [*self._kept.values(), *self._output])

    def _switch_off(self) -> None:
        """An instrument that is silent in its sweep is told at once, and asked when the sweep has ended."""
        instrument = self.instrument
        while True:
            with instrument.link.hold(urgent=True) as wire:
                if instrument.silent_s() or not self._fitted:
                    instrument.send(wire, switch("output", self._kind.output, False).commands)
                if not instrument.silent_s():
                    self._require_fitted(wire)
                    self._switch(wire, on=False)
                    return
                if self.seen_on is False:
                    return
            instrument.wait_until_it_answers()

    def _switch(self, wire: Exchange, on: bool) -> None:
        self._output, self._switched_on, self.seen_on = [switch("output", self._kind.output, on)], on, None
        self.instrument.confirm(wire, self._output, self._output)
        self.seen_on = on

    def _require_fitted(self, wire: Exchange) -> None:
        # A second try, since one garbled reply must not pass for a lasting fault.
        if not (self.is_fitted(wire) or self.is_fitted(wire)):
            message = f"the analyser at {self.instrument.link.name} has no tracking generator"
            raise DeviceError("no-generator", message, "Configure a signal generator as the source.")

    def _apply(self, *settings: Setting, settle: bool = False) -> None:
        with self.instrument.hold() as wire:
            self._kept.update({setting.name: setting for setting in settings})
            self.instrument.confirm(wire, settings, settings, ["*OPC?"] if settle else [])


def _require(value: float, low: float, high: float, unit: str) -> None:
    if not low <= value <= high:
        message = f"the source cannot give {value:g} {unit}: it covers {low:g} to {high:g} {unit}"
        raise DeviceError("unsupported", message, "Change the job, or use another source.")
