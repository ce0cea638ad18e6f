"""The OpenRPC document, generated from the models."""

import ast
import inspect
from functools import cache
from itertools import pairwise
from types import ModuleType
from typing import Any

from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import JsonSchemaMode

from siterack.protocol import VERSION
from siterack.protocol.base import Reply, Strict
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
    for root in (Strict, Reply):
        _describe_fields(root, schemas)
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


def _describe_fields(model: type[BaseModel], schemas: dict[str, Any]) -> None:
    """From their docstrings. Pydantic can read those too, but would at every start, which costs a tenth of it."""
    if model.__module__.startswith("siterack.protocol") and model.__name__ in schemas:
        for base in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
            for (owner, field), text in _docstrings(inspect.getmodule(base)).items():
                if owner == base.__name__:
                    schemas[model.__name__]["properties"][field]["description"] = text
    for below in model.__subclasses__():
        _describe_fields(below, schemas)


@cache
def _docstrings(module: ModuleType) -> dict[tuple[str, str], str]:
    found = {}
    for node in ast.parse(inspect.getsource(module)).body:
        for pair in pairwise(node.body) if isinstance(node, ast.ClassDef) else ():
            match node, *pair:
                case ast.ClassDef(owner), ast.AnnAssign(ast.Name(field)), ast.Expr(ast.Constant(str(text))):
                    found[owner, field] = inspect.cleandoc(text)
    return found


def _parameters(schema: dict[str, Any]) -> list[dict[str, Any]]:
    required = schema.get("required", ())
    listed = [{"name": name, "required": name in required, "schema": one} for name, one in schema["properties"].items()]
    return sorted(listed, key=lambda parameter: not parameter["required"])
