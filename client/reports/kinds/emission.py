"""Radiated emissions."""

from collections.abc import Iterator, Sequence
from typing import get_args

from siterack.client.reports import wording
from siterack.client.reports.document import Block, Facts, Row, Section, Table
from siterack.client.reports.kinds import emission_peaks
from siterack.client.reports.kinds.base import SIMPLE_ACCEPTANCE_RISK, Body, Columns, Conformity, Kind
from siterack.client.reports.plots import emission as emission_plots
from siterack.client.reports.wording import FREQUENCY, POLARIZATIONS, number, word
from siterack.protocol.base import Polarization
from siterack.protocol.results import EmissionResult, Final
from siterack.protocol.results.emission import MeasuredBand

_EXPORTED = ("quasi_peak_dbuv_m", "peak_dbuv_m", "limit_dbuv_m", "margin_db", "reading_dbuv", "correction_db")
_EXPORTED_BESIDE = ("angle_deg", "height_m", "verdict", "reason")
_HEADINGS = (
    ">No.",
    FREQUENCY,
    "Pol.",
    ">Angle\ndeg",
    ">Height\nm",
    ">Reading\ndBµV",
    ">Corr.\ndB/m",
    ">Peak\ndBµV/m",
    ">QP\ndBµV/m",
    ">Limit\ndBµV/m",
    ">Margin\ndB",
    "Verdict",
)


def body(result: EmissionResult) -> Body:
    spec = result.spec
    measured = f"{wording.span(spec['start_hz'], spec['stop_hz'])} MHz at {spec['distance_m']:g} m"
    facts = {"Limit": result.limit}
    if result.bands:
        slowest_hz = max(band.slowest_pulse_hz for band in result.bands)
        facts["Pulses assured"] = f"those that repeat at {slowest_hz:g} Hz or faster"
    tables = [*_finals(result), *_further_peaks(result)]
    return Body(
        title="Radiated emission report",
        item=spec["equipment"],
        method=f"Quasi-peak field strength, {measured}",
        facts=facts,
        sections=[
            Section("Results", [emission_plots.spectrum(result), *tables, *emission_plots.patterns(result)]),
            Section("Remarks, and ranges in doubt", list(_doubts(result))),
            Section("Method and geometry", list(_method(result))),
            Section("Uncertainty", [_uncertainty(result)]),
        ],
        conformity=Conformity(
            results=f"The final readings, {measured}, in the operating mode that was measured.",
            specification=f"The limit {result.limit}.",
            decision_rule=result.decision_rule,
            risk=_risk(result),
        ),
    )


def cautions(result: EmissionResult) -> list[str]:
    derived = {table.name: table.derivation for table in result.tables if table.kind == "limit" and table.derivation}
    return [f"The limit {name} is derived: {how.removesuffix('.')}." for name, how in derived.items()]


def _finals(result: EmissionResult) -> Iterator[Block]:
    rows = []
    for index, final in enumerate(result.finals, 1):
        place = [
            f"{final.frequency_hz / 1e6:.3f}",
            final.polarization,
            f"{final.angle_deg:.0f}",
            number(final.height_m),
        ]
        fields = (final.peak_dbuv_m, final.quasi_peak_dbuv_m, final.limit_dbuv_m)
        levels = (final.reading_dbuv, final.correction_db, *fields, final.margin_db)
        rows.append(Row([str(index), *place, *map(number, levels), word(final.verdict)], final.verdict))
    note = (
        "The quasi-peak field (QP) is the reading plus the correction: antenna factor, cables and pad, less any "
        "preamplifier's gain. A positive margin is below the limit."
    )
    yield Table("Final readings", _HEADINGS, rows, note) if rows else "No final reading was taken."


def _further_peaks(result: EmissionResult) -> Iterator[Block]:
    rows = []
    for peak in emission_peaks.beyond_finals(result):
        levels = map(number, (peak.field_dbuv_m, peak.limit_dbuv_m, peak.margin_db))
        clear = "yes" if peak.above_ambient else "no"
        rows.append(Row([f"{peak.frequency_hz / 1e6:.2f}", peak.polarization, *levels, clear]))
    if rows:
        note = (
            "Fewer than six emissions needed a final reading, so these complete the six highest against the limit. "
            "They are peak levels from the prescan, which were neither maximised nor judged."
        )
        headings = [FREQUENCY, "Pol.", ">Peak\ndBµV/m", ">Limit\ndBµV/m", ">Margin\ndB", "Clear of ambient\nand noise"]
        yield Table("The next highest levels", headings, rows, note)


def _doubts(result: EmissionResult) -> Iterator[Block]:
    rows = [
        Row(
            [str(index), f"{final.frequency_hz / 1e6:.3f}", final.polarization, word(final.verdict), final.reason],
            final.verdict,
        )
        for index, final in enumerate(result.finals, 1)
        if final.reason
    ]
    if rows:
        yield Table("Final readings with a remark", [*_HEADINGS[:3], "Verdict", "Reason"], rows)
    if result.masked_hz:
        spans = ", ".join(f"{low / 1e6:.2f} to {high / 1e6:.2f}" for low, high in result.masked_hz)
        yield f"Ambient, noise, pulses or a missing table value could hide an emission over the limit at {spans} MHz."


def _method(result: EmissionResult) -> Iterator[Block]:
    spec = result.spec
    yield (
        f"A prescan with the peak detector looks for emissions within {spec['margin_db']:g} dB of the limit. Each one "
        f"chosen is brought to its maximum and read with the quasi-peak detector for at least "
        f"{spec['dwell_s']:g} s. Of several readings of one emission, the worst is listed."
    )
    settings = {
        "Equipment height": f"{spec['equipment_height_m']:g} m",
        "Polarisations": ", ".join(POLARIZATIONS[trace.polarization].lower() for trace in result.spectra),
        "Receiver attenuation": f"{spec['attenuation_db']:g} dB",
    }
    if spec["pad_db"] and not result.bands:
        settings["Pad"] = f"{spec['pad_db']:g} dB"
    yield Facts(wording.geometry(result) | settings)
    if result.bands:
        headings = ("Band\nMHz", "Receive path", "Prescan", ">Dwell\nms", ">Angle step\ndeg", ">Slowest pulses\nHz")
        note = "Pulses that repeat more slowly than this can have been missed."
        yield Table("Bands", headings, [_band(band) for band in result.bands], note)


def _band(band: MeasuredBand) -> Row:
    parts = [f"{band.antenna} (corrected for its phase centre)" if band.phase_centre else band.antenna, *band.cables]
    if band.preamp:
        parts.append(band.preamp)
    if band.pad_db:
        parts.append(f"{band.pad_db:g} dB pad")
    figures = (1e3 * band.dwell_s, band.angle_step_deg, band.slowest_pulse_hz)
    words = [
        wording.span(band.start_hz, band.stop_hz),
        ", ".join(parts),
        "time domain" if band.time_domain else "swept",
    ]
    return Row([*words, *(f"{figure:g}" for figure in figures)])


def _uncertainty(result: EmissionResult) -> Facts:
    stated_db = result.spec["uncertainty_db"]
    stated = f"{stated_db:g} dB (k = 2), as stated by the laboratory" if stated_db else "not stated by the laboratory"
    return Facts({"Expanded uncertainty": stated})


def _risk(result: EmissionResult) -> str:
    spec = result.spec
    if spec["decision_rule"] == "guard-band" and spec["uncertainty_db"]:
        return "The guard band keeps the risk of accepting a reading wrongly under 2.5 %, for a normal distribution."
    if spec["decision_rule"] == "excess" and spec["uncertainty_db"] > spec["allowed_uncertainty_db"]:
        return "The guard band is only the excess, so the risk of accepting a reading wrongly can come close to 50 %."
    return SIMPLE_ACCEPTANCE_RISK


def overview(result: EmissionResult) -> Table:
    def gravity(final: Final) -> tuple[bool, bool, float]:
        return final.verdict == "fail", final.verdict == "inconclusive", -(final.margin_db or 0)

    rows = []
    for final in sorted(result.finals, key=gravity, reverse=True):
        levels = map(number, (final.quasi_peak_dbuv_m, final.limit_dbuv_m, final.margin_db))
        rows.append(Row([f"{final.frequency_hz / 1e6:.3f}", final.polarization, *levels, word(final.verdict)]))
    headings = [FREQUENCY, "Pol.", ">QP\ndBµV/m", ">Limit", ">Margin\ndB", "Verdict"]
    return Table(f"Final readings against {result.limit}", headings, rows)


def values(result: EmissionResult) -> list[Table]:
    blocks: Sequence[Block] = [*_finals(result), *_further_peaks(result), *_doubts(result)]
    return [block for block in blocks if isinstance(block, Table)]


def columns(result: EmissionResult) -> Columns:
    frequency_hz = sorted({final.frequency_hz for final in result.finals})
    found: Columns = {"frequency_hz": frequency_hz}
    for polarization in get_args(Polarization):
        finals = {final.frequency_hz: final for final in result.finals if final.polarization == polarization}
        if finals or not result.finals:
            for name in _EXPORTED + _EXPORTED_BESIDE:
                found[f"{polarization}_{name}"] = [getattr(finals.get(hz), name, None) for hz in frequency_hz]
    return found


def table_warnings(result: EmissionResult) -> list[str]:
    if result.finals:
        return []
    return [f"Job {result.id} has no final readings, so its table has no rows. {result.summary}"]


KIND = Kind(body, overview, values, columns, emission_peaks.curves, cautions, table_warnings)
