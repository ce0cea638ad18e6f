"""Puts the daemon together, serves until it is told to end, and leaves the rack safe."""

import faulthandler
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from siterack.daemon.config import Config, ConfigError
from siterack.daemon.jobs.checks import JobChecks
from siterack.daemon.jobs.set_up import SetUpWork
from siterack.daemon.jobs.worker import Worker
from siterack.daemon.rack.interlock import Interlock
from siterack.daemon.rack.operator import Operator
from siterack.daemon.rack.rack import Rack
from siterack.daemon.rack.site_work import SiteWork
from siterack.daemon.server import first_release
from siterack.daemon.server.dispatch import Dispatcher
from siterack.daemon.server.handlers import Handlers
from siterack.daemon.server.loop import Server
from siterack.daemon.server.rack_handlers import RackHandlers
from siterack.daemon.server.sockets import Sockets
from siterack.daemon.service import logs, safe
from siterack.daemon.service.clock import ClockWatch
from siterack.daemon.service.event_log import Background, RackLog
from siterack.daemon.service.health import Health
from siterack.daemon.service.job_log import JobLog
from siterack.daemon.service.liveness import Liveness, Watched
from siterack.daemon.service.systemd import Notifier, notify
from siterack.daemon.simulation import Simulated
from siterack.daemon.status import STOPPED, Facts, LiveStatus
from siterack.daemon.store.database import StorageError, owning
from siterack.daemon.store.keys import AdmittedKeys
from siterack.daemon.store.reserve import Reserve, disk_full
from siterack.daemon.store.store import Store
from siterack.drivers.clock import Clock
from siterack.protocol import VERSION
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import Nothing
from siterack.protocol.state import Fault

log = logging.getLogger(__name__)

_SWITCH_S = 0.0005  # How long a busy thread may keep the interpreter from one that has a stop to pass on.
_SHUTDOWN_S = 20.0
_HANDLERS_S = 3.0
_SERVER_PATIENCE_S, _ACTIVE_SERVER_PATIENCE_S = 5.0, 4.0
# In link time-outs, which the worker may lawfully sit through in a row while a device fails.
_WORKER_PATIENCE, _ACTIVE_WORKER_PATIENCE = 20, 4
_USUAL_TIMEOUT_S = 2.0


@dataclass(frozen=True)
class _Parts:
    server: Server
    worker: Worker
    status: LiveStatus
    interlock: Interlock


def serve(config: Config, listen: str, state_dir: Path, config_path: Path | None) -> None:
    sys.setswitchinterval(_SWITCH_S)
    faulthandler.enable()  # The watchdog ends a hung daemon with SIGABRT: each thread then says where it was.
    log_filter, notifier = logs.start(), Notifier()
    with ExitStack() as stack:
        stack.enter_context(owning(state_dir))
        stack.callback(notify, "STATUS=Ended")
        sockets = stack.enter_context(closing(Sockets(listen, AdmittedKeys(state_dir), config.daemon.require_keys)))
        parts = _assemble(config, config_path, sockets, state_dir, stack)
        status = parts.status
        _handle_signals(parts.server)
        log_filter.current_job = lambda: job.id if (job := status.facts.job) else None
        log.info("siterackd %s serves %s%s", VERSION, listen, ", to admitted keys only" if sockets.secured else "")
        status.on_activity = notifier.note_activity
        notifier.start(lambda: status.facts.headline, _liveness(config, parts).all_alive, lambda: status.facts.active)
        stack.callback(notifier.close)
        parts.server.serve()


def _handle_signals(server: Server) -> None:
    """SIGHUP means that a terminal has closed. Without one it asks for a reload, and must not end the service."""
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: server.shut_down())
    if not any(map(os.isatty, (0, 1, 2))):
        signal.signal(signal.SIGHUP, lambda *_: log.warning("SIGHUP is ignored. To read the configuration, restart."))


def _liveness(config: Config, parts: _Parts) -> Liveness:
    timeout_s = max(_USUAL_TIMEOUT_S, *(device.timeout_s for device in config.devices.values()))
    server = Watched(
        "server",
        threading.get_ident(),
        lambda: parts.server.heartbeat_s,
        _SERVER_PATIENCE_S,
        _ACTIVE_SERVER_PATIENCE_S,
    )
    worker = Watched(
        "worker",
        parts.worker.thread_id,
        lambda: parts.interlock.heartbeat_s,
        _WORKER_PATIENCE * timeout_s,
        _ACTIVE_WORKER_PATIENCE * timeout_s,
    )
    return Liveness([server, worker], parts.status, parts.interlock)


def _assemble(config: Config, config_path: Path | None, sockets: Sockets, state_dir: Path, stack: ExitStack) -> _Parts:
    simulation = config.simulation
    simulated = Simulated(simulation.control) if simulation else None
    config = simulated.complete(config) if simulated else config
    status, wake = LiveStatus(Facts(site=config.site.name)), threading.Event()
    interlock = Interlock(status, Clock(simulation.speed if simulation else 1.0))
    background, reserve = Background(), Reserve(state_dir)

    job_log = JobLog(lambda frame: sockets.publish(first_release.published(frame)), background)
    store = _open_store(state_dir, status, reserve, job_log.publish, wake.set)
    stack.callback(store.database.close)
    health = Health(ClockWatch(store.database, state_dir), reserve, status)
    health.look()  # Before anything is stamped with the clock's time.
    store.queue.hold("The daemon ended while the job ran")
    safe.remember(config, state_dir)

    operator = Operator(store, status, interlock, wake.set)
    work = SiteWork(operator)
    if simulation and simulated:
        simulated.stock(store.library)
        work = SiteWork(operator, simulated.control, needs_person=simulation.prompts)

    rack = Rack(config, interlock, status, work)
    for axis in rack.axes:
        axis.soft_limits.memory = store.database
    stack.callback(rack.close)
    set_up = SetUpWork(rack, store.database, status)
    worker = Worker(rack, set_up, store, status, reserve, wake)

    def stop(sender: str) -> None:
        interlock.trip(STOPPED)
        background.unless_flooded(lambda: store.audit.record(sender, "stop", Nothing()))

    def doctor(*_: object) -> object:
        from siterack.daemon.service.doctor import check_up, devices_of

        return check_up(config_path, state_dir, lambda _: devices_of(rack, status.facts), config)

    checks = JobChecks(rack, set_up, status, store.library, store.records)
    handlers = Handlers(RackHandlers(rack, worker, checks, store, status), checks, store, status, wake)
    methods = first_release.adapt(handlers.table | {"doctor": doctor}, store.queue)
    server = Server(sockets, Dispatcher(methods, store), status, interlock, stop)
    worker.start()
    RackLog(store, status, reserve, background).start()
    background.each_second += [store.leases.expire, health.look]
    background.start()
    stack.callback(background.close)
    stack.callback(server.close, _HANDLERS_S)
    stack.callback(worker.close, _SHUTDOWN_S)
    return _Parts(server, worker, status, interlock)


def _open_store(
    state_dir: Path, status: LiveStatus, reserve: Reserve, publish: Callable[[bytes], None], wake: Callable[[], None]
) -> Store:
    """On a full disk the reserve makes room to start in, and the rack starts with that fault."""
    stopped_by = None
    try:
        reserve.renew()
    except RpcError as full:
        stopped_by = Fault(code=full.error, message=full.message, remedy=full.remedy)
    try:
        store = Store(state_dir, status, publish, wake)
    except (ConfigError, StorageError):
        if stopped_by:
            raise disk_full(state_dir) from None
        raise
    if stored := store.database.setting("latched"):
        stopped_by = Fault.model_validate(stored)
    status.post(stopped_by=stopped_by)
    return store
