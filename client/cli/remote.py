"""How a command finds its daemon."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from siterack.client.api import Client
    from siterack.client.sites import NamedSite

_PANEL = "Daemon"
Site = Annotated[
    str | None,
    typer.Option("--site", envvar="SITERACK_SITE", metavar="NAME", help="A named site.", rich_help_panel=_PANEL),
]
Connect = Annotated[
    str | None,
    typer.Option("--connect", metavar="ADDRESS", help="Default tcp://127.0.0.1:5570.", rich_help_panel=_PANEL),
]
Lease = Annotated[
    str | None,
    typer.Option("--lease", envvar="SITERACK_LEASE", metavar="TOKEN", help="Your lease.", rich_help_panel=_PANEL),
]
JobId = Annotated[int, typer.Argument(metavar="JOB", min=1, help="The job's number.")]

_TIMEOUT_S = 5.0
chosen: dict[str, str | None] = {}
"""--site and --connect, when they came before the command's name."""


class RackDown(Exception):
    """A stop or a fault ended what the command was waiting for."""


def named_site(site: str | None, address: str | None) -> "NamedSite":
    from siterack.client import sites
    from siterack.protocol.base import DEFAULT_ADDRESS

    site, address = chosen.get("site") or site, address or chosen.get("address")
    return sites.find(site) if site and not address else sites.NamedSite(address=address or DEFAULT_ADDRESS)


def connect(site: str | None, address: str | None, lease: str | None = None) -> "Client":
    from siterack.client.api import Client

    named = named_site(site, address)
    client = Client(named.address, timeout_s=_TIMEOUT_S, key_file=named.key_file, server_key=named.server_key)
    client.lease = lease
    return client


@contextmanager
def stopping_on_interrupt(client: "Client") -> Iterator[None]:
    """Ctrl-C stops the rack."""
    try:
        yield
    except KeyboardInterrupt:
        client.stop()
        raise RackDown("stopped by Ctrl-C. Make sure that the site is clear, then run `siterack reset`.") from None
