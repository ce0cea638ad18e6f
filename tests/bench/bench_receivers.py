"""How near each receiver's planning estimates come to the time that its emulator takes, at real speed."""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor

from siterack.daemon.rack.radio import Tone
from siterack.drivers.roles.rf import Sweep
from tests.daemon.rack.test_radio import radio_of
from tests.drivers.rf.emulated_rack import LEVEL_DBM, RACKS, rack_of

REPEATS = 5
LOW, HIGH = Sweep(30e6, 300e6, 541, 30e3), Sweep(300e6, 1e9, 701, 30e3)
PRESCAN = Sweep(30e6, 1e9, 16167, 120e3, emi_filter=True, time_s=0.97)
SCAN = Sweep(30e6, 1e9, 0, 120e3, emi_filter=True, time_domain=True, dwell_s=0.05)
CYCLES = {"two bands in turn": [LOW, HIGH], "swept prescan": [PRESCAN], "time-domain scan": [SCAN]}


def _cycle_s(radio, sweeps, tone):
    began_s = time.monotonic()
    for sweep in sweeps:
        radio.tune(sweep, tone)
        radio.sweep()
        radio.fetch()
    return time.monotonic() - began_s


def _rows_of(name):
    rows = []
    with rack_of(RACKS[name], speed=1) as rack:
        radio, _ = radio_of(rack, speed=1)
        can = rack.receiver.abilities
        for title, sweeps in CYCLES.items():
            if can.refusal(sweeps[0]):
                continue
            tone = Tone(LEVEL_DBM) if rack.source.abilities.tracking and not sweeps[0].emi_filter else None
            taken_s = statistics.median(_cycle_s(radio, sweeps, tone) for _ in range(REPEATS))
            planned_s = sum(can.duration_s(sweep, after=sweeps[index - 1]) for index, sweep in enumerate(sweeps))
            holds = abs(planned_s / taken_s - 1) < 0.2
            rows.append((f"{name}, {title}", f"{taken_s:.3f} s", f"planned {planned_s:.3f} s", "within 20 %", holds))
    return rows


def rows():
    with ThreadPoolExecutor(3) as pool:
        for found in pool.map(_rows_of, RACKS):
            yield from found
