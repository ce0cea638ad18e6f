"""Rohde & Schwarz spectrum analysers and EMI receivers, and their tracking generator.

The trace format and the overload bits rest on the ESU manual, and most settings on public drivers for the FSL and the
ESU; the options K54 and B7 on the FSW manual and an FSL driver; the two average detectors on the FSW and ESW manuals.
Unconfirmed: everything on the other models, whose rows are recalled or taken from their nearest relative; the sweep
type, offset and impedance commands; the tracking generator's commands and ranges. An active transducer factor is not
noticed. For the time-domain scan see `time_domain`. This driver has run only against an emulator.
"""

import re
from dataclasses import dataclass

import numpy as np

from siterack.drivers.links.base import Exchange
from siterack.drivers.rf.analyser import Analyser, Floats
from siterack.drivers.rf.instrument import Instrument
from siterack.drivers.rf.models import Family, Model
from siterack.drivers.rf.receivers import time_domain as scan
from siterack.drivers.rf.settings import (
    Setting,
    band,
    bandwidths,
    filter_and_detector,
    number,
    reference_dbm,
    switch,
    timing,
    word,
)
from siterack.drivers.rf.source import SourceKind
from siterack.drivers.roles.rf import Detector, ReceiverAbilities, SourceAbilities, Sweep
from siterack.drivers.roles.timing import TimeDomain

DETECTORS: dict[Detector, str] = {
    "peak": "POSitive",
    "quasi-peak": "QPEak",
    "sample": "SAMPle",
    "average": "AVERage",
    "cispr-average": "CAVerage",
}
HIGH_HZ = {
    "ESR3": 3.6e9,
    "ESRP3": 3.6e9,
    "FSV3": 3.6e9,
    "FSU3": 3.6e9,
    "FSV3007": 7.5e9,
    "FPL1007": 7.5e9,
}
"""The models whose range is not the number in their name."""
ESU_POINTS = (155, 313, 625, 1251, 1999, 2501, 5001, 10001, 20001, 30001)
FSP_POINTS = (125, 251, 501, 1001, 2001, 4001, 8001)
FSL_RBW_HZ = bandwidths(300, 10e6, 1, 3)
FSP_RBW_HZ = bandwidths(10, 10e6, 1, 3)
NO_OFFSET = number("generator's level offset", "SOUR:POW:OFFS", 0)
NO_PREAMPLIFIER = switch("preamplifier", "INP:GAIN:STAT", False)
EMI_FILTER = word("filter", "BAND:TYPE", "PULSe", "CISPr")


@dataclass(frozen=True)
class RohdeModel(Model):
    points: range | tuple[int, ...] = range(101, 32002)
    rbw_hz: tuple[float, ...] = bandwidths(10, 10e6, 1, 2, 3, 5)
    emi: bool = True
    """Whether it can have 6 dB filters and the quasi-peak detector."""
    emi_option: str = ""
    cispr_average: bool = True
    """Whether that detector comes with them, in analyser mode."""
    option_for_200_hz: str = ""
    time_domain: bool = False
    time_domain_option: str = ""
    chooses_fft: bool = False
    """Whether it may take FFTs unless told to sweep. On the others FFT is a type of filter."""
    bin_centres: bool = False
    noise_dbm_hz: float = -152
    generator_low_hz: float = 100e3
    generator_high_hz: float = 3e9
    generator_min_dbm: float = -60


def _like_fsl(example: str, names: str) -> RohdeModel:
    return RohdeModel(
        example,
        names,
        rbw_hz=FSL_RBW_HZ,
        option_for_200_hz="B7",
        cispr_average=False,
        noise_dbm_hz=-140,
        generator_low_hz=1e6,
        generator_high_hz=6e9,
        generator_min_dbm=-20,
    )


MODELS = (
    _like_fsl("FSL-6", r"FSL-?\d*"),
    _like_fsl("ESL-3", r"ESL-?\d*"),
    _like_fsl("ZVL-6", r"ZVL-?\d*"),  # With its spectrum option.
    RohdeModel("FSV3007", r"FSVA?30\d\d", chooses_fft=True, emi_option="K54", bin_centres=True),
    RohdeModel("FSV-7", r"FSVA?-?\d*", chooses_fft=True, emi_option="K54", generator_high_hz=7e9),
    RohdeModel("FSW-26", r"FSW-?\d*", chooses_fft=True, emi_option="K54"),
    RohdeModel("FPL1003", r"FPL10\d\d", chooses_fft=True, emi_option="K54", generator_high_hz=7.5e9),
    RohdeModel("ESR-7", r"ESR-?\d*", chooses_fft=True, time_domain=True, generator_high_hz=7e9),
    RohdeModel("ESW-26", r"ESW-?\d*", chooses_fft=True, time_domain=True),
    RohdeModel(
        "ESRP-7", r"ESRP-?\d*", chooses_fft=True, time_domain=True, time_domain_option="K53", generator_high_hz=7e9
    ),
    RohdeModel("ESU-8", r"ESU-?\d*", ESU_POINTS, generator_min_dbm=-30),
    RohdeModel("FSU-8", r"FSU-?\d*", ESU_POINTS, generator_min_dbm=-30, emi=False),
    RohdeModel("ESCI-7", r"ESCI-?\d*", FSP_POINTS, FSP_RBW_HZ, generator_min_dbm=-30, cispr_average=False),
    RohdeModel("ESPI-3", r"ESPI-?\d*", FSP_POINTS, FSP_RBW_HZ, generator_min_dbm=-30, cispr_average=False),
    RohdeModel("FSP-7", r"FSP-?\d*", FSP_POINTS, FSP_RBW_HZ, generator_min_dbm=-30, emi=False),
)


def _high_hz(name: str) -> float:
    """The number in the model's name is its range in whole GHz; FSV3044 is the 44 GHz model of the FSV3000."""
    if listed_hz := HIGH_HZ.get(name.replace("-", "").replace("FSVA", "FSV")):
        return listed_hz
    digits = re.search(r"\d+", name)
    gigahertz = (int(digits[0]) % 100 if digits else 0) or 3
    return {13: 13.6e9, 26: 26.5e9}.get(gigahertz, gigahertz * 1e9)


def _detectors(model: RohdeModel, has_emi: bool) -> tuple[Detector, ...]:
    plain: tuple[Detector, ...] = ("peak", "sample", "average")
    if not has_emi:
        return plain
    return (*plain, "quasi-peak", "cispr-average") if model.cispr_average else (*plain, "quasi-peak")


class Rohde(Analyser[RohdeModel]):
    family = Family("an R&S analyser or receiver", r"Rohde.Schwarz", MODELS)
    overload_queries = ("STAT:QUES:POW:COND?", "STAT:QUES:POW?")
    overload_bits = 1 | 4 | 8
    _has_preamplifier = False

    def find_abilities(self, wire: Exchange) -> ReceiverAbilities:
        model, instrument = self.model, self.instrument
        options = instrument.words(wire, "*OPT?") | {""}
        self._has_preamplifier = instrument.accepts(wire, NO_PREAMPLIFIER)
        # Some firmware has the filters without the option.
        has_emi = model.emi and (model.emi_option in options or instrument.accepts(wire, EMI_FILTER))
        emi_rbw_hz = (200, 9e3, 120e3, 1e6) if model.option_for_200_hz in options else (9e3, 120e3, 1e6)
        return ReceiverAbilities(
            low_hz=9e3,
            high_hz=_high_hz(instrument.model_name),
            points=model.points,
            rbw_hz=model.rbw_hz,
            emi_rbw_hz=emi_rbw_hz if has_emi else (),
            detectors=_detectors(model, has_emi),
            max_attenuation_db=50,
            overload_query=True,
            time_domain=TimeDomain() if model.time_domain and model.time_domain_option in options else None,
            emi_option=model.emi_option,
            time_domain_option=model.time_domain_option,
            noise_dbm_hz=model.noise_dbm_hz,
            bin_centres=model.bin_centres,
            longest_sweep_s=16000,
        )

    def source_kind(self) -> SourceKind:
        return SourceKind(
            self._generator_abilities,
            plain=(NO_OFFSET,),
            plain_when_on=(switch("normalisation", "CORR:STAT", False),),
            is_fitted=lambda wire: self.instrument.accepts(wire, NO_OFFSET),  # The offset only relabels the level.
            level_step_db=1,
            survey_queries=("SOUR:POW? MIN", "SOUR:POW? MAX", "SOUR:POW:OFFS?", "CORR:STAT?"),
        )

    def mode(self, time_domain: bool) -> Setting:
        return word("mode", "INST:SEL", "RECeiver" if time_domain else "SANalyzer")

    def settings(self, sweep: Sweep) -> list[Setting]:
        trace = [
            word("trace format", "FORM", "REAL,32"),
            word("unit", "CALC:UNIT:POW", "DBM"),
            word("trace mode", "DISP:TRAC:MODE", "WRITe"),
            number("sweep count", "SWE:COUN", 1),
            number("input impedance", "INP:IMP", 50),
        ]
        chosen_filter = EMI_FILTER if sweep.emi_filter else word("filter", "BAND:TYPE", "NORMal")
        detection = filter_and_detector("DET", DETECTORS[sweep.detector], chosen_filter)
        if sweep.time_domain:
            return [*scan.SINGLE_SCAN, *trace, *detection, *scan.settings(sweep, self._has_preamplifier)]
        return [
            switch("continuous sweep", "INIT:CONT", False),
            *trace,
            number("reference offset", "DISP:WIND:TRAC:Y:RLEV:OFFS", 0),
            number("frequency offset", "FREQ:OFFS", 0),
            *band(sweep),
            number("point count", "SWE:POIN", sweep.points),
            *([word("sweep type", "SWE:TYPE", "SWEep")] if self.model.chooses_fft else []),
            *detection,
            number("bandwidth", "BAND", sweep.rbw_hz),
            switch("video bandwidth coupling", "BAND:VID:AUTO", True),
            *([NO_PREAMPLIFIER] if self._has_preamplifier else []),
            number("attenuation", "INP:ATT", sweep.attenuation_db),
            number("reference level", "DISP:WIND:TRAC:Y:RLEV", reference_dbm(sweep), 0.05),
            timing(sweep),
        ]

    def commands_to_start(self) -> tuple[str, ...]:
        return scan.START if self.configured.actual.time_domain else self.start_commands

    def survey_queries(self, sweep: Sweep) -> tuple[str, ...]:
        if sweep.time_domain:
            return scan.SURVEY_QUERIES
        return ("SWE:DUR?", "SWE:POIN? MAX", "FREQ:STOP? MAX", "INP:ATT? MAX", "CORR:TRAN?", "SYST:ERR?")

    def axis_hz(self, wire: Exchange, sweep: Sweep) -> Floats:
        """An FSV3000 may put its points at the centres of the bins, so it is asked where they are."""
        if sweep.time_domain:
            return scan.axis_hz(sweep)
        if not (sweep.span_hz and self.model.bin_centres):
            return super().axis_hz(wire, sweep)
        self.allow_for(wire, 2 * sweep.points)
        wire.write(":FORM REAL,64;:TRAC:X? TRACE1;:FORM REAL,32")
        frequency_hz = self.floats(wire.read_block(), "<f8")
        ends = len(frequency_hz) == sweep.points and sweep.start_hz - 1 <= frequency_hz[0] < frequency_hz[-1]
        if not ends or frequency_hz[-1] > sweep.stop_hz + 1 or not np.ptp(np.diff(frequency_hz)) < 1:
            raise self.bad_trace("frequencies that are not those of the sweep")
        return frequency_hz

    def read_dbm(self, wire: Exchange) -> Floats:
        wire.write("TRAC? TRACE1")
        level_dbm = self.floats(wire.read_block(), "<f4")
        sweep = self.configured.actual
        return scan.on_the_steps(sweep, level_dbm) if sweep.time_domain else level_dbm

    def _generator_abilities(self, instrument: Instrument, _: Exchange) -> SourceAbilities:
        model = self.model
        high_hz = min(_high_hz(instrument.model_name), model.generator_high_hz)
        return SourceAbilities(model.generator_low_hz, high_hz, model.generator_min_dbm, 0, True)
