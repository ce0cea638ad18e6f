"""Signal generators stepped in frequency: R&S SMB100A, Keysight MXG and HP 8648.

Frequency, level and output rest on public drivers: two for the SMB, one each for the others. Unconfirmed: the MXG's
identify reply, the modulation and frequency-mode commands, the 8648's `DBM` suffix, and that `*OPC?` waits for the
output to settle. The SMB's frequency options are named in its manual and a public driver; their ranges, the MXG's
options and all levels are recalled. These drivers have run only against emulators.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from siterack.drivers.clock import Clock
from siterack.drivers.links.base import Exchange, LinkFactory
from siterack.drivers.rf.instrument import Instrument
from siterack.drivers.rf.models import Family, Model
from siterack.drivers.rf.settings import number, switch, word
from siterack.drivers.rf.source import Generator, SourceKind
from siterack.drivers.roles.rf import SourceAbilities

NO_OFFSET = number("level offset", "SOUR:POW:LEV:IMM:OFFS", 0)
ABSOLUTE_LEVEL = switch("level reference", "POW:REF:STAT", False)
FIXED_FREQUENCY = word("frequency mode", "SOUR:FREQ:MODE", "CW", "FIXed")
SURVEY_QUERIES = ("*OPT?", "SOUR:FREQ:MODE?", "SOUR:FREQ? MAX", "SOUR:POW? MIN", "SOUR:POW? MAX")
HP_HIGH_HZ = {"8648A": 1e9, "8648B": 2e9, "8648C": 3.2e9, "8648D": 4e9}
SMB_HIGH_HZ = {
    "B101": 1.1e9,
    "B102": 2.2e9,
    "B103": 3.2e9,
    "B106": 6e9,
    "B112": 12.75e9,
    "B112L": 12.75e9,
    "B120": 20e9,
    "B120L": 20e9,
    "B131": 31.8e9,
    "B140": 40e9,
    "B140N": 40e9,
}
MXG_HIGH_HZ = {"501": 1e9, "503": 3e9, "506": 6e9, "513": 13e9, "520": 20e9, "532": 31.8e9, "540": 40e9}


def _with_options(
    least: SourceAbilities, high_hz: Mapping[str, float], instrument: Instrument, wire: Exchange
) -> SourceAbilities:
    """An option sets the top frequency. The microwave models begin higher, and give less power."""
    options = instrument.words(wire, "*OPT?")
    top_hz = max((high_hz[option] for option in options if option in high_hz), default=least.high_hz)
    if instrument.model_name == "SMB100B" and "B103" in options:
        top_hz = 3e9
    if top_hz > 6e9:
        return replace(least, low_hz=max(least.low_hz, 100e3), high_hz=top_hz, max_dbm=8)
    return replace(least, high_hz=top_hz)


SMB = SourceKind(
    partial(_with_options, SourceAbilities(9e3, 1.1e9, -120, 18, tracking=False), SMB_HIGH_HZ),
    plain=(NO_OFFSET, FIXED_FREQUENCY, switch("modulation", "SOUR:MOD:ALL:STAT", False)),
    level_unit=" DBM",
    survey_queries=SURVEY_QUERIES,
)
MXG = SourceKind(
    partial(_with_options, SourceAbilities(250e3, 1e9, -110, 13, tracking=False), MXG_HIGH_HZ),
    plain=(NO_OFFSET, ABSOLUTE_LEVEL, FIXED_FREQUENCY, switch("modulation", "OUTP:MOD:STAT", False)),
    level_unit=" DBM",
    survey_queries=SURVEY_QUERIES,
)
HP = SourceKind(
    lambda instrument, _: SourceAbilities(100e3, HP_HIGH_HZ[instrument.model_name], -136, 10, tracking=False),
    level="POW:AMPL",
    frequency="FREQ:CW",
    plain=(
        ABSOLUTE_LEVEL,
        *(switch(f"{kind} modulation", f"{kind}:STAT", False) for kind in ("AM", "FM", "PM")),
    ),
    frequency_step_hz=10,
    level_unit=" DBM",
    frequency_unit=" HZ",
)

GENERATORS = {
    "rs-smb": (Family("an R&S SMB100", "Rohde.Schwarz", (Model("SMB100A", "SMB100[AB]"),)), SMB),
    "keysight-mxg": (Family("a Keysight MXG", "Agilent|Keysight", (Model("N5181A", "N518[123][AB]"),)), MXG),
    "hp-8648": (Family("an HP 8648", "Hewlett.Packard|Agilent", (Model("8648C", "8648[A-D]"),)), HP),
}


def build_generator(driver: str, link_factory: LinkFactory, clock: Clock, treat_as: str | None) -> Generator:
    family, kind = GENERATORS[driver]
    return Generator(Instrument(link_factory(Instrument.framing), family, treat_as, clock), kind)
