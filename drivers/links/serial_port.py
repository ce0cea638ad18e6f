"""A serial port, opened exclusively and by its configured name each time, so that a replugged adapter is found."""

import errno
import select
import termios
from contextlib import suppress

import serial

from siterack.drivers.errors import PassingError
from siterack.drivers.links.transport import SLICE_S, Deadline, ready

QUIET_S = 0.03
"""Longer than the 16 ms for which an FTDI adapter holds bytes back."""
_CHUNK = 4096


class SerialPort:
    """A `Transport` over pyserial, 8N1 without flow control."""

    whole_messages = False

    def __init__(self, path: str, baud: int) -> None:
        self._path = path
        self._baud = baud
        self._port = serial.Serial(timeout=0, write_timeout=0, exclusive=True)
        self._used = False

    def open(self, deadline: Deadline, hurry: bool) -> None:
        try:
            self._port.port, self._port.baudrate = self._path, self._baud
            self._port.open()
        except (OSError, ValueError, OverflowError, termios.error) as error:
            raise self._explain(error) from error
        with suppress(OSError, ValueError, NotImplementedError):  # Only some adapters have the setting.
            self._port.set_low_latency_mode(True)
        # Reopening a port does not silence the device: the tail of an old reply may still be on its way.
        while self._used and not hurry and ready(self._port.fileno(), QUIET_S):
            self._port.read(_CHUNK)
            deadline.check()
        self._used = True

    def close(self) -> None:
        if self._port.is_open:
            with suppress(OSError, termios.error):
                if self._port.out_waiting:  # Closing would wait for a stuck line to drain.
                    self._port.reset_output_buffer()
            with suppress(OSError):
                self._port.close()

    def send(self, data: bytes, deadline: Deadline) -> None:
        while data:
            if ready(self._port.fileno(), SLICE_S, select.POLLOUT):
                data = data[self._port.write(data) or 0 :]
            else:
                deadline.check()

    def receive(self, deadline: Deadline) -> bytes:
        return self._read(SLICE_S)

    def unasked(self) -> bytes:
        return self._read(0)

    def _read(self, wait_s: float) -> bytes:
        return self._port.read(_CHUNK) if ready(self._port.fileno(), wait_s) else b""

    def _explain(self, error: Exception) -> PassingError:
        number = getattr(error, "errno", None)
        if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
            remedy = "Plug the adapter in, and name it as `ls /dev/serial/by-id` does."
            return PassingError("no-such-port", f"there is no serial port {self._path}", remedy)
        if number in (errno.EACCES, errno.EPERM):
            remedy = "Add the daemon's user to the port's group, usually dialout."
            return PassingError("no-permission", f"no permission to open {self._path}", remedy)
        if number in (errno.EAGAIN, errno.EBUSY):
            remedy = f"Stop the other program or daemon; `fuser -v {self._path}` names it."
            return PassingError("port-busy", f"{self._path} is in use by another program", remedy)
        message = f"{self._path} does not work as a serial port at {self._baud} baud: {error}"
        return PassingError("bad-port", message, "Check link and baud in the configuration.")
