"""Long computations run in a child process: they hold neither the daemon's interpreter nor, afterwards, its memory."""

import os
import pickle
import select
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import Any

from siterack.compute.base import ComputeError

_LOOK_UP_S = 0.1


def offload(check: Callable[[], None], calls: Sequence[Callable[[], Any]]) -> list[Any]:
    """Each call's value, or the `ComputeError` that it raised. Meanwhile `check` may raise to give up."""
    if not calls:
        return []
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True) as child:
        assert child.stdin
        assert child.stdout
        try:
            with child.stdin:
                pickle.dump(list(calls), child.stdin)
            while not select.select([child.stdout], [], [], _LOOK_UP_S)[0]:
                check()
            reply = child.stdout.read()
        except BaseException:
            child.kill()
            raise
    if child.returncode:
        raise RuntimeError(f"the computation's process ended with status {child.returncode}")
    values: list[Any] = pickle.loads(reply)
    return values


def _serve() -> None:
    os.nice(10)
    values = []
    for call in pickle.load(sys.stdin.buffer):
        try:
            values.append(call())
        except ComputeError as error:
            values.append(error)
    pickle.dump(values, sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
