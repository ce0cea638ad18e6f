"""Puts the daemon together, serves until it is told to end, and leaves the rack safe."""

import signal
import sys
import threading
from contextlib import ExitStack
from pathlib import Path

from siterack.daemon.board import STOPPED, Board, Facts
from siterack.daemon.config import Config
from siterack.daemon.desk import Desk
from siterack.daemon.handlers import Caller, Handlers
from siterack.daemon.intake import Intake
from siterack.daemon.rack.interlock import Interlock
from siterack.daemon.rack.rack import Rack
from siterack.daemon.rigging import Operator, Rigging, SimulatedRigging
from siterack.daemon.scribe import Scribe
from siterack.daemon.server import Server, Sockets
from siterack.daemon.simulation import Simulated
from siterack.daemon.store.database import owning
from siterack.daemon.store.store import Store
from siterack.daemon.worker import Worker
from siterack.drivers.clock import Clock
from siterack.protocol.methods import Nothing
from siterack.protocol.state import Fault

_SWITCH_S = 0.0005  # How long a busy thread may keep the interpreter from one that has a stop to pass on.
_SHUTDOWN_S = 20.0


def serve(config: Config, listen: str, state_dir: Path) -> None:
    sys.setswitchinterval(_SWITCH_S)
    with ExitStack() as stack:
        stack.enter_context(owning(state_dir))
        sockets = Sockets(listen)
        stack.callback(sockets.close)
        server = _assemble(config, sockets, state_dir, stack)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: server.shut_down())
        server.serve()


def _assemble(config: Config, sockets: Sockets, state_dir: Path, stack: ExitStack) -> Server:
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
    worker.start()
    scribe.start()
    stack.callback(scribe.close)
    stack.callback(worker.close, _SHUTDOWN_S)

    def stop(caller: Caller) -> None:
        interlock.latch(STOPPED)
        scribe.later(lambda: store.audit.record(caller.name, "stop", Nothing()))

    intake = Intake(rack, rigging, board, store.library, store.records)
    handlers = Handlers(rack, worker, intake, operator, store, board, wake)
    return Server(sockets, Desk(handlers.table, store), board, interlock, stop)
