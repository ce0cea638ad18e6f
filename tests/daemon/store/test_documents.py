"""Details, photographs, approval, amendments and archives."""

import base64
import io
import json
import zipfile
from hashlib import sha256

import PIL.Image
import pytest

from siterack.client import InputError, reports
from siterack.client.archive import open_archive, write_archive
from siterack.client.photographs import read_photograph
from siterack.protocol.base import MAX_IMAGE_BYTES
from tests.support.cli import siterack, siterack_json
from tests.support.daemon import refusal
from tests.support.records import QUICK_NSA, RECOGNISABLE, copy_table, picture, problems

DETAILS = {"project": "P-1", "customer": "ÉMC 고객 100%", "item_serial": "SN_77", "temperature_c": 22.5}


@pytest.fixture(scope="package")  # As long as its site: a worker can come back to this module.
def issued(laboratory, tmp_path_factory):
    """A validation that failed for a mistyped table and was approved; then amended to a pass."""
    client = laboratory.client
    copy_table(laboratory, "sim-a", "mistyped", shift_db=9.0)
    job = laboratory.run("nsa", tx_antenna="mistyped", **QUICK_NSA, **DETAILS)["id"]
    (photograph := tmp_path_factory.mktemp("photographs") / "front.jpg").write_bytes(picture())
    client.attach(job, photograph, caption="Seen from the door")
    client.describe(job, {"notes": "Two lines,\r\nwith '; DROP TABLE jobs", "operator": "Night shift"})
    draft = client.result(job)
    client.approve(job, "Signatory")
    approved = laboratory.call("result.get", id=job)

    copy_table(laboratory, "mistyped", "mistyped", shift_db=-9.0)
    assert "amendment" in refusal(laboratory, "result.recompute", id=job, latest_tables=True).message
    client.recompute(job, latest_tables=True, reason="Factor mistyped", by="Engineer")
    client.describe(job, {"mode": "Idle"})
    return draft, approved, client.result(job)


def test_a_draft_has_the_laboratory_the_details_and_the_photographs(laboratory, issued):
    draft, _, _ = issued
    assert (draft.approval, draft.laboratory.name, draft.details.customer) == (None, "시험소 <b>", DETAILS["customer"])
    assert draft.details.notes == "Two lines,\nwith '; DROP TABLE jobs"
    assert {device.role: device.treated_as for device in draft.equipment}["receiver"] == "ESR-7"
    assert [image.caption for image in draft.photographs] == ["Seen from the door"]
    assert laboratory.client.images(draft)[draft.laboratory.logo.sha256] == picture("PNG")


def test_a_site_is_not_its_own_reference_site(laboratory):
    (curve,) = laboratory.run("nsa", **QUICK_NSA | RECOGNISABLE)["curves"]
    rows = {"frequency_hz": curve["frequency_hz"], "value_db": curve["site_attenuation_db"]}
    laboratory.call("library.add", table={"kind": "reference", "name": "elsewhere", **rows})
    assert "on this site" in problems(laboratory, "nsa", reference=["elsewhere"], **QUICK_NSA)


def test_an_approved_revision_never_changes(laboratory, issued):
    _, approved, _ = issued
    assert (approved["approval"]["name"], approved["approval"]["sender"]) == ("Signatory", "local")
    assert laboratory.call("result.get", id=approved["id"], revision=1) == approved
    stale = refusal(laboratory, "result.approve", id=approved["id"], name="Signatory", revision=1)
    assert "latest revision" in stale.message


def test_an_amendment_says_what_it_replaces_what_changed_who_and_why(laboratory, issued):
    _, approved, amended = issued
    (amendment,) = amended.amendments
    assert (amended.verdict, amended.approval, amendment.earlier_verdict) == ("pass", None, "fail")
    assert amendment.replaces == approved["document"] != amended.document
    assert (amendment.by.name, amendment.by.reason) == ("Engineer", "Factor mistyped")
    told = " ".join(amendment.changes)
    for change in ("mistyped is version 2, in place of 1", "from fail to pass", "by up to 9.00 dB", "“Idle”"):
        assert change in told
    assert laboratory.client.recompute(amended.id, latest_tables=True) == amended


@pytest.mark.long
def test_the_report_has_the_earlier_verdict_and_what_was_shown(issued, tmp_path):
    _, approved, amended = issued
    reports.write(amended, page := tmp_path / "report.html")
    for words in ("FAIL", "Factor mistyped", approved["document"], "The tables are fit for this use", "driven as"):
        assert words in page.read_text()


@pytest.mark.long
def test_changing_a_detail_after_approval_is_an_amendment(laboratory):
    client, job = laboratory.client, laboratory.run("nsa", **QUICK_NSA, project="P-10", customer="Old name")["id"]
    assert client.approve(job, "Signatory").approved
    assert refusal(laboratory, "result.approve", id=job, name="Another").error == "wrong-state"
    assert refusal(laboratory, "job.describe", id=job, details={"customer": "New name"}).error == "bad-params"
    assert not client.describe(job, {"customer": "New name"}, reason="Renamed").approved
    first, second = (client.result(job, revision=revision) for revision in (1, 2))
    assert (first.details.customer, second.details.customer, second.details.project) == ("Old name", "New name", "P-10")
    assert second.curves == first.curves


@pytest.mark.parametrize(
    ("query", "is_found"),
    [
        ({"project": "p-1"}, True),
        ({"project": "P-"}, False),
        ({"details": {"customer": "émc 고객"}}, True),
        ({"details": {"item": "sn_7", "operator": "night"}}, True),
        ({"details": {"operator": "고객"}}, False),
        ({"search": "door 22.5 100%"}, True),
        ({"search": "'; DROP"}, True),
        ({"search": "S%7"}, False),
        ({"search": "customer"}, False),
    ],
)
def test_jobs_are_found_by_their_details(laboratory, issued, query, is_found):
    assert [job.id for job in laboratory.client.jobs(**query)] == ([issued[0].id] if is_found else [])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"<svg/>", "not a whole JPEG or PNG"),
        (picture(size=(400, 300))[:-900], "not a whole JPEG or PNG"),
        (picture() + bytes(MAX_IMAGE_BYTES), "bytes, and the most is"),
    ],
    ids=["no image", "cut short", "too large"],
)
def test_the_daemon_refuses_what_is_no_photograph(laboratory, issued, data, words):
    assert words in refusal(laboratory, "job.attach", id=issued[0].id, data=base64.b64encode(data).decode()).message


def test_a_cameras_file_is_turned_upright_scaled_down_and_stripped(tmp_path):
    notes = PIL.Image.Exif()
    notes[PIL.Image.ExifTags.Base.Orientation], notes[PIL.Image.ExifTags.Base.Make] = 6, "A camera"
    (file := tmp_path / "photo.jpg").write_bytes(picture(size=(2400, 600), exif=notes))
    sent = PIL.Image.open(io.BytesIO(read_photograph(file)))
    assert (sent.size, dict(sent.getexif())) == ((500, 2000), {})

    file.write_text("a list of cables")
    with pytest.raises(InputError, match="not a whole image"):
        read_photograph(file)
    with file.open("wb") as large:
        large.truncate(31_000_000)
    with pytest.raises(InputError, match="too large"):
        read_photograph(file)


@pytest.fixture
def archive(laboratory, issued, tmp_path):
    write_archive(laboratory.client, issued[0].id, path := tmp_path / "job.zip")
    return path


def rewrite(path, name, change, mend_sums=False):
    with zipfile.ZipFile(path) as old:
        files = {each: old.read(each) for each in old.namelist()}
    before, files[name] = files[name], change(files[name])
    if mend_sums:
        digests = (sha256(data).hexdigest().encode() for data in (before, files[name]))
        files["SHA256SUMS"] = files["SHA256SUMS"].replace(*digests)
    with zipfile.ZipFile(path, "w") as new:
        for each, data in files.items():
            new.writestr(each, data)


def test_an_archive_opens_with_every_revision_and_image(laboratory, issued, archive):
    opened = open_archive(archive)
    assert [result.verdict for result in opened.results] == ["fail", "pass"]
    assert (opened.results[-1], opened.images) == (issued[2], laboratory.client.images(issued[2]))


@pytest.mark.parametrize(
    ("name", "mend_sums", "words"),
    [("results/1.json", False, "does not match its digest"), ("readings/001.npz", True, "readings are not those")],
)
def test_an_altered_archive_is_refused(archive, name, mend_sums, words):
    rewrite(archive, name, lambda data: data + b" ", mend_sums)
    with pytest.raises(InputError, match=words):
        open_archive(archive)


@pytest.mark.long
def test_an_archive_is_recomputed_and_reported_with_no_daemon(archive, tmp_path):
    found = siterack_json("reopen", archive, "--recompute", "--out", tmp_path / "out")
    assert found["recomputed"]["differences"] == []
    assert sorted(path.suffix for path in (tmp_path / "out").iterdir()) == [".html", ".pdf"]

    rewrite(archive, "results/2.json", lambda data: json.dumps(json.loads(data) | {"verdict": "fail"}).encode(), True)
    assert "from fail to pass" in siterack("reopen", archive, "--recompute", expect=1).stdout
    archive.write_bytes(archive.read_bytes()[:2000])
    assert "damaged" in siterack("reopen", archive, expect=2).stderr


@pytest.mark.long
def test_the_commands_describe_find_and_approve_a_job(laboratory, tmp_path):
    def command(*words, **options):
        return siterack(*words, "--connect", laboratory.address, **options)

    job = laboratory.run("nsa", **QUICK_NSA, mode="Standby")["id"]
    (photograph := tmp_path / "rear.png").write_bytes(picture("PNG"))
    assert "Photograph 1: rear" in command("photo", job, photograph).stdout
    shown = command("describe", job, "--set", "item=Router, 4 ports", "--set", "humidity_percent=40", "--set", "mode=")
    assert shown.stdout.splitlines()[:2] == ["item: Router, 4 ports", "humidity_percent: 40.0"]
    assert "did you mean 'customer'" in command("describe", job, "--set", "costumer=x", expect=2).stderr
    assert [
        each["id"] for each in json.loads(command("jobs", "rear", "--item", "router", "--json").stdout)["jobs"]
    ] == [job]
    assert laboratory.client.result(job).document in command("approve", job, "--name", "Signatory").stdout
    assert "reason" in command("photo", job, "--remove", 1, expect=2).stderr
    assert "No photographs" in command("photo", job, "--remove", 1, "--reason", "Another job's").stdout
