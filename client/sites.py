"""Named sites: a daemon's address and keys under a short name, in the user's configuration folder."""

import json
import os
from pathlib import Path

import typer
from pydantic import TypeAdapter, ValidationError

from siterack.client.errors import InputError
from siterack.protocol.base import Strict
from siterack.protocol.documents import explain, read_toml
from siterack.protocol.typed import did_you_mean


class NamedSite(Strict):
    address: str
    key_file: str | None = None
    server_key: str | None = None


def sites_file() -> Path:
    return Path(os.environ.get("SITERACK_HOME") or typer.get_app_dir("siterack")) / "sites.toml"


def load() -> dict[str, NamedSite]:
    path = sites_file()
    try:
        return TypeAdapter(dict[str, NamedSite]).validate_python(read_toml(path)) if path.exists() else {}
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error, NamedSite)}") from None
    except ValueError as error:
        raise InputError(str(error)) from None


def find(name: str) -> NamedSite:
    sites = load()
    if name not in sites:
        fix = did_you_mean(name, sites) or f"add it with `siterack site add`, or use: {', '.join(sites) or 'none'}"
        raise InputError(f"there is no site {name!r}; {fix}")
    return sites[name]


def save(sites: dict[str, NamedSite]) -> None:
    lines = []
    for name, site in sites.items():
        fields = site.model_dump(exclude_none=True)
        lines += [f"[{_quoted(name)}]", *(f"{key} = {_quoted(value)}" for key, value in fields.items()), ""]
    path = sites_file()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".new").write_text("\n".join(lines), encoding="utf-8")
    path.with_suffix(".new").replace(path)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
