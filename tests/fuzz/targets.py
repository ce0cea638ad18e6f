"""What is fuzzed: each parser, the one error that it may raise, what must hold if it raises none, and first inputs."""

import json
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from siterack.client.errors import InputError
from siterack.client.files import read_table, understand
from siterack.client.job_files import read_spec
from siterack.daemon import config
from siterack.daemon.server import rpc
from siterack.protocol.documents import read_toml
from siterack.protocol.frequencies import MAX_FREQUENCIES, parse_frequencies
from siterack.protocol.methods import METHODS
from tests.fuzz import devices
from tests.support.cli import DATA, ROOT

_FOLDER = tempfile.TemporaryDirectory()


class Target(NamedTuple):
    check: Callable[[bytes], None]
    seeds: Callable[[], list[bytes]]


def saved(data, name):
    path = Path(_FOLDER.name, name)
    path.write_bytes(data)
    return path


def table(data, name="table.csv"):
    """A warning counts as a fault, since it would reach the user."""
    path = saved(data, name)
    with warnings.catch_warnings(action="error"):
        try:
            curve = read_table(path, "MHz")
            assert curve.frequency_hz.size == curve.value_db.size > 0
            assert (np.diff(curve.frequency_hz) >= 0).all()
            assert not np.isinf(curve.value_db).any()
            kind = ("antenna", "cable", "limit")[len(data) % 3]
            assert understand(path, kind, "x", polarization="V").summary
        except InputError as error:
            meant(error)


def meant(error):
    """The readers pass on any ValueError under the file's name; one from inside a library is a fault."""
    cause = error
    while cause.__context__ and isinstance(cause, InputError) and str(cause.__context__) in str(cause):
        cause = cause.__context__
    if not isinstance(cause, InputError):
        raise cause


def frequencies(data):
    with suppress(ValueError):
        found = parse_frequencies(data.decode(errors="replace"))
        assert 0 < len(found) <= MAX_FREQUENCIES
        assert found == sorted(set(found))
        assert 0 < found[0] <= found[-1] < np.inf


def frame(data):
    """Whatever comes in, the reply is JSON."""
    try:
        request = rpc.parse(data)
    except rpc.Unreadable as unreadable:
        json.loads(unreadable.reply)
        return
    assert json.loads(rpc.success(request.id, b"{}"))["id"] == request.id
    if request.method in METHODS:
        with suppress(ValueError):
            METHODS[request.method].params.model_validate(request.params)


def settings(data):
    path = saved(data, "job.toml")
    with suppress(InputError):
        json.dumps(read_spec(str(path)), default=str, allow_nan=False)
    with suppress(InputError):
        read_spec("nsa", data.decode(errors="replace").split("\n")[-1:])
    with suppress(ValueError):
        config.validate(read_toml(path), "site.toml")


def request(method, **params):
    return json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}).encode()


def contents(*paths):
    return [path.read_bytes() for path in sorted(paths) if path.stat().st_size < 4000]


SAMPLES = [path for path in (DATA / "samples").rglob("*_*") if path.suffix in (".csv", ".txt", ".dat", ".json")]
TOUCHSTONE = [
    b"! Pad\n# MHz S DB R 50\n30 -40 1 -6 2 -6 2 -41 3\n300 -35 1 -6.1 2 -6.1 2 -36 3\n30 2 0.5 40 0.3\n",
    b"[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Number of Frequencies] 1\n"
    b"[Matrix Format] Lower\n[Reference] 50 75\n[Network Data]\n1 0.1 0\n0.5 0.5 0.1 0\n[End]\n",
]
CABLE = {"kind": "cable", "name": "a", "frequency_hz": [3e7, 1e9], "value_db": [1, None], "due_on": "2027-01-02"}
TARGETS = {
    "tables": Target(table, lambda: contents(*SAMPLES)),
    "touchstone": Target(lambda data: table(data, "table.s2p"), lambda: TOUCHSTONE),
    "frequencies": Target(frequencies, lambda: [b"standard,swept", b"30,35.5,1GHz", b"30M:1G:500k", b"30,5;1e2"]),
    "frames": Target(
        frame,
        lambda: [
            request("status"),
            request("mast.move", height_m=2.5, polarization="V"),
            request("job.submit", spec={"kind": "nsa", "frequencies": "30:100:5"}, not_before="2027-03-01T08:00:00Z"),
            request("library.add", table=CABLE),
        ],
    ),
    "devices": Target(devices.check, devices.seeds),
    "settings": Target(
        settings,
        lambda: [
            *contents(*(ROOT / "client" / "templates").glob("*.toml"), *(ROOT / "etc" / "examples").glob("*.toml")),
            b'kind = "nsa"\nscan_m = 100-400 cm\npolarizations = h,v\nvolume_heights_m.H=[1 m, 2]',
        ],
    ),
}
