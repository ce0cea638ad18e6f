"""The OpenRPC document, generated from the models."""

from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaMode

from siterack.protocol import VERSION
from siterack.protocol.errors import ERRORS, ErrorData
from siterack.protocol.methods import METHODS
from siterack.protocol.state import Event

_MODE: JsonSchemaMode = "validation"


def document() -> dict[str, Any]:
    """Describe every method, model and error."""
    models = {model for method in METHODS.values() for model in (method.params, method.result)} | {Event, ErrorData}
    uses, found = TypeAdapter.json_schemas(
        [(model, _MODE, TypeAdapter(model)) for model in models], ref_template="#/components/schemas/{model}"
    )
    schemas = found["$defs"]
    methods = [
        {
            "name": name,
            "summary": method.summary,
            "x-role": method.role,
            "paramStructure": "by-name",
            "params": _parameters(schemas[method.params.__name__]),
            "result": {"name": "result", "schema": uses[method.result, _MODE]},
        }
        for name, method in METHODS.items()
    ]
    for method in METHODS.values():
        schemas.pop(method.params.__name__, None)
    errors = {word: {"code": code, "message": word, "data": {"remedy": fix}} for word, (code, fix) in ERRORS.items()}
    return {
        "openrpc": "1.3.2",
        "info": {"title": "siterack", "version": VERSION},
        "methods": methods,
        "components": {"schemas": schemas, "errors": errors},
    }


def _parameters(schema: dict[str, Any]) -> list[dict[str, Any]]:
    required = schema.get("required", ())
    listed = [{"name": name, "required": name in required, "schema": one} for name, one in schema["properties"].items()]
    return sorted(listed, key=lambda parameter: not parameter["required"])
