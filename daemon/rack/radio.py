"""The receiver and the source: tuning within the permitted bands and level, sweeping, and checking the settings."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from siterack.daemon.config import Limits
from siterack.daemon.rack import limits
from siterack.daemon.rack.brake import Brake
from siterack.daemon.rack.connection import BACK_OFF_S, Connection
from siterack.daemon.rack.interlock import Interlock, RackFault
from siterack.daemon.status import LiveStatus
from siterack.drivers.errors import DeviceError, PassingError
from siterack.drivers.roles.rf import Receiver, Source, Sweep, Trace

log = logging.getLogger(__name__)

_POLL_S, _LONGEST_POLL_S = 0.002, 0.25
_LEVEL_STEP_DB = 0.51  # Some tracking generators round to whole decibels.
_OVERDUE_S = 3.0
"""A sweep is overdue when it has taken three times as long as it should, and this much more."""
_BEAT_REAL_S = 0.5


@dataclass(frozen=True)
class Tone:
    """What the source sends. A tracking source has no frequency of its own."""

    level_dbm: float
    frequency_hz: float | None = None


class Doubtful(Exception):
    """A fault has passed, and the instruments are back. Every reading since the last `verify` must be thrown away."""


class Radio:
    def __init__(
        self, receiver: Receiver, source: Source | None, site: Limits, interlock: Interlock, status: LiveStatus
    ) -> None:
        self.receiver, self.source = receiver, source
        self.connections = {"receiver": Connection("receiver", receiver, interlock)}
        self.brakes: list[Brake] = []
        if source:
            self.connections["source"] = Connection("source", source, interlock)
            self.brakes.append(Brake("source", self._switch_off))
        self.level_dbm: float | None = None
        """The source's level as read back."""
        self._limits, self._interlock, self._status = site, interlock, status
        self._asked: Sweep | None = None
        self._actual: Sweep | None = None
        self._asked_dbm: float | None = None
        self._asked_hz: float | None = None
        self._failures = 0
        self._fetched = False
        """Whether a trace has arrived since the last fault. Read-backs alone do not show that the fault has passed."""
        self._source_reopened = False

    def prepare(self) -> None:
        """Connect to both instruments afresh."""
        self.forget()
        self._await_receiver_while_stopped()
        for connection in self.connections.values():
            connection.identity = None
            connection.attempt(connection.connect, interruptible=False)

    def forget(self) -> None:
        self._asked = self._actual = self._asked_dbm = self._asked_hz = None
        self._failures = 0
        self._fetched = self._source_reopened = False

    def tune(self, sweep: Sweep, tone: Tone | None) -> Sweep:
        """Set up for a sweep with the source sending `tone`, or off. Returns the settings as read back."""
        if tone:
            limits.check_level(self._limits, tone.level_dbm)
            span = (sweep.start_hz, sweep.stop_hz) if tone.frequency_hz is None else (tone.frequency_hz,) * 2
            limits.check_band(self._limits, *span)
        else:
            self.silence()
        if sweep != self._asked or not self._actual:
            with self._using("receiver"):
                self._asked, self._actual = sweep, self.receiver.configure(sweep)
        if tone:
            with self._using("source"):
                self._send(tone, self._actual)
        return self._actual

    def sweep(self) -> None:
        """Make one sweep, polling for its end so that the link stays free."""
        with self._using("receiver"):
            expected_s = self.receiver.start()
            self._interlock.sleep(expected_s)
            if not self.receiver.done():
                self._await_late_sweep(expected_s)

    def _await_late_sweep(self, expected_s: float) -> None:
        """The receiver has answered, so it has begun, however late a busy computer delivered the command.

        Only an answer to a question that was put after the deadline makes the sweep overdue.
        """
        clock = self._interlock.clock
        answered_s = clock.now()
        while True:
            self._interlock.sleep(min(max(_POLL_S, (clock.now() - answered_s) / 4), _LONGEST_POLL_S))
            is_overdue = clock.now() - answered_s > 2 * expected_s + _OVERDUE_S
            if self.receiver.done():
                return
            if is_overdue:
                raise PassingError("sweep-overdue", "its sweep does not end", "Check its trigger, then reset.")

    def fetch(self) -> Trace:
        with self._using("receiver"):
            trace = self.receiver.fetch()
        self._fetched = True
        return trace

    def verify(self) -> None:
        """Read back every setting. Only now may the sweeps since the last call be trusted."""
        if self._actual:
            with self._using("receiver"):
                self.receiver.verify()
        if self.source:
            with self._using("source"):
                if self._source_reopened:
                    raise PassingError("link-lost", "its link was lost between two read-backs", "Check its cable.")
                self.source.verify()
        if self._fetched:
            self._failures = 0

    def distrust(self, reason: str) -> None:
        """Treat something odd about the receiver as a passing fault."""
        with self._using("receiver"):
            raise PassingError("settings-changed", reason, "Leave its front panel alone during a job, then reset.")

    def silence(self) -> None:
        """Turn the source off if it may be on."""
        if self._status.facts.rf_on:
            self.confirm_off()

    def confirm_off(self) -> None:
        """Turn the source off and read that back, even if it should be off: somebody may have used its front panel."""
        if not self.source:
            return
        if self.receiver.silent_s() and self.source.abilities.tracking:
            # Only a stop leaves a sweep running, and that has told the generator already.
            self._await_receiver_while_stopped()
        try:
            self._switch_off()
        except DeviceError:  # Reconnecting makes the driver forget the settings that it would have checked.
            self._asked_dbm = self._asked_hz = None
            self._source_reopened = True
            self.connections["source"].attempt(self._switch_off)

    def _send(self, tone: Tone, actual: Sweep) -> None:
        source = self.source
        assert source
        if tone.level_dbm != self._asked_dbm:
            self._asked_dbm, self.level_dbm = tone.level_dbm, source.set_level(tone.level_dbm)
            if abs(self.level_dbm - tone.level_dbm) > _LEVEL_STEP_DB or self.level_dbm > self._limits.max_source_dbm:
                message = f"it reads back {self.level_dbm:g} dBm for {tone.level_dbm:g} dBm"
                raise PassingError("settings-changed", message, "Check its level limit and offset, then reset.")
        if tone.frequency_hz is None:
            limits.check_band(self._limits, round(actual.start_hz), round(actual.stop_hz))
        elif tone.frequency_hz != self._asked_hz:
            source.tune(tone.frequency_hz)
            self._asked_hz = tone.frequency_hz
        if not self._status.facts.rf_on:
            with self._interlock.commanding(self.brakes[0]):
                self._status.post(rf_on=True)
                source.switch_on()

    def _switch_off(self) -> None:
        assert self.source
        self.source.switch_off()
        self._status.post(rf_on=False)

    def _await_receiver(self) -> None:
        """Some receivers answer nothing until their sweep has ended, even one that nobody wants any more."""
        self._interlock.check()
        while left_s := self.receiver.silent_s():
            self._interlock.sleep(left_s)

    def _await_receiver_while_stopped(self) -> None:
        if left_s := self.receiver.silent_s():
            log.info("Waiting %.0f s for the receiver to end a sweep that it cannot abandon", left_s)
        while left_s := self.receiver.silent_s():
            time.sleep(min(self._interlock.clock.real(left_s), _BEAT_REAL_S))
            self._interlock.beat()

    @contextmanager
    def _using(self, role: str) -> Iterator[None]:
        self._await_receiver()
        try:
            yield
        except PassingError as error:
            self._recover(role, error)
            raise Doubtful from error
        except DeviceError as error:
            raise RackFault(role, error) from error

    def _recover(self, role: str, error: PassingError) -> None:
        """Bring both instruments back, since they may share a link, with the source off and no setting assumed."""
        failures = self._failures
        if failures >= len(BACK_OFF_S):
            raise RackFault(role, error) from error
        self._interlock.pause(BACK_OFF_S[failures])
        self._await_receiver()
        self.connections[role].note(error)
        self.forget()
        self._failures = failures + 1
        if self.source:
            self._status.post(rf_on=True)  # Somebody may have switched it on at the front panel.
            # A tracking generator is part of the receiver, which is then the device to name.
            self.connections[role if self.source.abilities.tracking else "source"].attempt(self._switch_off)
        for connection in self.connections.values():
            connection.attempt(connection.reconnect)
