"""Run the simulator as a child process that cannot outlive its parent."""

import json
import os
import select
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

from siterack.drivers.sim.control import SimControl

_START_S = 60.0
_END_S = 5.0


class SimProcess:
    """A simulated site, running once constructed. Raises `ValueError` for a bad scenario.

    The child ends when its standard input does. It has a session of its own and ignores SIGINT and SIGTERM, so that
    its parent can still make the rack safe after either.
    """

    def __init__(self, scenario: Mapping[str, object], speed: float = 1) -> None:
        try:
            request = json.dumps(dict(scenario)).encode() + b"\n"
        except TypeError as error:
            raise ValueError(f"bad scenario: {error}") from None
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "siterack.drivers.sim", "--child", f"--speed={speed}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        self.pid = self._process.pid
        try:
            ready = self._handshake(request)
        except BaseException:
            self.close()
            raise
        self.devices: dict[str, dict[str, Any]] = ready["devices"]
        self.control_address: str = ready["control"]
        self.control = SimControl(self.control_address)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def close(self) -> None:
        for pipe in (self._process.stdin, self._process.stdout):
            if pipe:
                with suppress(OSError):
                    pipe.close()
        try:
            self._process.wait(_END_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _handshake(self, request: bytes) -> Any:
        stdin, stdout = self._process.stdin, self._process.stdout
        assert stdin
        assert stdout
        with suppress(BrokenPipeError):
            stdin.write(request)
            stdin.flush()
        line = stdout.readline() if select.select([stdout], [], [], _START_S)[0] else b""
        if not line:
            raise OSError("the simulator did not start")
        ready = json.loads(line)
        if "error" in ready:
            raise ValueError(ready["error"])
        return ready
