"""The radiated emission report."""

from collections.abc import Iterator

from siterack.client.reports import common
from siterack.client.reports.common import FREQUENCY, POLARIZATIONS, number, word
from siterack.client.reports.document import Block, Document, Facts, Row, Section, Table
from siterack.client.reports.plots import emission as emission_plots
from siterack.protocol.results import EmissionResult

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


def describe(result: EmissionResult) -> Document:
    spec = result.spec
    facts = {
        "Equipment under test": spec["equipment"] or "not stated",
        "Measured": f"{common.span(spec['start_hz'], spec['stop_hz'])} MHz at {spec['distance_m']:g} m",
        "Limit": result.limit,
    }
    sections = [
        Section("Results", [emission_plots.spectrum(result), *_finals(result), *emission_plots.patterns(result)]),
        Section("Readings and ranges in doubt", list(_doubts(result))),
        Section("Method and geometry", list(_method(result))),
        Section("Uncertainty and decision rule", [_uncertainty(result)]),
    ]
    derived = dict.fromkeys(table.name for table in result.tables if table.kind == "limit" and table.derivation)
    cautions = [f"The limit {name} is derived, not a standard's own: see Equipment and tables." for name in derived]
    return common.report(result, "Radiated emission report", facts, sections, cautions)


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
        yield f"Ambient, noise or a missing table value could hide an emission over the limit at {spans} MHz."


def _method(result: EmissionResult) -> Iterator[Block]:
    spec = result.spec
    yield (
        f"A prescan with the peak detector looks for emissions within {spec['margin_db']:g} dB of the limit. Each one "
        f"chosen is brought to its maximum and read with the quasi-peak detector for {spec['dwell_s']:g} s."
    )
    settings = {
        "Equipment height": f"{spec['equipment_height_m']:g} m",
        "Polarisations": ", ".join(POLARIZATIONS[trace.polarization].lower() for trace in result.spectra),
        "Receiver attenuation": f"{spec['attenuation_db']:g} dB",
        "Pad": f"{spec['pad_db']:g} dB" * bool(spec["pad_db"]),
    }
    yield Facts(common.geometry(result) | settings)


def _uncertainty(result: EmissionResult) -> Facts:
    stated_db = result.spec["uncertainty_db"]
    stated = f"{stated_db:g} dB (k = 2), as stated by the laboratory" if stated_db else "not stated by the laboratory"
    return Facts({"Expanded uncertainty": stated, "Decision rule": result.decision_rule})
