"""What `siterack watch` shows."""

import math

from rich.console import Group, RenderableType
from rich.text import Text

from siterack.client.api import Client
from siterack.client.cli.display import words
from siterack.client.cli.follow import Countdown, prompt_lines
from siterack.protocol.state import Job, LiveTrace, Status

_QUEUE_ROWS = 4
_LABEL = 8


class View:
    def __init__(self) -> None:
        self.status: Status | None = None
        self.alarm = ""
        self._jobs: list[Job] = []
        self._trace: LiveTrace | None = None
        self._countdown = Countdown()

    def update(self, client: Client) -> None:
        before, self.status = self.status, client.status()
        changed = not before or before.seq != self.status.seq or bool(self.alarm)
        if changed:
            self._jobs = client.queue().jobs
        if changed or self.status.job:
            self._trace = client.trace()
        self.alarm = ""

    def render(self, width: int, height: int) -> RenderableType:
        lines = [Text("S or Space: STOP    Y: confirm the prompt    Q: leave".ljust(width), "reverse")]
        if self.alarm:
            lines.append(Text(words.printable(self.alarm), "bold white on red"))
        if not (status := self.status):
            return Group(*lines)
        styles = {"State": f"bold {words.COLOURS.get(status.state, 'yellow')}"}
        if status.rf_on:
            styles["RF"] = "bold red"
        lines += [Text(words.printable(line), styles.get(line.split()[0], "")) for line in words.status_lines(status)]
        if job := status.job:
            done = 20 * job.steps_done // job.steps_total
            left = words.duration(self._countdown.left_s(status))
            lines.append(Text(f"{'Progress':<10} {'█' * done}{'░' * (20 - done)} about {left} left"))
        if status.prompt:
            lines += [Text(words.printable(line), "bold black on yellow") for line in prompt_lines(status.prompt)]
        if self._jobs:
            lines += [Text(), *(Text(words.printable(line)) for line in words.job_lines(self._jobs[:_QUEUE_ROWS]))]
        room = height - sum(max(math.ceil(line.cell_len / width), 1) for line in lines) - 4
        if self._trace and room >= 5 and width > 30:
            lines += [Text(), *chart(self._trace, width - _LABEL - 1, min(room, 25))]
        return Group(*lines)


def chart(trace: LiveTrace, width: int, height: int) -> list[Text]:
    """The trace against log frequency, with its tolerance or limit as a dotted line. A point past that is red."""
    count, tolerance = len(trace.frequency_hz), trace.tolerance_db
    ceiling = trace.limit_db or [tolerance] * count
    floor = -tolerance if tolerance else None
    shown = [value for value in (*trace.value_db, *ceiling, floor) if value is not None]
    low, high = min(shown, default=0.0) - 1, max(shown, default=0.0) + 1
    first_hz, last_hz = trace.frequency_hz[0], trace.frequency_hz[-1]
    cells = [[(" ", "")] * width for _ in range(height)]

    def column(frequency_hz: float) -> int:
        return round((width - 1) * math.log(frequency_hz / first_hz) / (math.log(last_hz / first_hz) or 1))

    def row(value: float) -> int:
        return round((height - 1) * (high - value) / (high - low))

    columns = [column(hz) for hz in trace.frequency_hz]
    for x, end, bound in zip(columns, [*columns[1:], width], ceiling, strict=True):
        for value in (value for value in (bound, floor) if value is not None):
            cells[row(value)][x:end] = [("┈", "yellow")] * (end - x)
    for x, level, bound in zip(columns, trace.value_db, ceiling, strict=True):
        if level is not None:
            past = (bound is not None and level > bound) or (floor is not None and level < floor)
            cells[row(level)][x] = ("x", "bold red") if past else ("•", "green")
    lines = [Text(words.printable(f"Job {trace.job}, {trace.title}: {trace.quantity}"), "bold", no_wrap=True)]
    for y, line in enumerate(cells):
        label = f"{high - y * (high - low) / (height - 1):.1f} │" if y % 2 == 0 else "│"
        lines.append(Text.assemble(label.rjust(_LABEL), *line))
    left, right = f"{first_hz / 1e6:.0f}", f"{last_hz / 1e6:.0f} MHz"
    return [*lines, Text(" " * _LABEL + left + right.rjust(width - len(left)))]
