"""The simulator's control connection: set the site up, look at its true state, and break things."""

import json
import socket
from typing import Any


class SimControl:
    """A client of the simulator's control port. Each call has its own connection, so any thread may make one."""

    def __init__(self, address: str, timeout_s: float = 20.0) -> None:
        host, _, port = address.rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 65536):
            raise ValueError(f"the simulator's control address is HOST:PORT, not {address!r}")
        self.address = address
        self._target = (host, int(port))
        self._timeout_s = timeout_s

    def call(self, method: str, **params: Any) -> Any:
        """Raises `ValueError` if the simulator refuses, and `OSError` if it does not answer."""
        request = json.dumps({"method": method, "params": params}).encode() + b"\n"
        with socket.create_connection(self._target, self._timeout_s) as connection, connection.makefile("rb") as lines:
            connection.sendall(request)
            line = lines.readline()
        match _decode(line):
            case {"error": message}:
                raise ValueError(message)
            case {"result": result}:
                return result
        raise ConnectionError(f"no simulator answers at {self.address}")


def _decode(line: bytes) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        return None
