"""`python -m tests.support.released_store` keeps a store of today's format, with something of everything in it."""

import base64
import subprocess
import sys

from siterack.daemon.store.database import FORMAT
from tests.support.cli import BIN, DATA
from tests.support.daemon import flat_table, temporary_site
from tests.support.records import picture
from tests.support.waiting import until

SCENARIO = {"radio": {"equipment": {"sources": [{"frequency_hz": 150e6, "strength_dbuv_m": 22}]}}}
_EMISSION = {"polarizations": ["H"], "start_hz": 148e6, "stop_hz": 152e6, "margin_db": 20, "scan_m": [1, 1]}


def make(path):
    with temporary_site(SCENARIO, speed=30) as site:
        site.run("ssm", antennas=["안테나", "b", "c"], frequencies="30,140")
        site.run(
            "nsa",
            tx_antenna="안테나",
            rx_antenna="b",
            frequencies="30,140",
            label="Hall é",
            override_own_site="A trial",
        )
        site.run("emission", **_EMISSION)
        site.call("library.add", table=flat_table("antenna", "b", 12.0))
        site.call("job.describe", id=2, details={"project": "P-1", "customer": "고객", "temperature_c": 22.5})
        site.call("job.attach", id=2, caption="The stand", data=base64.b64encode(picture()).decode())
        site.call("result.approve", id=2, name="Signatory")
        site.call("library.approve", kind="antenna", name="b", version=2)
        site.call("library.withdraw", kind="antenna", name="c", version=1, reason="Dropped")
        site.call("result.recompute", id=2, latest_tables=True, reason="The maker's factors")
        job = site.call("job.submit", spec={"kind": "nsa", "frequencies": "30,140"}, key="order 1")["id"]
        site.submit("nsa", frequencies="30", polarizations=["H"])
        until(lambda: site.call("job.get", id=job)["steps_done"] == 2)
        site.call("stop")
        site.settled(job)
        subprocess.run([BIN / "siterackd", "--state-dir", site.state_dir, "--backup", path], check=True)


if __name__ == "__main__":
    if (kept := DATA / "released" / f"format-{FORMAT}.db").exists():
        sys.exit(f"{kept} exists, and a released store is never made again")
    make(kept)
