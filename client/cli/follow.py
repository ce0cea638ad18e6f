"""Following a job at the terminal: its progress, and its prompts."""

import queue
import shutil
import sys
import threading
import time
from contextlib import suppress

import typer

from siterack.client.api import Client
from siterack.client.cli.display import words
from siterack.client.errors import InputError
from siterack.protocol.errors import RpcError
from siterack.protocol.frequencies import parse_frequencies
from siterack.protocol.state import ACTIVE_STATES, Job, Progress, Prompt, Status

_POLL_S = 0.1


def parse_peaks(text: str) -> list[float]:
    try:
        return [] if text.strip().lower() == "none" else parse_frequencies(text)
    except ValueError as error:
        raise InputError(str(error)) from None


def prompt_lines(prompt: Prompt) -> list[str]:
    if prompt.peaks is None:
        return [f">> {prompt.text}"]
    rows = (
        (f"{p.frequency_hz / 1e6:.3f}", p.polarization, f"{p.peak_dbuv_m:.1f}", f"{p.margin_db:.1f}")
        for p in prompt.peaks
    )
    return [f">> {prompt.text}", *words.grid(("MHz", "Pol", "Peak (dBµV/m)", "Margin (dB)"), rows)]


class Countdown:
    """The daemon estimates the time left once a step; this counts down in between, but not while a person works."""

    def __init__(self) -> None:
        self._progress: Progress | None = None
        self._since_s = 0.0

    def left_s(self, status: Status) -> float:
        if status.job != self._progress or status.prompt:
            self._progress, self._since_s = status.job, time.monotonic()
        return status.job.remaining_s - (time.monotonic() - self._since_s) if status.job else 0.0


class Follower:
    """Writes to stderr, so that stdout holds only the result."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._typed: queue.SimpleQueue[str | None] | None = None
        self._asked: Prompt | None = None
        self._no_input = False
        self._said = ""
        self._countdown = Countdown()

    def wait_for_axes(self) -> Status:
        while (status := self._client.status()).state in ("moving", "waiting") and not status.job:
            self._show_prompt(status.prompt)
            time.sleep(_POLL_S)
        return status

    def wait_for_prompt(self) -> Status:
        while (status := self._client.status()).state == "moving":
            time.sleep(_POLL_S)
        return status

    def follow(self, job_id: int) -> Job:
        """Until the job has ended or needs a resume."""
        while True:
            status, job = self._client.status(), self._client.job(job_id)
            if job.held or job.state not in ("queued", *ACTIVE_STATES):
                self._live("")
                return job
            if status.job and status.job.id == job_id:
                self._progress(status, status.job)
                self._show_prompt(status.prompt)
            elif job.state == "queued":
                self._say(f"Job {job_id} is queued. {status.message}" if status.fault else f"Job {job_id} is queued.")
                self._show_all_clear(status.prompt)
            time.sleep(_POLL_S)

    def _show_all_clear(self, prompt: Prompt | None) -> None:
        """Lines piped in for a job's own prompts must not vouch for somebody else who is on the site."""
        if not (prompt and prompt.all_clear):
            return
        if sys.stdin.isatty():
            self._show_prompt(prompt)
        elif prompt != self._asked:
            self._say_prompt(prompt, f"When that is so: siterack answer {prompt.id}")

    def _progress(self, status: Status, job: Progress) -> None:
        if job.step != "starting":
            self._say(f"[{job.steps_done + 1}/{job.steps_total}] {job.step}")
        left = words.duration(self._countdown.left_s(status))
        if not status.prompt:
            self._live(f"    {'; '.join(words.axes(status))}; RF {'ON' if status.rf_on else 'off'}; about {left} left")

    def _show_prompt(self, prompt: Prompt | None) -> None:
        """Lines are read on a thread, so that a prompt answered from elsewhere does not leave this one waiting."""
        if not prompt:
            return
        if not self._typed:
            self._typed = queue.SimpleQueue()
            threading.Thread(target=_read_lines, args=(self._typed,), daemon=True).start()
        if prompt != self._asked:
            self._ask(prompt, self._typed)
        with suppress(queue.Empty):
            if (line := self._typed.get_nowait()) is None:
                self._no_input, self._asked = True, None
            else:
                self._answer(prompt, line)

    def _ask(self, prompt: Prompt, typed: "queue.SimpleQueue[str | None]") -> None:
        while sys.stdin.isatty() and not typed.empty():  # A key pressed earlier says nothing of this work.
            self._no_input |= typed.get() is None
        how = "Press Enter when that is done and everyone is clear."
        if prompt.peaks is not None:
            how = "Press Enter to keep it, or type the frequencies to measure in MHz, or none."
        if self._no_input:
            how = f"There is no input here. When that is done: siterack answer {prompt.id}"
        self._say_prompt(prompt, how)

    def _say_prompt(self, prompt: Prompt, how: str) -> None:
        self._asked, said = prompt, self._said
        for line in (*prompt_lines(prompt), f"   {how}"):
            self._say(line)
        self._said = said

    def _answer(self, prompt: Prompt, line: str) -> None:
        try:
            if prompt.peaks is None and line.strip().lower() not in ("", "y", "yes", "ok"):
                raise InputError("press Enter alone to go on, or Ctrl-C to stop")
            edited = parse_peaks(line) if prompt.peaks is not None and line.strip() else None
            self._client.answer(prompt.id, frequency_hz=edited)
        except (InputError, RpcError) as error:
            typer.echo(words.printable(f"   {error}"), err=True)

    def _say(self, line: str) -> None:
        if line != self._said:
            self._said = line
            self._live("")
            typer.echo(words.printable(line), err=True)

    def _live(self, line: str) -> None:
        if sys.stderr.isatty():
            width = shutil.get_terminal_size().columns - 1
            sys.stderr.write(f"\r{line[:width]:<{width}}\r")
            sys.stderr.flush()


def _read_lines(typed: "queue.SimpleQueue[str | None]") -> None:
    """Unbuffered, since a thread that holds stdin's buffer would abort the interpreter's exit."""
    with suppress(OSError), open(0, "rb", buffering=0, closefd=False) as stdin:
        for line in stdin:
            typed.put(line.decode(errors="replace"))
    typed.put(None)
