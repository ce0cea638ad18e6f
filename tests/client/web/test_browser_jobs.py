"""In Chromium: the kinds of job that an operator's day leaves out, the queue, and the demonstration."""

import signal
import subprocess

import pytest
from playwright.sync_api import expect

from tests.client.web.browser import IN_A_BROWSER, button, give_all_clears, look, open_page, plotted, press
from tests.client.web.console import chromium, running_console
from tests.support.cli import BIN
from tests.support.daemon import flat_table, running_site

pytestmark = IN_A_BROWSER


@pytest.fixture
def rack(tmp_path):
    with (
        running_site(tmp_path, speed=150, prompts=True) as site,
        running_console("--connect", site.address, ending=signal.SIGTERM) as console,
        chromium() as browser,
        open_page(browser, console.address, has_touch=False) as page,
    ):
        yield site, page


def fill_in(page, kind, frequencies):
    page.get_by_role("link", name="Run", exact=True).click()
    page.get_by_role("radio", name=kind).check()
    page.get_by_role("textbox", name="Frequencies").fill(frequencies)


def run_and_open(page, site, job):
    button(page, "Check the job").click()
    expect(button(page, "Start the job")).to_be_visible()
    look(page, f"form-{job}")
    press(page, "Start the job")
    give_all_clears(page, site, job)
    result = site.result(job)
    expect(page.locator(".live")).to_contain_text(result["summary"])
    look(page, f"ended-{job}")
    page.get_by_role("link", name="Open the result").click()
    expect(page.locator(".outcome .verdict")).to_contain_text(result["verdict"].upper())
    expect(page.locator(".scatterlayer .trace").first).to_be_attached()
    look(page, f"result-{job}")
    return result


def test_each_other_kind_of_job_runs_from_its_form(rack):
    site, page = rack
    fill_in(page, "Antenna calibration", "100, 300")
    result = run_and_open(page, site, 1)
    assert plotted(page, "Antenna factors")[2]["y"] == result["antennas"][2]["af_db"]

    fill_in(page, "Free-space calibration", "2 GHz, 3 GHz")
    result = run_and_open(page, site, 2)
    assert plotted(page, "Gain")[0]["y"] == result["antennas"][0]["gain_dbi"]

    fill_in(page, "Site VSWR", "2 GHz, 3 GHz")
    page.get_by_role("checkbox", name="Horizontal").uncheck()
    page.get_by_text("More settings").click()
    page.get_by_role("checkbox", name="Front").check()
    expect(page.get_by_text("More settings")).to_contain_text("changed: Locations")
    result = run_and_open(page, site, 3)
    assert plotted(page, "Site VSWR")[0]["y"] == result["lines"][0]["svswr_db"]
    expect(page.get_by_text("NOT SHOWN: Every line")).to_be_visible()

    site.call("library.add", table=flat_table("cable", "extension", 0.0))
    fill_in(page, "Path check", "50, 300")
    page.get_by_role("combobox", name="Antenna").select_option("sim-d")
    page.get_by_role("combobox", name="Cables").select_option("sim-horn-cable")
    page.get_by_role("combobox", name="Cables").select_option("extension")
    button(page, "Remove sim-horn-cable").press("Enter")
    button(page, "Check the job").click()
    expect(page.locator(".note.bad")).to_contain_text("“Baseline” ticked")
    page.get_by_role("checkbox", name="Baseline").check()
    baseline = run_and_open(page, site, 4)
    assert (baseline["spec"]["antenna"], baseline["spec"]["cables"]) == ("sim-d", ["sim-rx-cable", "extension"])

    page.get_by_role("link", name="Run again").click()
    expect(page.get_by_text("Filled in like job 4")).to_be_visible()
    page.get_by_role("checkbox", name="Baseline").uncheck()
    result = run_and_open(page, site, 5)
    assert result["spec"] == baseline["spec"] | {"baseline": False}
    assert plotted(page, "Deviation from the baseline")[0]["y"] == result["deviation_db"]
    drag_to_zoom(page, page.get_by_role("img", name="Deviation from the baseline"))


def drag_to_zoom(page, plot):
    box = plot.bounding_box()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 102, steps=4)
    page.mouse.up()
    expect(plot.locator(".xtick").last).not_to_have_text("300")
    low_mhz, high_mhz = plot.evaluate("plot => plot.layout.xaxis.range.map(power => 10 ** power)")
    assert 70 < low_mhz < high_mhz < 200


def test_the_queue_is_changed_and_a_job_without_a_result_is_accounted_for(rack):
    site, page = rack
    press(page, "Pause the queue")
    expect(button(page, "Resume the queue")).to_be_visible()
    for _ in range(3):
        site.submit("nsa", frequencies="100", label="Overnight")
    press(page, "Move up job 3")
    expect(page.locator(".live .queue li b")).to_have_text([f"{job} · Site validation" for job in (1, 3, 2)])
    press(page, "Pause job 3")
    expect(button(page, "Resume job 3")).to_be_visible()
    press(page, "Cancel job 1")
    assert site.call("job.get", id=1)["state"] == "queued"
    look(page, "queue")
    press(page, "End job 1 for good")
    expect(page.locator(".live .row").filter(has_text="Job 1 ended")).to_contain_text("Cancelled")
    press(page, "Resume the queue")
    expect(page.get_by_text("Job 2 waits for you")).to_be_visible()
    page.get_by_role("link", name="Run", exact=True).click()
    expect(button(page, "Move the mast")).to_be_disabled()
    expect(page.get_by_text("Job 2 has the rack")).to_be_visible()


def test_the_demonstration_shows_a_scan_and_leaves_nothing_behind(tmp_path, monkeypatch):
    with chromium() as browser:
        monkeypatch.setenv("TMPDIR", str(tmp_path))
        command = [BIN / "siterack", "demo", "--web"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as demo:
            try:
                address = next(line for line in demo.stdout if line.startswith("http"))
                with open_page(browser, address.strip()) as page:
                    expect(page.locator(".trace .values[d*=L]")).to_be_attached()
                    expect(page.locator("#simulated")).to_be_visible()
            finally:
                demo.terminate()
            assert "Traceback" not in demo.stdout.read()
    assert (demo.returncode, list(tmp_path.glob("siterack*"))) == (0, [])
