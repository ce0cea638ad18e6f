"""The console's addresses. Commands come only over the WebSocket, which a browser never sends again by itself."""

import asyncio
import inspect
import json
import mimetypes
import tempfile
from collections.abc import Awaitable, Callable
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

from pydantic_core import from_json, to_json
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.websockets import WebSocket

from siterack.client.errors import InputError, NoReply
from siterack.client.files.kinds import KINDS
from siterack.client.files.reader import MAX_FILE_BYTES
from siterack.client.web import forms, results, uploads
from siterack.client.web.channel import Channel, Rack
from siterack.client.web.heavy import Workers
from siterack.client.web.link import explain
from siterack.client.web.questions import QUESTIONS
from siterack.protocol.base import MAX_FRAME_BYTES

Endpoint = Callable[[Request], Awaitable[Response]]

_STATIC = Path(__file__).parent / "static"
_JSON = "application/json"
# Windows may have told Python that a script is plain text, which a browser then refuses to run.
mimetypes.add_type("text/javascript", ".js")


class Routes:
    def __init__(self, rack: Rack, workers: Workers) -> None:
        self._rack, self._link, self._workers = rack, rack.link, workers
        posted: dict[str, Endpoint] = {
            "stop": self._stop,
            "ask/{question}": self._ask,
            "result/{job:int}": self._result,
            "form-like/{job:int}": self._form_like,
            "compare/{first:int}/{second:int}": self._compare,
            "download/{job:int}/{revision:int}/{ending}": self._download,
            "preview": self._preview,
        }
        self.app = Starlette(
            routes=[
                Route("/", _page),
                Route("/{token}/about", _about),
                Route("/{token}/plotly.js", _plotly),
                WebSocketRoute("/{token}/live", self._live),
                *(Route(f"/{{token}}/{path}", _explained(one), methods=["POST"]) for path, one in posted.items()),
                Mount("/{token}/static", StaticFiles(directory=_STATIC)),
            ]
        )

    async def _live(self, socket: WebSocket) -> None:
        await Channel(self._rack, socket).serve()

    async def _stop(self, _: Request) -> Response:
        """For a page whose WebSocket is down."""
        await self._rack.stop()
        return _json({})

    async def _ask(self, request: Request) -> Response:
        question, given = QUESTIONS.get(request.path_params["question"]), await _body(request)
        if not question or not _fits(question, given):
            raise InputError("The console has no such question. Load the page again.")

        def answer() -> Response:
            with self._link.client() as client:
                return _json(question(client, **given))

        return await asyncio.to_thread(answer)

    async def _result(self, request: Request) -> Response:
        return await self._from_a_worker(results.view, request.path_params["job"])

    async def _form_like(self, request: Request) -> Response:
        return await self._from_a_worker(results.form_like, request.path_params["job"])

    async def _compare(self, request: Request) -> Response:
        return await self._from_a_worker(
            results.comparison, request.path_params["first"], request.path_params["second"]
        )

    async def _download(self, request: Request) -> Response:
        job, revision, ending = (request.path_params[name] for name in ("job", "revision", "ending"))
        file = await self._workers.run(results.download, self._link, job, revision, ending)
        about = json.dumps({"name": file.name, "warnings": file.warnings})
        return Response(file.content, media_type="application/octet-stream", headers={"siterack-file": about})

    async def _preview(self, request: Request) -> Response:
        if int(request.headers.get("content-length", 0)) > MAX_FILE_BYTES:
            return _json({"error": uploads.TOO_LARGE}, 413)
        options = dict(request.query_params)
        with tempfile.TemporaryDirectory(prefix="siterack-upload-") as folder:
            path = await uploads.receive(request.stream(), Path(folder), options.get("file", ""))
            return await self._from_a_worker(uploads.preview, path, options)

    async def _from_a_worker(self, work: Callable[..., bytes], *arguments: object) -> Response:
        return Response(await self._workers.run(work, self._link, *arguments), media_type=_JSON)


async def _page(request: Request) -> Response:
    template = Template((_STATIC / "index.html").read_text(encoding="utf-8"))
    return HTMLResponse(template.substitute(token=request.state.token))


async def _about(request: Request) -> Response:
    return _json(
        {
            "may_operate": request.state.may_operate,
            "job_kinds": forms.titles(),
            "table_kinds": list(KINDS),
            "max_file_bytes": MAX_FILE_BYTES,
            "too_large": uploads.TOO_LARGE,
        }
    )


async def _plotly(_: Request) -> Response:
    """From the installed package, which is not imported."""
    package = find_spec("plotly")
    assert package
    assert package.origin
    script = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return FileResponse(script, headers={"cache-control": "private, max-age=86400"})


def _explained(endpoint: Endpoint) -> Endpoint:
    async def respond(request: Request) -> Response:
        try:
            return await endpoint(request)
        except Exception as error:
            return _json({"error": explain(error)}, 504 if isinstance(error, NoReply) else 400)

    return respond


async def _body(request: Request) -> Any:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_FRAME_BYTES:
            raise InputError(f"The request is longer than {MAX_FRAME_BYTES:,} bytes.")
    return from_json(body or b"{}")


def _fits(question: Callable[..., object], given: Any) -> bool:
    try:
        inspect.signature(question).bind(None, **given)
    except TypeError:
        return False
    return True


def _json(value: object, status: int = 200) -> Response:
    return Response(to_json(value, inf_nan_mode="null"), status, media_type=_JSON)
