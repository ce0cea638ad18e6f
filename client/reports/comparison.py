"""Two or more runs of one kind side by side. Nothing is interpolated: they meet at the frequencies that all have."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain

import numpy as np

from siterack.client.api import AnyResult
from siterack.client.errors import InputError
from siterack.client.reports import report
from siterack.client.reports.document import Document, Row, Section, Table
from siterack.client.reports.kinds import kind_of
from siterack.client.reports.kinds.base import Columns, Curve
from siterack.client.reports.kinds.ssm import one_antenna
from siterack.client.reports.plots import overlay
from siterack.client.reports.wording import FREQUENCY, NONE, day, document_number, mhz, number, word
from siterack.compute.base import Floats

MOST_RUNS = 8
_CONDITIONS = {
    "distance_m": "distance",
    "scan_m": "height scan",
    "polarization": "polarisation",
    "tx_height_m": "transmit height",
    "equipment_height_m": "equipment height",
    "reference": "reference site",
    "limits": "limit",
}
_NORMALISED_ERROR = (
    "En is the difference over the root sum of squares of both expanded uncertainties. Beyond ±1 the runs disagree. "
    "Errors that both runs share cancel in the difference, so a smaller En can be a real drift too."
)


@dataclass(frozen=True)
class Match:
    """One curve of each run, at the same frequencies."""

    name: str
    curves: Sequence[Curve]

    @property
    def frequency_hz(self) -> Floats:
        return self.curves[0].frequency_hz

    @property
    def differences_db(self) -> list[Floats]:
        """Each later run less the first."""
        return [curve.value_db - self.curves[0].value_db for curve in self.curves[1:]]

    @property
    def uncertainties_db(self) -> list[Floats]:
        """Of each difference, k = 2. Empty for a kind of result that has none."""
        first_db, *later = (curve.uncertainty_db for curve in self.curves)
        return [np.hypot(first_db, later_db) for later_db in later if first_db is not None and later_db is not None]

    @property
    def normalised_errors(self) -> list[Floats]:
        pairs = zip(self.differences_db, self.uncertainties_db, strict=False)
        return [difference_db / np.where(spread_db > 0, spread_db, np.nan) for difference_db, spread_db in pairs]

    @property
    def largest_db(self) -> float:
        return float(np.nan_to_num(np.abs(self.differences_db)).max(initial=0))


@dataclass(frozen=True)
class Comparison:
    runs: Sequence[AnyResult]
    matches: Sequence[Match]
    notes: Sequence[str]
    """What was left out, and what makes the runs unlike."""

    @property
    def names(self) -> list[str]:
        return [_name(run) for run in self.runs]

    @property
    def simulated(self) -> bool:
        return any(run.simulated for run in self.runs)

    def columns(self) -> Columns:
        """Equally long, with a row for each curve and frequency."""
        found: dict[str, list[object]] = {}
        for match in self.matches:
            for name, column in _columns(match).items():
                found.setdefault(name, []).extend(column)
        data = "simulated" if self.simulated else "measured"
        return {**found, "data": [data] * len(found["frequency_hz"])}

    def tables(self) -> list[Table]:
        """Every point of each curve."""
        return [_points(match, self.names) for match in self.matches if match.frequency_hz.size]

    def overview(self) -> list[Table]:
        return [_runs(self.runs), _largest(self)]

    def document(self) -> Document:
        names = self.names
        return Document(
            title="Comparison of runs",
            number="",
            reference=f"{', '.join(names)} · a working paper, not an issued report",
            verdict=None,
            summary="",
            simulated=self.simulated,
            cautions=self.notes,
            front=[*self.overview(), overlay.plot(self.matches, names)],
            sections=[Section("Values", self.tables())],
            laboratory=self.runs[-1].laboratory.model_copy(update={"logo": None, "accreditation": ""}),
        )


def compare(runs: Sequence[AnyResult], *, antenna: str | None = None) -> Comparison:
    """Each later run against the first. Raises InputError if they have nothing in common."""
    check_count(len(runs))
    if len({run.kind for run in runs}) > 1:
        kinds = ", ".join(f"job {run.id} is {run.kind}" for run in runs)
        raise InputError(f"{kinds}; compare runs of one kind")
    chosen = runs if antenna is None else [one_antenna(run, antenna) for run in runs]
    curves = [kind_of(run).curves(run, chosen) for run in chosen]
    whole = _matched(curves)
    matches = [_at_shared_frequencies(match) for match in whole]
    if not any(match.frequency_hz.size for match in matches):
        raise InputError("these runs share no frequency, and nothing is interpolated; measure at the same frequencies")
    return Comparison(runs, matches, [*_unlike(runs), *_left_out(curves, whole, matches)])


def check_count(count: int) -> None:
    if not 2 <= count <= MOST_RUNS:
        raise InputError(f"a comparison takes 2 to {MOST_RUNS} runs, not {count:,}")


def _name(run: AnyResult) -> str:
    return f"Job {run.id}@{run.revision}" if run.revision > 1 else f"Job {run.id}"


def _matched(curves: Sequence[Sequence[Curve]]) -> list[Match]:
    """By name; but runs of one curve each are compared whatever theirs are called."""
    if all(len(of_run) == 1 for of_run in curves):
        only = [of_run[0] for of_run in curves]
        return [Match(" / ".join(dict.fromkeys(curve.name for curve in only)), only)]
    by_name = [_by_name(of_run) for of_run in curves]
    matches = []
    for name in by_name[0]:
        if all(name in of_run for of_run in by_name):
            matches.append(Match(name, [of_run[name] for of_run in by_name]))
    if not matches:
        listed = " against ".join("; ".join(of_run) for of_run in by_name)
        raise InputError(f"these runs have no curve in common ({listed}); compare runs of the same scans or antennas")
    return matches


def _by_name(curves: Iterable[Curve]) -> dict[str, Curve]:
    return {curve.name: curve for curve in curves}


def _at_shared_frequencies(match: Match) -> Match:
    shared_hz = reduce(np.intersect1d, [curve.frequency_hz.round() for curve in match.curves])
    curves = []
    for curve in match.curves:
        at = np.searchsorted(curve.frequency_hz.round(), shared_hz)
        uncertainty_db = None if curve.uncertainty_db is None else curve.uncertainty_db[at]
        kept = replace(curve, frequency_hz=curve.frequency_hz[at], value_db=curve.value_db[at])
        curves.append(replace(kept, uncertainty_db=uncertainty_db))
    return Match(match.name, curves)


def _unlike(runs: Sequence[AnyResult]) -> Iterator[str]:
    if len({run.simulated for run in runs}) > 1:
        yield "Some of these runs are simulated and some are not."
    conditions = {}
    for key, name in _CONDITIONS.items():
        conditions[name] = [run.spec.get(key) for run in runs]
    conditions["site"] = [run.site for run in runs]
    for name, values in conditions.items():
        if any(value != values[0] for value in values):
            yield f"The runs differ in their {name}: {' against '.join(map(str, values))}."
    for run in runs:
        yield from (f"{_name(run)}: {doubt}" for doubt in report.doubts(run))


def _left_out(curves: Sequence[Sequence[Curve]], whole: Sequence[Match], matches: Sequence[Match]) -> Iterator[str]:
    matched = {curve.name for match in whole for curve in match.curves}
    if alone := [name for name in _by_name(chain.from_iterable(curves)) if name not in matched]:
        yield f"Left out, since not every run has them: {'; '.join(alone)}."
    for before, after in zip(whole, matches, strict=True):
        if any(curve.frequency_hz.size > after.frequency_hz.size for curve in before.curves):
            yield "Frequencies that not every run has are left out."
            return


def _plain(values: Floats) -> list[object]:
    return [None if np.isnan(value) else round(value, 4) for value in values.tolist()]


def _columns(match: Match) -> Columns:
    frequency_hz, remarks = match.frequency_hz.tolist(), match.curves[0].remarks
    found: Columns = {"frequency_hz": frequency_hz, "curve": [match.name] * len(frequency_hz)}
    found |= {f"run_{run}_db": _plain(curve.value_db) for run, curve in enumerate(match.curves, 1)}
    for run, difference_db in enumerate(match.differences_db, 2):
        found["difference_db" if run == 2 else f"difference_{run}_db"] = _plain(difference_db)
    for run, errors in enumerate(match.normalised_errors, 2):
        found["normalised_error" if run == 2 else f"normalised_error_{run}"] = _plain(errors)
    if match.curves[0].backdrop:
        found["detector"] = [remarks[hz] for hz in frequency_hz]
    return found


def _points(match: Match, names: Sequence[str]) -> Table:
    first, differences_db, errors = match.curves[0], match.differences_db, match.normalised_errors
    which = [f" of {name.lower()}" if len(names) > 2 else "" for name in names[1:]]
    headings = [FREQUENCY, *(f">{name}\n{first.unit}" for name in names), *(f">Difference{of}\ndB" for of in which)]
    headings += [f">En{of}" for of in which[: len(errors)]]
    rows = []
    for at, frequency_hz in enumerate(match.frequency_hz.tolist()):
        cells = [mhz(frequency_hz), *(number(curve.value_db[at]) for curve in match.curves)]
        cells += [number(series[at], "+.2f") for series in (*differences_db, *errors)]
        if first.remarks:
            cells.append(first.remarks[frequency_hz])
        rows.append(Row(cells, "fail" if any(abs(series[at]) > 1 for series in errors) else "pass"))
    return Table(f"{first.quantity}: {match.name}", [*headings, "Detector"] if first.remarks else headings, rows)


def _runs(runs: Sequence[AnyResult]) -> Table:
    rows = []
    for run in runs:
        verdict = f"{word(run.verdict)} (SIMULATED)" if run.simulated else word(run.verdict)
        subject = run.spec.get("label") or run.details.mode or NONE
        rows.append(Row([_name(run), document_number(run), day(run.finished_at), verdict, subject], run.verdict))
    return Table("The runs", ["Run", "Document", "Date", "Verdict", "Label or mode"], rows)


def _largest(comparison: Comparison) -> Table:
    first, *later = comparison.names
    has_errors = bool(comparison.matches[0].normalised_errors)
    rows = []
    for match in comparison.matches:
        for run, (name, difference_db) in enumerate(zip(later, match.differences_db, strict=True)):
            cells, disagrees = [match.name, name, *_extreme(match, difference_db)], False
            if has_errors:
                errors = match.normalised_errors[run]
                disagrees = bool((np.abs(errors) > 1).any())
                cells += [*_extreme(match, errors), "DISAGREE" if disagrees else ""]
            rows.append(Row(cells, "fail" if disagrees else "pass"))
    headings = ["Curve", "Run", ">Difference\ndB", ">At\nMHz", *([">En", ">At\nMHz", ""] if has_errors else [])]
    return Table(
        f"The largest differences from {first.lower()}", headings, rows, _NORMALISED_ERROR if has_errors else ""
    )


def _extreme(match: Match, values: Floats) -> list[str]:
    """The value of the largest size, and its frequency."""
    if np.isnan(values).all():
        return [NONE, NONE]
    at = int(np.nanargmax(np.abs(values)))
    return [number(values[at], "+.2f"), mhz(match.frequency_hz[at])]
