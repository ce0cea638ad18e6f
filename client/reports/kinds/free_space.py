"""Antenna calibration in free space."""

from collections.abc import Iterator

import numpy as np

from siterack.client.reports import wording
from siterack.client.reports.document import Block, Facts, Row, Section, Table
from siterack.client.reports.kinds import certificate
from siterack.client.reports.kinds.base import Body, Columns, Kind
from siterack.client.reports.kinds.svswr import doubt_table, settings_and_floor
from siterack.client.reports.plots import ssm as plots
from siterack.client.reports.plots.figures import floats
from siterack.client.reports.wording import FREQUENCY, POLARIZATIONS, mhz, number
from siterack.protocol.results import FreeSpaceResult
from siterack.protocol.results.free_space import GainCalibration

_REST_ON = "ratios of received level, frequency and distance, and the attenuation of free space"


def body(result: FreeSpaceResult) -> Body:
    certifies, several = not certificate.why_none(result), len(result.antennas) > 1
    facts = {
        "Antennas" if several else "Antenna": "\n".join(certificate.identity(result, one) for one in result.antennas),
        "Frequencies": wording.frequency_range(result.frequency_hz),
        "Reference point": _reference_point(result),
    }
    tables = [certificate.every_frequency(_values(result, antenna), kept=4) for antenna in result.antennas]
    return Body(
        title="Antenna calibration certificate" if certifies else "Antenna calibration report",
        item="The antennas named below" if several else "The antenna named below",
        method=f"Three-antenna method in free space at {result.distance_m:g} m",
        facts=facts | (certificate.due_date(result) if certifies else {}),
        sections=[
            Section(
                "Gains and factors", [plots.gains(result), *(plots.factor(result, one) for one in result.antennas)]
            ),
            Section("Values", tables),
            Section("Inconclusive points", _doubts(result)),
            Section("Uncertainty", list(certificate.uncertainty(result))),
            Section("Traceability", list(certificate.traceability(result, _REST_ON))),
            Section("Method and geometry", list(_method(result))),
            Section("Measured pairs", list(_pairs(result))),
        ],
        conformity=certificate.NO_CONFORMITY,
    )


def _reference_point(result: FreeSpaceResult) -> str:
    if result.reference_point == "aperture":
        return f"the aperture; the values hold at {result.distance_m:g} m from it"
    return "the marked phase centre; the values hold in the far field"


def _values(result: FreeSpaceResult, antenna: GainCalibration) -> Table:
    rows = []
    for at, frequency_hz in enumerate(result.frequency_hz):
        cells = [number(series[at]) for series in (antenna.af_db, antenna.gain_dbi, antenna.uncertainty_db)]
        rows.append(Row([mhz(frequency_hz), *cells], "inconclusive" if result.reason[at] else "pass"))
    headings = [FREQUENCY, ">Factor\ndB/m", ">Gain\ndBi", ">Uncertainty\ndB, k = 2"]
    note = f"{wording.NONE} marks an inconclusive frequency." if any(result.reason) else ""
    return Table(certificate.identity(result, antenna), headings, rows, note)


def _doubts(result: FreeSpaceResult) -> list[Table]:
    return doubt_table("Antenna", result.frequency_hz, {"every one": result.reason})


def _method(result: FreeSpaceResult) -> Iterator[Block]:
    spec = result.spec
    yield (
        "The loss of free space, 20 lg(4πd/λ), less a pair's attenuation is the sum of its two gains. These sums are "
        "solved by least squares. The factor in 50 Ω is 20 lg f − gain − 29.77, with f in MHz. Any reflection of the "
        "site enters the result."
    )
    far_field = f"from {result.far_field_m[-1]:.2f} m at {mhz(result.frequency_hz[-1])} MHz"
    geometry = {
        "Distance": f"{result.distance_m:g} m",
        "Reference point": _reference_point(result),
        "Aperture": ", ".join(f"{antenna.name} {antenna.aperture_m:g} m" for antenna in result.antennas),
        "Far field": f"{far_field}, by {spec['far_field_factor']:g} D²/λ with the largest aperture of all pairs",
        "Height": f"{spec['height_m']:g} m",
        "Polarisation": POLARIZATIONS[spec["polarization"]].lower(),
    }
    yield Facts(geometry | settings_and_floor(result) | certificate.NO_ADJUSTMENT)


def _pairs(result: FreeSpaceResult) -> Iterator[Block]:
    redundant, rows = len(result.pairs) > len(result.spec["antennas"]), []
    for index, pair in enumerate(result.pairs, 1):
        residual_db = np.fmax.reduce(np.abs(floats(pair.residual_db))) if redundant else None
        figures = [number(np.fmin.reduce(floats(pair.signal_db))), number(residual_db)]
        too_large = (residual_db or 0) > result.spec["max_residual_db"]
        rows.append(Row([f"Pair {index}", pair.tx_antenna, pair.rx_antenna, *figures], "fail" if too_large else "pass"))
    headings = ["Pair", "Transmitting", "Receiving", ">Least over noise\ndB", ">Largest residual\ndB"]
    note = "" if redundant else "Three pairs always have a solution, so there are no residuals to check it by."
    yield Table("Pairs", headings, rows, note)
    if redundant:
        yield plots.residuals(result)


def overview(result: FreeSpaceResult) -> Table:
    rows = []
    for antenna in result.antennas:
        spans = [
            f"{number(np.fmin.reduce(floats(series)))} to {number(np.fmax.reduce(floats(series)))}"
            for series in (antenna.gain_dbi, antenna.af_db)
        ]
        rows.append(Row([antenna.name, *spans, number(np.fmax.reduce(floats(antenna.uncertainty_db)))]))
    headings = ["Antenna", ">Gain\ndBi", ">Factor\ndB/m", ">Largest uncertainty\ndB, k = 2"]
    return Table(f"Frequencies: {wording.frequency_range(result.frequency_hz)}", headings, rows)


def values(result: FreeSpaceResult) -> list[Table]:
    return [*(_values(result, antenna) for antenna in result.antennas), *_doubts(result)]


def columns(result: FreeSpaceResult) -> Columns:
    found = certificate.columns(result)
    reasons = found.pop("reason")
    for index, antenna in enumerate(result.antennas, 1):
        found[f"gain_dbi_{index}" if len(result.antennas) > 1 else "gain_dbi"] = antenna.gain_dbi
    return found | {"reason": reasons}


KIND = Kind(body, overview, values, columns, certificate.curves, certificate.cautions, certificate.table_warnings)
