"""Antenna calibration."""

from collections.abc import Iterator, Sequence

import numpy as np

from siterack.client.errors import InputError
from siterack.client.files.labels import label
from siterack.client.reports import wording
from siterack.client.reports.document import Block, Facts, Row, Section, Table
from siterack.client.reports.kinds import attenuation, certificate
from siterack.client.reports.kinds.base import Body, Columns, Curve, Kind
from siterack.client.reports.plots import heights
from siterack.client.reports.plots import ssm as ssm_plots
from siterack.client.reports.plots.figures import floats
from siterack.client.reports.wording import FREQUENCY, POLARIZATIONS, mhz, number
from siterack.protocol.results import Calibration, JobResult, SsmResult

_BUDGET_COLUMNS = 5
_MOST_PATTERNS = 3
_REST_ON = "ratios of received level, frequency, distance and heights, and the computed attenuation of an ideal site"


def body(result: SsmResult) -> Body:
    spec = result.spec
    identities = "\n".join(_identity(result, antenna) for antenna in result.antennas)
    facts = {
        "Antennas" if len(result.antennas) > 1 else "Antenna": identities,
        "Frequencies": wording.frequency_range(result.frequency_hz),
        "The factors hold for": _holds_for(result),
    }
    certifies = not _why_no_certificate(result)
    if certifies:
        facts |= certificate.due_date(result)
    scans = [(f"Pair {index}", pair) for index, pair in enumerate(result.pairs, 1)]
    return Body(
        title="Antenna calibration certificate" if certifies else "Antenna calibration report",
        item="The antennas named below" if len(result.antennas) > 1 else "The antenna named below",
        method=f"Standard Site Method at {spec['distance_m']:g} m, {POLARIZATIONS[spec['polarization']].lower()}",
        facts=facts,
        sections=[
            Section("Antenna factors", [ssm_plots.factor(result, antenna) for antenna in result.antennas]),
            Section("Values", [certificate.every_frequency(_values(result, antenna)) for antenna in result.antennas]),
            attenuation.doubts(scans),
            Section("Uncertainty", list(_uncertainty(result))),
            Section("Traceability", list(certificate.traceability(result, _REST_ON, spec["known"]))),
            Section("Method and geometry", list(_method(result))),
            Section("Correction to free space", list(_correction(result))),
            Section("Measured pairs", [*_pairs(result), *heights.plots(dict(scans[:_MOST_PATTERNS]), len(scans))]),
        ],
        conformity=certificate.NO_CONFORMITY,
    )


def cautions(result: SsmResult) -> list[str]:
    reason = _why_no_certificate(result)
    refusal = [f"This is no certificate: {reason}."] if reason else []
    return refusal + certificate.budget_cautions(result.default_budget)


def _why_no_certificate(result: SsmResult) -> str:
    if result.verdict == "fail" or all(result.reason):
        return "the calibration did not succeed, and its factors must not be used"
    return "" if _states_uncertainty(result) else "the uncertainty of some factors is not known"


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
    series = {">Factor\ndB/m": antenna.af_db, ">Uncertainty\ndB, k = 2": antenna.uncertainty_db}
    if antenna.correction_db:
        series[">Correction\ndB"] = antenna.correction_db
    series |= {f">{name}\ndB/m": other_db for name, other_db in ssm_plots.compared(antenna).items()}
    headings = [FREQUENCY, *series, *(["Remark"] if any(result.reason) else [])]
    rows = []
    for at, (frequency_hz, reason) in enumerate(zip(result.frequency_hz, result.reason, strict=True)):
        cells = [mhz(frequency_hz), *(number(each[at]) for each in series.values()), "INCONCLUSIVE" if reason else ""]
        rows.append(Row(cells[: len(headings)], "inconclusive" if reason else "pass"))
    others = " and ".join(ssm_plots.compared(antenna))
    note = f"Not results of this calibration, and given only for comparison: {others}." if others else ""
    return Table(_identity(result, antenna), headings, rows, note)


def _uncertainty(result: SsmResult) -> Iterator[Block]:
    yield (
        "Each term is a standard uncertainty, carried through the solution to the antenna factor. The terms add as a "
        "root sum of squares. The expanded uncertainty is twice that (k = 2): about 95 % for a normal distribution."
    )
    yield from certificate.budget_cautions(result.default_budget)
    valid = np.flatnonzero([reason is None for reason in result.reason])
    if valid.size:
        spread = np.linspace(0, valid.size - 1, _BUDGET_COLUMNS).round().astype(int)
        shown = np.unique(valid[spread]).tolist()
        yield from (_budget(result, antenna, shown) for antenna in result.antennas)
    yield from attenuation.transmission(result, result.pairs, result.drift_db)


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
    }
    yield Facts(wording.geometry(result) | scheme | certificate.NO_ADJUSTMENT)


def _holds_for(result: SsmResult) -> str:
    if result.geometry_specific:
        return "this geometry alone"
    if any(antenna.correction_db for antenna in result.antennas):
        return "free space"
    return "this geometry; no correction to free space was made"


def overview(result: SsmResult) -> Table:
    rows = []
    for antenna in result.antennas:
        af_db, uncertainty_db = floats(antenna.af_db), floats(antenna.uncertainty_db)
        factors = f"{number(np.fmin.reduce(af_db))} to {number(np.fmax.reduce(af_db))}"
        rows.append(Row([antenna.name, factors, number(np.fmax.reduce(uncertainty_db))]))
    caption = f"Frequencies: {wording.frequency_range(result.frequency_hz)}"
    return Table(caption, ["Antenna", ">Factor\ndB/m", ">Largest uncertainty\ndB, k = 2"], rows)


def values(result: SsmResult) -> list[Table]:
    doubts = attenuation.doubts([(f"{pair.tx_antenna}, {pair.rx_antenna}", pair) for pair in result.pairs])
    reasons = [block for block in doubts.blocks if isinstance(block, Table)]
    return [*(_values(result, antenna) for antenna in result.antennas), *reasons]


def columns(result: SsmResult) -> Columns:
    found: Columns = {"frequency_hz": result.frequency_hz}
    for index, antenna in enumerate(result.antennas, 1):
        suffix = f"_{index}" if len(result.antennas) > 1 else ""
        bare = f"af_db{suffix}"
        named = f"{bare} ({antenna.name})"
        # A name such as "limit ±1" would give the heading another meaning.
        found[named if label(named)[1:] == label(bare)[1:] else bare] = antenna.af_db
        found[f"uncertainty_db{suffix}"] = antenna.uncertainty_db
    return found | {"reason": result.reason}


def table_warnings(result: SsmResult) -> list[str]:
    if result.verdict == "fail":
        return [f"Job {result.id} failed, so its factors should not be used. {result.summary}"]
    return []


def curves(result: SsmResult, _runs: Sequence[SsmResult]) -> list[Curve]:
    frequency_hz = floats(result.frequency_hz)
    return [
        Curve(each.name, "Antenna factor", "dB/m", frequency_hz, floats(each.af_db), floats(each.uncertainty_db))
        for each in result.antennas
    ]


def one_antenna(result: JobResult, name: str) -> SsmResult:
    """A calibration with only that antenna. Its certificate is another document, so it has a number of its own."""
    if not isinstance(result, SsmResult):
        raise InputError(f"job {result.id} is no antenna calibration; leave out --antenna")
    names = [antenna.name for antenna in result.antennas]
    if name not in names:
        raise InputError(f"job {result.id} did not calibrate {name!r}; give one of {', '.join(map(repr, names))}")
    if len(names) == 1:
        return result
    index = names.index(name)
    suffix = f"-A{index + 1}"
    amendments = [each.model_copy(update={"replaces": each.replaces + suffix}) for each in result.amendments]
    own = {
        "antennas": [result.antennas[index]],
        "document": wording.document_number(result) + suffix,
        "amendments": amendments,
    }
    return result.model_copy(update=own)


KIND = Kind(body, overview, values, columns, curves, cautions, table_warnings)
