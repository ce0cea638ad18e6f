"""The commands that the emulated SCPI analysers have in common."""

from siterack.drivers.clock import Clock
from siterack.drivers.sim.radio.fields import Floats
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf.generators import OutputStage
from siterack.drivers.sim.rf.hardware import Hardware
from siterack.drivers.sim.rf.scpi import Refused, Scpi, Setter, block, parse_number, parse_switch, parse_word
from siterack.drivers.sim.rf.sweeper import CORRECTION_DB, Sweeper

SENSE = "[SENSe#:]"
BANDWIDTH = f"{SENSE}BANDwidth|BWIDth"
REFERENCE = "DISPlay[:WINDow#]:TRACe#:Y[:SCALe]:RLEVel"


class Analyser(Scpi):
    """Frequencies, bandwidth, sweep time and status."""

    def __init__(self, hardware: Hardware, radio: Radio, clock: Clock) -> None:
        super().__init__(hardware.other_identity or hardware.identity)
        self.sweeper = sweeper = Sweeper(hardware, radio, clock, self)
        self.format = "ASC"
        self.byte_order = "NORM"
        self.mode = ""
        self.attenuation_coupled = False
        self.normalised = False
        self.faults.append("no-terminator")
        self.output = OutputStage(self, radio, hardware.generator_dbm) if hardware.generator_dbm else None
        top_hz = hardware.high_hz

        def band(name: str, text: str) -> None:
            wanted = {"centre_hz": sweeper.centre_hz, "span_hz": sweeper.span_hz, name: parse_number(text, 0, top_hz)}
            sweeper.set_band(**wanted)

        self.coupled("FREQuency:STARt", "start_hz", lambda text: sweeper.set_start(parse_number(text, 0, top_hz)))
        self.coupled("FREQuency:STOP", "stop_hz", lambda text: sweeper.set_stop(parse_number(text, 0, top_hz)))
        self.coupled("FREQuency:CENTer", "centre_hz", lambda text: band("centre_hz", text))
        self.coupled("FREQuency:SPAN", "span_hz", lambda text: band("span_hz", text))
        self.coupled("BANDwidth|BWIDth[:RESolution]", "rbw_hz", self.set_rbw)
        self.coupled("SWEep:TIME", "time_s", self.set_time)
        if len(hardware.points) > 1:
            self.coupled("SWEep:POINts", "points", lambda text: sweeper.set_points(parse_number(text, 1, 1e6)))
        self.on(f"{SENSE}SWEep:TIME:AUTO", self._couple_time, lambda _: f"{sweeper.wanted_time_s is None:d}")
        self.switch("INITiate#:CONTinuous", sweeper, "continuous")
        self.on("INITiate#[:IMMediate]", lambda _: self.initiate())
        self.on("ABORt", lambda _: sweeper.abort())

    def coupled(self, header: str, name: str, write: Setter) -> None:
        """A number that may read back other than it was written."""
        self.on(SENSE + header, write, lambda _: f"{getattr(self.sweeper, name):.12g}")

    def spectrum_commands(self, attenuation: str, reference: str = REFERENCE) -> None:
        """What a spectrum analyser has and a network analyser has not."""
        sweeper = self.sweeper
        top_db = sweeper.hardware.attenuation_db[-1]
        self.coupled(attenuation, "attenuation_db", lambda text: sweeper.set_attenuation(parse_number(text, 0, top_db)))
        self.switch(f"{SENSE}{attenuation}:AUTO", self, "attenuation_coupled")
        self.coupled("BANDwidth|BWIDth:VIDeo", "video_hz", self._set_video)
        self.on(f"{BANDWIDTH}:VIDeo:AUTO", self._couple_video, lambda _: f"{sweeper.wanted_video_hz is None:d}")
        self.number(f"{SENSE}FREQuency:OFFSet", sweeper, "offset_hz", -1e9, 1e9)
        self.number(reference, sweeper, "reference_dbm", -130, 30)
        self.number(f"{reference}:OFFSet", sweeper, "offset_db", -200, 200)
        self.word("[CALCulate#:]UNIT:POWer", sweeper, "unit", "DBM", "DBMV", "DBUV")

    def generator_commands(self) -> None:
        """The tracking generator's offset and normalisation, as Siglent and Rigol spell them."""
        if self.output:
            self.output.offer_offset(self, "SOURce:CORRection:OFFSet")
            self.switch("CALCulate:NTData[:STATe]", self, "normalised")

    def preamp_command(self, header: str) -> None:
        """The built-in preamplifier, which the last user has left on."""
        self.sweeper.preamp = True
        self.switch(header, self.sweeper, "preamp")
        self.mishaps["preamp-on"] = lambda: setattr(self.sweeper, "preamp", True)

    def trace_mode_command(self, header: str, *modes: str) -> None:
        self.on(
            header,
            lambda text: self.sweeper.set_trace_mode(parse_word(text, *modes)),
            lambda _: self.keyword(self.sweeper.trace_mode, *modes),
        )

    def initiate(self) -> None:
        if self.sweeper.continuous or (self.compound and self.busy_until_s() is not None):
            raise Refused(-213, "Init ignored")
        self.sweeper.begin()

    def busy_until_s(self) -> float | None:
        return self.sweeper.busy_until_s()

    def catch_up(self) -> None:
        self.sweeper.catch_up()
        if self.output:
            self.output.drive(loss_db=CORRECTION_DB * self.normalised)
            self.sweeper.generator_on = self.output.on

    def clear_status(self) -> None:
        super().clear_status()
        self.sweeper.overload_seen = False

    def overload_commands(self, register: str, bit: int) -> None:
        def event(_: str) -> str:
            seen, self.sweeper.overload_seen = self.sweeper.overload_seen, False
            return str(bit * seen)

        self.on(f"STATus:QUEStionable:{register}[:EVENt]", read=event)
        self.on(f"STATus:QUEStionable:{register}:CONDition", read=lambda _: str(bit * self.sweeper.overloaded))

    def encoded(self, values: Floats, digits: int = 0) -> str | bytes:
        """A comma list, or a block of floats with at least `digits` digits in its length."""
        if self.format == "ASC":
            return ",".join(f"{value:.9e}" for value in values.tolist())
        layout = (">" if self.byte_order == "NORM" else "<") + ("f4" if self.format == "REAL,32" else "f8")
        return block(values.astype(layout).tobytes(), digits)

    def set_rbw(self, text: str) -> None:
        self.sweeper.wanted_rbw_hz = parse_number(text, 1, 1e7)

    def set_time(self, text: str) -> None:
        self.sweeper.wanted_time_s = parse_number(text, 1e-6, 16000)

    def _couple_time(self, text: str) -> None:
        self.sweeper.wanted_time_s = None if parse_switch(text) else self.sweeper.time_s

    def _set_video(self, text: str) -> None:
        self.sweeper.wanted_video_hz = parse_number(text, 1, 5e7)

    def _couple_video(self, text: str) -> None:
        self.sweeper.wanted_video_hz = None if parse_switch(text) else self.sweeper.video_hz
