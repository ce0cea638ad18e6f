"""The daemon's answers as lines for people, or as JSON."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from siterack.protocol.results import JobResult
    from siterack.protocol.state import Job, Status

COLOURS = {"pass": "green", "fail": "red", "fault": "red", "stopped": "red", "unavailable": "red", "idle": "green"}
_MOST_NAMED = 10
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Nothing that a terminal would act on."""
    return _CONTROL.sub("?", text)


def report(value: object, as_json: bool, lines: Iterable[str]) -> None:
    from pydantic_core import to_json

    if as_json:
        typer.echo(to_json(value))
        return
    for line in lines:
        typer.echo(printable(line))


def grid(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    cells = [list(heading)]
    for row in rows:
        cells.append(["-" if cell in (None, "") else str(cell) for cell in row])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def when(moment: datetime | None) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S}" if moment else ""


def duration(seconds: float) -> str:
    minutes, left = divmod(round(max(seconds, 0)), 60)
    return f"{minutes} min {left:02} s" if minutes else f"{left} s"


def axes(status: "Status") -> tuple[str, str]:
    mast, table = status.mast, status.turntable
    height = "position unknown" if mast.height_m is None else f"{mast.height_m:.3f} m"
    turned = {"H": "horizontal", "V": "vertical", None: "turning" if mast.moving else "polarisation unknown"}
    angle = "position unknown" if table.angle_deg is None else f"{table.angle_deg:.1f}°"
    antenna = f"{height}, {turned[mast.polarization]}"
    return f"{antenna}, moving" if mast.moving else antenna, f"{angle}, moving" if table.moving else angle


def status_lines(status: "Status") -> list[str]:
    mast, table = axes(status)
    rows = {
        "Site": _marked(status.site, status.simulated),
        "State": status.state if status.state == "idle" else f"{status.state}: {status.message}",
        "Mast": mast,
        "Turntable": table,
        "RF": "ON" if status.rf_on else "off",
        "Queue": _queue_text(status),
    }
    if prompt := status.prompt:
        rows["Prompt"] = f"{'The site is occupied. ' if status.occupied else ''}To answer: siterack answer {prompt.id}"
    if lease := status.lease:
        rows["Lease"] = f"{lease.holder} until {when(lease.expires_at)} {lease.note}".rstrip()
    lines = [f"{name:<10} {text}" for name, text in rows.items()]
    return lines + [f"{'Warning':<10} {text}" for text in status.warnings]


def _marked(text: str, simulated: bool) -> str:
    return f"{text} (SIMULATED)" if simulated else text


def _queue_text(status: "Status") -> str:
    parts = [f"{status.queued - len(status.held)} waiting"]
    if status.queue_paused:
        parts.append("paused")
    for word, jobs in (("interrupted", status.interrupted), ("held", status.held)):
        if jobs:
            parts.append(f"{word}: job {', '.join(map(str, jobs[:_MOST_NAMED]))}")
    if left_over := status.interrupted + status.held:
        parts.append(f"to go on: siterack job resume {left_over[0]}")
    return "; ".join(parts)


def job_lines(jobs: Iterable["Job"]) -> list[str]:
    rows = ((j.id, j.kind, "held" if j.held else j.state, j.verdict, when(j.submitted_at), j.label) for j in jobs)
    return grid(("Job", "Kind", "State", "Verdict", "Submitted", "Label"), rows)


def job_line(job: "Job") -> str:
    return f"Job {job.id} ({job.kind}) is {job.state}. {job.message}".rstrip()


def announce(result: "JobResult") -> None:
    """The verdict, before anything else."""
    headline = _marked(result.verdict.upper(), result.simulated)
    typer.secho(headline, fg=COLOURS.get(result.verdict, "yellow"), bold=True, nl=False)
    typer.echo(printable(f": {result.summary}"))
