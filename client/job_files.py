"""A job's spec as people write it: a TOML file or just a kind, with changes from the command line."""

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from siterack.client.errors import InputError
from siterack.protocol.documents import explain, read_toml
from siterack.protocol.specs import SPECS

_IN_MHZ = {"start_mhz": "start_hz", "stop_mhz": "stop_hz"}


def read_spec(job: str, settings: Sequence[str] = (), flags: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """`settings` are KEY=VALUE texts. Flags that are None are left out. The spec is checked as far as a client can."""
    if job not in SPECS and not Path(job).suffix and not Path(job).exists():
        raise InputError(f"{job!r} is no kind of job and no file; give {', '.join(SPECS)} or a TOML job file")
    try:
        spec = _in_hertz({"kind": job} if job in SPECS else read_toml(Path(job)))
    except ValueError as error:
        raise InputError(str(error)) from None
    if not isinstance(kind := spec.get("kind"), str) or kind not in SPECS:
        raise InputError(f'{job} does not say what it is; begin it with kind = "nsa", "ssm" or "emission"')
    changes = dict(_setting(text, kind) for text in settings)
    changes |= {key: value for key, value in (flags or {}).items() if value is not None}
    if "frequencies" in changes:
        spec.pop("frequency_hz", None)
    spec |= _in_hertz(changes)
    try:
        SPECS[kind].model_validate(spec)
    except ValidationError as error:
        raise InputError(f"{job}: {explain(error)}") from None
    return spec


def _setting(text: str, kind: str) -> tuple[str, Any]:
    """The value is TOML if it can be, else text. For a key that takes a list, commas alone make one."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set {text!r} has no value; write it as KEY=VALUE, such as tolerance_db=3")
    field = SPECS[kind].model_fields.get(key)
    if field and isinstance(field.default, list) and not value.startswith("["):
        return key, [_value(item.strip()) if key.endswith("_m") else item.strip() for item in value.split(",") if item]
    is_text = field and (isinstance(field.default, str) or key.endswith(("antenna", "preamp")))
    return key, value if is_text else _value(value)


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def _in_hertz(spec: dict[str, Any]) -> dict[str, Any]:
    converted = dict(spec)
    for key in _IN_MHZ.keys() & spec.keys():
        if _IN_MHZ[key] in spec or type(spec[key]) not in (int, float):
            raise InputError(f"{key} must be a number, and stand without {_IN_MHZ[key]}")
        converted[_IN_MHZ[key]] = converted.pop(key) * 1e6
    if isinstance(listed := spec.get("frequencies"), list | int | float):
        converted["frequencies"] = ",".join(map(str, listed if isinstance(listed, list) else [listed]))
    return converted
