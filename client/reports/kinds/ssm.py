"""Antenna calibration."""

from collections.abc import Iterator

import numpy as np

from siterack.client.errors import InputError
from siterack.client.reports import wording
from siterack.client.reports.document import Block, Facts, Row, Section, Table
from siterack.client.reports.kinds import attenuation, certificate
from siterack.client.reports.kinds.base import Body, Kind
from siterack.client.reports.plots import heights
from siterack.client.reports.plots import ssm as ssm_plots
from siterack.client.reports.plots.figures import floats
from siterack.client.reports.wording import FREQUENCY, POLARIZATIONS, mhz, number
from siterack.protocol.results import Calibration, FreeSpaceResult, JobResult, SsmResult

_MOST_PATTERNS = 3
_REST_ON = "ratios of received level, frequency, distance and heights, and the computed attenuation of an ideal site"


def body(result: SsmResult) -> Body:
    spec = result.spec
    identities = "\n".join(certificate.identity(result, antenna) for antenna in result.antennas)
    facts = {
        "Antennas" if len(result.antennas) > 1 else "Antenna": identities,
        "Frequencies": wording.frequency_range(result.frequency_hz),
        "The factors hold for": _holds_for(result),
    }
    certifies = not certificate.why_none(result)
    if certifies:
        facts |= certificate.due_date(result)
    scans = [(f"Pair {index}", pair) for index, pair in enumerate(result.pairs, 1)]
    readings = attenuation.transmission(result, result.pairs, result.drift_db)
    return Body(
        title="Antenna calibration certificate" if certifies else "Antenna calibration report",
        item="The antennas named below" if len(result.antennas) > 1 else "The antenna named below",
        method=f"Standard Site Method at {spec['distance_m']:g} m, {POLARIZATIONS[spec['polarization']].lower()}",
        facts=facts,
        sections=[
            Section("Antenna factors", [ssm_plots.factor(result, antenna) for antenna in result.antennas]),
            Section("Values", [certificate.every_frequency(_values(result, antenna)) for antenna in result.antennas]),
            attenuation.doubts(scans),
            Section("Uncertainty", [*certificate.uncertainty(result), *readings]),
            Section("Traceability", list(certificate.traceability(result, _REST_ON, spec["known"]))),
            Section("Method and geometry", list(_method(result))),
            Section("Correction to free space", list(_correction(result))),
            Section("Measured pairs", [*_pairs(result), *heights.plots(dict(scans[:_MOST_PATTERNS]), len(scans))]),
        ],
        conformity=certificate.NO_CONFORMITY,
    )


def _correction(result: SsmResult) -> Iterator[Block]:
    if any(antenna.correction_db for antenna in result.antennas):
        yield ssm_plots.correction(result)
    elif result.uncorrected_bound_db:
        yield (
            "No correction to free space was made. For a biconical or log-periodic antenna it can reach "
            f"{result.uncorrected_bound_db:.1f} dB in this geometry, which the uncertainty does not include."
        )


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
    return Table(certificate.identity(result, antenna), headings, rows, note)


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


def one_antenna(result: JobResult, name: str) -> SsmResult | FreeSpaceResult:
    """A calibration with only that antenna. Its certificate is another document, so it has a number of its own."""
    if not isinstance(result, SsmResult | FreeSpaceResult):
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


KIND = Kind(
    body, overview, values, certificate.columns, certificate.curves, certificate.cautions, certificate.table_warnings
)
