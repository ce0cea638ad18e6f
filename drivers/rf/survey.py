"""Harmless questions and short sweeps, whose recorded dialogue shows what a real instrument does."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from siterack.drivers.clock import Clock
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.links import dialogue
from siterack.drivers.rf.instrument import Instrument
from siterack.drivers.roles.rf import Receiver, Sweep

TRIAL_SWEEPS = {
    "an ordinary sweep": Sweep(30e6, 300e6, 625, 100e3),
    "a sweep with the sample detector": Sweep(100e6, 101e6, 101, 10e3, detector="sample"),
    "a sweep through the 6 dB filter": Sweep(30e6, 300e6, 625, 120e3, emi_filter=True),
    "quasi-peak in zero span": Sweep(100e6, 100e6, 101, 120e3, 10, "quasi-peak", emi_filter=True, time_s=1.0),
    "a time-domain scan": Sweep(30e6, 130e6, 0, 120e3, emi_filter=True, time_domain=True, dwell_s=0.05),
    "the same with quasi-peak": Sweep(30e6, 50e6, 0, 120e3, 10, "quasi-peak", True, time_domain=True, dwell_s=1.0),
    "the average above 1 GHz": Sweep(1.2e9, 1.2e9, 101, 1e6, 10, "average", emi_filter=True, time_s=0.1),
    "the CISPR average": Sweep(1.2e9, 1.2e9, 101, 1e6, 10, "cispr-average", emi_filter=True, time_s=1.0),
    "an ordinary sweep again": Sweep(30e6, 300e6, 625, 100e3),
}
_POLL_S = 0.02


def ask_each(instrument: Instrument, queries: Iterable[str]) -> None:
    """Silence is an answer too: the link notes it in the dialogue, and is opened again."""
    for query in queries:
        instrument.link.open()
        with suppress(PassingError), instrument.hold() as wire:
            instrument.ask(wire, [], [query])
    instrument.link.open()


@contextmanager
def line_by_line(instrument: Instrument) -> Iterator[None]:
    """Repeat what has failed with one command to a line: the reply to a long line does not show which was at fault."""
    dialogue.remark("Once more, with one command to a line.")
    compound, instrument.compound = instrument.compound, False
    try:
        with suppress(DeviceError):
            yield
    finally:
        instrument.compound = compound


def try_each_sweep(receiver: Receiver, instrument: Instrument, queries_after: Callable[[Sweep], Iterable[str]]) -> None:
    asked: list[str] = []
    for title, sweep in TRIAL_SWEEPS.items():
        if receiver.abilities.refusal(sweep):
            continue
        succeeded = _try_sweep(receiver, instrument.clock, title, sweep)
        if not succeeded:
            with line_by_line(instrument):
                receiver.connect()
                receiver.configure(sweep)
        queries = [query for query in queries_after(sweep) if query not in asked]
        ask_each(instrument, queries)
        asked += queries
        if not succeeded:
            receiver.connect()


def _try_sweep(receiver: Receiver, clock: Clock, title: str, sweep: Sweep) -> bool:
    """Make one sweep, and note how it went. False if it failed."""
    dialogue.remark(f"Trying {title}.")
    try:
        receiver.configure(sweep)
        began_s = clock.now()
        expected_s = receiver.start()
        while not receiver.done():
            if clock.real(clock.now() - began_s - 3 * expected_s) > 10:
                raise PassingError("sweep-overdue", "its sweep does not end", "Check its trigger.")
            time.sleep(clock.real(_POLL_S))
        taken_s = clock.now() - began_s
        level_dbuv = receiver.fetch().level_dbuv
    except DeviceError as error:
        dialogue.remark(f"It failed: {error} [{error.code}]")
        return False
    dialogue.remark(
        f"It took {taken_s:.3f} s, where {expected_s:.3f} s were expected, and gave {len(level_dbuv)} points "
        f"from {level_dbuv.min():.1f} to {level_dbuv.max():.1f} dBuV."
    )
    return True
