"""Radiated emissions."""

from collections.abc import Iterator
from typing import NamedTuple, get_args

from siterack.client.reports import wording
from siterack.client.reports.document import Block, Facts, Row, Section, Table
from siterack.client.reports.kinds.base import SIMPLE_ACCEPTANCE_RISK, Body, Columns, Conformity, Kind
from siterack.client.reports.kinds.emission import peaks, tables
from siterack.client.reports.plots import emission as emission_plots
from siterack.client.reports.wording import FREQUENCY, POLARIZATIONS, WORST_FIRST, number, word
from siterack.protocol.base import Polarization
from siterack.protocol.results import EmissionResult

_EXPORTED = ("quasi_peak_dbuv_m", "peak_dbuv_m", "limit_dbuv_m", "margin_db", "reading_dbuv", "correction_db")
_EXPORTED_ABOVE_1_GHZ = ("average_dbuv_m", "detector")
_DETECTORS = {"quasi-peak": "QP", "peak": "PK", "average": "AV"}
_EXPORTED_BESIDE = ("angle_deg", "height_m", "verdict", "reason")


def body(result: EmissionResult) -> Body:
    spec = result.spec
    measured = f"{wording.span(spec['start_hz'], spec['stop_hz'])} MHz at {_distances(result)}"
    facts = {"Limit": result.limit}
    if len(result.limits) > 1:
        facts = {"Limits": "\n".join(f"{each.name} ({each.detector}): {word(each.verdict)}" for each in result.limits)}
    if result.bands:
        slowest_hz = max(band.slowest_pulse_hz for band in result.bands)
        facts["Pulses assured"] = f"those that repeat at {slowest_hz:g} Hz or faster"
    listed: list[Block] = [*tables.results(result)]
    if not result.finals:
        listed.insert(0, "No final reading was taken.")
    return Body(
        title="Radiated emission report",
        item=spec["equipment"],
        method=f"Field strength, {measured}: {_detectors(result)}",
        facts=facts,
        sections=[
            Section("Results", [emission_plots.spectrum(result), *listed, *emission_plots.patterns(result)]),
            Section("Remarks, and ranges in doubt", list(_doubts(result))),
            Section("Method and geometry", list(_method(result))),
            Section("Uncertainty", [_uncertainty(result)]),
        ],
        conformity=Conformity(
            results=f"The final readings, {measured}, in the operating mode that was measured.",
            specification=f"The {'limits' if len(result.limits) > 1 else 'limit'} {result.limit}.",
            decision_rule=result.decision_rule,
            risk=_risk(result),
        ),
    )


def _passes_1_ghz(result: EmissionResult) -> bool:
    return bool(result.spec["stop_hz"] > peaks.QUASI_PEAK_UP_TO_HZ)


def _detectors(result: EmissionResult) -> str:
    if not _passes_1_ghz(result):
        return "quasi-peak"
    if result.spec["start_hz"] >= peaks.QUASI_PEAK_UP_TO_HZ:
        return "peak and average"
    return "quasi-peak up to 1 GHz, peak and average above"


def _distances(result: EmissionResult) -> str:
    distances_m = [band.distance_m for band in result.bands if band.distance_m] or [result.spec["distance_m"]]
    return " and ".join(f"{distance_m:g} m" for distance_m in dict.fromkeys(distances_m))


def cautions(result: EmissionResult) -> list[str]:
    derived = {table.name: table.derivation for table in result.tables if table.kind == "limit" and table.derivation}
    found = [f"The limit {name} is derived: {how.removesuffix('.')}." for name, how in derived.items()]
    for limit in result.limits:
        if limit.scaled_db:
            scaled = f"{number(limit.scaled_db, '+.2f')} dB"
            found.append(f"The limit {limit.name} is scaled to the test distance by {scaled}, at 20 dB a decade.")
    return found


def _doubts(result: EmissionResult) -> Iterator[Block]:
    yield from tables.remarks(result)
    if result.masked_hz:
        spans = ", ".join(f"{low / 1e6:.2f} to {high / 1e6:.2f}" for low, high in result.masked_hz)
        yield f"Ambient, noise, pulses or a missing table value could hide an emission over the limit at {spans} MHz."


def _method(result: EmissionResult) -> Iterator[Block]:
    spec = result.spec
    yield (
        f"A prescan with the peak detector looks for emissions within {spec['margin_db']:g} dB of the limit. Each one "
        f"chosen is brought to its maximum, and read ({_detectors(result)}) for at least "
        f"{spec['dwell_s']:g} s. Of several readings of one emission, the worst is listed."
    )
    settings = {
        "Equipment height": f"{spec['equipment_height_m']:g} m",
        "Polarisations": ", ".join(POLARIZATIONS[trace.polarization].lower() for trace in result.spectra),
        "Receiver attenuation": f"{spec['attenuation_db']:g} dB",
    }
    if spec["pad_db"] and not result.bands:
        settings["Pad"] = f"{spec['pad_db']:g} dB"
    geometry = {} if _passes_1_ghz(result) else wording.geometry(result)
    yield Facts(geometry | settings)
    yield from tables.bands(result)


def _uncertainty(result: EmissionResult) -> Facts:
    facts = {}
    for side in _uncertainties(result):
        stated = f"{side.stated_db:g} dB (k = 2), as stated" if side.stated_db else "not stated"
        facts[f"Expanded uncertainty{side.where}"] = f"{stated} by the laboratory"
    return Facts(facts)


class _Uncertainty(NamedTuple):
    where: str
    stated_db: float
    allowed_db: float


def _uncertainties(result: EmissionResult) -> list[_Uncertainty]:
    """One for each side of 1 GHz on which the job measured."""
    spec = result.spec
    below = _Uncertainty("", spec["uncertainty_db"], spec["allowed_uncertainty_db"])
    if spec["stop_hz"] <= 1e9:
        return [below]
    own_db = spec["uncertainty_above_1ghz_db"]
    stated_db = below.stated_db if own_db is None else own_db
    above = _Uncertainty(" above 1 GHz", stated_db, spec["allowed_uncertainty_above_1ghz_db"])
    return [below._replace(where=" up to 1 GHz"), above] if spec["start_hz"] < 1e9 else [above]


def _risk(result: EmissionResult) -> str:
    rule, sides = result.spec["decision_rule"], _uncertainties(result)
    if rule == "guard-band" and all(side.stated_db for side in sides):
        return "The guard band keeps the risk of accepting a reading wrongly under 2.5 %, for a normal distribution."
    if rule == "excess" and any(side.stated_db > side.allowed_db for side in sides):
        return "The guard band is only the excess, so the risk of accepting a reading wrongly can come close to 50 %."
    return SIMPLE_ACCEPTANCE_RISK


def overview(result: EmissionResult) -> Table:
    rows = []
    for final in sorted(result.finals, key=lambda final: (WORST_FIRST.index(final.verdict), final.margin_db or 0)):
        levels = map(number, (final.level_dbuv_m, final.limit_dbuv_m, final.margin_db))
        place = [f"{final.frequency_hz / 1e6:.3f}", final.polarization, _DETECTORS.get(final.detector, final.detector)]
        rows.append(Row([*place, *levels, word(final.verdict)]))
    headings = [FREQUENCY, "Pol.", "Det.", ">Field\ndBµV/m", ">Limit", ">Margin\ndB", "Verdict"]
    return Table(f"Final readings against {result.limit}", headings, rows)


def values(result: EmissionResult) -> list[Table]:
    return [*tables.results(result), *tables.remarks(result)]


def columns(result: EmissionResult) -> Columns:
    frequency_hz = sorted({final.frequency_hz for final in result.finals})
    found: Columns = {"frequency_hz": frequency_hz}
    names = _EXPORTED + (_EXPORTED_ABOVE_1_GHZ if _passes_1_ghz(result) else ()) + _EXPORTED_BESIDE
    for polarization in get_args(Polarization):
        finals = {final.frequency_hz: final for final in result.finals if final.polarization == polarization}
        if finals or not result.finals:
            for name in names:
                found[f"{polarization}_{name}"] = [getattr(finals.get(hz), name, None) for hz in frequency_hz]
    return found


def table_warnings(result: EmissionResult) -> list[str]:
    if result.finals:
        return []
    return [f"Job {result.id} has no final readings, so its table has no rows. {result.summary}"]


KIND = Kind(body, overview, values, columns, peaks.curves, cautions, table_warnings)
