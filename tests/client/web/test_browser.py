"""An operator's day in Chromium, on a simulated site."""

import re
import time
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from siterack.client.files.reader import MAX_FILE_BYTES
from siterack.client.web.link import FRESH_S
from tests.client.web.browser import (
    IN_A_BROWSER,
    button,
    give_all_clears,
    look,
    open_page,
    place_in_plot,
    plotted,
    press,
    tab_to,
)
from tests.client.web.console import chromium, frozen, running_console
from tests.support.daemon import running_site
from tests.support.waiting import until

pytestmark = IN_A_BROWSER

MARKUP = '<a href="#x">R&D</a><img src=x> 측정'
SCENARIO = {"radio": {"equipment": {"seed": 2, "count": 6}}}


def test_a_day_at_the_console(tmp_path):
    """Each part goes on from the one before."""
    with (
        running_site(tmp_path, SCENARIO, prompts=True) as site,
        running_console("--connect", site.address) as console,
        chromium() as browser,
        open_page(browser, console.address) as page,
    ):
        validate_from_the_form_to_the_report(page, site)
        approve_and_compare(page, site)
        edit_an_emissions_peaks(page, site)
        import_a_file(page, site)
        with open_page(browser, console.address) as other:
            answer_on_one_of_two_pages(page, other, site)
        with open_page(browser, console.watch_address + "#run") as watcher:
            expect(watcher.get_by_text("Watching only")).to_be_visible()
            expect(button(watcher, "Move the mast")).to_be_disabled()
        lose_the_network(page, site, console)


def test_a_stop_and_a_restart_during_a_scan(tmp_path):
    with (
        running_site(tmp_path, speed=1) as site,
        running_console("--connect", site.address) as console,
        chromium() as browser,
        open_page(browser, console.address) as page,
    ):
        job = site.submit("nsa", frequencies="30:1000:10")
        for stop in (page.locator("#stop").tap, lambda: page.keyboard.press("Escape")):
            site.status_when(lambda status: status["rf_on"] and status["mast"]["moving"])
            expect(page.locator("#rf")).to_have_text("RF ON")
            expect(page.locator(".trace .values")).to_have_attribute("d", re.compile("L"))
            expect(page.locator(".left")).to_have_text(re.compile(r"about .*\d+ s left"))
            expect(page.locator(".live .step")).to_contain_text("horizontal")
            expect(page.locator(".drawing .waves")).to_be_visible()
            stop()
            expect(page.get_by_text("The rack is stopped")).to_be_visible()
            until(lambda: not (state := site.control("state"))["mast_moving"] and not state["rf_on"])
            assert site.settled(job)["state"] == "interrupted"
            look(page, "stopped")
            site.control("place", height_m=1.0)
            press(page, "Reset")
            expect(page.locator("#state")).to_have_text("Idle")
            expect(page.locator(".live .step")).to_have_text(f"Waiting for Resume, in the queue: job {job}.")
            press(page, f"Resume job {job}")

        site.status_when(lambda status: status["rf_on"])
        site.end(kill=True)
        expect(page.locator("#lost")).to_contain_text("The daemon does not answer")
        expect(page.locator("#rf")).to_have_text("RF unknown")
        expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
        expect(button(page, "Pause the queue")).to_be_disabled()
        page.locator("#stop").tap()
        expect(page.get_by_text("Use the hardware emergency stop")).to_be_visible()
        look(page, "lost")
        site.start()
        expect(page.get_by_text("The rack is stopped")).to_be_visible()  # The stop was kept for it.
        expect(page.get_by_text("Use the hardware emergency stop")).to_be_hidden()
        press(page, "Reset")
        press(page, f"Resume job {job}")
        expect(page.locator("#state")).to_have_text("Running")
        page.close()
        sweeps = until(lambda: site.call("trace.get")["trace"])["sweep"]
        until(lambda: site.call("trace.get")["trace"]["sweep"] > sweeps + 5, what="sweeps after the page was closed")


def validate_from_the_form_to_the_report(page, site):
    """By keyboard, as far as there is a prompt."""
    page.keyboard.press("Tab")
    expect(page.locator("#stop")).to_be_focused()
    tab_to(page, page.get_by_role("link", name="Run"), "Enter")
    tab_to(page, page.get_by_label("Label"))
    page.keyboard.type(MARKUP)
    tab_to(page, page.get_by_label("Frequencies"))
    page.keyboard.type("30, 100, lots")
    page.keyboard.press("Enter")
    expect(page.locator(".note.bad")).to_contain_text("lots")
    page.keyboard.press("Control+A")
    page.keyboard.type("30, 100, 300, 1 GHz")
    tab_to(page, page.get_by_role("checkbox", name="Vertical"), "Space")
    tab_to(page, button(page, "Check the job"), "Enter")
    expect(page.get_by_text("The job can run. It takes about")).to_be_visible()
    steps = page.locator("ol li").all_inner_texts()
    look(page, "run")
    tab_to(page, button(page, "Start the job"), "Enter")

    expect(button(page, "All clear")).to_be_disabled()
    look(page, "prompt")
    assert give_all_clears(page, site, 1) == steps
    result = site.result(1)
    assert [curve["frequency_hz"] for curve in result["curves"]] == [[30e6, 100e6, 300e6, 1e9]]
    page.get_by_role("link", name="1 · Site validation").click()
    expect(page.locator(".outcome")).to_contain_text("PASS")
    expect(page.get_by_role("definition").filter(has_text=MARKUP)).to_be_visible()
    assert plotted(page, "Deviation")[0]["y"] == result["curves"][0]["deviation_db"]
    look(page, "result")
    zoom_in_and_read_a_value(page)
    read_values_by_keyboard(page, result["curves"][0]["deviation_db"])
    for text, name, beginning in (
        ("Report (PDF)", "nsa-1.pdf", b"%PDF"),
        ("Report (HTML)", "nsa-1.html", b"html"),
        ("Table (CSV)", "nsa-1.csv", b"frequency"),
        ("Table (Excel)", "nsa-1.xlsx", b"PK"),
        ("Archive", "nsa-1.zip", b"PK"),
    ):
        with page.expect_download() as download:
            button(page, text).click()
        assert download.value.suggested_filename == name
        assert beginning in download.value.path().read_bytes()[:20]


def zoom_in_and_read_a_value(page):
    plot = page.get_by_role("img", name="Deviation")
    expect(plot.locator(".xtick").last).to_have_text("1000")
    button(page, "Zoom in").first.press("Enter")
    expect(plot.locator(".xtick").last).to_have_text(re.compile("^[34]00$"))
    plot.hover(position={"x": 200, "y": 200})
    expect(plot.locator(".hoverlayer")).to_contain_text("100.000 MHz")
    plot.tap(position={"x": plot.bounding_box()["width"] - 60, "y": 160})
    expect(page.get_by_role("figure").first.get_by_role("status")).to_contain_text("dB at 300.000 MHz")


def read_values_by_keyboard(page, deviation_db):
    figure = page.get_by_role("figure").first
    button(figure, "Show all").press("Enter")
    expect(figure.locator(".xtick").last).to_have_text("1000")
    for key in ("Tab", "Home", "ArrowRight"):
        page.keyboard.press(key)
    expect(figure.get_by_role("status")).to_contain_text("dB at 100.000 MHz")
    assert float(figure.get_by_role("status").inner_text().split()[-5]) == pytest.approx(deviation_db[1], abs=0.0051)
    tab_to(page, button(figure, "Tolerance"), "Enter")
    expect(figure.locator(".scatterlayer .trace")).to_have_count(1)


def approve_and_compare(page, site):
    page.get_by_label("Approved by").fill("Technical manager")
    press(page, "Approve revision 1")
    expect(page.get_by_text("Approved by Technical manager")).to_be_visible()
    site.call("job.describe", id=1, details={"item": "Chamber"}, reason="Left out")
    expect(button(page, "Approve revision 2")).to_be_visible()
    site.submit("nsa", frequencies="30,100,300,1000", polarizations=["H"], customer="Second customer")
    page.get_by_role("link", name="All results").click()
    give_all_clears(page, site, 2)
    for job in (1, 2):
        page.get_by_label(f"Compare job {job}").check()
    look(page, "results")
    page.get_by_label("Search").fill("second")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Compare job 1")).to_have_count(0)
    button(page, "Compare the two").click()
    first, second = (site.result(job)["curves"][0]["deviation_db"] for job in (1, 2))
    differences = [later - earlier for earlier, later in zip(first, second, strict=True)]
    assert plotted(page, "Job 2 less job 1")[0]["y"] == pytest.approx(differences, abs=1e-3)
    look(page, "compare")


def edit_an_emissions_peaks(page, site):
    page.get_by_role("link", name="Run").click()
    page.get_by_role("radio", name="Emissions").check()
    page.get_by_role("textbox", name="Stop (MHz)").fill("300")
    page.get_by_role("checkbox", name="Vertical").uncheck()
    page.get_by_label("Review peaks").check()
    page.get_by_text("More settings").click()
    page.get_by_label("Margin (dB)", exact=True).fill("20")
    button(page, "Check the job").click()
    look(page, "run-more")
    press(page, "Start the job")
    give_all_clears(page, site, 3)
    peaks = site.call("status")["prompt"]["peaks"]
    page.get_by_role("link", name="Review the peaks").click()
    dropped = max(peaks, key=lambda peak: peak["margin_db"])
    until(lambda: plotted(page, "Peak field")[0]["name"] == "Prescan")
    page.touchscreen.tap(*place_in_plot(page, dropped["frequency_hz"], dropped["peak_dbuv_m"]))
    expect(page.get_by_text("1 dropped, 0 added")).to_be_visible()
    prescan = plotted(page, "Peak field")[0]
    far = max(prescan["x"][20:-20], key=lambda mhz: min(abs(peak["frequency_hz"] / mhz / 1e6 - 1) for peak in peaks))
    page.mouse.click(*place_in_plot(page, far * 1e6, prescan["y"][prescan["x"].index(far)]))
    expect(page.get_by_text("1 dropped, 1 added")).to_be_visible()
    tab_to(page, page.get_by_label("Another frequency"))
    page.keyboard.type("123.4\n")
    expect(page.get_by_text("1 dropped, 2 added")).to_be_visible()
    page.get_by_role("checkbox", name="123.400").press("Space")
    expect(page.get_by_text("1 dropped, 1 added")).to_be_visible()
    look(page, "peaks")
    press(page, "Measure these")
    site.status_when(lambda status: not status["prompt"])
    give_all_clears(page, site, 3)
    measured_hz = [final["frequency_hz"] for final in site.result(3)["finals"]]
    assert any(hertz == pytest.approx(far * 1e6, rel=0.03) for hertz in measured_hz)
    assert not any(hertz == pytest.approx(dropped["frequency_hz"], abs=120e3) for hertz in measured_hz)
    page.get_by_role("link", name="3 · Emissions").click()
    (limit,) = [curve for curve in plotted(page, "Against") if "cispr32" in curve["name"]]
    assert (limit["x"], limit["y"]) == ([30, 230, 230, 300], [30, 30, 37, 37])
    page.get_by_text("Every reading, with its angle").click()
    expect(page.get_by_role("columnheader", name="Angle").first).to_be_visible()
    look(page, "emission")


def import_a_file(page, site):
    page.get_by_role("link", name="Library").click()
    content = b"Frequency (MHz);Loss (dB)\n30;0,5\n100;0,9\n300;1,6\n1000;3,1\n"
    page.locator("input[type=file]").set_input_files({"name": "rx.csv", "mimeType": "text/csv", "buffer": content})
    page.get_by_label("Name", exact=True).fill(MARKUP)
    page.get_by_label("Due on").fill(str(date.today() + timedelta(days=10)))
    page.get_by_label("Kind of table").select_option("cable")
    assert plotted(page, "Cable")[0]["y"] == [0.5, 0.9, 1.6, 3.1]
    assert site.call("library.list", name=MARKUP)["tables"] == []
    look(page, "library")
    press(page, "Store in the library")
    expect(page.get_by_role("row").filter(has_text=MARKUP, visible=True)).to_contain_text("due in")
    expect(page.locator(".card").filter(has_text="What falls due")).to_contain_text(f"the cable {MARKUP}@1 is due")
    page.get_by_label("Find a table").fill("cispr22")
    expect(page.get_by_role("row").filter(has_text=MARKUP, visible=True)).to_have_count(0)
    button(page, "cispr22-b-10m").click()
    assert plotted(page, "Limit")[0]["y"] == [30, 30, 37, 37]
    look(page, "table")
    assert site.call("library.get", kind="cable", name=MARKUP)["table"]["frequency_hz"] == [30e6, 1e8, 3e8, 1e9]
    drop_a_file(page, "large.csv", f"new Uint8Array({MAX_FILE_BYTES + 1})")
    expect(page.locator(".note.bad")).to_contain_text("larger than 32 MiB")
    drop_a_file(page, "af.pdf", "'%PDF-1.4'")
    page.get_by_label("Kind of table").select_option("antenna")
    expect(page.locator(".note.bad")).to_contain_text("af.pdf: it is a PDF")
    expect(page.locator("main img, main a[href='#x']")).to_have_count(0)


def drop_a_file(page, name, content):
    files = f"() => {{ const t = new DataTransfer(); t.items.add(new File([{content}], '{name}')); return t; }}"
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": page.evaluate_handle(files)})


def answer_on_one_of_two_pages(page, other, site):
    page.get_by_role("link", name="Run").click()
    press(page, "Go onto the site")
    for each in (page, other):
        each.get_by_label("Everyone has left the site").check()
    press(other, "All clear")
    expect(button(page, "All clear")).to_have_count(0)
    site.call("site.enter")
    expect(page.get_by_label("Everyone has left the site")).not_to_be_checked()
    page.get_by_label("Everyone has left the site").check()
    press(page, "All clear")
    site.status_when(lambda status: status["state"] == "idle")


def lose_the_network(page, site, console):
    moves = site.control("state")["motion_commands"]
    page.get_by_label("Height (m)", exact=True).fill("2.5")
    with frozen(console.process):
        button(page, "Move the mast").dispatch_event("click")
        expect(page.locator("#lost")).to_contain_text("The console cannot be reached")
        time.sleep(FRESH_S)
    expect(page.locator("#lost")).to_be_hidden()
    assert site.control("state")["motion_commands"] == moves
    press(page, "Move the mast")
    expect(page.get_by_text(re.compile(r"Mast: 2\.(49|50)"))).to_be_visible()
    page.get_by_label("Angle (°)").fill("90")
    press(page, "Turn the table")
    expect(page.get_by_text(re.compile(r"Turntable: (89|90)\.\d°$"))).to_be_visible()
    page.get_by_label("Angle (°)").press("Escape")
    expect(page.locator("#state")).to_have_text("Stopped")
