"""Keysight X-series analysers (MXA, PXA, MXE) in swept-analyser mode.

Byte order, detectors and trace types rest on the manual, the other settings on two public drivers, and the overload
query on three public programs. Unconfirmed: the MXE's identify reply; that quasi-peak needs `EMC` in `*OPT?` on the
other models; that the 6 dB filter may be chosen beside that detector; the offset, impedance and correction commands.
This driver has run only against an emulator.
"""

from siterack.drivers.links.base import Exchange
from siterack.drivers.rf.analyser import Analyser, Floats
from siterack.drivers.rf.instrument import Setting, number, switch, word
from siterack.drivers.rf.sweeps import band, bandwidths, reference_dbm, timing
from siterack.drivers.roles.rf import ReceiverAbilities, Sweep


class KeysightX(Analyser):
    family = "a Keysight N9020, N9030 or N9038"
    pattern = r"(?:Agilent|Keysight)[^,]*, *(N90(?:20|30|38)[AB]),"
    attenuation_step_db = 2
    overload_queries = ("STAT:QUES:INT:COND?", "STAT:QUES:INT?")
    overload_bits = 16 | 32

    def abilities_of(self, model: str) -> ReceiverAbilities:
        with self.instrument.link.hold() as wire:
            emc = "EMC" in wire.query("*OPT?") or model.startswith("N9038")
        return ReceiverAbilities(
            low_hz=9e3,
            high_hz=3.6e9,
            points=range(2, 20002),
            rbw_hz=bandwidths(1, 3e6, 1, 2, 3),
            emi_rbw_hz=(200, 120e3, 1e6),
            detectors=("peak", "quasi-peak") if emc else ("peak",),
            max_attenuation_db=70,
            overload_query=True,
        )

    def settings(self, sweep: Sweep) -> list[Setting]:
        return [
            word("mode", "INST:SEL", "SA"),
            Setting("measurement", ("CONF:SAN:NDEF",), "CONF?", ("SAN",)),
            switch("continuous sweep", "INIT:CONT", False),
            word("trace format", "FORM:DATA", "REAL,32"),
            word("byte order", "FORM:BORD", "SWAP"),
            word("unit", "UNIT:POW", "DBM"),
            word("trace mode", "TRAC1:TYPE", "WRIT"),
            switch("trace update", "TRAC1:UPD", True),
            number("reference offset", "DISP:WIND:TRAC:Y:RLEV:OFFS", 0),
            number("external gain", "CORR:SA:GAIN", 0),
            switch("corrections", "CORR:CSET:ALL", False),
            number("input impedance", "CORR:IMP", 50),
            number("frequency offset", "FREQ:OFFS", 0),
            *band(sweep),
            number("point count", "SWE:POIN", sweep.points),
            word("detector", "DET:TRAC1", "QPE" if sweep.detector == "quasi-peak" else "POS"),
            word("filter", "BAND:TYPE", "DB6" if sweep.emi_filter else "DB3"),
            number("bandwidth", "BAND", sweep.rbw_hz),
            switch("video bandwidth coupling", "BAND:VID:AUTO", True),
            number("attenuation", "POW:ATT", sweep.attenuation_db),
            number("reference level", "DISP:WIND:TRAC:Y:RLEV", reference_dbm(sweep), 0.05),
            timing(sweep),
        ]

    def read_dbm(self, wire: Exchange) -> Floats:
        wire.write("TRAC? TRACE1")
        return self.floats(wire.read_block(), "<f4")
