"""A page's WebSocket: the rack's state goes out, and commands come in.

The page asks for each state, so nothing piles up for one that is slow, and it can tell how old an answer is at most.
"""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Literal

from pydantic import Field, ValidationError
from pydantic_core import to_json
from starlette.websockets import WebSocket, WebSocketDisconnect

from siterack.client.errors import InputError, NoReply
from siterack.client.web.link import Link, StopLine, TooLate, explain
from siterack.client.web.live import Monitor, Snapshot
from siterack.protocol.base import Strict
from siterack.protocol.methods import METHODS, ClockReading
from siterack.protocol.typed_fields import as_typed

COMMANDS = frozenset(
    {"reset", "mast.move", "turntable.move", "site.enter", "prompt.answer", "result.approve", "library.add"}
    | {"job.submit", "job.pause", "job.resume", "job.cancel", "job.reorder", "queue.pause", "queue.resume"}
)
_TYPED = ("mast.move", "turntable.move")
"""Their parameters come as the operator typed them."""
_HEARTBEAT_S = 0.2
_STOP_CONFIRMED_S = 1.5
_MOST_AT_ONCE = 8


class Asked(Strict):
    """One message of a page."""

    type: Literal["next", "stop", "command"]
    id: int = 0
    method: str = ""
    params: dict[str, Any] = Field({})
    shown_at: ClockReading | None = None
    """That of the latest state that the page had."""


class Rack:
    """What the pages share. It is made and used on the event loop."""

    def __init__(self, link: Link) -> None:
        self.link, self._loop = link, asyncio.get_running_loop()
        self.changed = asyncio.Event()
        self.monitor = Monitor(link, lambda: self._loop.call_soon_threadsafe(self._announce))
        self._stop_line = StopLine(link)
        self._stop_thread = ThreadPoolExecutor(1, "stop")
        self._command_threads = ThreadPoolExecutor(_MOST_AT_ONCE, "command")

    async def stop(self) -> None:
        """Never refused, for its token or its age: whoever sent it wants the rack stopped."""
        stopping = self._loop.run_in_executor(self._stop_thread, self._stop_line.stop, time.monotonic())
        try:
            await asyncio.wait_for(asyncio.shield(stopping), _STOP_CONFIRMED_S)
        except TimeoutError:
            raise NoReply("The rack has not confirmed the stop. Use the hardware emergency stop.") from None

    def close(self) -> None:
        self._stop_line.close()
        self.monitor.close()

    async def command(self, asked: Asked) -> Any:
        if asked.method not in COMMANDS:
            raise InputError(f"The console has no command {asked.method[:40]!r}.")
        if not asked.shown_at:
            raise TooLate
        params = as_typed(METHODS[asked.method].params, asked.params) if asked.method in _TYPED else asked.params
        threads = self._command_threads
        return await self._loop.run_in_executor(threads, self.link.command, asked.method, params, asked.shown_at)

    def _announce(self) -> None:
        self.changed.set()
        self.changed = asyncio.Event()


class Channel:
    def __init__(self, rack: Rack, socket: WebSocket) -> None:
        self._rack, self._socket = rack, socket
        self._wants_state = asyncio.Event()
        self._in_hand: set[asyncio.Task[None]] = set()

    async def serve(self) -> None:
        await self._socket.accept()
        sending = asyncio.create_task(self._send_states())
        try:
            while (message := await self._socket.receive())["type"] == "websocket.receive":
                await self._take(Asked.model_validate_json(message.get("text") or ""))
        except ValidationError:
            await self._socket.close(1003, "That is no message of the console.")
        finally:
            sending.cancel()
            await asyncio.gather(*self._in_hand)

    async def _take(self, asked: Asked) -> None:
        if asked.type == "next":
            self._wants_state.set()
        elif asked.type == "command" and len(self._in_hand) >= _MOST_AT_ONCE:
            await self._send(to_json({"id": asked.id, "error": "Not sent: too many commands are under way."}))
        else:
            task = asyncio.create_task(self._carry_out(asked))
            self._in_hand.add(task)
            task.add_done_callback(self._in_hand.discard)

    async def _carry_out(self, asked: Asked) -> None:
        reply: dict[str, Any] = {"id": asked.id}
        try:
            if asked.type == "stop":
                await self._rack.stop()
            elif self._socket.state.may_operate:
                reply["result"] = await self._rack.command(asked)
            else:
                reply["error"] = "This address is for watching only."
        except Exception as error:
            reply["error"] = explain(error)
        await self._send(to_json(reply))

    async def _send_states(self) -> None:
        sent: Snapshot | None = None
        while True:
            await self._wants_state.wait()
            self._wants_state.clear()
            if self._rack.monitor.snapshot == sent:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_HEARTBEAT_S):
                        await self._rack.changed.wait()
            snapshot = self._rack.monitor.snapshot
            state = to_json({"shown_at": snapshot.shown_at, "lost": snapshot.lost, "rack": snapshot.rack})
            if sent and sent.trace == snapshot.trace:
                await self._send(b'{"state":%b}' % state)
            else:
                await self._send(b'{"state":%b,"trace":%b}' % (state, snapshot.trace))
            sent = snapshot

    async def _send(self, message: bytes) -> None:
        with suppress(WebSocketDisconnect, RuntimeError):  # The page has gone.
            await self._socket.send_text(message.decode())
