"""Waiting on a condition."""

import time


def until(condition, timeout_s=60, what="the condition", every_s=0.005):
    """Poll until `condition` returns something true, and return that."""
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"{what} did not come about within {timeout_s} s"
        time.sleep(every_s)
    return found
