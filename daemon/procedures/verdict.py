"""A pass is earned: whatever a job has not shown makes it inconclusive."""

from collections.abc import Sequence

from siterack.protocol.base import Verdict
from siterack.protocol.results import Shown


def verdict_of(failed: bool, must_be_shown: Sequence[Shown]) -> Verdict:
    """One valid reading outside its limit fails a job, whatever else is in doubt."""
    if failed:
        return "fail"
    return "pass" if all(item.shown for item in must_be_shown) else "inconclusive"


def doubts(must_be_shown: Sequence[Shown]) -> list[str]:
    """A sentence for each thing that was not shown."""
    return [item.evidence for item in must_be_shown if not item.shown]
