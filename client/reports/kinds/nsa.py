"""Site validation."""

from collections.abc import Iterator, Sequence

import numpy as np

from siterack.client.reports import wording
from siterack.client.reports.document import Block, Facts, Row, Section, Table
from siterack.client.reports.kinds import attenuation
from siterack.client.reports.kinds.base import Body, Columns, Conformity, Curve, Kind
from siterack.client.reports.plots import heights
from siterack.client.reports.plots import nsa as nsa_plots
from siterack.client.reports.plots.figures import floats
from siterack.client.reports.wording import FREQUENCY, NONE, POLARIZATIONS, WORST_FIRST, mhz, number, overall, word
from siterack.compute.base import Floats
from siterack.protocol.base import Series
from siterack.protocol.results import NsaCurve, NsaResult

MOST_ROWS = 48
_MOST_PATTERNS = 4
_CORRECTIONS = {
    "model": "a wire model of the two shapes",
    "table": "the laboratory's table",
    "not-needed": "part of the factors, which hold for this distance",
    "none": "no correction was made",
}
_JUDGED = ("site_attenuation_db", "nsa_db", "deviation_db")
_BESIDE = ("theory_db", "coupling_db", "edge_deviation_db", "peak_height_m", "verdict", "reason")
_SIGNS = {"pass": "", "fail": "* ", "inconclusive": "? "}


def body(result: NsaResult) -> Body:
    method = "Normalised site attenuation (NSA)" if result.method == "nsa" else "Reference site method"
    frequencies = wording.frequency_range(result.curves[0].frequency_hz)
    groups = nsa_plots.groups(result)
    return Body(
        title="Site validation report",
        item=f"The test site “{result.site}”",
        method=f"{method} at {result.spec['distance_m']:g} m, tolerance ±{result.tolerance_db:g} dB",
        facts={"Frequencies": frequencies, "Antennas": _antennas(result)},
        sections=[
            Section("Results", [*nsa_plots.plots(result), _worst_points(result), *_patterns(result)]),
            attenuation.doubts([(_name(curve), curve) for curve in result.curves]),
            Section("Correction for the antennas", list(_correction(result))),
            Section("Values", [_values(result, name, curves) for name, curves in groups.items()]),
            Section("Earlier validations", list(_history(result))),
            Section("Method and geometry", list(_method(result))),
            Section("Uncertainty", list(_uncertainty(result))),
        ],
        conformity=Conformity(
            results=f"The deviation in each scan under Results, at these frequencies: {frequencies}.",
            specification=f"Within ±{result.tolerance_db:g} dB of the {nsa_plots.ideal(result)}.",
            decision_rule="Simple acceptance: each deviation is compared with the tolerance as it is.",
        ),
    )


def cautions(result: NsaResult) -> list[str]:
    return [f"The site's own flaws may have cancelled. {override}" for override in result.own_site_overrides]


def _antennas(result: NsaResult) -> str:
    if len(result.pairs) <= 1:
        return f"{result.curves[0].tx_antenna} transmitting, {result.curves[0].rx_antenna} receiving"
    return "\n".join(
        f"{wording.span(pair.low_hz, pair.high_hz)} MHz: {pair.tx_antenna} transmitting, {pair.rx_antenna} receiving"
        for pair in result.pairs
    )


def _correction(result: NsaResult) -> Iterator[Block]:
    if result.method != "nsa":
        return
    rows = []
    for pair in result.pairs:
        source = _CORRECTIONS.get(pair.correction, pair.correction)
        if pair.uncorrected_bound_db:
            source += f"; it can reach {pair.uncorrected_bound_db:.1f} dB"
        rows.append(Row([wording.span(pair.low_hz, pair.high_hz), pair.tx_antenna, pair.rx_antenna, source]))
    if rows:
        note = "ΔAF_TOT is what two real antennas add to the attenuation of two points, in one geometry."
        yield Table("Where ΔAF_TOT comes from", ["Range, MHz", "Transmitting", "Receiving", "Source"], rows, note)
    if any(any(curve.coupling_db) for curve in result.curves):
        yield nsa_plots.correction(result)


def _name(curve: NsaCurve) -> str:
    return f"{POLARIZATIONS[curve.polarization]}, {curve.position}, {curve.tx_height_m:g} m high"


def _size_db(curve: NsaCurve) -> Floats:
    """The size of each deviation, and −1 where it does not count."""
    valid = np.array(curve.verdict) != "inconclusive"
    return np.where(valid, np.abs(floats(curve.deviation_db)), -1.0)


def _worst(curve: NsaCurve, tolerance_db: float) -> list[str]:
    """The largest valid deviation, its frequency and its margin."""
    size_db = _size_db(curve)
    at = int(size_db.argmax())
    if size_db[at] < 0:
        return [NONE] * 3
    return [number(curve.deviation_db[at], "+.2f"), mhz(curve.frequency_hz[at]), number(tolerance_db - size_db[at])]


def _worst_points(result: NsaResult) -> Table:
    rows = []
    for curve in result.curves:
        verdict = overall(curve.verdict)
        counts = [f"{curve.verdict.count(each):,}" for each in ("fail", "inconclusive")]
        rows.append(Row([_name(curve), *_worst(curve, result.tolerance_db), *counts, word(verdict)], verdict))
    headings = [">Deviation\ndB", FREQUENCY, ">Margin\ndB", ">Points\noutside", ">Points\ninconclusive"]
    return Table("The worst point of each scan", ["Scan", *headings, "Verdict"], rows)


def _patterns(result: NsaResult) -> list[Block]:
    position = result.worst.position if result.worst else result.curves[0].position
    ordered = (curve for group in nsa_plots.groups(result).values() for curve in group)
    curves = [curve for curve in ordered if curve.position == position][:_MOST_PATTERNS]
    return [*heights.plots({_name(curve): curve for curve in curves}, len(result.curves))]


def abridged(frequency_hz: Sequence[float], merit: Floats) -> list[int]:
    """The rows to print: all if they are few, else both ends and that of most merit in each band of log frequency."""
    if len(frequency_hz) <= MOST_ROWS:
        return list(range(len(frequency_hz)))
    edges_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], MOST_ROWS - 1)[1:-1]
    bands = np.split(np.arange(len(frequency_hz)), np.searchsorted(frequency_hz, edges_hz))
    best = [int(band[np.nan_to_num(merit[band], nan=-np.inf).argmax()]) for band in bands if band.size]
    return sorted({0, *best, len(frequency_hz) - 1})


def _values(result: NsaResult, name: str, curves: list[NsaCurve]) -> Table:
    frequency_hz = curves[0].frequency_hz
    shown = abridged(frequency_hz, np.max([_size_db(curve) for curve in curves], axis=0))
    note = attenuation.abridgement(len(shown), len(frequency_hz), "the largest deviation in each band, and both ends")
    theory = f">{nsa_plots.ideal(result).capitalize()}\ndB"
    if len(curves) == 1:
        name, columns = _name(curves[0]), _scan_columns(result, curves[0], theory)
    else:
        columns = {theory: curves[0].theory_db}
        columns |= {f">{curve.position.capitalize()}\ndB": curve.deviation_db for curve in curves}
        note = f"The deviation at each position: * is outside the tolerance, ? is inconclusive. {note}".strip()
    rows = []
    for at in shown:
        verdicts = [curve.verdict[at] for curve in curves]
        cells = [number(each[at]) for each in columns.values()]
        if len(curves) > 1:
            cells[1:] = [_SIGNS[verdict] + cell for verdict, cell in zip(verdicts, cells[1:], strict=True)]
        rows.append(Row([mhz(frequency_hz[at]), *cells, word(overall(verdicts))], overall(verdicts)))
    return Table(name, [FREQUENCY, *columns, "Verdict"], rows, note)


def _scan_columns(result: NsaResult, curve: NsaCurve, theory: str) -> dict[str, Series]:
    columns = {
        ">Maximum\nat, m": curve.peak_height_m,
        ">Site atten.\ndB": curve.site_attenuation_db,
        ">ΔAF_TOT\ndB": curve.coupling_db if any(curve.coupling_db) else None,
        ">NSA\ndB": curve.nsa_db if result.method == "nsa" else None,
        theory: curve.theory_db,
        ">Deviation\ndB": curve.deviation_db,
        ">Edges\ndB": curve.edge_deviation_db,
    }
    return {heading: series for heading, series in columns.items() if series}


def _history(result: NsaResult) -> Iterator[Block]:
    rows = [
        Row(
            [
                str(change.id),
                f"{change.finished_at:%Y-%m-%d}",
                word(change.verdict),
                f"{change.points:,}",
                number(change.rms_change_db),
                number(change.largest_change_db, "+.2f"),
                f"{mhz(change.frequency_hz)} MHz, {POLARIZATIONS[change.polarization].lower()}",
            ]
        )
        for change in result.history
    ]
    if rows:
        headings = [">Job", "Date", "Its verdict", ">Points", ">RMS change\ndB", ">Largest change\ndB", "At"]
        note = "This deviation less the earlier one, over the valid points that both have."
        yield Table("Change since earlier validations of this site", headings, rows, note)


def _method(result: NsaResult) -> Iterator[Block]:
    yield (
        "The site attenuation is the level with the cables joined, less the largest level received between the "
        "antennas. "
        + (
            "Less both antenna factors and any mutual coupling correction (ΔAF_TOT) it is the NSA, which is compared "
            "with that computed for an ideal site."
            if result.method == "nsa"
            else "It is compared with that of the same two antennas on a reference site."
        )
    )
    tx_heights = {(POLARIZATIONS[curve.polarization].lower(), curve.tx_height_m) for curve in result.curves}
    placed = {
        "Transmit heights": ", ".join(f"{height_m:g} m {name}" for name, height_m in sorted(tx_heights)),
        "Transmit positions": ", ".join(dict.fromkeys(curve.position for curve in result.curves)),
    }
    yield Facts(wording.geometry(result) | placed)
    if result.site_kind != "far" and any(curve.polarization == "V" for curve in result.curves):
        yield "These heights are as asked for. A long vertical antenna stays higher, to keep clear of the ground."


def _uncertainty(result: NsaResult) -> Iterator[Block]:
    yield (
        "No uncertainty budget is applied: the tolerance has to cover the errors of the tables and instruments as well "
        "as the site's. A point whose reading is in doubt is inconclusive, and never passes."
    )
    modelled = [floats(curve.coupling_uncertainty_db) for curve in result.curves if curve.coupling_uncertainty_db]
    if modelled:
        yield (
            f"The modelled ΔAF_TOT is uncertain by up to {np.nanmax(modelled):.2f} dB (k = 2), if each dimension of "
            "the antennas is right within 5 %."
        )
    yield from attenuation.transmission(result, result.curves, result.drift_db)


def _short_name(curve: NsaCurve) -> str:
    return f"{curve.polarization}, {curve.position}, {curve.tx_height_m:g} m"


def overview(result: NsaResult) -> Table:
    by_deviation = sorted(result.curves, key=lambda curve: float(_size_db(curve).max()), reverse=True)
    worst_first = sorted(by_deviation, key=lambda curve: WORST_FIRST.index(overall(curve.verdict)))
    rows = [
        Row([_short_name(curve), *_worst(curve, result.tolerance_db), word(overall(curve.verdict))])
        for curve in worst_first
    ]
    headings = ["Scan", ">Deviation\ndB", FREQUENCY, ">Margin\ndB", "Verdict"]
    return Table("The worst point of each scan", headings, rows)


def values(result: NsaResult) -> list[Table]:
    headings = [FREQUENCY, ">Measured\ndB", ">Expected\ndB", ">Deviation\ndB", "Verdict", "Reason"]
    tables = []
    for curve in result.curves:
        rows = []
        for at, frequency_hz in enumerate(curve.frequency_hz):
            levels = map(number, (curve.nsa_db[at], curve.theory_db[at], curve.deviation_db[at]))
            rows.append(Row([mhz(frequency_hz), *levels, word(curve.verdict[at]), curve.reason[at] or ""]))
        tables.append(Table(_short_name(curve), headings, rows))
    return tables


def _valid(series: Series, curve: NsaCurve) -> Series:
    return [None if reason else value for value, reason in zip(series, curve.reason, strict=True)]


def columns(result: NsaResult) -> Columns:
    """An inconclusive point is left empty, so that it cannot come back as a reference site's attenuation."""
    found: Columns = {"frequency_hz": result.curves[0].frequency_hz}
    for curve in result.curves:
        prefix = f"{curve.polarization}_{curve.position}_{curve.tx_height_m:g}m"
        found |= {f"{prefix}_{name}": _valid(getattr(curve, name), curve) for name in _JUDGED}
        found |= {f"{prefix}_{name}": column for name in _BESIDE if (column := getattr(curve, name))}
    return found


def curves(result: NsaResult, _runs: Sequence[NsaResult]) -> list[Curve]:
    return [
        Curve(
            name=_short_name(curve),
            quantity="Deviation",
            unit="dB",
            frequency_hz=floats(curve.frequency_hz),
            value_db=floats(_valid(curve.deviation_db, curve)),
            tolerance_db=result.tolerance_db,
        )
        for curve in result.curves
    ]


KIND = Kind(body, overview, values, columns, curves, cautions)
