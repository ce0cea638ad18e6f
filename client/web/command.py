"""`siterack web`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from siterack.client.cli import remote
from siterack.client.cli.remote import Connect, Lease, Site
from siterack.client.errors import InputError

app = typer.Typer()
_LIBRARIES = ("plotly", "starlette", "uvicorn", "websockets")


@app.command(epilog="Example: siterack web --site chamber2")
def web(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8570,
    listen: Annotated[str, typer.Option(metavar="ADDRESS", help="Any but loopback needs TLS.")] = "127.0.0.1",
    name: Annotated[str | None, typer.Option(help="This computer's name in the browser, if not --listen.")] = None,
    tls_cert: Annotated[Path | None, typer.Option(metavar="FILE", help="A certificate, as PEM.")] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE", help="Its key, if in a file of its own.")] = None,
    site: Site = None,
    address: Connect = None,
    lease: Lease = None,
) -> None:
    """Serve the operator's console to a browser. Ctrl-C ends the console, and leaves a job running."""
    require_extra()
    from siterack.client.web import server
    from siterack.client.web.link import Link

    link = Link(remote.named_site(site, address), lease)
    server.run(link, server.Listening(listen, port, name, tls_cert, tls_key))


def serve(address: str) -> None:
    """The console of the daemon at `address`, on a free port of loopback, until Ctrl-C."""
    require_extra()
    from siterack.client.sites import NamedSite
    from siterack.client.web import server
    from siterack.client.web.link import Link

    server.run(Link(NamedSite(address=address)), server.Listening())


def require_extra() -> None:
    if missing := [name for name in _LIBRARIES if not find_spec(name)]:
        fix = "in siterack's folder, run: pip install '.[web]'"
        raise InputError(f"the console needs {', '.join(missing)}, which is not installed; {fix}")
