"""`siterackd` with a stopwatch from each trace's arrival to its publication. The times are printed as it ends."""

import atexit
import time

from siterack.daemon.main import main
from siterack.daemon.store.events import EventLog
from siterack.drivers.links.wire import Wire

arrived_s, took_s = [0.0], []
read_block, show = Wire.read_block, EventLog.show


def timed_read(*arguments, **options):
    block = read_block(*arguments, **options)
    arrived_s[0] = time.perf_counter()
    return block


def timed_show(*arguments):
    show(*arguments)
    took_s.append(time.perf_counter() - arrived_s[0])


Wire.read_block, EventLog.show = timed_read, timed_show
atexit.register(lambda: print(*took_s))
main()
