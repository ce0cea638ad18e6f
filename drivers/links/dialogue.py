"""A record of everything that passes over the links, for sending to somebody who has no such device."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

LONGEST_SHOWN = 2000
"""Of each piece of a reply, in bytes."""


class _Recording:
    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._began_s = time.monotonic()

    def write(self, mark: str, text: str) -> None:
        self._file.write(f"{time.monotonic() - self._began_s:9.3f} {mark} {text}\n")
        self._file.flush()


_recordings: list[_Recording] = []


@contextmanager
def recording(file: TextIO) -> Iterator[None]:
    """Write every link's traffic to `file` as it happens."""
    _recordings.append(_Recording(file))
    try:
        yield
    finally:
        _recordings.pop()


def sent(data: bytes) -> None:
    _write_bytes(">", data)


def received(data: bytes) -> None:
    _write_bytes("<", data)


def remark(text: str) -> None:
    for each in _recordings:
        each.write("#", " ".join(text.split()))


def _write_bytes(mark: str, data: bytes) -> None:
    for each in _recordings if data else ():
        shown = data[:LONGEST_SHOWN].decode("latin-1").encode("unicode_escape").decode()
        each.write(mark, shown if len(data) <= LONGEST_SHOWN else f"{shown} ... ({len(data)} bytes)")
