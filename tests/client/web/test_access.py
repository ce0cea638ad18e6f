"""The console with TLS, and with a key of the lowest role."""

import shutil
import ssl
import subprocess

import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from siterack.client.connection import Connection
from siterack.client.keys import new_key
from tests.client.web.browser import button, open_page, press
from tests.client.web.console import CHROMIUM, Socket, chromium, running_console
from tests.daemon.server.test_access import administer
from tests.support.cli import siterack

pytestmark = pytest.mark.long


@pytest.mark.skipif(not shutil.which("openssl"), reason="there is no openssl to make a certificate with")
def test_over_tls_it_has_only_the_role_of_its_key(open_site, tmp_path, monkeypatch):
    site = open_site(config={"daemon": {"require_keys": True}}, start=False)
    server_key = administer(site, "--admit", "door", "observer", new_key(tmp_path / "key")).split()[-1]
    site.connection = Connection(site.address, tmp_path / "key", server_key)
    site.start()
    monkeypatch.setenv("SITERACK_HOME", str(tmp_path))
    siterack("site", "add", "chamber", site.address, "--key", tmp_path / "key", "--server-key", server_key)
    certificate, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=console -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)

    with running_console("--site", "chamber", "--tls-cert", certificate, "--tls-key", key) as console:
        assert console.address.startswith("https://")
        trusting = ssl.create_default_context(cafile=certificate)
        address = f"wss://{console.host}/{console.token}/live"
        with connect(address, origin=console.origin, ssl=trusting, proxy=None) as opened:
            socket = Socket(opened)
            assert "door has observer" in socket.command("mast.move", height_m="2")["error"]
            socket.exchange(type="stop")
            site.status_when(lambda status: status["state"] == "stopped")
        if CHROMIUM:
            with chromium() as browser, open_page(browser, console.address, ignore_https_errors=True) as page:
                press(page, "Reset")
                expect(page.locator("#notices")).to_contain_text("door has observer")
                page.get_by_role("link", name="Library").click()
                expect(button(page, "sim-a@1")).to_be_visible()
    assert site.control("state")["motion_commands"] == 0
