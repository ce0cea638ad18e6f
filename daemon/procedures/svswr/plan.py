"""Site VSWR: what is measured, and what must be shown for a pass."""

from collections.abc import Iterator
from functools import partial

from siterack.daemon.procedures.base import Abilities, Finished, Step
from siterack.daemon.procedures.free_space import shown
from siterack.daemon.procedures.free_space.link import Link
from siterack.daemon.procedures.inputs import Inputs
from siterack.daemon.procedures.svswr import findings
from siterack.daemon.procedures.svswr.lines import lines_in_order, stops_along
from siterack.daemon.procedures.svswr.progress import inspect

_USUAL_GAINS_DBI = 6.0


def plan(inputs: Inputs, abilities: Abilities, finished: Finished) -> Iterator[Step]:
    """Read the joined cables, then each position of each line in both polarisations, and the joined cables again."""
    stops = {line: stops_along(line, inputs) for line in lines_in_order(inputs)}
    link = Link(inputs, abilities, finished, [stop for along in stops.values() for stop in along], _USUAL_GAINS_DBI)

    yield link.direct_reading()
    for line, along in stops.items():
        for stop in along:
            yield link.level_at(stop, partial(inspect, inputs, finished, line))
    yield link.direct_reading_again()


MUST_BE_SHOWN = (
    findings.volume_was_covered,
    shown.path_was_alive,
    findings.signal_was_never_lost,
    findings.antenna_was_moved,
    shown.above_noise_and_ambient,
    shown.no_overload,
    shown.no_drift,
    findings.clear_of_the_limit,
)
