"""`siterack watch`: the console's keys and its loop."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import typer

from siterack.client.cli import remote
from siterack.client.cli.display import words
from siterack.client.cli.remote import Connect, Site
from siterack.client.errors import NoReply

app = typer.Typer()
_REFRESH_S = 0.2


@app.command(epilog="Example: siterack watch --site chamber2")
def watch(site: Site = None, address: Connect = None) -> None:
    """A live view of the rack. S or Space stops it, Y confirms a prompt, and Q leaves with the job running."""
    from rich.live import Live

    from siterack.client.cli.display.console import View
    from siterack.protocol.errors import RpcError

    client, view = remote.connect(site, address), View()
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        words.report(None, False, words.status_lines(client.status()))
        return
    client.timeout_s = 1.0
    with _keys() as pressed, Live(screen=True, auto_refresh=False) as live, suppress(KeyboardInterrupt):
        keys = ""
        while "q" not in keys:
            try:
                if "s" in keys or " " in keys:
                    client.stop()
                elif "y" in keys and view.status and (prompt := view.status.prompt):
                    client.answer(prompt.id)
                view.update(client)
            except NoReply:
                view.alarm = "NO REPLY from the daemon: a stop may not have reached it. What is shown is old."
            except RpcError as error:
                view.alarm = f"{error.message}. {error.remedy}"
            live.update(view.render(live.console.size.width, live.console.size.height), refresh=True)
            keys = pressed(_REFRESH_S).lower()


@contextmanager
def _keys() -> Iterator[Callable[[float], str]]:
    """Yields a function that waits a while for keys, and returns as soon as there is one."""
    if sys.platform == "win32":
        import msvcrt

        def pressed(wait_s: float) -> str:
            end_s = time.monotonic() + wait_s
            while not msvcrt.kbhit() and time.monotonic() < end_s:
                time.sleep(0.01)
            return msvcrt.getwch() if msvcrt.kbhit() else ""

        yield pressed
    else:
        import select
        import termios
        import tty

        def pressed(wait_s: float) -> str:
            ready = select.select([0], [], [], wait_s)[0]
            return (os.read(0, 64).decode(errors="replace") or "q") if ready else ""

        before = termios.tcgetattr(0)
        tty.setcbreak(0)
        try:
            yield pressed
        finally:
            termios.tcsetattr(0, termios.TCSADRAIN, before)
