"""Who may use the console: every request and socket is checked for its Host, its Origin and its token."""

import secrets
from collections.abc import Collection
from dataclasses import dataclass, field

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self' data: blob:; "
    "style-src 'self' 'unsafe-inline'; "  # Plotly writes its styles into the page.
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "content-security-policy": _POLICY,
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


def _new_token() -> str:
    return secrets.token_hex(16)


@dataclass(frozen=True)
class Tokens:
    operate: str = field(default_factory=_new_token)
    watch: str = field(default_factory=_new_token)


class Guard:
    """The page has its token in the query, and all that it loads has it as the first part of the path.

    There is no cookie, since a browser would send it to every other port of the same computer.
    What passes has `token` and `may_operate` in its state.
    """

    def __init__(self, app: ASGIApp, tokens: Tokens, scheme: str, hosts: Collection[str]) -> None:
        self._app, self._tokens, self._scheme, self._hosts = app, tokens, scheme, hosts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("cache-control", "no-cache" if "etag" in headers else "no-store")
            await send(message)

        token = _token_of(scope)
        if not (refusal := self._refusal(scope, token)):
            scope["state"] = {"token": token, "may_operate": _is_same(token, self._tokens.operate)}
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(refusal, 403)(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope, token: str) -> str | None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if host not in self._hosts:
            return "The console does not go by this name. Open the address that `siterack web` printed."
        only_reads = scope["type"] == "http" and scope["method"] in ("GET", "HEAD")
        if origin != f"{self._scheme}://{host}" and not (only_reads and origin is None):
            return "The console takes requests from its own page only."
        if not (_is_same(token, self._tokens.operate) or _is_same(token, self._tokens.watch)):
            return "The token is missing or out of date. Open the whole address that `siterack web` printed."
        return None


def _token_of(scope: Scope) -> str:
    first_part: str = scope["path"].removeprefix("/").partition("/")[0]
    return first_part or QueryParams(scope["query_string"]).get("token", "")


def _is_same(given: str, token: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), token.encode())
