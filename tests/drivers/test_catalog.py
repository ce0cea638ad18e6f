import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.drivers.catalog import build
from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.links.pool import route

USB = "/dev/serial/by-id/absent"
EMCENTER = {"driver": "emcenter", "link": USB}


def devices(**tables):
    return build({role: DeviceConfig(**table) for role, table in tables.items()}, Clock())


def test_axes_of_one_controller_share_a_link():
    built = devices(mast=EMCENTER, turntable=EMCENTER)
    assert built.mast.link is built.turntable.link
    assert (built.receiver, built.source) == (None, None)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"tower": EMCENTER}, "not a device role"),
        ({"mast": {"driver": "emco", "link": USB}}, "mast: .*'emco'.*emcenter"),
        ({"turntable": {"driver": "co3000"}}, "turntable: .*needs a link"),
        ({"receiver": {"driver": "rs"}}, "receiver: .*needs a link"),
        ({"mast": EMCENTER | {"link": "COM3"}}, "mast: link 'COM3' is neither"),
        ({"mast": EMCENTER | {"link": "TCPIP::rack::70000::SOCKET"}}, "is neither"),
        ({"mast": EMCENTER | {"link": "TCPIP::rack::5025"}}, "is neither"),
        ({"receiver": {"driver": "rs", "link": "rack:5025"}}, "receiver: link"),
        ({"mast": EMCENTER | {"axis": "8C"}}, "mast: axis '8C' does not suit"),
        ({"mast": {"driver": "ets-2090", "link": "GPIB0::8", "axis": "1"}}, "GPIB address chooses"),
        ({"mast": EMCENTER | {"link": "GPIB0::8", "prologix_address": 8}}, "link is the adapter"),
        ({"mast": EMCENTER | {"link": "GPIB0::8", "baud": 9600}}, "baud is for serial"),
        ({"mast": EMCENTER, "turntable": EMCENTER | {"axis": "1a"}}, "same axis"),
        ({"mast": EMCENTER, "turntable": EMCENTER | {"baud": 9600}}, "same baud"),
        ({"mast": EMCENTER, "turntable": EMCENTER | {"timeout_s": 5}}, "same timeout_s"),
        ({"mast": EMCENTER, "receiver": {"driver": "rs", "link": USB}}, "but not a driver"),
        ({"mast": EMCENTER, "turntable": EMCENTER | {"prologix_address": 9}}, "both a prologix_address"),
    ],
)
def test_a_bad_table_is_explained(tables, message):
    with pytest.raises(ValueError, match=message):
        devices(**tables)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("TCPIP::rack::INSTR", "tcpip0::RACK::inst0::instr"),
        ("TCPIP::rack::5025::SOCKET", "TCPIP0::rack::5025::socket"),
        ("GPIB::8", "GPIB0::9::INSTR"),
    ],
)
def test_one_wire_is_one_bus_however_it_is_spelt(one, other):
    assert len({route(DeviceConfig(driver="any", link=link)).bus for link in (one, other)}) == 1


@given(st.lists(st.sampled_from(["TCPIP", "GPIB0", "rack", "8", "inst0", "hislip0,1", "INSTR", "SOCKET", "", "\0"])))
def test_any_link_that_is_accepted_is_one_that_pyvisa_understands(parts):
    from pyvisa.rname import parse_resource_name

    for head in ("TCPIP::rack", "GPIB0::8"):
        link, accepted = "::".join([head, *parts[:2]]), False
        with suppress(ValueError):
            accepted = bool(route(DeviceConfig(driver="any", link=link)))
        assert not accepted or parse_resource_name(link)


def test_building_loads_no_visa_library():
    code = """
import sys
from siterack.drivers import catalog, clock, config
catalog.build({"mast": config.DeviceConfig(driver="co3000", link="TCPIP::rack::5025::SOCKET")}, clock.Clock())
sys.exit("pyvisa" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
