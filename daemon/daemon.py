"""Puts the daemon together, serves until it is told to end, and leaves the rack safe."""

import logging
import signal
import sys
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

from siterack.daemon.config import Config
from siterack.daemon.jobs.checks import JobChecks
from siterack.daemon.jobs.set_up import SetUpWork
from siterack.daemon.jobs.worker import Worker
from siterack.daemon.rack.interlock import Interlock
from siterack.daemon.rack.operator import Operator
from siterack.daemon.rack.rack import Rack
from siterack.daemon.rack.site_work import SiteWork
from siterack.daemon.server.dispatch import Dispatcher
from siterack.daemon.server.handlers import Handlers
from siterack.daemon.server.loop import Server
from siterack.daemon.server.rack_handlers import RackHandlers
from siterack.daemon.server.sockets import Sockets
from siterack.daemon.service import logs
from siterack.daemon.service.event_log import RackLog
from siterack.daemon.service.systemd import Notifier
from siterack.daemon.simulation import Simulated
from siterack.daemon.status import STOPPED, Facts, LiveStatus
from siterack.daemon.store.database import owning
from siterack.daemon.store.keys import AdmittedKeys
from siterack.daemon.store.store import Store
from siterack.drivers.clock import Clock
from siterack.protocol import VERSION
from siterack.protocol.methods import Nothing
from siterack.protocol.state import Fault

log = logging.getLogger(__name__)

_SWITCH_S = 0.0005  # How long a busy thread may keep the interpreter from one that has a stop to pass on.
_SHUTDOWN_S = 20.0
_HANDLERS_S = 3.0
_SERVER_PATIENCE_S = 5.0
_WORKER_PATIENCE = 20  # Link time-outs, which it may lawfully sit through in a row while a device fails.


def serve(config: Config, listen: str, state_dir: Path) -> None:
    sys.setswitchinterval(_SWITCH_S)
    log_filter, notifier = logs.start(), Notifier()
    with ExitStack() as stack:
        stack.enter_context(owning(state_dir))
        sockets = stack.enter_context(closing(Sockets(listen, AdmittedKeys(state_dir), config.daemon.require_keys)))
        server, status, interlock = _assemble(config, sockets, state_dir, stack)
        worker_patience_s = max(_WORKER_PATIENCE * device.timeout_s for device in config.devices.values())

        def alive() -> bool:
            now_s = time.monotonic()
            return now_s - server.heartbeat_s < _SERVER_PATIENCE_S and now_s - interlock.heartbeat_s < worker_patience_s

        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: server.shut_down())
        log_filter.current_job = lambda: job.id if (job := status.facts.job) else None
        log.info("siterackd %s serves %s%s", VERSION, listen, ", to admitted keys only" * sockets.secured)
        notifier.start(lambda: status.facts.message, alive)
        stack.callback(notifier.close)
        server.serve()


def _assemble(
    config: Config, sockets: Sockets, state_dir: Path, stack: ExitStack
) -> tuple[Server, LiveStatus, Interlock]:
    simulation = config.simulation
    simulated = Simulated(simulation.control) if simulation else None
    config = simulated.complete(config) if simulated else config
    status, wake = LiveStatus(Facts(site=config.site.name)), threading.Event()
    interlock = Interlock(status, Clock(simulation.speed if simulation else 1.0))

    store = Store(state_dir, status, sockets.publish, wake.set)
    stack.callback(store.database.close)
    store.queue.hold("The daemon ended while the job ran")
    if latched := store.database.setting("latched"):
        status.post(latched=Fault.model_validate(latched))

    operator = Operator(store, status, interlock, wake.set)
    work = SiteWork(operator)
    if simulation and simulated:
        simulated.stock(store.library)
        work = SiteWork(operator, simulated.control, needs_person=simulation.prompts)

    rack = Rack(config, interlock, status, work)
    stack.callback(rack.close)
    set_up = SetUpWork(rack, store.database, status)
    worker, rack_log = Worker(rack, set_up, store, status, wake), RackLog(store, status)

    def stop(sender: str) -> None:
        interlock.latch(STOPPED)
        rack_log.later(lambda: store.audit.record(sender, "stop", Nothing()))

    checks = JobChecks(rack, set_up, status, store.library, store.records)
    handlers = Handlers(RackHandlers(rack, worker, checks, store, status), checks, store, status, wake)
    server = Server(sockets, Dispatcher(handlers.table, store), status, interlock, stop)
    worker.start()
    rack_log.start()
    stack.callback(rack_log.close)
    stack.callback(server.close, _HANDLERS_S)
    stack.callback(worker.close, _SHUTDOWN_S)
    return server, status, interlock
