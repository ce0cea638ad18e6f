"""The kinds of result. A new one is a file that fills in a `base.Kind`, and its line in `KINDS`."""

from typing import Any

from siterack.client.api import AnyResult
from siterack.client.errors import InputError
from siterack.client.reports.kinds import emission, free_space, nsa, path_check, ssm, svswr
from siterack.client.reports.kinds.base import Kind

KINDS: dict[str, Kind[Any]] = {
    "nsa": nsa.KIND,
    "ssm": ssm.KIND,
    "emission": emission.KIND,
    "path-check": path_check.KIND,
    "svswr": svswr.KIND,
    "free-space": free_space.KIND,
}


def kind_of(result: AnyResult) -> Kind[Any]:
    if result.kind not in KINDS:
        raise InputError(f"job {result.id} is of the kind {result.kind!r}, which is newer than this client; update it")
    return KINDS[result.kind]
