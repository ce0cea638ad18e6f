"""Rohde & Schwarz FSL, FSV, ESR and ESU in analyser mode, and their tracking generator.

The trace format and the overload bits rest on the ESU manual, and most settings on public drivers for the FSL and the
ESU. Unconfirmed: everything on the ESR; the overload bits on other models; the ESU's point counts, which are the FSU's;
the offset and impedance commands; the tracking generator's commands and ranges. An active transducer factor is not
noticed. This driver has run only against an emulator.
"""

import re

import numpy as np

from siterack.drivers.errors import DeviceError
from siterack.drivers.links.base import Exchange
from siterack.drivers.rf.analyser import ERROR_BITS, Analyser, Floats
from siterack.drivers.rf.instrument import Setting, number, switch, word
from siterack.drivers.rf.source import Generator, SourceKind
from siterack.drivers.rf.sweeps import band, bandwidths, reference_dbm, timing
from siterack.drivers.roles.device import Identity
from siterack.drivers.roles.rf import Detector, ReceiverAbilities, Source, SourceAbilities, Sweep

DETECTORS: dict[Detector, str] = {"peak": "POS", "quasi-peak": "QPE", "sample": "SAMP"}
ESU_POINTS = (155, 313, 625, 1251, 1999, 2501, 5001, 10001, 20001, 30001)
NO_OFFSET = number("generator's level offset", "SOUR:POW:OFFS", 0)


def _high_hz(model: str) -> float:
    """The number in the model's name is its range in GHz; FSV3007 is the 7 GHz model of the FSV3000."""
    digits = re.search(r"\d+", model)
    return (int(digits[0]) % 100 if digits else 3) * 1e9


def _generator_abilities(model: str) -> SourceAbilities:
    low_hz, min_dbm = {"FSL": (1e6, -20), "ESU": (100e3, -30)}.get(model[:3], (100e3, -60))
    return SourceAbilities(low_hz, min(_high_hz(model), 3e9), min_dbm, 0, tracking=True)


class TrackingGenerator(Generator):
    def connect(self) -> Identity:
        identity = super().connect()
        with self.instrument.link.hold() as wire:
            # The offset only relabels the level. An analyser without a generator refuses it; a query would hang.
            self.instrument.send(wire, ["*CLS", *NO_OFFSET.commands])
            (status,) = self.instrument.confirm(wire, [], [], ["*ESR?"])
        if int(status) & ERROR_BITS:
            message = f"the {identity.model} at {self.instrument.link.name} has no tracking generator"
            raise DeviceError("no-generator", message, "Configure a signal generator as the source.")
        return identity


class Rohde(Analyser):
    family = "an R&S FSL, FSV, ESR or ESU"
    pattern = r"Rohde.Schwarz, *((?:FSL|FSVA?|ESR|ESU)-?\d*),"
    overload_queries = ("STAT:QUES:POW:COND?", "STAT:QUES:POW?")
    overload_bits = 1 | 4 | 8

    def abilities_of(self, model: str) -> ReceiverAbilities:
        small = model.startswith("FSL")
        return ReceiverAbilities(
            low_hz=9e3,
            high_hz=_high_hz(model),
            points=ESU_POINTS if model.startswith("ESU") else range(101, 32002),
            rbw_hz=bandwidths(300, 10e6, 1, 3) if small else bandwidths(10, 10e6, 1, 2, 3, 5),
            emi_rbw_hz=(9e3, 120e3, 1e6) if small else (200, 9e3, 120e3, 1e6),
            detectors=tuple(DETECTORS),
            max_attenuation_db=50,
            overload_query=True,
        )

    def own_source(self) -> Source:
        plain = (NO_OFFSET, switch("normalisation", "CORR:STAT", False))
        return TrackingGenerator(self.instrument, SourceKind(_generator_abilities, plain=plain, level_step_db=1))

    def settings(self, sweep: Sweep) -> list[Setting]:
        return [
            word("mode", "INST:SEL", "SAN"),
            switch("continuous sweep", "INIT:CONT", False),
            word("trace format", "FORM", "REAL,32"),
            word("unit", "CALC:UNIT:POW", "DBM"),
            word("trace mode", "DISP:TRAC:MODE", "WRIT"),
            number("sweep count", "SWE:COUN", 1),
            number("reference offset", "DISP:WIND:TRAC:Y:RLEV:OFFS", 0),
            number("input impedance", "INP:IMP", 50),
            number("frequency offset", "FREQ:OFFS", 0),
            *band(sweep),
            number("point count", "SWE:POIN", sweep.points),
            word("detector", "DET", DETECTORS[sweep.detector]),
            word("filter", "BAND:TYPE", "PULS" if sweep.emi_filter else "NORM"),
            number("bandwidth", "BAND", sweep.rbw_hz),
            switch("video bandwidth coupling", "BAND:VID:AUTO", True),
            number("attenuation", "INP:ATT", sweep.attenuation_db),
            number("reference level", "DISP:WIND:TRAC:Y:RLEV", reference_dbm(sweep), 0.05),
            timing(sweep),
        ]

    def axis_hz(self, wire: Exchange, sweep: Sweep) -> Floats:
        """An FSV3000 may put its points at the centres of the bins, so it is asked where they are."""
        if sweep.start_hz == sweep.stop_hz or not re.match(r"FSVA?30\d\d", self.model):
            return super().axis_hz(wire, sweep)
        wire.write(":FORM REAL,64;:TRAC:X? TRACE1;:FORM REAL,32")
        frequency_hz = self.floats(wire.read_block(), "<f8")
        ends = len(frequency_hz) == sweep.points and sweep.start_hz - 1 <= frequency_hz[0] < frequency_hz[-1]
        if not ends or frequency_hz[-1] > sweep.stop_hz + 1 or not np.ptp(np.diff(frequency_hz)) < 1:
            raise self.bad_trace("frequencies that are not those of the sweep")
        return frequency_hz

    def read_dbm(self, wire: Exchange) -> Floats:
        wire.write("TRAC? TRACE1")
        return self.floats(wire.read_block(), "<f4")
