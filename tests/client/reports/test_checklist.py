"""What ISO/IEC 17025 asks of a report, item by item, against the text of the PDF."""

import re
import subprocess
from functools import cache
from types import SimpleNamespace

import pytest

from siterack.client import reports
from tests.support.reports import DETAILS, LABORATORY, NAMES, SITE, changed, pdf_pages, tool

TITLES = {
    "nsa": "Site validation report",
    "ssm": "Antenna calibration certificate",
    "emission": "Radiated emission report",
    "path-check": "Path check",
}
METHODS = {
    "nsa": "Normalised site attenuation (NSA) at 10 m",
    "ssm": "Standard Site Method at 10 m",
    "emission": "Field strength, 120 to 165 MHz at 10 m: quasi-peak",
    "path-check": "The field of a reference radiator at 10 m",
}
UNITS = {"nsa": "Deviation dB", "ssm": "Factor dB/m", "emission": "QP dBµV/m", "path-check": "Field dBµV/m"}
EVERY_REPORT = {
    "title": ["{title}"],
    "laboratory's name and address": [LABORATORY["name"], "1 Test Road Test Town", LABORATORY["accreditation"]],
    "laboratory's own words": [LABORATORY["cover_text"], LABORATORY["footer"]],
    "where the work was done": [f"Place of work {SITE} (open-area test site)"],
    "customer's name and contact": [f"Customer {DETAILS['customer']} Contact 2 Client Street"],
    "method": ["Method {method}", "Method and geometry"],
    "what was added, changed or left out": ["Deviations from the method The scan ended at 2 m."],
    "sampling": ["Sampling is no part of the work"],
    "item": ["Item † A <b>thing</b> Model † M-1 Serial number † SN-42 Operating mode † Idle", "Condition Scratched"],
    "dates": ["Date of work {worked}", "Date of issue {issued}", "Received 2020-01-02"],
    "results with units": ["{result.summary}", "{unit}"],
    "results limited to this item, as received": ["relate only to the item named here, as received"],
    "who authorised it": ["Authorised by Technical manager"],
    "only whole copies": ["reproduced only in full"],
    "customer's data, with a disclaimer": ["† As the customer states it", "can affect the validity"],
    "conditions": ["Temperature 21.5 °C Relative humidity 0 %"],
    "opinions, marked": ["Remarks and opinions of the laboratory We think it rattles."],
    "uncertainty": ["Uncertainty"],
    "equipment and readings": ["{result.equipment[0].model}", "{result.readings_sha256}", "{result.software}"],
    "photographs": ["The set-up, from the door"],
    "no claim of compliance": ["No compliance with any standard is claimed"],
}


@pytest.fixture(scope="module")
def printed(measured, tmp_path_factory):
    @cache
    def of(kind, state="issued"):
        result, path = getattr(measured, state)[kind], tmp_path_factory.mktemp("printed") / "report.pdf"
        assert reports.write(result, path, images=measured.images) == []
        pages = pdf_pages(path)
        return SimpleNamespace(result=result, path=path, pages=pages, text=" ".join(pages))

    return of


each_kind = pytest.mark.parametrize("kind", TITLES)


@each_kind
@pytest.mark.parametrize("item", EVERY_REPORT)
def test_every_report_states(printed, kind, item):
    report = printed(kind)
    known = {"title": TITLES[kind], "method": METHODS[kind], "unit": UNITS[kind], "result": report.result}
    known |= {"worked": report.result.started_at.date(), "issued": report.result.approval.at.date()}
    for words in EVERY_REPORT[item]:
        assert words.format(**known) in report.text


@each_kind
def test_each_page_has_the_number_and_its_place_and_the_end_is_marked(printed, kind):
    report = printed(kind)
    for number, page in enumerate(report.pages, 1):
        assert f"{TITLES[kind]} {report.result.document}" in page
        assert page.endswith(f"Page {number} of {len(report.pages)}")
        assert page.startswith("SIMULATED DATA")
    assert f"End of {TITLES[kind].lower()} {report.result.document}" in report.pages[-1]
    assert "DRAFT" not in report.text


@each_kind
def test_the_logo_and_the_photograph_are_in_it(printed, kind):
    listed = subprocess.run([tool("pdfimages"), "-list", printed(kind).path], capture_output=True, text=True).stdout
    assert re.findall(r"image +(\d+) +(\d+)", listed) == [("90", "30"), ("40", "30")]


@each_kind
def test_what_was_shown_comes_with_its_evidence(printed, kind):
    report = printed(kind)
    assert report.result.shown
    for each in report.result.shown:
        row = f"{each.claim} {'yes' if each.shown else 'NO'} {each.evidence}"
        assert row.replace(" ", "") in report.text.replace(" ", "")


@pytest.mark.parametrize(
    ("kind", "specification"),
    [("nsa", "±4 dB of the ideal site"), ("emission", "The limit ours"), ("path-check", "±3 dB of the baseline")],
)
def test_conformity_names_results_specification_rule_risk_and_outcome(printed, kind, specification):
    report = printed(kind)
    pattern = rf"Applies to .+ Specification .*{specification}.+ Decision rule .+ Risk .+50 %.+ Outcome (\w+):"
    assert re.search(pattern, report.text)[1] == report.result.verdict.upper()


def test_a_certificate_adds_uncertainty_traceability_and_no_due_date(printed):
    report = printed("ssm")
    for words in (
        *NAMES,
        "Uncertainty dB, k = 2",
        "The uncertainty budget is still the software's default one",
        "traceable to the SI",
        "No calibration is on record for the receiver",
        "Adjustment or repair none",
        "the factors are not judged against a specification",
        "Correction to free space",
        "Not results of this calibration, and given only for comparison: Maker",
        "external table was not measured by this system",
    ):
        assert words in report.text
    assert "Due again" not in report.text


def test_a_validation_says_how_its_antennas_were_corrected(printed):
    assert "Where ΔAF_TOT comes from" in printed("nsa").text


def test_an_emission_report_lists_six_emissions_and_its_uncertainty(printed):
    text = printed("emission").text
    listed_mhz = {round(float(mhz)) for mhz in re.findall(r" (1\d\d\.\d+) [HV] ", text)}
    assert len(listed_mhz) >= 6
    assert {130, 140} <= listed_mhz
    assert "Expanded uncertainty 5.2 dB (k = 2)" in text


def test_an_amendment_is_a_draft_that_says_what_it_replaces_and_who_changed_what_and_why(printed):
    first, second = printed("path-check"), printed("path-check", "amended")
    assert second.result.document != first.result.document
    assert f"This is an amendment to document {first.result.document}" in second.pages[0]
    assert "Authorised by nobody yet Date of issue not issued" in second.pages[0]
    assert all("DRAFT" in page for page in second.pages)
    for words in ("from “SN-42” to “SN-43”", "Changed by Quality manager, 20", "Reason Misread label"):
        assert words in second.text


def test_an_amendment_that_changes_the_verdict_says_so_first(measured):
    result = measured.amended["volume"]
    assert "The verdict of revision 1 was FAIL." in reports.describe(changed(result, verdict="pass")).cautions


def test_a_draft_names_what_is_still_to_be_stated(measured):
    assert reports.describe(measured.drafts["nsa"]).cautions[-1].endswith("the customer, the customer's contact.")
