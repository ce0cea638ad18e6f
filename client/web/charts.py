"""Results and tables as curves for the page to plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from siterack.client.api import AnyResult
from siterack.client.files.kinds import KINDS
from siterack.client.reports.comparison import Comparison
from siterack.client.reports.kinds import base, kind_of
from siterack.protocol.results import EmissionResult, FreeSpaceResult, NsaResult, PathCheckResult, SsmResult
from siterack.protocol.tables import Table

Style = Literal["line", "readings", "limit", "faint", "points", "failed", "doubtful"]
_MARKS: dict[str, Style] = {"pass": "points", "fail": "failed", "inconclusive": "doubtful"}


@dataclass(frozen=True)
class Curve:
    name: str
    frequency_hz: Sequence[float]
    value: Sequence[float | None]
    style: Style = "line"
    group: str = ""
    """Its name in the legend, if it shares one with other curves."""


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    curves: list[Curve]
    reaches: Sequence[float] = ()
    """Values that the axis takes in, so that hundredths of a decibel do not fill the plot."""


def of_table(table: Table) -> Chart:
    unit = KINDS[table.kind].unit.replace("uV", "µV") if table.kind in KINDS else "dB"
    return Chart(
        f"{table.kind.capitalize()} {table.name}", unit, [Curve(table.name, table.frequency_hz, table.value_db)]
    )


def of_result(result: AnyResult) -> list[Chart]:
    """A kind without charts of its own shows the curves by which it is compared."""
    match result:
        case NsaResult():
            return _validation(result)
        case SsmResult() | FreeSpaceResult():
            return _calibration(result)
        case EmissionResult():
            return [_emission(result)]
        case PathCheckResult():
            hertz = result.frequency_hz
            deviation = [Curve("Deviation", hertz, result.deviation_db), *_tolerance(hertz, result.tolerance_db)]
            field = [Curve("Field", hertz, result.field_dbuv_m), Curve("Baseline", hertz, result.baseline_dbuv_m)]
            charts = [Chart("Deviation from the baseline", "dB", deviation), Chart("Field", "dBµV/m", field)]
            return charts[1:] if result.is_baseline else charts
    return _by_quantity([(curve.name, curve) for curve in kind_of(result).curves(result, [result])])


def of_comparison(comparison: Comparison) -> list[Chart]:
    differences, named = [], []
    for match in comparison.matches:
        style: Style = "readings" if match.curves[0].backdrop else "line"
        differences.append(Curve(match.name, match.frequency_hz.tolist(), match.differences_db[0].tolist(), style))
        named += [(f"{run}: {match.name}", curve) for run, curve in zip(comparison.names, match.curves, strict=True)]
    first, second = comparison.names
    return [Chart(f"{second} less {first.lower()}", "dB", differences, (-0.5, 0.5)), *_by_quantity(named)]


def _validation(result: NsaResult) -> list[Chart]:
    deviations, attenuations, every_hz = [], [], []
    marked: dict[str, list[tuple[float, float | None]]] = {"fail": [], "inconclusive": []}
    for curve in result.curves:
        name, hertz = f"{curve.polarization}, {curve.position}, {curve.tx_height_m:g} m", curve.frequency_hz
        deviations.append(Curve(name, hertz, curve.deviation_db))
        attenuations.append(Curve(name, hertz, curve.nsa_db))
        attenuations.append(Curve(f"{name}, expected", hertz, curve.theory_db, "faint", group="Expected"))
        every_hz += hertz
        for at_hz, deviation_db, verdict in zip(hertz, curve.deviation_db, curve.verdict, strict=True):
            if verdict in marked:
                marked[verdict].append((at_hz, deviation_db))
    deviations += _tolerance(every_hz, result.tolerance_db)
    for word, points in marked.items():
        deviations += _points(word.capitalize(), points, _MARKS[word])
    measured = "Normalised site attenuation" if result.method == "nsa" else "Site attenuation"
    return [Chart("Deviation", "dB", deviations), Chart(measured, "dB", attenuations)]


def _calibration(result: SsmResult | FreeSpaceResult) -> list[Chart]:
    hertz = result.frequency_hz
    factors = [Curve(antenna.name, hertz, antenna.af_db) for antenna in result.antennas]
    charts = [Chart("Antenna factors", "dB/m", factors)]
    if isinstance(result, FreeSpaceResult):
        charts.append(Chart("Gain", "dBi", [Curve(horn.name, hertz, horn.gain_dbi) for horn in result.antennas]))
    uncertainties = [Curve(antenna.name, hertz, antenna.uncertainty_db) for antenna in result.antennas]
    return [*charts, Chart("Expanded uncertainty (k = 2)", "dB", uncertainties, (0, 1))]


def _emission(result: EmissionResult) -> Chart:
    ambients, fields, limits, finals = [], [], [], []
    for spectrum in result.spectra:
        hertz, polarization = spectrum.frequency_hz, spectrum.polarization
        ambients.append(Curve("Ambient", hertz, spectrum.ambient_dbuv_m, "faint"))
        fields.append(Curve(f"Peak, {polarization}", hertz, spectrum.peak_dbuv_m))
        fields.append(Curve(f"Average, {polarization}", hertz, spectrum.average_dbuv_m))
        if not result.limits:  # An older result has only the lowest line.
            limits.append(Curve("Limit", hertz, spectrum.limit_dbuv_m, "limit"))
    for line in result.limits:
        whole = Curve(f"{line.name} ({line.detector})", line.frequency_hz, line.limit_dbuv_m, "limit")
        limits.append(_between(whole, result.spec["start_hz"], result.spec["stop_hz"]))
    for verdict, style in _MARKS.items():
        for detector in dict.fromkeys(final.detector for final in result.finals):
            alike = [final for final in result.finals if (final.verdict, final.detector) == (verdict, detector)]
            points = [(final.frequency_hz, final.level_dbuv_m) for final in alike]
            finals += _points(f"Final {detector}: {verdict}", points, style)
    curves = [curve for curve in (*ambients, *fields, *limits, *finals) if set(curve.value) - {None}]
    return Chart(f"Against {result.limit}", "dBµV/m", curves)


def _between(line: Curve, low_hz: float, high_hz: float) -> Curve:
    """The part of a limit line that was measured against, so that the plot claims no wider range."""
    rows_hz, levels = np.maximum(line.frequency_hz, 1.0), np.array(line.value, dtype=float)
    points = [(hertz, level) for hertz, level in zip(rows_hz, levels, strict=True) if low_hz <= hertz <= high_hz]
    for end_hz in (low_hz, high_hz):
        if rows_hz[0] < end_hz < rows_hz[-1] and end_hz not in rows_hz:
            points.append((end_hz, np.interp(np.log(end_hz), np.log(rows_hz), levels)))
    points.sort(key=lambda point: point[0])
    return Curve(line.name, [float(hertz) for hertz, _ in points], [float(level) for _, level in points], line.style)


def _tolerance(frequency_hz: Sequence[float], tolerance_db: float) -> list[Curve]:
    if not frequency_hz:
        return []
    ends_hz = [min(frequency_hz), max(frequency_hz)]
    return [Curve("Tolerance", ends_hz, [bound_db, bound_db], "limit") for bound_db in (tolerance_db, -tolerance_db)]


def _points(name: str, points: Sequence[tuple[float, float | None]], style: Style) -> list[Curve]:
    return [Curve(name, [hertz for hertz, _ in points], [value for _, value in points], style)] if points else []


def _by_quantity(named: Sequence[tuple[str, base.Curve]]) -> list[Chart]:
    charts: dict[str, Chart] = {}
    for name, curve in named:
        chart = charts.setdefault(curve.quantity, Chart(curve.quantity, curve.unit, []))
        hertz = curve.frequency_hz.tolist()
        chart.curves.append(Curve(name, hertz, curve.value_db.tolist(), "readings" if curve.backdrop else "line"))
        if curve.limit_db is not None:
            chart.curves.append(Curve("Limit", hertz, curve.limit_db.tolist(), "limit"))
        if curve.tolerance_db:
            chart.curves.extend(_tolerance(hertz, curve.tolerance_db))
    return list(charts.values())
