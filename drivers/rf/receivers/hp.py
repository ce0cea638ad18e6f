"""HP 8566B and 8568B, which speak their own language over GPIB.

`ID`, centre and span, bandwidth, attenuation, sweep time, `S2;TS` and the text trace rest on one public driver each.
Unconfirmed: `FA`, `FB`, `A1`, `DONE`, all read-backs, and `DET`, `AUNITS` and `ROFFSET`, which early firmware may lack.
Trace mode and single sweep cannot be read back, so every sweep sets them anew. The quasi-peak adapter is not driven.
This driver has run only against an emulator.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from siterack.drivers.links.base import Exchange, Framing
from siterack.drivers.rf.analyser import Analyser, Floats
from siterack.drivers.rf.instrument import Instrument
from siterack.drivers.rf.models import Family, Model
from siterack.drivers.rf.settings import Setting, bandwidths, number, reference_dbm, word
from siterack.drivers.roles.rf import ReceiverAbilities, Sweep

POINTS = 1001


@dataclass(frozen=True)
class HpModel(Model):
    high_hz: float


MODELS = (HpModel("HP8568B", "(HP)?8568B", 1.5e9), HpModel("HP8566B", "(HP)?8566B", 22e9))


class Dialect(Instrument):
    framing = Framing(command_end=b";\n", reply_end=b"\r\n")
    compound = False
    identify_query = "ID"
    end_query = ""

    def send(self, wire: Exchange, commands: Sequence[str]) -> None:
        if commands:
            wire.write(";".join(commands))


class Hp856x(Analyser[HpModel]):
    family = Family("an HP analyser", "HP", MODELS)
    dialect = Dialect
    polled_while_sweeping = False
    start_commands = ("S2", "A1", "TS")
    silent_while_sweeping = True  # It would hold the whole bus until the sweep ends.
    time_query = "ST?"
    point_bytes = 8
    point_output_s = 0.001
    dead_time_s = 0.05

    def find_abilities(self, wire: Exchange) -> ReceiverAbilities:
        return ReceiverAbilities(
            low_hz=9e3,
            high_hz=self.model.high_hz,
            points=(POINTS,),
            rbw_hz=bandwidths(10, 3e6, 1, 3),
            emi_rbw_hz=(),
            detectors=("peak",),
            max_attenuation_db=70,
            overload_query=False,
            attenuation_step_db=10,
            noise_dbm_hz=-145,
        )

    def settings(self, sweep: Sweep) -> list[Setting]:
        if sweep.start_hz == sweep.stop_hz:
            band = [number("span", "SP", 0, unit=" HZ"), number("centre frequency", "CF", sweep.start_hz, 1, " HZ")]
        else:
            band = [
                number("start frequency", "FA", sweep.start_hz, 1, " HZ"),
                number("stop frequency", "FB", sweep.stop_hz, 1, " HZ"),
            ]
        return [
            Setting("single sweep, text output and coupled video bandwidth", ("S2", "O3", "CV")),
            word("unit", "AUNITS", "DBM"),
            number("reference offset", "ROFFSET", 0, unit=" DB"),
            word("detector", "DET", "POS"),
            *band,
            number("bandwidth", "RB", sweep.rbw_hz, unit=" HZ"),
            number("attenuation", "AT", sweep.attenuation_db, unit=" DB"),
            number("reference level", "RL", reference_dbm(sweep), 0.05, " DM"),
            Setting("sweep time", (f"ST {sweep.time_s:.6g} SC" if sweep.time_s else "CT",)),
        ]

    def survey_queries(self, sweep: Sweep) -> tuple[str, ...]:
        return ("REV", "FOFFSET?", "VB?", "ERR")

    def poll(self, wire: Exchange) -> bool:
        return self.instrument.confirm(wire, [], [], ["DONE"]) == [1]

    def read_dbm(self, wire: Exchange) -> Floats:
        wire.write("O3;TA")
        return self.listed(",".join(wire.read() for _ in range(POINTS)))
