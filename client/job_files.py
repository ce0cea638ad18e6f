"""A job's spec as people write it: a TOML file or just a kind, with changes from the command line."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from siterack.client.errors import InputError
from siterack.protocol.base import MAX_NESTING
from siterack.protocol.documents import read_toml
from siterack.protocol.specs import SPECS
from siterack.protocol.typed import did_you_mean
from siterack.protocol.typed_fields import as_typed, validated


def read_spec(job: str, settings: Sequence[str] = (), flags: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """`settings` are KEY=VALUE texts. Flags that are None are left out. The spec is checked as far as a client can."""
    document = _document(job)
    kind = _kind(job, document)
    model = SPECS[kind]
    changes = _changes(settings) | {key: value for key, value in (flags or {}).items() if value is not None}
    if "polarizations" in changes and "polarizations" not in model.model_fields:
        changes["polarization"] = changes.pop("polarizations")
    if "frequencies" in changes:
        document.pop("frequency_hz", None)
    try:
        spec = _merged(as_typed(model, document | {"kind": kind}), as_typed(model, changes))
        validated(model, spec)
    except ValueError as error:
        raise InputError(f"{job}: {error}") from None
    return spec


def _document(job: str) -> dict[str, Any]:
    path = Path(job)
    if job in SPECS or (job.lower() in SPECS and not path.exists()):
        return {"kind": job}
    if not path.suffix and not path.exists():
        fix = did_you_mean(job, SPECS) or f"give {', '.join(SPECS)} or a TOML job file"
        raise InputError(f"{job!r} is no kind of job and no file; {fix}")
    try:
        return read_toml(path)
    except ValueError as error:
        raise InputError(str(error)) from None


def _kind(job: str, document: dict[str, Any]) -> str:
    kind = str(document.get("kind", "")).strip().lower()
    if kind not in SPECS:
        fix = did_you_mean(kind, SPECS) or f'begin it with kind = "nsa", or another of {", ".join(SPECS)}'
        raise InputError(f"{job} does not say what kind of job it is; {fix}")
    return kind


def _changes(settings: Sequence[str]) -> dict[str, Any]:
    """Each value is left as text, for its field to read. A dotted key reaches into a table."""
    changes: dict[str, Any] = {}
    for text in settings:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--set {text!r} has no value; write it as KEY=VALUE, such as tolerance_db=3")
        first, *inner_keys = key.split(".", MAX_NESTING)
        nested: Any = value
        for inner_key in reversed(inner_keys):
            nested = {inner_key: nested}
        changes = _merged(changes, {first.replace("-", "_"): nested})
    return changes


def _merged(table: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = table | changes
    for key, change in changes.items():
        if change and isinstance(change, dict) and isinstance(table.get(key), dict):
            merged[key] = _merged(table[key], change)
    return merged
