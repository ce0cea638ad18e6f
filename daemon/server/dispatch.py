"""One request's checks (role, parameters, retry key, deadline, lease), its handler and the audit trail."""

import logging
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from difflib import get_close_matches

from pydantic import ConfigDict, ValidationError
from pydantic_core import from_json, to_json

from siterack.daemon.server.caller import Caller, Handler
from siterack.daemon.server.deadlines import DeadlineClock
from siterack.daemon.server.rpc import Request
from siterack.daemon.store.database import StorageError
from siterack.daemon.store.store import Store
from siterack.protocol.base import Strict
from siterack.protocol.documents import explain
from siterack.protocol.errors import RpcError
from siterack.protocol.methods import METHODS, ROLES, Command

log = logging.getLogger(__name__)

LENGTHY = frozenset({"reset", "result.recompute"})
"""These may take seconds, so each has a thread of its own and does not hold the store meanwhile."""
_LEASED = frozenset(
    {"reset", "mast.move", "turntable.move", "job.pause", "job.resume", "job.cancel", "job.reorder"}
    | {"queue.pause", "queue.resume"}
)


class _AsSent(Strict):
    """Parameters that fit no model, for the audit trail."""

    model_config = ConfigDict(extra="allow")


class Dispatcher:
    def __init__(self, handlers: Mapping[str, Handler], store: Store) -> None:
        self._store, self._clock = store, DeadlineClock()
        self._handlers: dict[str, Handler] = {**handlers, "clock": lambda _, __: self._clock.read()}

    def serve(self, request: Request, caller: Caller) -> bytes:
        """The result as JSON. Raises nothing but `RpcError`."""
        params = self._validate(request, caller)
        try:
            if not isinstance(params, Command):
                _authorise(request.method, caller)
                return _encode(self._handlers[request.method](params, caller))
            return self._command(request.method, params, caller)
        except Exception as error:
            if not isinstance(error, RpcError):
                log.exception("%s failed", request.method, extra={"code": "internal"})
            refusal = error if isinstance(error, RpcError) else RpcError("internal", f"{request.method} failed")
            if isinstance(params, Command):
                with suppress(StorageError):
                    self._store.audit.record(caller.name, request.method, params, refusal.error)
            raise refusal from None

    def _validate(self, request: Request, caller: Caller) -> Strict:
        try:
            return validate(request)
        except RpcError as refusal:
            if request.method in METHODS and issubclass(METHODS[request.method].params, Command):
                with suppress(StorageError):
                    as_sent = _AsSent.model_validate(request.params)
                    self._store.audit.record(caller.name, request.method, as_sent, refusal.error)
            raise

    def _command(self, method: str, params: Command, caller: Caller) -> bytes:
        """The change, its audit row and its key are one transaction: a retry finds all of them or none."""
        _authorise(method, caller)
        store = self._store
        with nullcontext() if method in LENGTHY else store.database.transaction():
            if params.key and (earlier := store.audit.earlier_reply(caller.name, method, params)):
                return _encode(store.queue.get(from_json(earlier)["id"])) if method == "job.submit" else earlier
            if params.deadline:  # Only now, since the wait for the store counts too.
                self._clock.require_in_time(params.deadline)
            if method in _LEASED:
                store.leases.require(params.lease)
            reply = _encode(self._handlers[method](params, caller))
            store.audit.record(caller.name, method, params, reply=reply)
        return reply


def validate(request: Request) -> Strict:
    if request.method not in METHODS:
        close = get_close_matches(request.method[:40], METHODS, n=1)
        raise RpcError(
            "unknown-method", f"There is no method {request.method[:40]!r}", f"Try {close[0]}." if close else None
        )
    try:
        return METHODS[request.method].params.model_validate(request.params)
    except ValidationError as error:
        raise RpcError("bad-params", explain(error, METHODS[request.method].params)) from None


def _authorise(method: str, caller: Caller) -> None:
    needed = METHODS[method].role
    if ROLES.index(caller.role) < ROLES.index(needed):
        raise RpcError("forbidden", f"{method} needs the role {needed}, and {caller.name} has {caller.role}")


def _encode(result: object) -> bytes:
    return result if isinstance(result, bytes) else to_json({} if result is None else result, inf_nan_mode="null")
