"""The antenna calibration certificate."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from siterack.client.reports import common
from siterack.client.reports.common import FREQUENCY, POLARIZATIONS, mhz, number
from siterack.client.reports.document import Block, Document, Facts, Row, Section, Table
from siterack.client.reports.plots import heights
from siterack.client.reports.plots import ssm as ssm_plots
from siterack.client.reports.plots.figures import floats
from siterack.protocol.results import Calibration, SsmResult

_BUDGET_COLUMNS = 5
_MOST_PATTERNS = 3


def describe(result: SsmResult) -> Document:
    spec, usable = result.spec, result.verdict != "fail" and not all(result.reason) and _states_uncertainty(result)
    due = result.finished_at.date() + timedelta(days=spec["valid_days"])
    facts = {
        "Antennas" if len(result.antennas) > 1 else "Antenna": "\n".join(_identity(result, a) for a in result.antennas),
        "Method": f"Standard Site Method at {spec['distance_m']:g} m, {POLARIZATIONS[spec['polarization']].lower()}",
        "Frequencies": common.frequency_range(result.frequency_hz),
        "Calibrated": f"{result.finished_at:%Y-%m-%d}, due again on {due}" if usable else "",
    }
    scans = [(f"Pair {index}", pair) for index, pair in enumerate(result.pairs, 1)]
    sections = [
        Section("Antenna factors", [ssm_plots.factor(result, antenna) for antenna in result.antennas]),
        Section("Correction to free space", list(_correction(result))),
        Section("Measured pairs", [*_pairs(result), *heights.plots(dict(scans[:_MOST_PATTERNS]), len(scans))]),
        common.doubts(result.frequency_hz, [(name, pair.reason) for name, pair in scans]),
        Section("Values", [_values(result, antenna) for antenna in result.antennas]),
        Section("Uncertainty", list(_uncertainty(result))),
        Section("Method and geometry", list(_method(result))),
    ]
    if usable:
        return common.report(result, "Antenna calibration certificate", facts, sections)
    caution = "This is no certificate: the calibration did not succeed, and its factors must not be used."
    if result.verdict != "fail" and not all(result.reason):
        caution = "This is no certificate: the uncertainty of some factors is not known."
    return common.report(result, "Antenna calibration report", facts, sections, [caution])


def _states_uncertainty(result: SsmResult) -> bool:
    return all(
        np.array_equal(np.isnan(floats(antenna.af_db)), np.isnan(floats(antenna.uncertainty_db)))
        for antenna in result.antennas
    )


def _correction(result: SsmResult) -> Iterator[Block]:
    if any(antenna.correction_db for antenna in result.antennas):
        yield ssm_plots.correction(result)
    elif result.uncorrected_bound_db:
        yield (
            "No correction to free space was made. For a biconical or log-periodic antenna it can reach "
            f"{result.uncorrected_bound_db:.1f} dB in this geometry, which the uncertainty does not include."
        )


def _identity(result: SsmResult, antenna: Calibration) -> str:
    own = [table for table in result.tables if table.name == antenna.name and table.kind in ("antenna", "maker")]
    return antenna.name + next((f", serial number {table.serial}" for table in own if table.serial), "")


def _pairs(result: SsmResult) -> Iterator[Block]:
    """Residuals are zero by construction unless more pairs were measured than there are factors to find."""
    redundant = len(result.pairs) > (1 if result.spec["identical"] else len(result.spec["antennas"]))
    rows = []
    for index, pair in enumerate(result.pairs, 1):
        largest_db = max((abs(db) for db in pair.residual_db if db is not None and redundant), default=None)
        failed = (largest_db or 0) > result.spec["max_residual_db"]
        cells = [f"Pair {index}", pair.tx_antenna, pair.rx_antenna, number(largest_db), "TOO LARGE" if failed else ""]
        rows.append(Row(cells, "fail" if failed else "pass"))
    note = "No more pairs were measured than needed, so there are no residuals to check the result by."
    yield Table(
        "Pairs", ["Scan", "Transmitting", "Receiving", ">Largest residual, dB", ""], rows, "" if redundant else note
    )
    if redundant:
        yield ssm_plots.residuals(result)


def _values(result: SsmResult, antenna: Calibration) -> Table:
    hertz = np.round(result.frequency_hz)
    roundness = np.sum([hertz % (step * 10.0**power) == 0 for power in range(11) for step in (1, 5)], axis=0)
    shown = common.abridged(result.frequency_hz, roundness)
    columns = {">Antenna factor\ndB/m": antenna.af_db, ">Uncertainty\ndB, k = 2": antenna.uncertainty_db}
    if antenna.correction_db:
        columns[">Free-space\ncorrection, dB"] = antenna.correction_db
    columns |= {f">{name}\ndB/m": series for name, series in ssm_plots.compared(antenna).items()}
    rows = [
        Row(
            [
                mhz(result.frequency_hz[at]),
                *(number(series[at]) for series in columns.values()),
                "INCONCLUSIVE" if result.reason[at] else "",
            ],
            "inconclusive" if result.reason[at] else "pass",
        )
        for at in shown
    ]
    note = common.abridgement(len(shown), hertz.size, "the roundest frequency in each band, and both ends")
    return Table(_identity(result, antenna), [FREQUENCY, *columns, ""], rows, note)


def _uncertainty(result: SsmResult) -> Iterator[Block]:
    yield (
        "Each term is a standard uncertainty, carried through the solution to the antenna factor. The terms add as a "
        "root sum of squares. The expanded uncertainty is twice that (k = 2): about 95 % for a normal distribution."
    )
    valid = np.flatnonzero([reason is None for reason in result.reason])
    if valid.size:
        spread = np.linspace(0, valid.size - 1, _BUDGET_COLUMNS).round().astype(int)
        shown = np.unique(valid[spread]).tolist()
        yield from (_budget(result, antenna, shown) for antenna in result.antennas)
    yield from common.transmission(result, result.pairs, result.drift_db)


def _budget(result: SsmResult, antenna: Calibration, shown: list[int]) -> Table:
    expanded_db = floats(antenna.uncertainty_db)
    terms = [(name, floats(series)) for name, series in antenna.budget_db.items()]
    terms += [("Combined standard uncertainty", expanded_db / 2), ("Expanded uncertainty, k = 2", expanded_db)]
    rows = [
        Row([name, *(number(db, ".3f") for db in (*values[shown], np.fmax.reduce(values)))]) for name, values in terms
    ]
    headings = ["Term", *(f">{mhz(result.frequency_hz[at])}\nMHz" for at in shown), ">Largest"]
    return Table(f"Uncertainty budget of {antenna.name}, in dB", headings, rows)


def _method(result: SsmResult) -> Iterator[Block]:
    spec = result.spec
    yield (
        "Each pair's site attenuation, less the normalised site attenuation of an ideal site, is the sum of its two "
        "antenna factors. These sums are solved for the factors by least squares, so any flaw of the site enters them."
    )
    scheme = {
        "Transmit height": f"{spec['tx_height_m']:g} m",
        "Known antennas": ", ".join(spec["known"]),
        "Assumption": "The two antennas have the same factors." if spec["identical"] else "",
        "The factors hold for": _holds_for(result),
    }
    yield Facts(common.geometry(result) | scheme)


def _holds_for(result: SsmResult) -> str:
    if result.geometry_specific:
        return "this geometry alone"
    if any(antenna.correction_db for antenna in result.antennas):
        return "free space"
    return "this geometry, and others within the correction that was not made"
