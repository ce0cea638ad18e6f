"""The parts of the store, opened together."""

from collections.abc import Callable
from pathlib import Path

from siterack.daemon.status import LiveStatus
from siterack.daemon.store import numbers, upgrade
from siterack.daemon.store.audit import Audit
from siterack.daemon.store.database import FILE_NAME, Database
from siterack.daemon.store.documents.issuing import Documents
from siterack.daemon.store.events import EventLog
from siterack.daemon.store.lease import Leases
from siterack.daemon.store.library import Library
from siterack.daemon.store.queue import JobQueue
from siterack.daemon.store.records import Records


class Store:
    def __init__(
        self, state_dir: Path, status: LiveStatus, publish: Callable[[bytes], None], wake: Callable[[], None]
    ) -> None:
        self.database = Database(state_dir / FILE_NAME)
        self.events = EventLog(self.database, status, publish)
        self.queue = JobQueue(self.database, self.events, status, wake, state_dir)
        self.leases = Leases(self.database, self.events, status)
        self.library = Library(self.database, self.events, status)
        self.records = Records(self.database)
        self.documents = Documents(self.database, self.records, self.queue)
        self.audit = Audit(self.database)
        numbers.catch_up(self.database, state_dir)
        upgrade.complete(self.database, self.records, self.documents)
