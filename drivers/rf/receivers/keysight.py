"""Keysight X-series analysers and receivers, in swept-analyser mode.

Byte order, detectors, trace types, the attenuator's steps, the EMC standard and the options that it needs rest on the
manuals; the other settings on two public drivers, and the overload query on three public programs. `BAND:TYPE DB6` is
not used: it only renames the ordinary filters. Unconfirmed: the receivers' identify replies; `EMC:STAN NONE`; the
frequency options but 526; the offset, impedance and correction commands. The receivers' own scans are not used. This
driver has run only against an emulator.
"""

from dataclasses import dataclass

from siterack.drivers.links.base import Exchange
from siterack.drivers.rf.analyser import Analyser, Floats
from siterack.drivers.rf.models import Family, Model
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
from siterack.drivers.roles.rf import Detector, ReceiverAbilities, Sweep

NO_PREAMPLIFIER = switch("preamplifier", "POW:GAIN:STAT", False)
CISPR = word("EMC standard", "EMC:STAN", "CISPr")
VOLTAGE_AVERAGE = word("kind of average", "AVER:TYPE", "SCALar")
DETECTORS: dict[Detector, str] = {
    "peak": "POSitive",
    "quasi-peak": "QPEak",
    "average": "AVERage",
    "cispr-average": "EAVerage",
}
HIGH_HZ_BY_OPTION = {
    "507": 7e9,
    "508": 8.4e9,
    "513": 13.6e9,
    "526": 26.5e9,
    "532": 32e9,
    "543": 43e9,
    "544": 44e9,
    "550": 50e9,
}


@dataclass(frozen=True)
class KeysightModel(Model):
    is_receiver: bool = False
    """A receiver has the CISPR filters and detectors without an option."""
    coarse_attenuator: bool = False
    """In steps of 10 dB, unless it has option FSA."""
    max_attenuation_db: float = 70
    high_hz: float = 3.6e9
    """With the least of its frequency options."""
    noise_dbm_hz: float = -150


MODELS = (
    KeysightModel("N9000B", "N9000[AB]", coarse_attenuator=True, max_attenuation_db=50, high_hz=3e9, noise_dbm_hz=-147),
    KeysightModel("N9010B", "N9010[AB]", coarse_attenuator=True, max_attenuation_db=50),
    KeysightModel("N9020A", "N9020[AB]"),
    KeysightModel("N9030B", "N9030[AB]"),
    KeysightModel("N9040B", "N9040B"),
    KeysightModel("N9038A", "N9038[AB]", is_receiver=True),
    KeysightModel("N9048B", "N9048B", is_receiver=True),
)


class KeysightX(Analyser[KeysightModel]):
    family = Family("a Keysight X-series analyser", "Agilent|Keysight", MODELS)
    overload_queries = ("STAT:QUES:INT:COND?", "STAT:QUES:INT?")
    overload_bits = 16 | 32
    _has_emc = _has_preamplifier = False

    def find_abilities(self, wire: Exchange) -> ReceiverAbilities:
        model, instrument = self.model, self.instrument
        options = instrument.words(wire, "*OPT?")
        # The application N6141A brings the standard too, and need not be listed as an option.
        self._has_emc = model.is_receiver or "EMC" in options or instrument.accepts(wire, CISPR)
        self._has_preamplifier = instrument.accepts(wire, NO_PREAMPLIFIER)
        return ReceiverAbilities(
            low_hz=9e3,
            high_hz=max(HIGH_HZ_BY_OPTION.get(option, model.high_hz) for option in options | {""}),
            points=range(2, 20002),
            rbw_hz=bandwidths(1, 3e6, 1, 2, 3),
            emi_rbw_hz=(200, 9e3, 120e3, 1e6) if self._has_emc else (),
            detectors=tuple(DETECTORS) if self._has_emc else ("peak", "average"),
            max_attenuation_db=model.max_attenuation_db,
            overload_query=True,
            attenuation_step_db=10 if model.coarse_attenuator and "FSA" not in options else 2,
            emi_option="EMC",
            noise_dbm_hz=model.noise_dbm_hz,
            longest_sweep_s=4000,
        )

    def mode(self, time_domain: bool) -> Setting:
        return word("mode", "INST:SEL", "SA")

    def settings(self, sweep: Sweep) -> list[Setting]:
        return [
            Setting("measurement", ("CONF:SAN:NDEF",), "CONF?", ("SANalyzer",)),
            switch("continuous sweep", "INIT:CONT", False),
            word("trace format", "FORM:DATA", "REAL,32"),
            word("byte order", "FORM:BORD", "SWAPped"),
            word("trace mode", "TRAC1:TYPE", "WRITe"),
            switch("trace update", "TRAC1:UPD", True),
            number("reference offset", "DISP:WIND:TRAC:Y:RLEV:OFFS", 0),
            number("external gain", "CORR:SA:GAIN", 0),
            switch("corrections", "CORR:CSET:ALL", False),
            number("input impedance", "CORR:IMP", 50),
            number("frequency offset", "FREQ:OFFS", 0),
            *band(sweep),
            number("point count", "SWE:POIN", sweep.points),
            word("sweep type", "SWE:TYPE", "SWEep"),
            *filter_and_detector("DET:TRAC1", DETECTORS[sweep.detector], *self._filter(sweep)),
            *([VOLTAGE_AVERAGE] if sweep.detector == "average" else []),
            word("unit", "UNIT:POW", "DBM"),
            number("bandwidth", "BAND", sweep.rbw_hz),
            switch("video bandwidth coupling", "BAND:VID:AUTO", True),
            *([NO_PREAMPLIFIER] if self._has_preamplifier else []),
            number("attenuation", "POW:ATT", sweep.attenuation_db),
            number("reference level", "DISP:WIND:TRAC:Y:RLEV", reference_dbm(sweep), 0.05),
            timing(sweep),
        ]

    def survey_queries(self, sweep: Sweep) -> tuple[str, ...]:
        return ("INST:CAT?", "SWE:POIN? MAX", "FREQ:STOP? MAX", "POW:ATT? MAX", "POW:ATT:STEP?", "SYST:ERR?")

    def read_dbm(self, wire: Exchange) -> Floats:
        wire.write("TRAC? TRACE1")
        return self.floats(wire.read_block(), "<f4")

    def _filter(self, sweep: Sweep) -> list[Setting]:
        """The CISPR standard brings its own filters, and under it the type of bandwidth is an error."""
        if sweep.emi_filter:
            return [CISPR]
        no_standard = [word("EMC standard", "EMC:STAN", "NONE")] if self._has_emc else []
        return [*no_standard, word("filter", "BAND:TYPE", "DB3")]
