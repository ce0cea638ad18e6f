"""The time-domain scan of the R&S ESR, ESW and ESRP, in receiver mode.

The mode and scan type rest on two public drivers, and the scan table, the measurement time and the start on one. The
step of a quarter of the bandwidth is that of an ESRP's exported trace; a trace of another length is refused.
Unconfirmed: the number of ranges, the auto-ranging and preamplifier commands, every read-back, that the overload
register covers a scan, and how long a scan takes. This has run only against an emulator.
"""

import numpy as np

from siterack.drivers.rf.analyser import Floats
from siterack.drivers.rf.settings import Setting, band, number, switch, word
from siterack.drivers.roles.rf import Sweep
from siterack.drivers.roles.timing import TimeDomain

SINGLE_SCAN = (
    switch("continuous scan", "INIT2:CONT", False),
    word("scan type", "FREQ:MODE", "TDOMain"),
    number("number of scan ranges", "SCAN:RANG", 1),
)
START = ("ABOR", "*CLS", "INIT2", "*OPC")
SURVEY_QUERIES = ("SCAN1:STEP?", "SCAN1:TIME?", "SCAN:TDOM? MAX", "SCAN1:INP:TYPE?", "SWE:TIME?")
_LOWEST_START_HZ = 9e3


def settings(sweep: Sweep, has_preamplifier: bool) -> list[Setting]:
    """The scan table: one range, with nothing left to auto-ranging."""
    assert sweep.dwell_s
    no_preamplifier = [
        switch("automatic preamplifier", "SCAN1:INP:GAIN:AUTO", False),
        switch("preamplifier", "SCAN1:INP:GAIN:STAT", False),
    ]
    return [
        *band(sweep),
        *_range(sweep),
        number("bandwidth", "SCAN1:BAND:RES", sweep.rbw_hz),
        switch("auto-ranging", "SCAN1:INP:ATT:AUTO", False),
        number("attenuation", "SCAN1:INP:ATT", sweep.attenuation_db),
        *(no_preamplifier if has_preamplifier else []),
        number("dwell", "SCAN:TDOM", sweep.dwell_s, sweep.dwell_s / 1000),
    ]


def axis_hz(sweep: Sweep) -> Floats:
    return sweep.start_hz + TimeDomain().step_hz(sweep.rbw_hz) * np.arange(sweep.points, dtype=np.float64)


def on_the_steps(sweep: Sweep, level_dbm: Floats) -> Floats:
    """Where the last step falls short of the stop frequency, the receiver may add a point there. The higher counts."""
    falls_short = sweep.stop_hz - axis_hz(sweep)[-1] > 1
    if falls_short and len(level_dbm) == sweep.points + 1:
        return np.append(level_dbm[:-2], level_dbm[-2:].max())
    return level_dbm


def _range(sweep: Sweep) -> list[Setting]:
    """In an order in which the start never passes the stop, wherever the range was before."""
    start, stop = f"SCAN1:STAR {sweep.start_hz:.12g}", f"SCAN1:STOP {sweep.stop_hz:.12g}"
    return [
        Setting("range's start", (f"SCAN1:STAR {_LOWEST_START_HZ:g}", stop, start), "SCAN1:STAR?", sweep.start_hz, 1),
        Setting("range's stop", (), "SCAN1:STOP?", sweep.stop_hz, 1),
    ]
