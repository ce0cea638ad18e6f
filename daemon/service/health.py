"""Warnings of the computer's clock and disk, in the status and the log."""

import logging

from siterack.daemon.service.clock import ClockWatch
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.reserve import Reserve

log = logging.getLogger(__name__)


class Health:
    def __init__(self, clock: ClockWatch, reserve: Reserve, status: LiveStatus) -> None:
        self._clock, self._reserve, self._status = clock, reserve, status

    def look(self) -> None:
        before, clock, disk = self._status.facts, self._clock.look(), self._reserve.warning()
        if disk and disk != before.disk_warning:
            log.warning("%s", disk, extra={"code": "disk"})
        if clock and clock != before.clock_doubt:
            log.log(logging.ERROR if clock.at_least else logging.WARNING, "%s", clock.text, extra={"code": "clock"})
        elif before.clock_doubt and not clock:
            log.info("The rack's clock can be believed again")
        self._status.post(clock_doubt=clock, disk_warning=disk)
