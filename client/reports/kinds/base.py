"""What a kind of result supplies, for its report, its summary, its exported table and its comparisons."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from siterack.client.reports.document import Section, Table
from siterack.compute.base import Floats
from siterack.protocol.results import JobResult

R = TypeVar("R", bound=JobResult)
Columns = dict[str, Sequence[object]]
SIMPLE_ACCEPTANCE_RISK = (
    "No guard band is applied, so a result at the limit has a risk of up to 50 % of being accepted wrongly."
)


@dataclass(frozen=True)
class Conformity:
    """What a verdict was judged by."""

    results: str
    specification: str
    decision_rule: str
    risk: str = SIMPLE_ACCEPTANCE_RISK


@dataclass(frozen=True)
class Body:
    """A kind's own part of a report. The first page and the closing sections are added to it."""

    title: str
    item: str
    """What was measured, where the job's details do not say."""
    method: str
    facts: dict[str, str]
    """For the first page."""
    sections: Sequence[Section]
    """One without blocks is left out. The first plot is the main one."""
    conformity: Conformity | str
    """Or a sentence on why none is stated."""


@dataclass(frozen=True)
class Curve:
    """Values that can be compared with those of the same name in another run. NaN is not valid."""

    name: str
    quantity: str
    unit: str
    frequency_hz: Floats
    value_db: Floats
    uncertainty_db: Floats | None = None
    """Expanded, k = 2."""
    limit_db: Floats | None = None
    tolerance_db: float | None = None
    """The width of a band about zero."""
    remarks: Mapping[float, str] = field(default_factory=dict)
    """By frequency."""
    backdrop: "Curve | None" = None
    """A spectrum to draw behind values that are single readings."""


@dataclass(frozen=True)
class Kind(Generic[R]):
    body: Callable[[R], Body]
    overview: Callable[[R], Table]
    """For a screen of 80 columns, the most important row first."""
    values: Callable[[R], list[Table]]
    """Every point."""
    columns: Callable[[R], Columns]
    """A row a frequency, from `frequency_hz` on, headed so that the table reader takes each curve back unchanged."""
    curves: Callable[[R, Sequence[R]], list[Curve]]
    """Of one run, given all the runs of a comparison."""
    cautions: Callable[[R], list[str]] = lambda _: []
    """What a reader must know before trusting the verdict."""
    table_warnings: Callable[[R], list[str]] = lambda _: []
    """What the rows of `columns` cannot show."""
