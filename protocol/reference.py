"""The protocol's reference page, from the OpenRPC document: `python -m siterack.protocol.reference`."""

import json
from collections.abc import Iterator
from typing import Any

from siterack.protocol.openrpc import document

Schema = dict[str, Any]

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_HEAD = """# Protocol reference

Generated from the models by `python -m siterack.protocol.reference > docs/protocol.md`; `rpc.discover` gives the same as
OpenRPC. [The scheduler's page](scheduler.md) says how to use it, and [errors](errors.md) lists the refusals.

Every method that changes something, but `stop`, also takes these:
"""


def describe(schema: Schema) -> str:
    """A schema's type in a few words, with links to the models that it names."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(map(describe, choices))
    if values := schema.get("enum") or ([schema["const"]] if "const" in schema else None):
        return " or ".join(f"`{value}`" for value in values)
    if schema.get("type") == "array":
        return f"list of ({describe(schema['items'])})"
    if isinstance(values := schema.get("additionalProperties"), dict):
        return f"map of ({describe(values)})"
    bounds = [f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if schema.get(key, 2**53) != 2**53]
    return " ".join([schema.get("format") or schema.get("type", "any"), *bounds])


def page() -> str:
    return "\n".join(_lines(document())) + "\n"


def _lines(api: Schema) -> Iterator[str]:
    methods = {m["name"]: (m, {p["name"]: p["schema"] for p in m["params"]}) for m in api["methods"]}
    common = methods["reset"][1]
    yield _HEAD
    yield from _table(common, [])
    yield "\n## Methods"
    for name, (method, params) in methods.items():
        yield f"\n### {name}\n"
        yield f"{method['summary']} Role: {method['x-role']}. Result: {describe(method['result']['schema'])}."
        if own := {key: schema for key, schema in params.items() if key not in common}:
            yield ""
            yield from _table(own, [p["name"] for p in method["params"] if p["required"]])
    yield "\n## Models"
    for name, model in api["components"]["schemas"].items():
        yield f"\n### {name}\n"
        if text := model.get("description"):
            yield " ".join(text.split()) + "\n" * bool(model["properties"])
        if model["properties"]:
            yield from _table(model["properties"], model.get("required", []))


def _table(fields: dict[str, Schema], required: list[str]) -> Iterator[str]:
    yield "| Field | Type | Default | Meaning |\n|---|---|---|---|"
    for name, schema in fields.items():
        default = "" if name in required else f"`{json.dumps(schema.get('default'))}`"
        yield f"| `{name}` | {describe(schema)} | {default} | {' '.join(schema.get('description', '').split())} |"


if __name__ == "__main__":
    print(page(), end="")
