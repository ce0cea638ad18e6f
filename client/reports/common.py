"""What every report has: its front, the equipment and tables used, and the record of where its numbers come from."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import groupby

import numpy as np

from siterack.client.reports.document import Block, Document, Facts, Row, Section, Table
from siterack.compute.base import Floats
from siterack.protocol.base import Verdict
from siterack.protocol.results import Attenuation, Equipment, JobResult

POLARIZATIONS = {"H": "Horizontal", "V": "Vertical"}
NONE = "–"
FREQUENCY = ">Frequency\nMHz"
MOST_ROWS = 60

_SITES = {"sac": "semi-anechoic chamber", "oats": "open-area test site", "far": "fully anechoic room"}
_KINDS = {
    "antenna": "antenna factor",
    "maker": "maker's factor",
    "cable": "cable loss",
    "preamp": "preamplifier gain",
    "coupling": "mutual coupling",
    "reference": "reference site",
}


def mhz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.6f}".rstrip("0").rstrip(".")


def span(low_hz: float, high_hz: float) -> str:
    return mhz(low_hz) if low_hz == high_hz else f"{mhz(low_hz)} to {mhz(high_hz)}"


def number(value: float | None, form: str = ".2f") -> str:
    return NONE if value is None or np.isnan(value) else format(value, form.replace(".", "z.")).replace("-", "−")


def word(verdict: Verdict) -> str:
    """Capitals keep the exceptions visible on a monochrome print."""
    return verdict if verdict == "pass" else verdict.upper()


def _day(day: date | None) -> str:
    return day.isoformat() if day else "not stated"


def _moment(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S %Z}"


def report(
    result: JobResult, title: str, facts: dict[str, str], sections: Sequence[Section], cautions: Sequence[str] = ()
) -> Document:
    """A kind's own facts and sections, between the front and the back that all share."""
    revision = f", revision {result.revision}" if result.revision > 1 else ""
    front = {"Label": result.spec.get("label", ""), "Site": f"{result.site} ({_SITES[result.site_kind]})"}
    return Document(
        title=title,
        reference=f"Job {result.id}{revision} · {result.finished_at:%Y-%m-%d} · {result.site}",
        verdict=result.verdict,
        summary=result.summary,
        simulated=result.simulated,
        cautions=[*_cautions(result), *cautions],
        facts=Facts(front | facts),
        sections=[
            *(section for section in sections if section.blocks),
            *_shown(result),
            *_amendments(result),
            *([Section("Notes", result.notes)] if result.notes else []),
            Section("Equipment and tables", list(_equipment(result))),
            _record(result),
        ],
    )


def _cautions(result: JobResult) -> Iterator[str]:
    if result.simulated:
        yield "These results come wholly or partly from simulated instruments or tables. They describe nothing real."
    if result.overrides:
        yield "An expired calibration was used: see Equipment and tables."
    for amendment in result.amendments:
        if amendment.earlier_verdict != result.verdict:
            earlier = amendment.earlier_verdict.upper()
            yield f"The verdict of revision {amendment.revision - 1} was {earlier}: see Amendments."
    for table in result.withdrawn_tables:
        yield f"The {table} has been withdrawn, and these results rest on it."


def _shown(result: JobResult) -> Iterator[Section]:
    rows = [
        Row([item.claim, "yes" if item.shown else "NO", item.evidence], "pass" if item.shown else "inconclusive")
        for item in result.shown
    ]
    if rows:
        yield Section("What was shown", [Table("A pass needs each of these", ["Claim", "Shown", "Evidence"], rows)])


def _amendments(result: JobResult) -> Iterator[Section]:
    blocks: list[Block] = []
    for each in result.amendments:
        facts = {
            f"Revision {each.revision} replaces": each.replaces,
            "Verdict before": f"{word(each.earlier_verdict)}. {each.earlier_summary}",
            "What changed": " ".join(each.changes),
            "By": f"{each.by.name}, {_moment(each.by.at)}" if each.by else "not recorded",
            "Reason": each.by.reason if each.by and each.by.reason else "not stated",
        }
        blocks.append(Facts(facts))
    if blocks:
        yield Section("Amendments", blocks)


def _model(device: Equipment) -> str:
    return f"{device.model}, driven as {device.treated_as}" if device.treated_as else device.model


def _equipment(result: JobResult) -> Iterator[Block]:
    rows = [
        Row([each.role.capitalize(), _model(each), each.serial or NONE, _day(each.calibrated_on), _day(each.due_on)])
        for each in result.equipment
    ]
    if rows:
        yield Table("Instruments and positioners", ["Role", "Model", "Serial number", "Calibrated", "Due"], rows)
    tables = {(table.kind, table.name, table.version): table for table in result.tables}.values()
    rows = [
        Row(
            [
                _KINDS.get(table.kind, table.kind),
                table.name + " (simulated)" * table.simulated,
                str(table.version or "built in"),
                span(table.low_hz, table.high_hz),
                table.serial or NONE,
                *(_day(day) if day or table.kind != "limit" else NONE for day in (table.calibrated_on, table.due_on)),
            ]
        )
        for table in tables
    ]
    if rows:
        yield Table(
            "Tables used", ["Kind", "Name", ">Version", "Range, MHz", "Serial number", "Calibrated", "Due"], rows
        )
    for table in tables:
        name = f"{table.name} ({_KINDS.get(table.kind, table.kind)})"
        if table.derivation:
            yield f"{name} is derived: {table.derivation.removesuffix('.')}."
        if table.ancestry and table.ancestry.parents:
            yield f"{name} was made with: {', '.join(table.ancestry.parents)}."
        if table.note:
            yield f"{name}: {table.note.removesuffix('.')}."
    if result.overrides:
        rows = [Row([override], "inconclusive") for override in result.overrides]
        yield Table("Overrides", ["Expired calibration, and the reason given for using it"], rows)


def _record(result: JobResult) -> Section:
    revision = "as measured" if result.revision == 1 else "recomputed from the same readings"
    facts = {
        "Job": f"{result.id}, revision {result.revision} ({revision})",
        "Measured": f"{_moment(result.started_at)} to {_moment(result.finished_at)}",
        "Software": result.software,
        "Raw readings, SHA-256": result.readings_sha256,
    }
    statement = (
        "No compliance with any standard is claimed, for the site, the items measured or the software. The verdict "
        "compares these readings with the criteria stated in this report, and holds only for this set-up at this time."
    )
    return Section("Record", [Facts(facts), statement])


def geometry(result: JobResult) -> dict[str, str]:
    low_m, high_m = result.spec["scan_m"]
    scan = "none, in free space" if result.site_kind == "far" else f"{low_m:g} to {high_m:g} m"
    return {"Distance": f"{result.spec['distance_m']:g} m", "Receive height scan": scan}


def frequency_range(frequency_hz: Sequence[float]) -> str:
    return f"{len(frequency_hz):,} from " * (len(frequency_hz) > 1) + f"{span(frequency_hz[0], frequency_hz[-1])} MHz"


def transmission(result: JobResult, scans: Sequence[Attenuation], drift_db: float | None) -> list[Block]:
    """The radio settings of a job that measures site attenuation, and the checks on its readings."""
    spec = result.spec
    settings = (
        f"The source was set to {spec['source_dbm']:g} dBm, and the receiver to {spec['rbw_hz'] / 1e3:g} kHz of "
        f"bandwidth (less where a signal was weak) with {spec['attenuation_db']:g} dB of attenuation."
    )
    signal_db = [db for scan in scans for db in scan.signal_db if db is not None]
    loss_db = [db for scan in scans for db in scan.sampling_loss_db if db is not None]
    checks = (
        ("Drift between the direct readings", drift_db and abs(drift_db), "at most", "max_drift_db"),
        ("Signal above ambient and noise", min(signal_db, default=None), "at least", "min_signal_db"),
        ("Maximum hidden between heights", max(loss_db, default=None), "at most", "max_sampling_loss_db"),
    )
    rows = [Row([what, number(worst), f"{bound} {spec[key]:g}"]) for what, worst, bound, key in checks]
    return [settings, Table("Checks on the readings", ["Check", ">Worst, dB", ">Required, dB"], rows)]


def abridged(frequency_hz: Sequence[float], merit: Floats, most: int = MOST_ROWS) -> list[int]:
    """The rows to print: all if they are few, else both ends and that of most merit in each band of log frequency."""
    if len(frequency_hz) <= most:
        return list(range(len(frequency_hz)))
    edges = np.searchsorted(frequency_hz, np.geomspace(frequency_hz[0], frequency_hz[-1], most - 1)[1:-1])
    bands = np.split(np.arange(len(frequency_hz)), edges)
    best = (int(band[np.nan_to_num(merit[band], nan=-np.inf).argmax()]) for band in bands if band.size)
    return sorted({0, *best, len(frequency_hz) - 1})


def abridgement(shown: int, total: int, which: str) -> str:
    return f"Abridged to {shown:,} of {total:,} rows: {which}. The exported table has them all." * (shown < total)


def doubtful_runs(reasons: Sequence[str | None]) -> Iterator[tuple[int, int, str]]:
    """The first and last index of each run of points that are inconclusive for the same reason."""
    for reason, run in groupby(range(len(reasons)), reasons.__getitem__):
        if reason:
            indices = list(run)
            yield indices[0], indices[-1], reason


def doubts(frequency_hz: Sequence[float], reasons: Sequence[tuple[str, Sequence[str | None]]]) -> Section:
    """Every inconclusive point of each named scan, with its reason."""
    rows = [
        Row([scan, span(frequency_hz[first], frequency_hz[last]), f"{last - first + 1:,}", reason], "inconclusive")
        for scan, each in reasons
        for first, last, reason in doubtful_runs(each)
    ]
    note = abridgement(MOST_ROWS, len(rows), "the first ones")
    table = Table(
        "Points that were not judged", ["Scan", "Frequency, MHz", ">Points", "Reason"], rows[:MOST_ROWS], note
    )
    return Section("Inconclusive points", [table] if rows else [])
