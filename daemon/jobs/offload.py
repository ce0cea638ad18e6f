"""Long computations run in a child process: they hold neither the daemon's interpreter nor, afterwards, its memory."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import IO, Any, Self

from siterack.compute.base import ComputeError

_CHECK_EVERY_S = 0.1


class Computation:
    """Calls that start at once in a child process, to be collected later. Close it, or use it in a `with`."""

    def __init__(self, calls: Sequence[Callable[[], Any]]) -> None:
        self._values: list[Any] | None = None if calls else []
        self._resources = ExitStack()
        if not calls:
            return
        # Unlike a pipe, a file never makes one side wait for the other.
        with ExitStack() as resources, _memory_file() as request:
            self._reply = resources.enter_context(_memory_file())
            pickle.dump(list(calls), request)
            request.seek(0)
            command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
            self._child = subprocess.Popen(command, stdin=request, stdout=self._reply, start_new_session=True)
            resources.callback(self._child.wait)
            resources.callback(self._child.kill)
            self._resources = resources.pop_all()

    def collect(self, check: Callable[[], None]) -> list[Any]:
        """Each call's value, or the `ComputeError` that it raised. While it waits, `check` may raise to give up."""
        if self._values is None:
            while self._child.poll() is None:
                check()
                with suppress(subprocess.TimeoutExpired):
                    self._child.wait(_CHECK_EVERY_S)
            if self._child.returncode:
                raise RuntimeError(f"the computation's process ended with status {self._child.returncode}")
            self._reply.seek(0)
            self._values = pickle.load(self._reply)
        return self._values

    def close(self) -> None:
        """End the child if it still runs. Values that were collected stay."""
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def offload(check: Callable[[], None], calls: Sequence[Callable[[], Any]]) -> list[Any]:
    """Start the calls and wait for their values, as `Computation.collect` gives them."""
    with Computation(calls) as computation:
        return computation.collect(check)


def _memory_file() -> IO[bytes]:
    """A file that needs no disk, which may be full."""
    return os.fdopen(os.memfd_create("siterack-computation"), "w+b")


def _serve(daemon_pid: int) -> None:
    os.nice(10)
    values = []
    for call in pickle.load(sys.stdin.buffer):
        if os.getppid() != daemon_pid:
            return
        try:
            values.append(call())
        except ComputeError as error:
            values.append(error)
    pickle.dump(values, sys.stdout.buffer)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
