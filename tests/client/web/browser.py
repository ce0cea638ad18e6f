"""What an operator does with a page. SITERACK_SCREENSHOTS names a folder to keep pictures in."""

import os
import re
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.client.web.console import CHROMIUM

IN_A_BROWSER = [
    pytest.mark.long,
    pytest.mark.timeout(600),
    pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on the PATH"),
]
SIZES = {"phone": (375, 740), "tablet": (820, 1100), "pc": (1366, 860)}
expect.set_options(timeout=120_000)


@contextmanager
def open_page(browser, address, **options):
    """A script's error, a breach of the page's policy or a request to another host fails the test."""
    context = browser.new_context(viewport={"width": 1366, "height": 860}, **{"has_touch": True} | options)
    context.set_default_timeout(120_000)
    page, wrong, own = context.new_page(), [], address.partition("?")[0]
    page.on("pageerror", lambda error: wrong.append(error))
    page.on("console", lambda message: "Content Security" in message.text and wrong.append(message.text))
    page.on("request", lambda request: own in request.url or wrong.append(request.url))
    try:
        page.goto(address)
        expect(page.locator("#lost")).to_be_hidden()
        yield page
    finally:
        context.close()
        assert not wrong


def button(page, name):
    return page.get_by_role("button", name=name)


def press(page, name):
    """A command's button, by keyboard; again if a loaded computer made the command late, or made the page count
    itself lost and disable the button just before the key came."""
    late = page.locator("#notices .note").filter(has_text=re.compile("Not (sent|carried out)"))
    while True:
        for stale in late.get_by_role("button").all()[::-1]:
            stale.click()
        expect(button(page, name)).to_be_enabled()
        page.evaluate("window.clicked = false; addEventListener('click', () => (window.clicked = true), true)")
        button(page, name).press("Enter")
        expect(page.locator("[data-acts][aria-busy]")).to_have_count(0)
        if page.evaluate("window.clicked") and not late.count():
            return


def tab_to(page, target, key=None):
    expect(target).to_be_enabled()
    for _ in range(60):
        if target.evaluate("element => element === document.activeElement"):
            return key and page.keyboard.press(key)
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab does not reach {target}")


def give_all_clears(page, site, job):
    """Until the job has ended or wants its peaks reviewed. Returns the prompts' texts."""
    texts = {}
    while site.call("job.get", id=job)["state"] in ("queued", "running", "waiting"):
        if not (prompt := site.call("status")["prompt"]):
            page.wait_for_timeout(100)
        elif prompt["peaks"] is not None:
            break
        else:
            texts[prompt["id"]] = prompt["text"]
            expect(page.locator(".prompt .text")).to_have_text(prompt["text"])
            page.get_by_label("everyone has left the site").check()
            page.evaluate("document.querySelector('.prompt button')?.click()")
            expect(page.locator("[data-acts][aria-busy]")).to_have_count(0)
    return list(texts.values())


def plotted(page, title):
    plot = page.get_by_role("img", name=title).first
    expect(plot.locator(".scatterlayer .trace").first).to_be_attached()
    return plot.evaluate("plot => plot.data.map(({name, x, y}) => ({name, x, y}))")


def place_in_plot(page, hertz, level):
    script = """(plot, [x, y]) => { const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
        return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)]; }"""
    return page.get_by_role("img", name="Peak field").evaluate(script, [hertz / 1e6, level])


def look(page, name):
    """At each width, nothing is wider than the screen, and Stop can be touched however far the page is scrolled."""
    script = """() => { scrollTo(0, 1e5); const box = document.getElementById("stop").getBoundingClientRect();
        const touched = document.elementFromPoint(box.x + 8, box.y + 8)?.id; scrollTo(0, 0);
        return [touched, document.documentElement.scrollWidth <= innerWidth]; }"""
    for size, (width, height) in SIZES.items():
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate(script) == ["stop", True], (name, size)
        if folder := os.environ.get("SITERACK_SCREENSHOTS"):
            page.wait_for_timeout(400)
            page.screenshot(path=Path(folder) / f"{name}-{size}.png", full_page=True)
