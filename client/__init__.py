"""The Python client, the command line, readers of laboratory files, and reports."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from siterack.client.api import Client
    from siterack.client.errors import InputError, NoReply
    from siterack.protocol.errors import RpcError

__all__ = ["Client", "InputError", "NoReply", "RpcError"]

_HOMES = {
    "Client": "client.api",
    "InputError": "client.errors",
    "NoReply": "client.errors",
    "RpcError": "protocol.errors",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that a command that needs no daemon does not pay for ZeroMQ."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"siterack.{_HOMES[name]}"), name)
