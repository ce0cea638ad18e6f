"""Reports, results and uploads take seconds, so other processes work on them, and Stop never waits for them."""

import asyncio
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from siterack.client.errors import InputError
from siterack.client.web.link import explain

Answer = TypeVar("Answer")

_PROCESSES = 2
_MOST_WAITING = 16


class Workers:
    def __init__(self) -> None:
        self._pool = _new_pool()
        self._waiting = 0

    async def run(self, work: Callable[..., Answer], *arguments: Any) -> Answer:
        """Raises nothing but InputError."""
        if self._waiting >= _MOST_WAITING:
            raise InputError("Too many reports and files are being worked on. Try again when they are done.")
        self._waiting += 1
        pool = self._pool
        try:
            # Submitting may start a process, which must not hold up the event loop.
            return await asyncio.wrap_future(await asyncio.to_thread(pool.submit, _explained, work, *arguments))
        except BrokenProcessPool:
            if self._pool is pool:
                self._pool = _new_pool()
            raise InputError("The process that did this work ended, perhaps for lack of memory. Try again.") from None
        finally:
            self._waiting -= 1

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def _new_pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(_PROCESSES, multiprocessing.get_context("spawn"), _begin)


def _begin() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(10)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def _explained(work: Callable[..., Answer], *arguments: Any) -> Answer:
    """Not every error can be handed from one process to another."""
    try:
        return work(*arguments)
    except Exception as error:
        raise InputError(explain(error)) from None
