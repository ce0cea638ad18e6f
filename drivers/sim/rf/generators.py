"""Emulated sources: the output stage that all of them have, and the signal generators."""

from dataclasses import dataclass

from siterack.drivers.sim.radio.scene import Output
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.scpi import Scpi, parse_number

LEVEL = "[SOURce#:]POWer[:LEVel][:IMMediate]"


@dataclass(frozen=True)
class Model:
    identity: str
    range_hz: tuple[float, float]
    """With no frequency option."""
    range_dbm: tuple[float, float]
    options: tuple[str, ...] = ()


GENERATORS = {
    "rs-smb": Model(
        "Rohde&Schwarz,SMB100A,1406.6000k03/SIMULATED,4.20.028.58", (9e3, 1.1e9), (-145, 18), ("SMB-B106",)
    ),
    "keysight-mxg": Model("Agilent Technologies, N5181A, SIMULATED, A.01.80", (100e3, 1e9), (-110, 13), ("506",)),
    "hp-8648": Model("Hewlett-Packard, 8648C, SIMULATED, B.04.09", (9e3, 3.2e9), (-136, 13)),
}
TOP_HZ = {
    "SMB-B102": 2.2e9,
    "SMB-B103": 3.2e9,
    "SMB-B106": 6e9,
    "SMB-B112": 12.75e9,
    "SMB-B120": 20e9,
    "SMB-B140": 40e9,
    "503": 3e9,
    "506": 6e9,
}
"""By frequency option, as recalled."""


class OutputStage:
    """Level, offset and switch. The offset stands for an amplifier outside: the connector gives that much less."""

    def __init__(self, device: Scpi, radio: Radio, range_dbm: tuple[float, float]) -> None:
        self._radio = radio
        self._active = device.active
        self._driving = False
        self.on = False
        self.level_dbm = max(-20.0, range_dbm[0])
        self.offset_db = 0.0
        self.limit_dbm = 30.0
        device.number(f"{LEVEL}[:AMPLitude]", self, "level_dbm", *range_dbm)
        device.switch("OUTPut#[:STATe]", self, "on")
        device.faults.append("stuck-on")
        device.mishaps["output-off"] = lambda: setattr(self, "on", False)
        device.mishaps["level-changed"] = self.lower

    def lower(self) -> None:
        self.level_dbm -= 3

    def offer_offset(self, device: Scpi, header: str = f"{LEVEL}:OFFSet") -> None:
        device.number(header, self, "offset_db", -100, 100)
        device.mishaps["level-offset"] = lambda: setattr(self, "offset_db", 3.0)

    def drive(self, frequency_hz: float | None = None, loss_db: float = 0.0) -> None:
        self.on = self._driving = self.on or (self._driving and "stuck-on" in self._active)
        level_dbm = min(self.level_dbm - self.offset_db, self.limit_dbm) - loss_db
        self._radio.drive(Output(level_dbm, frequency_hz) if self.on else None)


class SignalGenerator(Scpi):
    """An R&S SMB100A, a Keysight MXG or an HP 8648C."""

    def __init__(self, driver: str, radio: Radio, options: tuple[str, ...] | None = None) -> None:
        model = GENERATORS[driver]
        super().__init__(model.identity)
        fitted = model.options if options is None else options
        low_hz, high_hz = model.range_hz
        high_hz = max((TOP_HZ[option] for option in fitted if option in TOP_HZ), default=high_hz)
        self.frequency_hz = 1e9
        self.mode = "CW"
        self.modulated = False
        self.relative = False
        self.output = OutputStage(self, radio, model.range_dbm)
        digits = -1 if driver == "hp-8648" else 2

        def tune(text: str) -> None:
            self.frequency_hz = round(parse_number(text, low_hz, high_hz), digits)

        def frequency(which: str) -> str:
            ends_hz = {"MIN": low_hz, "MAX": high_hz}
            return f"{ends_hz.get(which[:3].upper(), self.frequency_hz):+.11E}"

        self.on("[SOURce#:]FREQuency[:CW|FIXed]", tune, frequency)
        if driver == "rs-smb":
            self.number("[SOURce#:]POWer:LIMit[:AMPLitude]", self.output, "limit_dbm", -145, 30)
        else:
            self.switch("[SOURce#:]POWer:REFerence:STATe", self, "relative")
        if driver == "hp-8648":
            self.switch("AM|FM|PM:STATe", self, "modulated")
            self.mishaps["level-offset"] = lambda: setattr(self, "relative", True)
        else:
            self.output.offer_offset(self)
            self.on("*OPT", read=lambda _: ",".join(fitted) or "0")
            self.word("[SOURce#:]FREQuency:MODE", self, "mode", "CW", "FIXed", "SWEep", "LIST")
            header = "[SOURce#:]MODulation[:ALL]:STATe" if driver == "rs-smb" else "OUTPut:MODulation[:STATe]"
            self.switch(header, self, "modulated")
        self.mishaps["front-panel"] = self.output.lower

    def catch_up(self) -> None:
        self.output.drive(self.frequency_hz, loss_db=3 * self.relative + 3 * self.modulated)
