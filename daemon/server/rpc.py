"""JSON-RPC 2.0 frames: reading a request, and writing a reply."""

from dataclasses import dataclass
from typing import Any

from pydantic_core import from_json, to_json

from siterack.protocol.base import MAX_FRAME_BYTES, MAX_NESTING
from siterack.protocol.errors import RpcError

_MEMBERS = frozenset({"jsonrpc", "id", "method", "params"})
_LONGEST_ID = 200


@dataclass(slots=True)
class Request:
    method: str
    params: dict[str, Any]
    id: str | int | float | None
    answered: bool
    """False for a notification."""


class Unreadable(Exception):
    """A frame that is no request. It has the request's id, if that much could be read."""

    def __init__(self, error: RpcError, request_id: object = None) -> None:
        super().__init__(error.message)
        self.reply = failure(request_id, error)


def parse(frame: bytes) -> Request:
    if len(frame) > MAX_FRAME_BYTES:
        raise Unreadable(RpcError("bad-request", f"The frame is over {MAX_FRAME_BYTES:,} bytes", "Send less at once."))
    try:
        body = from_json(frame, allow_inf_nan=False, cache_strings="keys")
    except ValueError as error:
        raise Unreadable(RpcError("not-json", f"The frame is not JSON: {error}")) from None
    if not isinstance(body, dict):
        raise Unreadable(RpcError("bad-request", "The request is not one JSON object; batches are not served"))
    request_id, method, params = body.get("id"), body.get("method"), body.get("params")
    if not _is_id(request_id):
        raise Unreadable(
            RpcError("bad-request", f"The id is not a number or a string of up to {_LONGEST_ID} characters")
        )
    if body.get("jsonrpc") != "2.0" or not isinstance(method, str) or not body.keys() <= _MEMBERS:
        message = 'The request needs "jsonrpc": "2.0" and a method, and takes only id and params besides'
        raise Unreadable(RpcError("bad-request", message), request_id)
    if params in (None, []):
        params = {}
    elif not isinstance(params, dict):
        raise Unreadable(RpcError("bad-params", "params is not an object", "Name each parameter."), request_id)
    elif _too_deep(params):
        raise Unreadable(RpcError("bad-request", f"The request nests deeper than {MAX_NESTING} levels"), request_id)
    return Request(method, params, request_id, "id" in body)


def success(request_id: object, result: bytes) -> bytes:
    return b'{"jsonrpc":"2.0","id":%b,"result":%b}' % (to_json(request_id), result)


def failure(request_id: object, error: RpcError) -> bytes:
    body = {"code": error.code, "message": error.message, "data": {"error": error.error, "remedy": error.remedy}}
    return to_json({"jsonrpc": "2.0", "id": request_id, "error": body})


def _is_id(value: object) -> bool:
    if isinstance(value, str):
        return len(value) <= _LONGEST_ID
    return value is None or (isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 2**64)


def _too_deep(params: dict[str, Any]) -> bool:
    level: list[Any] = [params]
    for _ in range(MAX_NESTING - 1):
        children = (child for each in level for child in (each.values() if isinstance(each, dict) else each))
        if not (level := [child for child in children if isinstance(child, dict | list)]):
            return False
    return True
