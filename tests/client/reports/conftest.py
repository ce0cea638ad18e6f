import pytest
from pydantic import TypeAdapter

from siterack.protocol.results import Result
from tests.support.daemon import flat_table, running_site
from tests.support.reports import NAMES, SITE

FEW = "30,250,600,1000"  # A television transmitter spoils 600 MHz.


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """Real results from one open site, which has ambient signals and a defect at its left position."""
    sources = [
        {"frequency_hz": 130e6, "strength_dbuv_m": 20, "axis": [0, 1, 0]},
        {"frequency_hz": 140e6, "strength_dbuv_m": 45},
    ]
    radio = {"site": "oats", "defect": {"position": "left"}, "equipment": {"sources": sources}}
    config = {"site": {"name": SITE}}
    transmission = {"frequencies": FEW, "max_shift_percent": 0.3, "scan_m": [1, 2]}
    with running_site(tmp_path_factory.mktemp("reports"), {"radio": radio}, config, speed=150) as site:
        site.call("library.add", table=flat_table("maker", NAMES[0], 10.0, serial="S-17"))
        limit = flat_table("limit", "ours", 30.0, derivation="The open site's limit plus 5 dB")
        site.call("library.add", table=limit)
        found = {
            "volume": site.run("nsa", volume=True, positions=["centre", "left"], frequencies="30,250", scan_m=[1, 2]),
            "nsa": site.run("nsa", label=" ".join(NAMES), **transmission),
            "ssm": site.run("ssm", antennas=NAMES, **transmission),
            "emission": site.run("emission", equipment=NAMES[0], limits=["ours"], start_hz=120e6, stop_hz=165e6),
        }
    return {name: TypeAdapter(Result).validate_python(result) for name, result in found.items()}
