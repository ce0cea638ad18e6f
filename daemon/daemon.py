"""Puts the daemon together, serves until it is told to end, and leaves the rack safe."""

import logging
import signal
import sys
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

from siterack.daemon import logs
from siterack.daemon.access import Access
from siterack.daemon.board import STOPPED, Board, Facts
from siterack.daemon.config import Config
from siterack.daemon.desk import Desk
from siterack.daemon.handlers import Handlers
from siterack.daemon.intake import Intake
from siterack.daemon.notifier import Notifier
from siterack.daemon.rack.interlock import Interlock
from siterack.daemon.rack.rack import Rack
from siterack.daemon.rigging import Operator, Rigging, SimulatedRigging
from siterack.daemon.scribe import Scribe
from siterack.daemon.server import Server
from siterack.daemon.simulation import Simulated
from siterack.daemon.sockets import Sockets
from siterack.daemon.store.database import owning
from siterack.daemon.store.store import Store
from siterack.daemon.worker import Worker
from siterack.drivers.clock import Clock
from siterack.protocol import VERSION
from siterack.protocol.methods import Nothing
from siterack.protocol.state import Fault

log = logging.getLogger(__name__)

_SWITCH_S = 0.0005  # How long a busy thread may keep the interpreter from one that has a stop to pass on.
_SHUTDOWN_S = 20.0
_CLERK_S = 3.0
_SERVER_PATIENCE_S = 5.0
_WORKER_PATIENCE = 20  # Link time-outs, which it may lawfully sit through in a row while a device fails.


def serve(config: Config, listen: str, state_dir: Path) -> None:
    sys.setswitchinterval(_SWITCH_S)
    sieve, notifier = logs.start(), Notifier()
    with ExitStack() as stack:
        stack.enter_context(owning(state_dir))
        sockets = stack.enter_context(closing(Sockets(listen, Access(state_dir), config.daemon.require_keys)))
        server, board, interlock = _assemble(config, sockets, state_dir, stack)
        worker_patience_s = max(_WORKER_PATIENCE * device.timeout_s for device in config.devices.values())

        def alive() -> bool:
            now_s = time.monotonic()
            return now_s - server.heartbeat_s < _SERVER_PATIENCE_S and now_s - interlock.heartbeat_s < worker_patience_s

        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: server.shut_down())
        sieve.current_job = lambda: job.id if (job := board.facts.job) else None
        log.info("siterackd %s serves %s%s", VERSION, listen, ", to admitted keys only" * sockets.secured)
        notifier.start(lambda: board.facts.message, alive)
        stack.callback(notifier.close)
        server.serve()


def _assemble(config: Config, sockets: Sockets, state_dir: Path, stack: ExitStack) -> tuple[Server, Board, Interlock]:
    simulation = config.simulation
    simulated = Simulated(simulation.control) if simulation else None
    config = simulated.complete(config) if simulated else config
    board, wake = Board(Facts(site=config.site.name)), threading.Event()
    interlock = Interlock(board, Clock(simulation.speed if simulation else 1.0))

    store = Store(state_dir, board, sockets.publish, wake.set)
    stack.callback(store.database.close)
    store.queue.hold("The daemon ended while the job ran")
    if latched := store.database.setting("latched"):
        board.post(latched=Fault.model_validate(latched))

    operator = Operator(store, board, interlock)
    rigging: Rigging = operator
    if simulation and simulated:
        simulated.stock(store.library)
        rigging = SimulatedRigging(simulated.control, operator if simulation.prompts else None)

    rack = Rack(config, interlock, board, rigging.place)
    stack.callback(rack.close)
    rack.mast.antenna_size_m = store.database.setting("antenna_size_m") or config.limits.antenna_size_m
    worker, scribe = Worker(rack, rigging, operator, store, board, wake), Scribe(store, board)

    def stop(sender: str) -> None:
        interlock.latch(STOPPED)
        scribe.later(lambda: store.audit.record(sender, "stop", Nothing()))

    intake = Intake(rack, rigging, board, store.library, store.records)
    handlers = Handlers(rack, worker, intake, operator, store, board, wake)
    server = Server(sockets, Desk(handlers.table, store), board, interlock, stop)
    worker.start()
    scribe.start()
    stack.callback(scribe.close)
    stack.callback(server.close, _CLERK_S)
    stack.callback(worker.close, _SHUTDOWN_S)
    return server, board, interlock
