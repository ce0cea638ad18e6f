"""What the reports of a site validation and a calibration share."""

from collections.abc import Sequence

from siterack.client.reports.document import Block, Row, Section, Table
from siterack.client.reports.plots.figures import doubtful_runs
from siterack.client.reports.wording import number, span
from siterack.protocol.results import Attenuation, JobResult

_MOST_DOUBTS = 60


def transmission(result: JobResult, scans: Sequence[Attenuation], drift_db: float | None) -> list[Block]:
    """The radio settings, and the checks on the readings."""
    spec = result.spec
    signal_db = [db for scan in scans for db in scan.signal_db if db is not None]
    loss_db = [db for scan in scans for db in scan.sampling_loss_db if db is not None]
    checks = [
        ["Drift between the direct readings", number(drift_db and abs(drift_db)), f"at most {spec['max_drift_db']:g}"],
        ["Signal above ambient and noise", number(min(signal_db, default=None)), f"at least {spec['min_signal_db']:g}"],
        [
            "Maximum hidden between heights",
            number(max(loss_db, default=None)),
            f"at most {spec['max_sampling_loss_db']:g}",
        ],
    ]
    settings = (
        f"The source was set to {spec['source_dbm']:g} dBm, and the receiver to {_bandwidth(result, scans)} of "
        f"bandwidth with {spec['attenuation_db']:g} dB of attenuation."
    )
    return [settings, Table("Checks on the readings", ["Check", ">Worst, dB", ">Required, dB"], [*map(Row, checks)])]


def _bandwidth(result: JobResult, scans: Sequence[Attenuation]) -> str:
    used_hz = sorted({rbw_hz for scan in scans for rbw_hz in scan.rbw_hz})
    if not used_hz:
        return f"at most {result.spec['rbw_hz'] / 1e3:g} kHz"
    widest = f"{used_hz[-1] / 1e3:g} kHz"
    return f"between {used_hz[0] / 1e3:g} and {widest}" if len(used_hz) > 1 else widest


def doubts(scans: Sequence[tuple[str, Attenuation]]) -> Section:
    """Every inconclusive point of each named scan, with its reason."""
    rows = []
    for name, scan in scans:
        for run in doubtful_runs(scan.frequency_hz, scan.reason):
            rows.append(Row([name, span(run.low_hz, run.high_hz), f"{run.points:,}", run.reason], "inconclusive"))
    note = abridgement(_MOST_DOUBTS, len(rows), "the first ones")
    headings = ["Scan", "Frequency, MHz", ">Points", "Reason"]
    table = Table("Points that were not judged", headings, rows[:_MOST_DOUBTS], note)
    return Section("Inconclusive points", [table] if rows else [])


def abridgement(shown: int, total: int, which: str) -> str:
    if shown >= total:
        return ""
    return f"Abridged to {shown:,} of {total:,} rows: {which}. The exported table has them all."
