"""The public surface, a fact a line. `python -m tests.support.surface` adds today's facts to the released ones.

Each fact stays true when something is added, so a release breaks nothing as long as no line goes missing and nothing
that was released gains a line that ends in "required".
"""

import importlib
import inspect
import json

import typer

from siterack.client.cli.main import app
from siterack.daemon.config import Config
from siterack.daemon.main import parser
from siterack.protocol.openrpc import document
from tests.support.cli import DATA

RELEASED = DATA / "released" / "surface.txt"
PYTHON = {
    "client": "Client InputError NoReply RpcError",
    "client.reports": "compare write write_comparison",
    "compute.antennas": "Biconical Dipole FreeSpace LogPeriodic check coupling_uncertainty_db free_space_af_db "
    "from_dimensions mutual_coupling_db pair_response phase_centre_correction_db site_attenuation_db "
    "ssm_correction_db uncorrected_bound_db",
    "compute.base": "ComputeError Geometry",
    "compute.correlation": "Sites correlation_db",
    "compute.correlation_measured": "from_traces",
    "compute.correlation_studies": "Equipment monte_carlo_study order_study",
    "compute.dipoles": "Dipole check free_space_af_db free_space_coupling_db mutual_coupling_db resonant_length_m "
    "site_attenuation_db ssm_correction_db",
    "compute.far_limit": "far_limit",
    "compute.ground_plane": "Plate deviation height_pattern",
    "compute.ideal_site": "Soil ed_max_dbuv_m field_dbuv_m free_space_nsa_db nsa_theory_db",
    "compute.plate_sizing": "size_table smallest_plate",
    "compute.ssm": "Solution check_pairs solve",
    "compute.uncertainty": "Budget Term budget geometry_sensitivity_db standard_uncertainty",
    "protocol.shapes": "dimensions read_shape",
}


def _types(schema):
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [one for choice in choices for one in _types(choice)]
    if "enum" in schema or "const" in schema:
        return [json.dumps(value) for value in schema.get("enum") or [schema["const"]]]
    if "items" in schema:
        return [f"list of {one}" for one in _types(schema["items"])]
    return [schema["$ref"].rpartition("/")[2] if "$ref" in schema else schema.get("type", "any")]


def _fields(owner, fields, required):
    yield owner
    for name, schema in fields.items():
        yield from (f"{owner}: {name} is {one}" for one in _types(schema))
    yield from (f"{owner}: {name} required" for name in required)


def _wire():
    api = document()
    for method in api["methods"]:
        owner, params = f"method {method['name']}", method["params"]
        yield from _fields(
            owner, {p["name"]: p["schema"] for p in params}, [p["name"] for p in params if p["required"]]
        )
        yield f"{owner}: needs {method['x-role']}"
        yield from (f"{owner}: returns {one}" for one in _types(method["result"]["schema"]))
    for name, model in api["components"]["schemas"].items():
        yield from _fields(f"model {name}", model["properties"], model.get("required", []))
    yield from (f"error {word} {error['code']}" for word, error in api["components"]["errors"].items())


def _configuration():
    schema = Config.model_json_schema()
    for name, model in {"Config": schema, **schema["$defs"]}.items():
        yield from _fields(f"configuration {name}", model["properties"], model.get("required", []))


def commands(command=None, words=("siterack",)):
    """Every command and group, with the words that call it."""
    command = command or typer.main.get_command(app)
    yield words, command
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, (*words, name))


def _command_line():
    for words, command in commands():
        yield (owner := " ".join(words))
        for place, param in enumerate(command.params):
            names = [f"argument {place}"] if param.param_type_name == "argument" else param.opts + param.secondary_opts
            yield from (f"{owner}: {name}" for name in names)
            yield from [f"{owner}: {names[0]} required"] * param.required
    yield from (f"siterackd: {flag}" for action in parser()._actions for flag in action.option_strings)


def _signature(owner, function):
    yield owner
    for place, param in enumerate(inspect.signature(function).parameters.values()):
        yield f"{owner}: {param.name}" + f" at {place}" * (param.kind is param.POSITIONAL_OR_KEYWORD)
        if param.default is param.empty and param.kind not in (param.VAR_KEYWORD, param.VAR_POSITIONAL):
            yield f"{owner}: {param.name} required"


def _python():
    for module, names in PYTHON.items():
        for name in names.split():
            owner, found = f"python {module}.{name}", getattr(importlib.import_module(f"siterack.{module}"), name)
            is_error = inspect.isclass(found) and issubclass(found, Exception)
            yield from [owner] if is_error else _signature(owner, found)
            for member, function in vars(found).items() if name == "Client" else ():
                if not member.startswith("_"):
                    yield from _signature(f"{owner}.{member}", function)


def facts():
    return {*_wire(), *_configuration(), *_command_line(), *_python()}


def released():
    return set(RELEASED.read_text(encoding="utf-8").splitlines())


def breaks(released, today):
    """What a program written against `released` could trip over. That something is no longer required is no break."""
    gone = {f"gone: {fact}" for fact in released - today if not fact.endswith(" required")}
    demanded = {fact for fact in today - released if fact.endswith(" required") and fact.split(":")[0] in released}
    return sorted(gone | {f"new: {fact}" for fact in demanded})


if __name__ == "__main__":
    RELEASED.write_text("".join(f"{fact}\n" for fact in sorted(released() | facts())), encoding="utf-8")
