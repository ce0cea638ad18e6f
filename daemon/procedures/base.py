"""What a procedure is: a list of steps against the rack, and a pure evaluation of their readings."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from siterack.compute.base import Floats
from siterack.daemon.config import Config
from siterack.daemon.procedures.inputs import Inputs, Need
from siterack.daemon.rack.rack import Rack
from siterack.daemon.rack.setup import Setup
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import ReceiverAbilities, SourceAbilities
from siterack.drivers.roles.speeds import Speeds
from siterack.protocol.results import JobResult
from siterack.protocol.state import Peak
from siterack.protocol.tables import Table

Finished = Mapping[str, Reading]
"""The readings of the finished steps, by key."""


@dataclass(frozen=True)
class Abilities:
    """What the rack can do, for planning."""

    config: Config
    receiver: ReceiverAbilities
    source: SourceAbilities | None
    mast: Speeds
    turntable: Speeds | None = None


def abilities_of(rack: Rack) -> Abilities:
    source = rack.radio.source.abilities if rack.radio.source else None
    turntable = rack.turntable.speeds if rack.turntable else None
    return Abilities(rack.config, rack.radio.receiver.abilities, source, rack.mast.speeds, turntable)


class Run(Protocol):
    """What a step may use."""

    rack: Rack

    def recheck(self, hint: str) -> None:
        """The readings suggest a slip: have the step's set-up looked at again."""

    def review(self, text: str, peaks: list[Peak]) -> list[float] | None:
        """Let the operator edit a list of peaks. None keeps it as it is."""

    def show(
        self,
        quantity: str,
        frequency_hz: Floats,
        value_db: Floats,
        tolerance_db: float | None = None,
        limit_db: Floats | None = None,
    ) -> None:
        """Publish the evaluation as of the latest sweep."""


@dataclass(frozen=True)
class Step:
    """The unit of work that is committed, and that a resumed job does not repeat."""

    key: str
    title: str
    setup: Setup
    duration_s: float
    measure: Callable[[Run], Reading]
    antenna_size_m: float | None = None
    """Of the antenna on the mast; None if the step does not say which that is."""
    asks: str | None = None
    """What the step itself asks of the operator, besides its set-up."""
    warning: str | None = None
    """What the dry run should say about this step, such as what its duration assumes."""


Offload = Callable[[Sequence[Callable[[], Any]]], list[Any]]
"""Runs picklable calls in a child process, and returns each one's value or the `ComputeError` that it raised."""


@dataclass(frozen=True)
class Procedure:
    needs: Callable[[Any], list[Need]]
    """The tables that a spec names."""
    plan: Callable[[Inputs, Abilities, Finished], Iterable[Step]]
    """All steps, as far as the finished ones let them be known. Called again after each. It raises `RpcError` or
    `ComputeError` for a job that the tables, the limits or the instruments do not allow."""
    evaluate: Callable[[Inputs, Finished, Offload, dict[str, Any]], JobResult]
    """The last argument holds the fields of `JobResult` that are not the procedure's to find."""
    products: Callable[[Inputs, Any], list[Table]] = lambda inputs, result: []
    """What a result adds to the library."""
    computations: Callable[[Inputs], Sequence[Callable[[], Any]]] = lambda inputs: []
    """The calls that `evaluate` will offload. They need no readings, so they can run while the job measures.
    Calls that compare equal have the same value."""
    warnings: Callable[[Inputs], list[str]] = lambda inputs: []
    """What the dry run tells of a job that can run, but not pass."""
