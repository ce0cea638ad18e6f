"""How soon a stop is on the wire, and what a link costs over the bare library. Both ends share this machine."""

import statistics
import threading
import time
from contextlib import suppress

import serial

from siterack.drivers.errors import PassingError
from tests.support.sim import PORTS, simulated_rack

REPEATS = 200


def _stop_ms(sim, stop):
    """From the call until the simulator has the command. Linux's monotonic clock is the same in both processes."""
    began_s = time.monotonic()
    stop()
    return (sim.control.call("state")["mast_stops_monotonic_s"][-1] - began_s) * 1000


def _median_stop_ms(sim, stop):
    return statistics.median(_stop_ms(sim, stop) for _ in range(REPEATS))


def _stuck_stop_ms(sim, mast):
    """The worst case: the read has only just begun."""
    sim.control.call("inject", device="mast", fault="missing", match="CP?")
    mast.connect()
    holding = threading.Event()

    def read():
        with suppress(PassingError), mast.link.hold():
            holding.set()
            mast.position()

    reader = threading.Thread(target=read)
    reader.start()
    holding.wait()
    taken_ms = _stop_ms(sim, mast.stop)
    reader.join()
    return taken_ms


def _bare_stop_ms():
    with simulated_rack(speed=1, roles=["mast"]) as (sim, devices):
        devices.mast.close()
        with serial.Serial(sim.devices["mast"]["link"], 115200, timeout=2) as port:
            return _median_stop_ms(sim, lambda: (port.write(b"1A:ST\r"), port.readline()))


def rows():
    bare = f"bare pyserial {_bare_stop_ms():.2f} ms"
    for port in PORTS:
        with simulated_rack({"rack": {"positioner_port": port}}, speed=1, roles=["mast"]) as (sim, devices):
            healthy_ms = _median_stop_ms(sim, devices.mast.stop)
            stuck_ms = max(_stuck_stop_ms(sim, devices.mast) for _ in range(3))
        bound_ms = 350 if port == "prologix" else 150
        yield f"stop to wire, {port}, median", f"{healthy_ms:.2f} ms", bare, "under 1 ms", healthy_ms < 1
        what = f"stop behind a stuck read, {port}, worst of 3"
        yield what, f"{stuck_ms:.0f} ms", "time-out 2000 ms", f"under {bound_ms} ms", stuck_ms < bound_ms
