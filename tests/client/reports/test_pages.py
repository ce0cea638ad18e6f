"""The rendered reports: the page in a browser, and the PDF through Poppler."""

import io
import json
import os
import pickle
import re
import sqlite3
import subprocess
import sys
import unicodedata
from base64 import b64decode
from contextlib import closing
from html import unescape

import numpy as np
import pytest
from fontTools.ttLib import TTFont
from matplotlib.image import imread

from siterack.client import reports
from siterack.client.api import parse_result
from siterack.client.reports import project, summary
from siterack.client.reports.plots import figures
from siterack.client.reports.rendering import fonts
from tests.support.cli import DATA
from tests.support.records import picture
from tests.support.reports import DETAILS, LABORATORY, NAMES, SITE, changed, pdf_pages, resampled, tool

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


@pytest.mark.long
def test_the_page_stands_alone_in_a_browser_and_names_stay_text(measured, tmp_path):
    command = [tool("chromium"), *CHROMIUM_FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    assert reports.write(measured.issued["ssm"], tmp_path / "report.html", images=measured.images) == []
    (inspector := tmp_path / "inspector.html").write_text(INSPECTOR)

    dom = subprocess.run([*command, inspector.as_uri()], capture_output=True, check=True, encoding="utf-8").stdout
    seen = json.loads(unescape(re.search("<pre>(.*?)</pre>", dom)[1]))
    assert all(name in seen["text"] for name in [*NAMES, SITE, *LABORATORY.values(), DETAILS["item"]])
    assert seen["text"].index("SIMULATED DATA") < seen["text"].index("INCONCLUSIVE") < seen["text"].index("Method")
    assert not {"script", "b"} & set(seen["tags"])
    assert [width > 0 for width in seen["images"]] == [True] * 8
    assert set(seen["addresses"]) == {"d", "#"}  # data: and the table of contents.
    assert (seen["requests"], seen["overflow"], seen["fonts"]) == (0, 0, ["loaded"])


def test_the_page_carries_the_hangul_that_it_needs(results, tmp_path):
    reports.write(results["emission"], tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    font = TTFont(io.BytesIO(b64decode(re.search(r"font/woff;base64,([^)]+)", page)[1])))
    assert set(map(chr, font.getBestCmap())) == set("한국시험장소바이코니컬")
    assert "://" not in page


@pytest.mark.long
def test_an_approved_report_is_the_same_bytes_in_any_process_and_time_zone(measured, tmp_path):
    result = measured.issued["path-check"]
    (tmp_path / "kept").write_bytes(pickle.dumps((result, measured.images)))
    script = (
        "import pickle; from siterack.client import reports; result, images = pickle.load(open('kept', 'rb'));"
        "[reports.write(result, f'there.{suffix}', images=images) for suffix in ('pdf', 'html')]"
    )
    elsewhere = os.environ | {"TZ": "XXX-13", "PYTHONHASHSEED": "5"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=elsewhere, check=True)
    for suffix in ("pdf", "html"):
        reports.write(result, here := tmp_path / f"here.{suffix}", images=measured.images)
        assert here.read_bytes() == (tmp_path / f"there.{suffix}").read_bytes()


def test_a_copy_without_its_photographs_or_with_others_says_so(measured, tmp_path):
    swapped = dict.fromkeys(measured.images, picture(colour="red"))
    for images in (None, swapped):
        (warning,) = reports.write(measured.issued["path-check"], tmp_path / "report.pdf", images=images)
        assert "lacks its photographs" in warning
        assert "This copy is incomplete" in pdf_pages(tmp_path / "report.pdf")[0]


def test_a_certificate_prints_every_one_of_971_frequencies(results, tmp_path):
    frequency_hz = np.arange(30e6, 1001e6, 1e6)
    result = reports.one_antenna(resampled(results["ssm"], np.arange(971) // 100 % 4, frequency_hz), NAMES[1])
    factors = [None if reason else 10 + at / 100 for at, reason in enumerate(result.reason)]
    result = changed(result, antennas=[changed(result.antennas[0], af_db=factors)])
    reports.write(result, path := tmp_path / "certificate.pdf")
    laid_out = subprocess.run([tool("pdftotext"), "-layout", path, "-"], capture_output=True, encoding="utf-8").stdout
    text = " ".join(laid_out.split())
    for hz, af_db, uncertainty_db in zip(frequency_hz, factors, result.antennas[0].uncertainty_db, strict=True):
        assert (f" {hz / 1e6:g} {af_db:.2f} {uncertainty_db:.2f} " if af_db else f" {hz / 1e6:g} – – ") in text


def test_the_reports_of_the_first_release_are_written(tmp_path):
    with closing(sqlite3.connect(f"{(DATA / 'released' / 'format-1.db').as_uri()}?immutable=1", uri=True)) as store:
        bodies = store.execute("SELECT body FROM results WHERE revision = 1").fetchall()
    results = [parse_result(json.loads(body)) for (body,) in bodies]
    assert {result.kind for result in results} == {"nsa", "ssm", "emission"}
    assert reports.write_document(project.describe(results), [tmp_path / "all.pdf"]) == []
    text = " ".join(pdf_pages(tmp_path / "all.pdf"))
    for result in results:
        assert result.readings_sha256 in text
        assert summary.short(result)[0].endswith("a draft")
        assert len(summary.full(result)) > 4
    assert "budget may be the software's default" in text


def test_summaries_tables_and_comparisons_need_none_of_the_drawing_libraries():
    script = "import sys, siterack.client.reports.summary; print({'matplotlib', 'typst', 'jinja2'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.long
def test_the_largest_job_with_the_longest_names_gives_a_short_report(results, tmp_path):
    result = resampled(results["nsa"], np.arange(10_001) // 7 % 4, np.linspace(30e6, 1e9, 10_001))
    tables = [changed(table, name="안" * 120, serial="‱" * 1000, note="<b>" * 333) for table in result.tables]
    result = changed(result, simulated=False, site="W" * 1000, tables=tables, overrides=["why " * 250] * 3)
    reports.write(result, tmp_path / "report.pdf")
    pages = pdf_pages(tmp_path / "report.pdf")

    assert len(pages) < 16
    assert not any("SIMULATED DATA" in page for page in pages)
    assert "of 10,001 rows" in " ".join(pages)
    with_rows = [page for page in pages if "Horizontal, centre, 1 m high 1" in page and "ambient or noise" in page]
    assert with_rows
    assert all("Scan Frequency, MHz Points Reason" in page for page in with_rows)


@pytest.mark.long
def test_a_pdfs_plot_is_the_one_that_matplotlib_draws(results, tmp_path):
    """Compares the area and the spread of the tolerance bands' green."""
    result = changed(results["nsa"], curves=[changed(results["nsa"].curves[0], patterns=[])])
    for name in ("report.pdf", "plot.png"):
        reports.write(result, tmp_path / name)
    subprocess.run(
        [tool("pdftoppm"), "-r", "150", "-f", "2", "-singlefile", "-png", "report.pdf", "page"],
        cwd=tmp_path,
        check=True,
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
        assert "no glyph for U+0E01:" in reports.write(result, tmp_path / name)[0]
    assert f"{SITE} [U+0E01]" in pdf_pages(tmp_path / "report.pdf")[0]


def test_every_hangul_syllable_and_the_accented_letters_have_a_glyph(results):
    syllables = "".join(map(chr, range(0xAC00, 0xD7A4)))
    assert (
        fonts.warnings(syllables + "Łódź İzmir Nguyễn Ångström Ελλάδα Москва" + reports.describe(results["nsa"]).text)
        == []
    )
