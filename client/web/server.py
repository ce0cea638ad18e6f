"""Listening, and the address that is printed."""

import asyncio
import gc
import ipaddress
import signal
import socket
import ssl
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import typer
import uvicorn

from siterack.client.errors import InputError
from siterack.client.web.access import Guard, Tokens
from siterack.client.web.channel import Rack
from siterack.client.web.heavy import Workers
from siterack.client.web.link import Link
from siterack.client.web.routes import Routes
from siterack.protocol.base import MAX_FRAME_BYTES

_SWITCH_S = 0.0005  # How long a busy thread may keep the interpreter from one that has a stop to pass on.


@dataclass(frozen=True)
class Listening:
    address: str = "127.0.0.1"
    port: int = 0
    name: str | None = None
    """What a browser calls this computer."""
    tls_cert: Path | None = None
    tls_key: Path | None = None

    @property
    def scheme(self) -> str:
        return "https" if self.tls_cert else "http"


def run(link: Link, listening: Listening) -> None:
    """Until Ctrl-C or SIGTERM."""
    link.connection()  # It names a bad address or key before anything listens.
    _check_certificate(listening)
    with _listen(listening) as listener, suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        sys.setswitchinterval(_SWITCH_S)
        asyncio.run(_serve(link, listening, listener))


async def _serve(link: Link, listening: Listening, listener: socket.socket) -> None:
    tokens, hosts = Tokens(), _hosts(listening, listener)
    rack, workers = Rack(link), Workers()
    config = uvicorn.Config(
        Guard(Routes(rack, workers).app, tokens, listening.scheme, hosts),
        lifespan="off",
        log_level="error",
        access_log=False,  # It would hold the tokens.
        proxy_headers=False,
        server_header=False,
        ws="websockets-sansio",
        ws_max_size=2 * MAX_FRAME_BYTES,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
        ssl_certfile=listening.tls_cert,
        ssl_keyfile=listening.tls_key,
    )
    config.load()
    gc.freeze()  # Looking through all that has been imported would hold a stop up for 50 ms at a time.
    page = f"{listening.scheme}://{hosts[0]}/?token="
    rack.monitor.start()
    try:
        typer.echo(f"{page}{tokens.operate}")
        typer.echo(f"For watching only: {page}{tokens.watch}", err=True)
        await uvicorn.Server(config).serve([listener])
    finally:
        rack.close()
        workers.close()


def _listen(listening: Listening) -> socket.socket:
    try:
        family, *_, place = socket.getaddrinfo(listening.address, listening.port, type=socket.SOCK_STREAM)[0]
    except (OSError, UnicodeError):
        raise InputError(f"--listen is {listening.address!r}; give one of this computer's addresses") from None
    address = ipaddress.ip_address(place[0])
    if not (address.is_loopback or listening.tls_cert):
        raise InputError(f"{listening.address} is not loopback, so it is served only with TLS; give --tls-cert")
    if address.is_unspecified and not listening.name:
        raise InputError(f"{listening.address} is every address; give the one that browsers will use as --name")
    try:
        listener = socket.create_server(place, family=family)
    except OSError as error:
        where = f"{listening.address}, port {listening.port}"
        raise InputError(f"cannot listen on {where}: {error.strerror}; give another --port or --listen") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)  # Its connections inherit this.
    return listener


def _hosts(listening: Listening, listener: socket.socket) -> list[str]:
    """What the Host header may be. The first is printed."""
    address, port = listener.getsockname()[:2]
    names = [(listening.name or listening.address).lower()]
    if ipaddress.ip_address(address).is_loopback:
        names += ["localhost", address]
    is_usual_port = port == (443 if listening.tls_cert else 80)
    bracketed = [f"[{name}]" if ":" in name else name for name in names]
    return bracketed if is_usual_port else [f"{name}:{port}" for name in bracketed]


def _check_certificate(listening: Listening) -> None:
    if not listening.tls_cert:
        if listening.tls_key:
            raise InputError("--tls-key goes with --tls-cert; give both")
        return
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(listening.tls_cert, listening.tls_key, password="")
    except OSError as error:
        fix = "give a certificate and its key as PEM, without a passphrase"
        raise InputError(f"{listening.tls_cert} cannot be used for TLS ({error.strerror}); {fix}") from None
