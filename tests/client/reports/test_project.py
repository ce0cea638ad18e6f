"""One report of several jobs."""

import pytest

from siterack.client import InputError, reports
from siterack.client.reports import project
from tests.support.reports import changed, pdf_pages


def test_a_project_is_as_bad_as_its_worst_job_and_a_draft_until_all_are_approved(measured):
    passed, doubtful, failed = (measured.issued[name] for name in ("path-check", "nsa", "volume"))
    chosen = ([passed], [passed, doubtful], [passed, doubtful, failed], [passed, measured.amended["baseline"]])
    documents = [project.describe(each) for each in chosen]
    assert [each.verdict for each in documents] == ["pass", "inconclusive", "fail", "pass"]
    assert [each.draft for each in documents] == [False, False, False, True]
    assert len({each.number for each in documents}) == 4
    assert project.describe([doubtful, passed]).number == documents[1].number
    assert f"Job {measured.amended['baseline'].id}: This is an amendment" in " ".join(documents[3].cautions)


def test_its_pages_run_through_and_each_part_keeps_its_number(measured, tmp_path):
    parts = [measured.issued["baseline"], changed(measured.issued["path-check"], simulated=False)]
    document = project.describe(parts)
    assert reports.write_document(document, [tmp_path / "all.pdf", tmp_path / "all.html"], measured.images) == []
    pages = pdf_pages(tmp_path / "all.pdf")
    for number, page in enumerate(pages, 1):
        assert (document.number in page, page.startswith("SIMULATED DATA")) == (True, True)
        assert page.endswith(f"Page {number} of {len(pages)}")
    for part in parts:
        assert any(f"No. {part.document}" in page and "Authorised by Technical manager" in page for page in pages[1:])
        assert part.readings_sha256 in (tmp_path / "all.html").read_text(encoding="utf-8")


def test_a_job_twice_or_too_many_are_refused(measured):
    with pytest.raises(InputError, match="named twice"):
        project.describe([measured.issued["nsa"], measured.amended["nsa"]])
    with pytest.raises(InputError, match="1 to 100 jobs"):
        project.describe([measured.issued["nsa"]] * 101)
