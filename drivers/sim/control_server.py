"""The simulator's side of the control connection: a line of JSON in, a line of JSON out."""

import inspect
import json
from collections.abc import Callable
from typing import Any

from siterack.drivers.sim.ports.wires import Write
from siterack.drivers.sim.scenario import explain
from siterack.drivers.sim.site import Site

_MAX_REQUEST_BYTES = 16 << 20


class ControlServer:
    """One control connection."""

    def __init__(self, site: Site, write: Write) -> None:
        self._write = write
        self._partial = bytearray()
        self._methods: dict[str, Callable[..., Any]] = {
            "arrange": lambda setup: site.radio.arrange(setup),
            "mistake": site.radio.mistake,
            "equip": site.radio.equip,
            "describe": site.describe,
            "truth": lambda query: site.radio.truth(query),
            "place": site.mechanics.place,
            "state": site.state,
            "inject": site.inject,
            "repair": site.repair,
            "faults": site.faults,
        }

    def feed(self, data: bytes) -> None:
        *ends, rest = data.split(b"\n")
        for end in ends:
            self._write(self._answer(bytes(self._partial) + end).encode() + b"\n")
            self._partial.clear()
        self._partial += rest[: _MAX_REQUEST_BYTES - len(self._partial)]

    def close(self) -> None:
        self._partial.clear()

    def _answer(self, line: bytes) -> str:
        try:
            return json.dumps({"result": self._call(json.loads(line))}, default=lambda array: array.tolist())
        except (ValueError, TypeError, LookupError, RecursionError) as error:
            return json.dumps({"error": explain(error)})

    def _call(self, request: Any) -> Any:
        if not isinstance(request, dict) or request.get("method") not in self._methods:
            raise ValueError(f'send {{"method": NAME, "params": {{...}}}} with one of: {", ".join(self._methods)}')
        method, params = self._methods[request["method"]], request.get("params", {})
        try:
            inspect.signature(method).bind(**params)
        except TypeError as error:
            raise ValueError(f"{request['method']}: {error}") from None
        return method(**params)
