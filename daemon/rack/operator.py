"""Prompts, and the person whom they send onto the site."""

import threading
from collections.abc import Callable
from contextlib import suppress

from siterack.daemon.rack.interlock import Interlock
from siterack.daemon.status import LiveStatus
from siterack.daemon.store.database import StorageError
from siterack.daemon.store.store import Store
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import PromptAnswer
from siterack.protocol.state import Peak, Prompt

ALL_CLEAR = "Somebody may be on the site. Make sure that everyone has left it."
_LOOK_UP_S = 0.1


class Operator:
    """The site is occupied from before a prompt sends somebody in until an answer says that everyone is clear.

    That is stored. If whatever asked has ended meanwhile, a prompt for the all-clear alone takes its prompt's place.
    Every change is made under the store's lock, so an answer and an interruption cannot cross.
    """

    def __init__(self, store: Store, status: LiveStatus, interlock: Interlock, wake: Callable[[], None]) -> None:
        self._database, self._events, self._queue = store.database, store.events, store.queue
        self._status, self._interlock, self._wake = status, interlock, wake
        self._answered = threading.Event()
        self._answer: PromptAnswer | None = None
        # A number is never used for two prompts, even after a restart, so a late answer cannot confirm another.
        self._last_closed: int = self._database.setting("prompts") or 0
        if self._database.setting("occupied"):
            self._ask_for_all_clear()

    def send_in(self, text: str) -> None:
        """Return when the work is done and everyone is clear. The caller has brought the rack to rest."""
        self._ask(text, None, on_site=True)

    def review(self, text: str, peaks: list[Peak]) -> list[float] | None:
        """Let the operator edit a list of peaks, which takes nobody onto the site. None keeps it as it is."""
        return self._ask(text, peaks, on_site=False).frequency_hz

    def enter(self) -> None:
        """Somebody goes in unasked."""
        with self._database.transaction():
            self._database.remember("occupied", True)
            self._database.once_committed(self._ask_for_all_clear)

    def answer(self, answer: PromptAnswer) -> None:
        with self._database.transaction():
            prompt = self._status.facts.prompt
            withdrawn = prompt and not prompt.all_clear and self._interlock.is_interrupted
            if not prompt or prompt.id != answer.id or withdrawn:
                raise RpcError("not-found", f"Prompt {answer.id} is not waiting", "The status shows the one that is.")
            if answer.frequency_hz is not None and prompt.peaks is None:
                raise RpcError("bad-params", "This prompt has no list to edit", "Leave frequency_hz out.")
            self._database.remember("occupied", False)
            self._database.remember("prompts", prompt.id)
            self._database.once_committed(lambda: self._proceed(answer))
            self._events.emit("answered", {"id": prompt.id}, prompt.job)
            if prompt.job:
                self._queue.enter_if_active(prompt.job, "running")

    def _proceed(self, answer: PromptAnswer) -> None:
        self._answer, self._last_closed = answer, answer.id
        self._status.post(prompt=None, occupied=False)
        self._answered.set()
        self._wake()

    def _ask(self, text: str, peaks: list[Peak] | None, on_site: bool) -> PromptAnswer:
        job = self._status.facts.job
        prompt = Prompt(id=self._last_closed + 1, job=job.id if job else None, text=text, peaks=peaks)
        self._answered.clear()
        try:
            self._open(prompt, on_site)
            while not self._answered.wait(_LOOK_UP_S):
                self._interlock.check()
        finally:
            self._withdraw(prompt)
        assert self._answer
        return self._answer

    def _open(self, prompt: Prompt, on_site: bool) -> None:
        with self._database.transaction():
            self._interlock.check()
            self._database.remember("prompts", prompt.id)
            self._database.remember("occupied", on_site)
            self._database.once_committed(lambda: self._status.post(prompt=prompt, occupied=on_site))
            if prompt.job:
                self._queue.enter_if_active(prompt.job, "waiting", prompt.text)
            self._events.emit("prompt", prompt, prompt.job)

    def _withdraw(self, prompt: Prompt) -> None:
        """Writes nothing that it depends on, so it works on a full disk too."""
        with self._database.transaction():
            if self._status.facts.prompt is not prompt:
                return
            self._last_closed = prompt.id
            if self._status.facts.occupied:
                self._database.once_committed(self._ask_for_all_clear)
            else:
                self._status.post(prompt=None)

    def _ask_for_all_clear(self) -> None:
        prompt = Prompt(id=self._last_closed + 1, job=None, text=ALL_CLEAR, all_clear=True)
        self._status.post(prompt=prompt, occupied=True)
        with suppress(StorageError):
            self._events.emit("prompt", prompt)
