"""Computations in a child process."""

import os
import time
from functools import partial

import pytest

from siterack.compute.base import ComputeError, FreeSpace
from siterack.daemon.jobs.offload import Computation


def test_the_work_goes_on_before_anyone_collects_it(tmp_path):
    os.mkfifo(signal := tmp_path / "started")
    calls = [partial(bytes, 1 << 20), partial(signal.write_text, "yes"), partial(FreeSpace, -1)]
    with Computation(calls) as work:
        assert signal.read_text() == "yes"
        large, _, refusal = work.collect(lambda: None)
    assert len(large) == 1 << 20
    assert isinstance(refusal, ComputeError)
    assert work.collect(lambda: None)[0] is large


def test_giving_up_ends_the_child():
    def give_up():
        raise InterruptedError

    with pytest.raises(InterruptedError), Computation([partial(time.sleep, 3600)]) as work:
        work.collect(give_up)
    with pytest.raises(RuntimeError, match="status -9"):
        work.collect(lambda: None)
