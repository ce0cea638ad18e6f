"""In Chromium: a bad network between the page and the console, and a page that is not the console's."""

import threading
import time
from contextlib import closing, contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import expect

from siterack.client.web.link import FRESH_S
from tests.client.web.browser import IN_A_BROWSER, button, open_page, press
from tests.client.web.console import chromium, frozen, running_console
from tests.client.web.network import Network
from tests.support.waiting import until

pytestmark = IN_A_BROWSER
_SWALLOW_ONE_QUESTION = """() => { const send = fetch; window.fetch = (address, options) => {
    if (window.swallowed && address.endsWith("/about")) window.hasGivenUp = true;
    if (window.swallowed || !address.endsWith("/ask/queue")) return send(address, options);
    window.swallowed = true;
    return new Promise((_, reject) => options.signal?.addEventListener("abort", reject)); }; }"""


def test_a_command_is_not_carried_out_late_and_a_stop_is(site):
    with running_console("--connect", site.address) as console, closing(Network(console.host)) as network:
        name = console.host.replace("127.0.0.1", "localhost")
        through_the_network = f"--host-resolver-rules=MAP {name} {network.address.removeprefix('tcp://')}"
        address = console.address.replace(console.host, name)
        with chromium(through_the_network) as browser, open_page(browser, f"{address}#run") as page:
            page.get_by_label("Height (m)", exact=True).fill("2.5")
            click_as_the_network_stalls(page, network)
            expect(page.locator("#lost")).to_be_hidden()
            assert site.call("audit.list")["entries"] == []

            with network.cut():
                expect(page.locator("#lost")).to_contain_text("The console cannot be reached")
                page.locator("#stop").tap()
                expect(page.get_by_text("Use the hardware emergency stop")).to_be_visible()
                assert site.call("status")["state"] == "idle"
            expect(page.get_by_text("The rack is stopped")).to_be_visible()
            expect(page.get_by_text("Use the hardware emergency stop")).to_be_hidden()
            press(page, "Reset")

            with network.cut():
                expect(page.locator("#state")).to_have_text("No connection")
            expect(page.locator("#state")).to_have_text("Idle")  # The stop was not sent once more.
            press(page, "Move the mast")
            site.status_when(lambda status: status["mast"]["height_m"] > 2.4)


def test_a_question_that_the_network_has_swallowed_does_not_freeze_its_list(site):
    with (
        running_console("--connect", site.address) as console,
        chromium() as browser,
        open_page(browser, console.address) as page,
    ):
        expect(button(page, "Pause the queue")).to_be_visible()
        page.evaluate(_SWALLOW_ONE_QUESTION)
        site.call("queue.pause")
        until(lambda: page.evaluate("window.swallowed"))
        with frozen(console.process):
            until(lambda: page.evaluate("window.hasGivenUp"))
        expect(button(page, "Resume the queue")).to_be_visible(timeout=60_000)


def click_as_the_network_stalls(page, network):
    expect(button(page, "Move the mast")).to_be_enabled()
    with network.holding(""):
        button(page, "Move the mast").dispatch_event("click")
        expect(page.locator("#lost")).to_be_visible()
        time.sleep(FRESH_S)


@contextmanager
def another_site(folder):
    """Another page on the same computer."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def test_another_page_cannot_reach_the_rack_even_with_the_token(site, tmp_path):
    opening = """address => new Promise(resolve => { const socket = new WebSocket(address);
        socket.onopen = () => resolve("open"); socket.onclose = () => resolve("refused"); })"""
    with running_console("--connect", site.address) as console, another_site(tmp_path) as other, chromium() as browser:
        page, live = browser.new_page(), f"ws://{console.host}/{console.token}/live"
        page.goto(other)
        assert page.evaluate(opening, live) == "refused"
        stop = f"{console.origin}/{console.token}/stop"
        page.evaluate("address => fetch(address, {method: 'POST', mode: 'no-cors'}).catch(() => null)", stop)
        assert site.call("status")["state"] == "idle"
        assert page.goto(console.origin).status == 403
        page.goto(console.address)
        assert page.evaluate(opening, live) == "open"
