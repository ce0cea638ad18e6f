"""The tables of an emission report."""

from collections.abc import Iterator

from siterack.client.reports.document import Row, Table
from siterack.client.reports.kinds.emission import peaks
from siterack.client.reports.wording import FREQUENCY, NONE, number, span, word
from siterack.protocol.results import EmissionResult, Final
from siterack.protocol.results.emission import MeasuredBand

_WHICH = (">No.", FREQUENCY, "Pol.")
_READING = (">Angle\ndeg", ">Height\nm", ">Reading\ndBµV", ">Corr.\ndB/m", ">Peak\ndBµV/m")
_JUDGED = (">Limit\ndBµV/m", ">Margin\ndB", "Verdict")
_CORRECTION = "the reading plus the correction: antenna factor, cables and pad, less any preamplifier's gain"


def results(result: EmissionResult) -> list[Table]:
    """Those that have rows."""
    tables = [_quasi_peak_finals(result), _average_finals(result), _further_peaks(result)]
    if len(result.limits) > 1:
        tables = [limits(result), *tables, _comparisons(result)]
    return [table for table in tables if table.rows]


def limits(result: EmissionResult) -> Table:
    rows = []
    for index, limit in enumerate(result.limits, 1):
        scaled = number(limit.scaled_db, "+.2f") if limit.scaled_db else NONE
        line = [str(index), limit.name, limit.detector, " and ".join(limit.polarizations), scaled]
        rows.append(Row([*line, number(limit.worst_margin_db), word(limit.verdict)], limit.verdict))
    headings = [">No.", "Limit", "Detector", "Pol.", ">Scaled by\ndB", ">Worst margin\ndB", "Verdict"]
    return Table("The verdict for each limit", headings, rows)


def _which(index: int, final: Final) -> list[str]:
    return [str(index), f"{final.frequency_hz / 1e6:.3f}", final.polarization]


def _reading(final: Final) -> list[str]:
    levels = (final.height_m, final.reading_dbuv, final.correction_db, final.peak_dbuv_m)
    return [f"{final.angle_deg:.0f}", *map(number, levels)]


def _quasi_peak_finals(result: EmissionResult) -> Table:
    rows = []
    for index, final in enumerate(result.finals, 1):
        if final.detector == "quasi-peak":
            levels = map(number, (final.quasi_peak_dbuv_m, final.limit_dbuv_m, final.margin_db))
            rows.append(Row([*_which(index, final), *_reading(final), *levels, word(final.verdict)], final.verdict))
    note = f"The quasi-peak field (QP) is {_CORRECTION}. A positive margin is below the limit."
    if sum(limit.detector == "quasi-peak" for limit in result.limits) > 1:
        note += " Of several limits, this is the tightest."
    return Table("Final readings", [*_WHICH, *_READING, ">QP\ndBµV/m", *_JUDGED], rows, note)


def _average_finals(result: EmissionResult) -> Table:
    rows = []
    for index, final in enumerate(result.finals, 1):
        if final.detector != "quasi-peak":
            judged = [number(final.average_dbuv_m), number(final.margin_db), word(final.verdict)]
            rows.append(Row([*_which(index, final), *_reading(final), *judged], final.verdict))
    note = f"A field is {_CORRECTION}. The reading and the margin are those of the detector with the least margin."
    return Table("Final readings above 1 GHz", [*_WHICH, *_READING, ">Average\ndBµV/m", *_JUDGED[1:]], rows, note)


def _comparisons(result: EmissionResult) -> Table:
    rows = []
    for index, final in enumerate(result.finals, 1):
        for each in final.comparisons:
            levels = map(number, (each.level_dbuv_m, each.limit_dbuv_m, each.margin_db))
            cells = [*_which(index, final), each.limit, each.detector, *levels, word(each.verdict)]
            rows.append(Row(cells, each.verdict))
    return Table("Each reading against each limit", [*_WHICH, "Against", "Detector", ">Field\ndBµV/m", *_JUDGED], rows)


def _further_peaks(result: EmissionResult) -> Table:
    rows = []
    for peak in peaks.beyond_finals(result):
        levels = map(number, (peak.field_dbuv_m, peak.limit_dbuv_m, peak.margin_db))
        clear = "yes" if peak.above_ambient else "no"
        rows.append(Row([f"{peak.frequency_hz / 1e6:.2f}", peak.polarization, *levels, clear]))
    note = (
        "Fewer than six emissions needed a final reading, so these complete the six highest against the limit. "
        "They are peak levels from the prescan, which were neither maximised nor judged."
    )
    headings = [*_WHICH[1:], ">Peak\ndBµV/m", *_JUDGED[:2], "Clear of ambient and noise"]
    return Table("The next highest levels", headings, rows, note)


def remarks(result: EmissionResult) -> Iterator[Table]:
    rows = [
        Row([*_which(index, final), word(final.verdict), final.reason], final.verdict)
        for index, final in enumerate(result.finals, 1)
        if final.reason
    ]
    if rows:
        yield Table("Final readings with a remark", [*_WHICH, "Verdict", "Reason"], rows)


def bands(result: EmissionResult) -> Iterator[Table]:
    if not result.bands:
        return
    headings = ["Band\nMHz", "Receive path", "Prescan", ">Dwell\nms", ">Angle step\ndeg", ">Slowest pulses\nHz"]
    note = "Pulses that repeat more slowly than this can have been missed."
    yield Table("Bands", headings, [_prescan(band) for band in result.bands], note)
    if result.bands[-1].stop_hz > peaks.QUASI_PEAK_UP_TO_HZ:
        headings = ["Band\nMHz", "Detector", ">Bandwidth\nkHz", ">Distance\nm", ">Heights\nm", ">Beam\nm"]
        headings += [">Narrowest lobe\ndeg", "Floor absorber"]
        note = "Beam is the height that the antenna's beam spans at the item. A narrower lobe can have been missed."
        yield Table("Each band's detector and geometry", headings, [_geometry(band) for band in result.bands], note)


def _prescan(band: MeasuredBand) -> Row:
    parts = [f"{band.antenna} (corrected for its phase centre)" if band.phase_centre else band.antenna, *band.cables]
    if band.preamp:
        parts.append(band.preamp)
    if band.pad_db:
        parts.append(f"{band.pad_db:g} dB pad")
    figures = (1e3 * band.dwell_s, band.angle_step_deg, band.slowest_pulse_hz)
    words = [span(band.start_hz, band.stop_hz), ", ".join(parts), "time domain" if band.time_domain else "swept"]
    return Row([*words, *(f"{figure:g}" for figure in figures)])


def _geometry(band: MeasuredBand) -> Row:
    heights = " to ".join(f"{height_m:g}" for height_m in dict.fromkeys(band.scan_m or ())) or NONE
    figures = [f"{band.rbw_hz / 1e3:g}", number(band.distance_m, "g"), heights, number(band.beam_height_m)]
    figures.append(number(band.narrowest_lobe_deg, ".1f"))
    return Row([span(band.start_hz, band.stop_hz), band.detector, *figures, "laid" if band.absorber else NONE])
