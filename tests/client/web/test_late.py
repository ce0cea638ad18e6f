"""Between the console and the daemon: a command that is held up is not carried out, and a stop is."""

import time
from contextlib import closing, contextmanager

import pytest

from siterack.client.web.link import FRESH_S
from tests.client.web.console import frozen, running_console
from tests.client.web.network import Network
from tests.support.daemon import running_site
from tests.support.waiting import until

pytestmark = pytest.mark.long


@pytest.fixture
def rack(tmp_path):
    with (
        running_site(tmp_path) as site,
        closing(Network(site.address)) as network,
        running_console("--connect", network.address) as console,
        console.socket() as page,
    ):
        page.state()
        yield site, network, page


def send_a_move(page, network):
    """Until one gets as far as the network: a loaded computer may make it late before that."""
    while not network.has_held.is_set():
        page.send(type="command", method="mast.move", params={"height_m": "3"}, shown_at=page.state()["shown_at"])
        if not network.has_held.wait(2 * FRESH_S):
            assert "Not sent" in page.reply()["error"]


@contextmanager
def stalled_network(site, network, page):
    with network.holding("mast.move"):
        send_a_move(page, network)
        yield


@contextmanager
def suspended_daemon(site, network, page):
    """It has just answered, and the command waits in its buffer."""
    holding = network.holding("mast.move")
    holding.__enter__()
    send_a_move(page, network)
    with frozen(site.process):
        holding.__exit__(None, None, None)
        yield


@pytest.mark.parametrize("hold_up", [stalled_network, suspended_daemon])
def test_a_command_that_is_held_up_is_not_carried_out(rack, hold_up):
    site, network, page = rack
    with hold_up(site, network, page):
        time.sleep(FRESH_S + 0.1)
    assert "too late" in page.reply().get("error", "")
    assert {entry["outcome"] for entry in site.call("audit.list")["entries"]} == {"too-late"}
    assert site.control("state")["motion_commands"] == 0


@contextmanager
def absent_daemon(site):
    site.end(kill=True)
    yield
    site.start()


LOSSES = {
    "stalled network": lambda site, network: network.holding('"stop"'),
    "cut network": lambda site, network: network.cut(),
    "suspended daemon": lambda site, network: frozen(site.process),
    "restarted daemon": lambda site, network: absent_daemon(site),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_a_stop_is_obeyed_however_late(rack, loss):
    site, network, page = rack
    with LOSSES[loss](site, network):
        page.send(type="stop")
        time.sleep(3 * FRESH_S)
    until(lambda: site.call("status")["state"] == "stopped", what="the stop")
