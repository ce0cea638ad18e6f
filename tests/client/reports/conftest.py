import base64
import fcntl
import os
import pickle
from types import SimpleNamespace

import pytest

from siterack.client import Client
from tests.support.daemon import flat_table, running_site
from tests.support.records import picture
from tests.support.reports import DETAILS, LABORATORY, NAMES, SITE

FEW = "30,250,600,1000"  # A television transmitter spoils 600 MHz.


@pytest.fixture(scope="session")
def measured(tmp_path_factory):
    """Measured once, by whichever of the parallel test processes comes first."""
    own = tmp_path_factory.getbasetemp()
    with ((own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "measured.pickle").open("a+b") as shared:
        fcntl.flock(shared, fcntl.LOCK_EX)
        shared.seek(0)
        if stored := shared.read():
            return pickle.loads(stored)
        pickle.dump(kept := measure(tmp_path_factory.mktemp("reports")), shared)
        return kept


def measure(folder):
    """Real results from one open site, which has ambient signals and a defect at its left position.

    `drafts` are as measured. `issued` have their details and a photograph, and are approved. `amended` come after.
    """
    sources = [
        {"frequency_hz": 130e6, "strength_dbuv_m": 20, "axis": [0, 1, 0]},
        {"frequency_hz": 140e6, "strength_dbuv_m": 45},
    ]
    radio = {"site": "oats", "defect": {"position": "left"}, "equipment": {"sources": sources}}
    (folder / "logo.png").write_bytes(picture("PNG", (90, 30), "teal"))
    config = {"site": {"name": SITE}, "laboratory": LABORATORY | {"logo": "logo.png"}}
    transmission = {"frequencies": FEW, "max_shift_percent": 0.3, "scan_m": [1, 2]}
    emission = {"limits": ["ours"], "start_hz": 120e6, "stop_hz": 165e6, "scan_m": [1, 2], "uncertainty_db": 5.2}
    path = {"frequencies": "50,300", "heights_m": [1.5]}
    with running_site(folder, {"radio": radio}, config, speed=150) as site, Client(site.address) as client:
        site.call("library.add", table=flat_table("maker", NAMES[0], 10.0, serial="S-17"))
        limit = flat_table("limit", "ours", 30.0, derivation="The open site's limit plus 5 dB")
        site.call("library.add", table=limit)
        found = {
            "volume": site.run("nsa", volume=True, positions=["centre", "left"], frequencies="30,250", scan_m=[1, 2]),
            "nsa": site.run("nsa", label=" ".join(NAMES), **transmission),
            "ssm": site.run("ssm", antennas=NAMES, **transmission),
            "emission": site.run("emission", equipment=NAMES[0], **emission),
            "baseline": site.run("path-check", baseline=True, **path),
            "path-check": site.run("path-check", **path),
        }
        kept = SimpleNamespace(drafts={}, issued={}, amended={}, images={})
        for name, job in ((name, result["id"]) for name, result in found.items()):
            kept.drafts[name] = client.result(job)
            client.describe(job, DETAILS)
            site.call(
                "job.attach", id=job, caption="The set-up, from the door", data=base64.b64encode(picture()).decode()
            )
            client.approve(job, "Technical manager")
            client.describe(job, {"item_serial": "SN-43"}, reason="Misread label", by="Quality manager")
            kept.issued[name], kept.amended[name] = client.result(job, revision=1), client.result(job)
            kept.images |= client.images(kept.issued[name])
    return kept


@pytest.fixture(scope="session")
def results(measured):
    return measured.drafts
