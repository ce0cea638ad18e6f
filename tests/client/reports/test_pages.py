"""The rendered reports: the page in a browser, and the PDF through Poppler."""

import io
import json
import os
import re
import subprocess
import unicodedata
from base64 import b64decode
from html import unescape

import numpy as np
import pytest
from fontTools.ttLib import TTFont
from matplotlib.image import imread

from siterack.client import reports
from siterack.client.reports import fonts, nsa
from siterack.client.reports.plots import figures
from tests.support.reports import NAMES, SITE, changed, pdf_pages, resampled, tool

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # As matplotlib reports a missing glyph.

CHROMIUM_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
)
INSPECTOR = """<meta charset="utf-8"><body><pre></pre><iframe src="report.html" width="400" onload="
const page = this.contentDocument;
document.querySelector('pre').textContent = JSON.stringify({
  text: page.body.innerText,
  tags: [...page.querySelectorAll('*')].map(each => each.localName),
  addresses: [...page.querySelectorAll('[src], [href]')].map(e => (e.getAttribute('src') ?? e.getAttribute('href'))[0]),
  images: [...page.images].map(image => image.naturalWidth),
  fonts: [...page.fonts].map(font => font.status),
  requests: this.contentWindow.performance.getEntriesByType('resource').length,
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
})"></iframe>"""


def test_the_page_stands_alone_in_a_browser_and_names_stay_text(results, tmp_path):
    command = [tool("chromium"), *CHROMIUM_FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    assert reports.write(results["ssm"], tmp_path / "report.html") == []
    (inspector := tmp_path / "inspector.html").write_text(INSPECTOR)

    dom = subprocess.run([*command, inspector.as_uri()], capture_output=True, check=True, encoding="utf-8").stdout
    seen = json.loads(unescape(re.search("<pre>(.*?)</pre>", dom)[1]))
    assert all(name in seen["text"] for name in [*NAMES, SITE])
    assert seen["text"].index("SIMULATED DATA") < seen["text"].index("INCONCLUSIVE") < seen["text"].index("Method")
    assert "script" not in seen["tags"]
    assert [width > 0 for width in seen["images"]] == [True] * 6
    assert set(seen["addresses"]) == {"d", "#"}  # data: and the table of contents.
    assert (seen["requests"], seen["overflow"], seen["fonts"]) == (0, 0, ["loaded"])


def test_the_page_carries_the_hangul_that_it_needs(results, tmp_path):
    reports.write(results["emission"], tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    font = TTFont(io.BytesIO(b64decode(re.search(r"font/woff;base64,([^)]+)", page)[1])))
    assert set(map(chr, font.getBestCmap())) == set("한국시험장바이코니컬")
    assert "://" not in page


@pytest.mark.parametrize(
    ("job", "title", "names"),
    [
        ("nsa", "Site validation report", NAMES[:2]),
        ("ssm", "Antenna calibration certificate", NAMES),
        ("emission", "Radiated emission report", NAMES[:1]),
    ],
)
def test_a_pdf_leads_with_its_verdict_and_marks_every_page(results, tmp_path, job, title, names):
    result = results[job]
    assert reports.write(result, tmp_path / "report.pdf") == []
    pages = pdf_pages(tmp_path / "report.pdf")

    assert pages[0].startswith(f"SIMULATED DATA {title} Job {result.id} ")
    assert f"{SITE} {result.verdict.upper()} {result.summary}" in pages[0]
    assert all(name in pages[0] for name in names)
    for number, page in enumerate(pages, 1):
        assert page.startswith("SIMULATED DATA")
        assert page.endswith(f"{SITE} Page {number} of {len(pages)}")
    for words in (
        result.readings_sha256,
        result.software,
        "No compliance with any standard",
        result.equipment[0].model,
    ):
        assert words in " ".join(pages)


def test_the_largest_job_with_the_longest_names_gives_a_short_report(results, tmp_path):
    result = resampled(results["nsa"], np.arange(10_001) // 7 % 4, np.linspace(30e6, 1e9, 10_001))
    tables = [changed(table, name="안" * 120, serial="‱" * 1000, note="<b>" * 333) for table in result.tables]
    result = changed(result, simulated=False, site="W" * 1000, tables=tables, overrides=["why " * 250] * 3)
    reports.write(result, tmp_path / "report.pdf")
    pages = pdf_pages(tmp_path / "report.pdf")

    assert len(pages) < 12
    assert not any("SIMULATED DATA" in page for page in pages)
    assert "of 10,001 rows" in " ".join(pages)
    with_rows = [page for page in pages if "Horizontal, centre, 1 m high 1" in page and "ambient or noise" in page]
    assert with_rows
    assert all("Scan Frequency, MHz Points Reason" in page for page in with_rows)


def test_a_pdfs_plot_is_the_one_that_matplotlib_draws(results, tmp_path):
    """Compares the area and the spread of the tolerance bands' green."""
    result = changed(results["nsa"], curves=[changed(results["nsa"].curves[0], patterns=[])])
    for name in ("report.pdf", "plot.png"):
        reports.write(result, tmp_path / name)
    subprocess.run(
        [tool("pdftoppm"), "-r", "150", "-singlefile", "-png", "report.pdf", "page"], cwd=tmp_path, check=True
    )

    def green(name):
        colour = np.array(list(bytes.fromhex(figures.BAND[1:]))) / 255
        return np.argwhere(np.abs(imread(tmp_path / name)[..., :3] - colour).max(axis=2) < 0.01)

    on_page, in_plot = green("page.png"), green("plot.png")
    assert len(on_page) == pytest.approx(len(in_plot), rel=0.05)
    assert on_page.std(axis=0) == pytest.approx(in_plot.std(axis=0), rel=0.02)


def test_a_missing_glyph_is_named_and_a_name_in_parts_is_put_together(results, tmp_path):
    result = changed(results["nsa"], site=unicodedata.normalize("NFD", SITE) + " ก")
    result = changed(result, curves=[changed(result.curves[0], patterns=[])])
    for name in ("report.pdf", "plot.png"):
        (warning,) = reports.write(result, tmp_path / name)
        assert "no glyph for U+0E01:" in warning
    assert f"{SITE} [U+0E01]" in pdf_pages(tmp_path / "report.pdf")[0]


def test_every_hangul_syllable_and_the_accented_letters_have_a_glyph(results):
    syllables = "".join(map(chr, range(0xAC00, 0xD7A4)))
    assert (
        fonts.warnings(syllables + "Łódź İzmir Nguyễn Ångström Ελλάδα Москва" + nsa.describe(results["nsa"]).text) == []
    )
